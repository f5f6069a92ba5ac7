"""Runs the carousel against a real link and clock."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically
from tocsin_host.headend import ledger_format
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.console import Console
from tocsin_host.headend.notices import Notice
from tocsin_host.transports import Sink

_IDLE_S = 0.05


class LedgerFile:
    """The ledger across restarts. Without it the head-end knows only what the folder holds."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._path = folder / ".tocsin-ledger.json"
        self._warn = warn
        self._saved = ledger_format.dumps([])
        self._failing = False

    def load(self) -> list[Notice]:
        try:
            self._saved = self._path.read_text("utf-8")
            return ledger_format.loads(self._saved)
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
    """The link's own thread. `news` is set when the carousel has something to take in."""

    def __init__(
        self,
        carousel: Carousel,
        sink: Sink,
        console: Console,
        utc_s: Callable[[], float],
        news: threading.Event,
    ) -> None:
        self._carousel = carousel
        self._sink = sink
        self._console = console
        self._utc_s = utc_s
        self._news = news
        self._link_is_away = False

    def run(self) -> None:
        """Ends only by an exception: a signal, or the loss of a pipe, which cannot come back."""
        while True:
            # The packet is chosen only once the link is free, from the lineup as it is then.
            while self._has_news(within_s=self._sink.busy_s()) and self._sink.busy_s():
                self._carousel.prepare(time.monotonic(), self._utc_s())
            try:
                self._send_next()
            except OSError as error:
                if not self._sink.can_reopen:
                    raise
                if not self._link_is_away:
                    self._console.warn(f"{error}; nothing is on air until it is back")
                self._link_is_away = True

    def _has_news(self, within_s: float) -> bool:
        has_news = self._news.wait(within_s)
        self._news.clear()
        return has_news

    def _send_next(self) -> None:
        if self._link_is_away:
            self._sink.reopen()
            self._link_is_away = False
            self._console.note(f"{self._sink.name} is back")
            self._carousel.start_again()
        packet = self._carousel.next_packet(time.monotonic(), self._utc_s())
        if packet is None:
            self._console.end_progress()
            self._has_news(within_s=_IDLE_S)
            return
        self._sink.send(packet)
        track = self._carousel.last_track
        if track is not None and track.is_long and track.sent:
            total = track.turn_packets
            left_s = (total - track.sent) * self._sink.airtime_s(packet)
            self._console.progress(time.monotonic(), track.label, track.sent, total, left_s)
