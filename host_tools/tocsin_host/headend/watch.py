"""Runs the carousel against a real folder, link and clock."""

import time
from collections.abc import Callable
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically
from tocsin_host.headend import ledger
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.console import Console
from tocsin_host.headend.folder import Folder
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.notices import Notice
from tocsin_host.transports import Sink

_IDLE_S = 0.05


class LedgerFile:
    """The ledger across restarts. Without it the head-end knows only what the folder holds."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._path = folder / ".tocsin-ledger.json"
        self._warn = warn
        self._saved = ledger.Ledger().dumps()
        self._failing = False

    def load(self) -> list[Notice]:
        try:
            self._saved = self._path.read_text("utf-8")
            return ledger.loads(self._saved)
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            self._warn(f"{self._path}: {error}; going by the files in the folder alone")
        return []

    def save(self, text: str) -> None:
        if text == self._saved:
            return
        try:
            write_atomically(self._path, text.encode())
        except InputError as error:
            if not self._failing:
                self._warn(
                    f"{error}; a restart will know only the files in the "
                    "folder, so keep each Cancel there for as long as its alert"
                )
            self._failing = True
        else:
            self._saved, self._failing = text, False


class Watcher:
    def __init__(
        self,
        folder: Folder,
        ledger_file: LedgerFile,
        lineup: Lineup,
        carousel: Carousel,
        sink: Sink,
        console: Console,
        utc_s: Callable[[], float],
    ) -> None:
        self._folder = folder
        self._ledger_file = ledger_file
        self._lineup = lineup
        self._carousel = carousel
        self._sink = sink
        self._console = console
        self._utc_s = utc_s
        self._link_is_away = False
        self._saved_ledger: ledger.Ledger | None = None

    def run(self) -> None:
        """Ends only by an exception: a signal, or the loss of a pipe, which cannot come back."""
        while True:
            # The packet is chosen only once the link is free, from the folder as it is then.
            time.sleep(self._sink.busy_s())
            self._take_in_files()
            try:
                self._send_next()
            except OSError as error:
                if not self._sink.can_reopen:
                    raise
                if not self._link_is_away:
                    self._console.warn(f"{error}; nothing is on air until it is back")
                self._link_is_away = True
            if self._lineup.ledger is not self._saved_ledger:
                self._saved_ledger = self._lineup.ledger
                self._ledger_file.save(self._saved_ledger.dumps())

    def _take_in_files(self) -> None:
        changes = self._folder.poll(time.monotonic())
        for name, document in changes.loaded:
            for warning in document.warnings:
                self._console.warn(warning)
            self._lineup.offer(name, document)
        for name in changes.gone:
            self._lineup.withdraw(name)
        self._lineup.review(self._utc_s())

    def _send_next(self) -> None:
        if self._link_is_away:
            self._sink.reopen()
            self._link_is_away = False
            self._console.note(f"{self._sink.name} is back")
            self._carousel.start_again()
        packet = self._carousel.next_packet(time.monotonic(), self._utc_s())
        if packet is None:
            self._console.end_progress()
            time.sleep(_IDLE_S)
            return
        self._sink.send(packet)
        track = self._carousel.last_track
        if track is not None and track.is_long and track.left:
            left_s = track.left * self._sink.airtime_s(packet)
            total = track.sent + track.left
            self._console.progress(time.monotonic(), track.label, track.sent, total, left_s)
