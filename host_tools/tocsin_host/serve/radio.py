"""Runs one link's carousel against the real link and clock, on a thread of the link's own."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.headend.carousel import Carousel, Source
from tocsin_host.headend.console import duration
from tocsin_host.headend.courier import Orders
from tocsin_host.headend.duty import HOUR_S
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.link_options import Misuse
from tocsin_host.headend.once import Input, open_inputs, open_orders, send_once
from tocsin_host.headend.rota import precedence
from tocsin_host.headend.track import Role
from tocsin_host.headend.workshop import Threads
from tocsin_host.serve.health import LinkHealth
from tocsin_host.serve.logbook import LinkLog, Logbook
from tocsin_host.serve.settings import RadioSettings

_IDLE_S = 0.05
_STALLED_S = 15  # a packet is overdue by this much
_RESTART_S = 5


class Studio(NamedTuple):
    """What every link of a head-end is given."""

    lineup: Source
    logbook: Logbook
    utc_s: Callable[[], float]
    aired: Callable[[str, Item], None]  # with the link's name, once its first stage has gone
    is_alone: bool  # it has no other link
    orders: Orders


class Airtime(NamedTuple):
    """On an idle link, and within its duty cycle's reserve."""

    link: str
    first_s: float  # until most receivers can decide
    whole_s: float  # one pass of every stage, with repair


class Radio:
    def __init__(self, settings: RadioSettings, studio: Studio, is_endless: bool) -> None:
        """Raises InputError or Misuse for settings that cannot work."""
        self.name, self._options, self._transmitter, must_open = settings
        self.failure: OSError | None = None  # it has ended: a pipe cannot come back
        self._studio = studio
        self._sink = self._options.open(is_endless, later=not must_open)
        self._log = LinkLog(studio.logbook, self.name, studio.is_alone, self._sink.airtime_s)
        self._news = threading.Event()  # the carousel has something to take in
        self._stopping = False
        self._carousel: Carousel | None = None
        self._trouble: str | None = None
        self._due_s: float | None = None  # when the call that it is in should be over
        self._packets, self._on_air_s = 0, 0.0
        self._minutes: deque[tuple[float, float]] = deque()  # with `_on_air_s` at each
        try:
            self._link = self._options.link(self._sink, self._transmitter, self._log.warn)
            if is_endless:
                self._check_heartbeat()
        except BaseException:
            self._sink.abandon()
            raise

    def start(self) -> None:
        self._log.note(f"sending to {self._sink.name} at {self._sink.pace}")
        threading.Thread(target=self._run, name=self.name, daemon=True).start()

    def stop(self) -> None:
        self._stopping = True
        self._news.set()

    def wake(self) -> None:
        self._news.set()

    def send_once(self, revise: Callable[[], list[Item]]) -> None:
        """One pass of the lineup, then of what `revise` adds. Raises InputError if it fails."""
        utc_s, repeat = self._studio.utc_s(), self._options.given["repeat"]
        opened = self._opened(self._studio.lineup.review(utc_s))
        inputs = [one for _, one in opened]

        def afterwards() -> list[Input]:
            return [one for _, one in self._opened(revise())]

        orders = [one for one in self._studio.orders() if one.is_live(utc_s)]
        is_bare = self._transmitter.bare_bytes is not None
        errands = [] if is_bare else open_orders(orders, self._transmitter, self._log, utc_s)
        try:
            self._sink.reopen()
            send_once(inputs, self._sink, self._link, self._log, repeat, utc_s, errands, afterwards)
        except OSError as error:
            raise InputError(str(error)) from None
        finally:
            self._sink.abandon()
        for item, _ in opened:
            self._studio.aired(self.name, item)

    def _opened(self, items: Iterable[Item]) -> list[tuple[Item, Input]]:
        opened = []
        for item in sorted(items, key=_once_order):
            try:
                opened += [(item, one) for one in open_inputs([item], self._transmitter, self._log)]
            except InputError as error:
                self._log.warn(f"{error}; it is not sent")
        return opened

    def airtime(self, document: Document) -> Airtime:
        stages = list(self._transmitter.stream(document, lambda _warning: None))
        first_s = self._sink.airtime_s(stages[0].sample) * stages[0].passes.source_packets
        return Airtime(self.name, first_s, sum(map(self._log.pass_airtime_s, stages)))

    def health(self) -> LinkHealth:
        now_s, minutes = time.monotonic(), list(self._minutes)
        earlier_s = next((on_s for at_s, on_s in minutes if at_s > now_s - HOUR_S), self._on_air_s)
        return LinkHealth(
            self.name,
            str(self._sink.pace),
            self._fault(now_s),
            self._packets,
            round(self._on_air_s, 3),
            round(self._on_air_s - earlier_s, 3),
            self._link.budget.percent if self._link.budget else None,
        )

    def _fault(self, now_s: float) -> str | None:
        if self._trouble:
            return self._trouble
        if (due_s := self._due_s) and now_s > due_s + _STALLED_S:
            return "it takes no packets"
        return "it is overloaded" if self._carousel and self._carousel.is_overloaded else None

    def _check_heartbeat(self) -> None:
        given, pace = self._options.given, self._sink.pace
        beat = self._transmitter.heartbeat(
            given["sender"], int(self._studio.utc_s()), given["heartbeat_s"]
        )
        beat_s = self._log.pass_airtime_s(beat)
        if pace.enforced and not self._link.budget and 0 < given["heartbeat_s"] < 2 * beat_s:
            raise Misuse(
                "heartbeat_s",
                f"must be at least {int(2 * beat_s) + 1}, or 0 for none: "
                f"a heartbeat takes {duration(beat_s)} at {pace}",
            )

    def _run(self) -> None:
        workshop, given = Threads(self._news.set), self._options.given
        while not (self._stopping or self.failure):
            try:
                self._carousel = Carousel(
                    self._studio.lineup,
                    self._transmitter,
                    self._log,
                    given["interval_s"],
                    given["heartbeat_s"],
                    given["sender"],
                    self._link,
                    workshop,
                    self._studio.orders,
                )
                self._turn(self._carousel)
            except Exception as error:  # whatever one link does, the others must stay on air
                self._trouble = f"its schedule failed, and starts again: {error!r}"
                time.sleep(_RESTART_S)
        self._sink.abandon()

    def _turn(self, carousel: Carousel) -> None:
        sink, is_open = self._sink, False
        while not self._stopping:
            # The packet is chosen only once the link is free, from the lineup as it is then.
            while self._has_news(within_s=sink.busy_s()) and sink.busy_s():
                carousel.prepare(time.monotonic(), self._studio.utc_s())
            self._due_s = time.monotonic() + sink.busy_s()
            try:
                if not is_open:
                    sink.reopen()
                    is_open = True
                    carousel.start_again()
                self._send_next(carousel)
            except OSError as error:
                self._trouble, is_open = f"{error}; nothing is on air until it is back", False
                if not sink.can_reopen:
                    self._trouble, self.failure = str(error), error
                    return
            else:
                self._trouble = None
            finally:
                self._due_s = None

    def _has_news(self, within_s: float) -> bool:
        has_news = self._news.wait(within_s)
        self._news.clear()
        return has_news

    def _send_next(self, carousel: Carousel) -> None:
        packet = carousel.next_packet(time.monotonic(), self._studio.utc_s())
        if packet is None:
            self._log.end_progress()
            self._has_news(within_s=_IDLE_S)
            return
        self._sink.send(packet)
        self._count(packet)
        track = carousel.last_track
        if track and track.role is Role.OPENING and track.turns_done == 1 and not track.sent:
            self._studio.aired(self.name, track.item)
        if track and track.is_long and track.sent:
            total = track.turn_packets
            left_s = (total - track.sent) * self._sink.airtime_s(packet)
            self._log.progress(time.monotonic(), track.label, track.sent, total, left_s)

    def _count(self, packet: bytes) -> None:
        now_s = time.monotonic()
        if not self._minutes or now_s >= self._minutes[-1][0] + 60:
            self._minutes.append((now_s, self._on_air_s))
            if len(self._minutes) > 61:
                self._minutes.popleft()
        self._packets += 1
        self._on_air_s += self._sink.on_air_s(packet)


def _once_order(item: Item) -> tuple[bool, tuple[int, bool, int]]:
    return bool(item.after), precedence(item)
