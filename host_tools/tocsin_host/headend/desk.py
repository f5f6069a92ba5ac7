"""Keeps a lineup in step with a folder, on a thread of its own: reading a file holds up no link."""

import threading
import time
from collections.abc import Callable

from tocsin_host.headend import ledger_format
from tocsin_host.headend.folder import Folder
from tocsin_host.headend.lineup import Item, Lineup

_POLL_S = 0.02


class Desk:
    """To a carousel it is the lineup, as that last stood."""

    def __init__(
        self,
        folder: Folder,
        lineup: Lineup,
        save: Callable[[str], None],
        warn: Callable[[str], None],
        utc_s: Callable[[], float],
        changed: Callable[[], None],
    ) -> None:
        """`save` takes the ledger's text. `changed` is called when there is more to `review`."""
        self._folder = folder
        self._lineup = lineup
        self._save = save
        self._warn = warn
        self._utc_s = utc_s
        self._changed = changed
        self._items: tuple[Item, ...] = ()
        self._saved_revision: int | None = None
        self._failure: Exception | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self) -> None:
        """Reads the folder once before it returns, so that the first packet is the gravest."""
        self._look()
        self._thread.start()

    def __exit__(self, *_: object) -> None:
        """Lets a ledger that is being saved reach the disk."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2)

    def review(self, utc_s: float) -> tuple[Item, ...]:
        if self._failure:  # repeating a list that can no longer change would hide every Cancel
            raise self._failure
        return self._items

    def _run(self) -> None:
        try:
            while not self._closing.wait(_POLL_S):
                self._look()
        except Exception as error:
            self._failure = error
            self._changed()

    def _look(self) -> None:
        # All that one look finds is judged together, or an alert could go out before its Cancel.
        changes = self._folder.poll(time.monotonic())
        for name, document in changes.loaded:
            for warning in document.warnings:
                self._warn(warning)
            self._lineup.offer(name, document)
        for name in changes.gone:
            self._lineup.withdraw(name)
        items = self._lineup.review(self._utc_s())
        if items is not self._items:
            self._items = items
            self._changed()
        if self._lineup.ledger.revision != self._saved_revision:
            self._saved_revision = self._lineup.ledger.revision
            self._save(ledger_format.dumps(self._lineup.ledger))
