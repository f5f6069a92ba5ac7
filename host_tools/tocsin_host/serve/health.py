"""How a head-end is doing, as `tocsin status`, SIGUSR1, the metrics and the console show it."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

from tocsin_host.headend.console import duration
from tocsin_host.phrases import counted


class SourceHealth(NamedTuple):
    name: str
    kind: str
    age_s: float | None  # since it last answered; None if it never has
    fault: str | None
    received: int  # documents, since the start
    refused: int
    unread: int = 0  # alerts that it lists, and that could not be fetched


class LinkHealth(NamedTuple):
    name: str
    pace: str
    fault: str | None
    packets: int  # since the start
    on_air_s: float  # the same
    last_hour_on_air_s: float
    duty_percent: float | None  # its limit


class Delays:
    """A link's times from arrival to air, as a histogram."""

    BOUNDS_S = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 900, math.inf)

    def __init__(self) -> None:
        self.counts = [0] * len(self.BOUNDS_S)
        self.sum_s = 0.0

    def add(self, delay_s: float) -> None:
        self.counts[bisect_left(self.BOUNDS_S, delay_s)] += 1
        self.sum_s += delay_s


class Health(NamedTuple):
    time: str
    uptime_s: float
    on_air: int  # documents
    faults: list[str]  # all of them, each with what it is of
    sources: list[SourceHealth]
    links: list[LinkHealth]

    def to_json(self) -> dict[str, Any]:
        sources, links = (
            [one._asdict() for one in self.sources],
            [one._asdict() for one in self.links],
        )
        return self._asdict() | {"sources": sources, "links": links}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Health":
        sources = [SourceHealth(**one) for one in saved["sources"]]
        links = [LinkHealth(**one) for one in saved["links"]]
        return cls(**saved)._replace(sources=sources, links=links)

    def summary(self) -> str:
        state = counted(len(self.faults), "fault") if self.faults else "no faults"
        return f"{state}; {counted(self.on_air, 'message')} on air; up {duration(self.uptime_s)}"

    def lines(self) -> Iterator[str]:
        yield f"status: {self.summary()}"
        for source in self.sources:
            heard = "never heard" if source.age_s is None else f"heard {duration(source.age_s)} ago"
            yield (
                f"  source {source.name} ({source.kind}): {heard}; "
                f"{source.received:,} received, {source.refused:,} refused"
                + (f", {source.unread:,} could not be fetched" if source.unread else "")
            )
        for link in self.links:
            limit = f" (limit {link.duty_percent:g} %)" if link.duty_percent else ""
            yield (
                f"  link {link.name} ({link.pace}): {counted(link.packets, 'packet')}; "
                f"{duration(link.last_hour_on_air_s)} on air in the last hour{limit}"
            )
        yield from (f"  FAULT {fault}" for fault in self.faults)
