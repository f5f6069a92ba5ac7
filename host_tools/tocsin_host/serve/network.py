"""The sources on the network, each with its inlet."""

import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.serve.desk import Delivery, Outcome
from tocsin_host.serve.health import SourceHealth
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.logbook import Logbook
from tocsin_host.sources.gatherer import Gatherer
from tocsin_host.sources.health import Clock, Health
from tocsin_host.sources.settings import Source
from tocsin_host.sources.tap import Item

_GAP_SHOWN_S = 3600
_REFUSALS_OF_A_FAULT = 3  # in a row, as when an issuer has changed its key


class NetworkSources:
    def __init__(
        self,
        inlets: Mapping[Source, Inlet],
        folder: Path | None,
        edition: str,
        deliver: Callable[[Delivery], Sequence[Outcome]],
        logbook: Logbook,
        utc_s: Callable[[], float],
    ) -> None:
        """`deliver` raises OSError unless the delivery is on disk."""
        self._sources = list(inlets)
        self._inlets = {source.name: inlet for source, inlet in inlets.items()}
        self._refusals = dict.fromkeys(self._inlets, 0)
        self._deliver, self._utc_s = deliver, utc_s

        def report(name: str, event: str, text: str) -> None:
            logbook.record(event, text, who=name)

        self.gatherer = Gatherer(self._sources, folder, self._take, report, edition, Clock(utc_s))

    def start(self) -> None:
        self.gatherer.start()

    def wait_for_first_look(self, timeout_s: float) -> None:
        """No link waits for the network; only what was `restored` from it does."""

    def stop(self) -> None:
        self.gatherer.close()

    def read_once(self) -> None:
        self.gatherer.read_once()

    def health(self) -> list[SourceHealth]:
        charts, utc_s = self.gatherer.health(), self._utc_s()
        return [self._health(one, charts[one.name], utc_s) for one in self._sources]

    def _health(self, source: Source, chart: Health, utc_s: float) -> SourceHealth:
        inlet, heard_s = self._inlets[source.name], chart.last_success_s
        error = chart.last_error if (chart.last_error_s or 0) >= (heard_s or 0) else None
        fault = None
        if chart.is_quiet:
            fault = "it has gone quiet" + (f": {error}" if error else "")
        elif heard_s is None:
            fault = error
        elif self._refusals[source.name] >= _REFUSALS_OF_A_FAULT:
            fault = "its latest alerts have all been refused"
        elif chart.is_behind:
            fault = f"{chart.unread} of its alerts cannot be fetched"
        elif chart.last_gap_s and utc_s < chart.last_gap_s + _GAP_SHOWN_S:
            fault = f"alerts may have been missed: {chart.last_gap}"
        age_s = None if heard_s is None else round(max(utc_s - heard_s, 0), 3)
        return SourceHealth(
            source.name, source.kind, age_s, fault, inlet.received, inlet.refused, chart.unread
        )

    def _take(self, name: str, items: Sequence[Item]) -> None:
        inlet, arrived_s, documents = self._inlets[name], time.monotonic(), []
        for item in items:
            try:
                documents.append(inlet.read(item.data, item.origin))
            except InputError as error:
                inlet.refuse(str(error))
        arrivals = inlet.prepare(documents, inlet.refuse, arrived_s)
        overruled = self._deliver(Delivery([one for one in arrivals if one])).count("refused")
        inlet.refused += overruled
        has_taken_any = len(documents) > overruled
        self._refusals[name] = 0 if has_taken_any else self._refusals[name] + len(items)
