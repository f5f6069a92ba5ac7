"""A head-end's health, for Prometheus to scrape."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import accumulate

from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server
from prometheus_client.core import (
    CounterMetricFamily,
    GaugeMetricFamily,
    HistogramMetricFamily,
    Metric,
)
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString

from tocsin_host.serve.service import HeadEnd
from tocsin_host.serve.settings import Listen

# Name, field of the part's health, and meaning. A name that ends in _total is a counter.
_OF_SOURCES = (
    ("age_seconds", "age_s", "Since the source last answered; +Inf if it never has"),
    ("fault", "fault", "1 while the source has a fault"),
    ("received_total", "received", "Documents read"),
    ("unread", "unread", "Alerts that it lists, and that could not be fetched"),
    ("refused_total", "refused", "Documents refused"),
)
_OF_LINKS = (
    ("fault", "fault", "1 while the link has a fault"),
    ("packets_total", "packets", "Packets sent"),
    ("airtime_seconds_total", "on_air_s", "Time on air"),
    ("last_hour_airtime_seconds", "last_hour_on_air_s", "Time on air in the last hour"),
)


class _Health(Collector):
    def __init__(self, head: HeadEnd) -> None:
        self._head = head

    def collect(self) -> Iterator[Metric]:
        health = self._head.health()
        yield GaugeMetricFamily("tocsin_on_air", "Messages on air", health.on_air)
        yield GaugeMetricFamily("tocsin_faults", "Faults of every kind", len(health.faults))
        for part, table in (("source", _OF_SOURCES), ("link", _OF_LINKS)):
            for name, field, meaning in table:
                kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
                family = kind(f"tocsin_{part}_{name}", meaning, labels=[part])
                for one in getattr(health, f"{part}s"):
                    value = getattr(one, field)
                    value = bool(value) if field == "fault" else value
                    family.add_metric([one.name], math.inf if value is None else value)
                yield family
        meaning = "From an alert's arrival until its first stage has gone on the link"
        histogram = HistogramMetricFamily("tocsin_arrival_to_air_seconds", meaning, labels=["link"])
        for link, delays in self._head.delays.items():
            bounds = map(floatToGoString, delays.BOUNDS_S)
            buckets = list(zip(bounds, accumulate(delays.counts), strict=True))
            histogram.add_metric([link], buckets, delays.sum_s)
        yield histogram


@contextmanager
def serving(listen: Listen, head: HeadEnd) -> Iterator[None]:
    registry = CollectorRegistry()
    registry.register(_Health(head))
    ProcessCollector(registry=registry)
    server, _ = start_http_server(listen.port, listen.host, registry)
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
