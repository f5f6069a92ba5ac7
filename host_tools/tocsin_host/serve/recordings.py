"""Adds to an alert the audio that it only links to, once the warning itself has gone out."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import replace

from tocsin_host.serve.desk import Delivery
from tocsin_host.serve.inlet import Arrival
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.settings import Reading
from tocsin_host.sources.audio import Terms, linked_audio
from tocsin_host.sources.gatherer import Gatherer

_WAITS_S = (0, 20, 120)  # before each try: a recording is often published after its alert
_AT_ONCE = 8


class Recordings:
    def __init__(
        self,
        gatherer: Gatherer,
        readings: Mapping[str, Reading],
        deliver: Callable[[Delivery], object],
        logbook: Logbook,
    ) -> None:
        self._gatherer, self._readings = gatherer, readings
        self._deliver, self._logbook = deliver, logbook
        self._turns = threading.Semaphore(_AT_ONCE)
        self._stopping = threading.Event()

    def wants(self, arrival: Arrival) -> bool:
        return self._terms(arrival) is not None

    def add_later(self, arrival: Arrival) -> None:
        if self.wants(arrival):
            threading.Thread(target=self._keep_trying, args=[arrival], daemon=True).start()

    def add(self, arrival: Arrival) -> bool:
        """False if it is worth another try."""
        terms = self._terms(arrival)
        if terms is None:
            return True
        try:
            with self._turns:
                linking = replace(arrival.document, warnings=[])
                document = self._gatherer.embed_audio(arrival.source, linking, terms).result()
            if document:
                self._deliver(Delivery(revisions=[arrival._replace(document=document)]))
        except Exception as error:  # the warning is on air without it
            self._logbook.record("warning", f"{arrival.name}: its audio is left out: {error!r}")
            return True
        return document is not None

    def stop(self) -> None:
        self._stopping.set()

    def _terms(self, arrival: Arrival) -> Terms | None:
        reading = self._readings.get(arrival.source)
        if not (reading and reading.audio_max_bytes and linked_audio(arrival.document.alerts)):
            return None
        return Terms(reading.audio_max_bytes, must_be_authentic=reading.policy.mode == "require")

    def _keep_trying(self, arrival: Arrival) -> None:
        for wait_s in _WAITS_S:
            if self._stopping.wait(wait_s) or self.add(arrival):
                return
