"""A watched folder as a source, on a thread of its own: a slow share holds up nothing else."""

import threading
import time
from collections.abc import Callable, Iterable

from tocsin_host.headend.folder import Folder
from tocsin_host.orders.order import Order
from tocsin_host.serve.desk import Delivery
from tocsin_host.serve.health import SourceHealth
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.settings import FolderSettings

_POLL_S = 0.02
_QUIET_S = 60


class FolderSource:
    def __init__(
        self,
        settings: FolderSettings,
        inlet: Inlet,
        deliver: Callable[[Delivery], object],
        earlier: Iterable[str],
    ) -> None:
        """`earlier` are the names of its documents in the last run."""
        self._has_looked = threading.Event()
        self._prefix, self._inlet, self._deliver = settings.prefix, inlet, deliver
        files = [name.removeprefix(self._prefix) for name in earlier]
        self._folder = Folder(settings.path, inlet.refuse, inlet.read, files)
        self._started_s = time.monotonic()
        self._read_s: float | None = None
        self._stopping = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._run, name=self._inlet.source, daemon=True).start()

    def wait_for_first_look(self, timeout_s: float) -> None:
        self._has_looked.wait(timeout_s)

    def stop(self) -> None:
        self._stopping.set()

    def read_once(self) -> None:
        self._look(is_last=True)

    def orders(self) -> list[Order]:
        return list(self._folder.orders.values())

    def health(self) -> list[SourceHealth]:
        now_s, inlet, fault = time.monotonic(), self._inlet, self._folder.fault
        if fault:
            fault += "; what is on air stays on air"
        elif now_s > (self._read_s or self._started_s) + _QUIET_S:
            fault = "the folder does not answer"
        age_s = self._read_s and round(now_s - self._read_s, 3)
        return [SourceHealth(inlet.source, "folder", age_s, fault, inlet.received, inlet.refused)]

    def _run(self) -> None:
        self._look()
        self._has_looked.set()
        while not self._stopping.wait(_POLL_S):
            self._look()

    def _look(self, is_last: bool = False) -> None:
        now_s = time.monotonic()
        loaded, gone = self._folder.poll(now_s, is_last)
        if loaded or gone:
            prepared = self._inlet.prepare([one for _, one in loaded], self._inlet.refuse, now_s)
            named = [
                (self._prefix + name, one) for (name, _), one in zip(loaded, prepared, strict=True)
            ]
            arrivals = [arrival._replace(name=name) for name, arrival in named if arrival]
            gone = [self._prefix + name for name in gone]
            self._deliver(Delivery(arrivals, gone + [name for name, one in named if not one]))
        if not self._folder.fault:
            self._read_s = time.monotonic()
