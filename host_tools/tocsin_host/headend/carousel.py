"""When each packet goes. No I/O and no clock: a lineup and the time go in, packets come out.

The choice is made afresh for every packet, in this order:

1. The opening of a new grave alert or of its Cancel.
2. A repeat of one that is about to miss its time (`cadence`).
3. A heartbeat (`pulse`).
4. A key list (`courier`).
5. All else that is due, by shares (`rota`).
6. A silent test or a growl, unless a grave alert is young.
"""

import math
from typing import Protocol

from tocsin_host.headend.cadence import Cadence
from tocsin_host.headend.console import duration
from tocsin_host.headend.courier import Courier, Errand, Orders
from tocsin_host.headend.duty import Claim
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.link import Link
from tocsin_host.headend.programme import Log, Programmes
from tocsin_host.headend.pulse import Pulse
from tocsin_host.headend.rota import Rota, ends_unknown, is_urgent, precedence
from tocsin_host.headend.shedding import OverloadReport, to_shed
from tocsin_host.headend.track import YOUNG_S, Role, Track
from tocsin_host.headend.transmitter import Transmitter
from tocsin_host.headend.workshop import Workshop
from tocsin_host.orders.order import Order

_PLAN_EVERY_S = 2
_SHED_EVERY_S = 30
_LOOKS_A_SECOND = 100  # those two look at many items, so in a crowd they come less often
# A warning that is being prepared is nearly always ready by then, and a packet may take seconds.
_AWAIT_WARNING_S = 0.2
_FLOOD_PACKETS = 2
_PACKET_A_SECOND = Link(lambda _packet: 1.0, lambda _packet: 1.0)


class Source(Protocol):
    def review(self, utc_s: float) -> tuple[Item, ...]:
        """As `Lineup.review`."""


class Carousel:
    """One link's schedule. `now_s` is a monotonic time, which paces repeats; `utc_s` only dates
    heartbeats and decides what has expired."""

    def __init__(
        self,
        lineup: Source,
        transmitter: Transmitter,
        log: Log,
        interval_s: float,
        heartbeat_s: int = 0,
        sender: str = "tocsin",
        link: Link = _PACKET_A_SECOND,
        workshop: Workshop | None = None,
        orders: Orders = tuple,
    ) -> None:
        self.last_track: Track | None = None  # None after a heartbeat or an order
        self.last_order: Order | None = None
        self._courier = Courier(orders, transmitter, link, log, interval_s)
        self._lineup = lineup
        self._link = link
        self._pulse = Pulse(transmitter, link, heartbeat_s, sender)
        self._rota = Rota(interval_s)
        self._cadence = Cadence(link.airtime_s(transmitter.full_packet))
        self._programmes = Programmes(
            transmitter, link, log, workshop or Workshop(), self._place, self._drop
        )
        self._overload = OverloadReport(log.note, log.warn, has_duty_cycle=bool(link.budget))
        self._items: tuple[Item, ...] = ()
        self._placed: set[Track] = set()
        self._promised: dict[Track, None] = {}  # grave openings that have been on air
        self._new_in_a_row = 0
        self._plan_at_s = self._shed_at_s = self._await_until_s = -math.inf
        if self._pulse.interval_s != heartbeat_s:
            every = duration(self._pulse.interval_s)
            log.note(f"to fit the duty cycle, heartbeats go every {every}")

    @property
    def is_overloaded(self) -> bool:
        return self._overload.is_overloaded

    def tracks(self) -> list[Track]:
        return [track for tracks in self._programmes.tracks() for track in tracks]

    def start_again(self) -> None:
        """The link was away, so what was sent just before may not have reached the air."""
        self._pulse.start_again()
        self._programmes.start_again()

    def prepare(self, now_s: float, utc_s: float) -> None:
        """Takes in changes. Call it while the link is busy too, so that they are ready in time."""
        items = self._lineup.review(utc_s)
        if items is not self._items:
            self._items = items
            if not self._programmes.awaits_a_warning:
                self._await_until_s = now_s + _AWAIT_WARNING_S
            self._programmes.follow(items)
        self._programmes.collect()

    def next_packet(self, now_s: float, utc_s: float) -> bytes | None:
        """Call it when the link is free, and send what it returns. None: nothing may go now."""
        self.prepare(now_s, utc_s)
        self._plan(now_s)
        self._courier.follow(utc_s)
        self.last_order = None

        def allows(track: Track, claim: Claim) -> bool:
            return self._link.allows(now_s, track.transmission.sample, claim)

        if self._pulse.is_overdue(now_s) and (beat := self._beat(now_s, utc_s)):
            return beat
        new, pressing = self._rota.new_warning(), self._cadence.pressing(now_s)
        if pressing and not allows(pressing, Claim.TIMED):
            pressing = None
        if new and allows(new, Claim.NEW_WARNING) and not self._gives_way(new, pressing):
            return self._take(new, Claim.NEW_WARNING, now_s)
        if self._programmes.awaits_a_warning and now_s < self._await_until_s:
            return None
        if pressing:
            return self._take(pressing, Claim.TIMED, now_s)
        if beat := self._beat(now_s, utc_s):
            return beat
        if key_list := self._order(self._courier.key_lists, now_s):
            return key_list
        if choice := self._rota.choose(now_s, allows):
            return self._take(*choice, now_s)
        if self._courier.tests and not self._has_a_young_warning(now_s):
            return self._order(self._courier.tests, now_s)
        return None

    def _has_a_young_warning(self, now_s: float) -> bool:
        is_coming = self._programmes.awaits_a_warning or bool(self._rota.new_warning())
        return is_coming or any(now_s - one.first_turn_s < YOUNG_S for one in self._promised)

    def _order(self, errands: list[Errand], now_s: float) -> bytes | None:
        taken = self._courier.take(errands, now_s)
        if taken is None:
            return None
        self.last_track, self.last_order = None, taken[0]
        return taken[1]

    def _gives_way(self, new: Track, pressing: Track | None) -> bool:
        """A flood of new warnings must not silence a graver one."""
        is_flood = self._new_in_a_row >= _FLOOD_PACKETS
        return is_flood and pressing is not None and pressing.item.gravity > new.item.gravity

    def _beat(self, now_s: float, utc_s: float) -> bytes | None:
        packet = self._pulse.take(now_s, utc_s)
        if packet:
            self.last_track = None
            self._link.spend(now_s, packet, Claim.TIMED)
        return packet

    def _take(self, track: Track, claim: Claim, now_s: float) -> bytes:
        self.last_track = track
        self._new_in_a_row = self._new_in_a_row + 1 if claim is Claim.NEW_WARNING else 0
        packet = track.take(now_s)
        self._link.spend(now_s, packet, claim)
        if not track.sent:
            self._place(track)
            self._cadence.turn_ended(track)
            if track.turns_done == 1:
                self._programmes.first_turn_ended(track)
        return packet

    def _place(self, track: Track) -> None:
        self._placed.add(track)
        self._rota.place(track)
        if track.role is Role.OPENING and track.turns_done and not track.is_long:
            if is_urgent(track):
                self._promised[track] = None
            else:
                self._promised.pop(track, None)

    def _drop(self, track: Track) -> None:
        self._placed.discard(track)
        self._promised.pop(track, None)
        self._rota.discard(track)
        self._cadence.discard(track)

    def _plan(self, now_s: float) -> None:
        free_share = 1 - self._pulse.share
        if now_s >= self._plan_at_s:
            self._plan_at_s = now_s + _PLAN_EVERY_S + len(self._promised) / _LOOKS_A_SECOND
            self._plan_cadence(now_s, free_share)
        if now_s >= self._shed_at_s:
            self._shed_at_s = now_s + _SHED_EVERY_S + len(self._items) / _LOOKS_A_SECOND
            self._shed(now_s, free_share)

    def _plan_cadence(self, now_s: float, free_share: float) -> None:
        """Cancels of what was never seen here are promised only while young, and if all fit."""
        promised = sorted(self._promised, key=_keeping_order)
        known = [track for track in promised if not ends_unknown(track.item)]
        young = [
            track
            for track in promised
            if ends_unknown(track.item) and now_s - track.first_turn_s < YOUNG_S
        ]
        self._cadence.plan(known + young, now_s, free_share)
        if young and not self._cadence.is_kept:
            self._cadence.plan(known, now_s, free_share)

    def _shed(self, now_s: float, free_share: float) -> None:
        stages = {tracks[0]: tracks for tracks in self._programmes.tracks()}
        openings = sorted((track for track in stages if not track.is_long), key=_keeping_order)
        grave = [track for track in openings if is_urgent(track)]
        shed = to_shed(grave, [track for track in openings if not is_urgent(track)], free_share)
        for opening in set(shed).symmetric_difference(one for one in openings if one.is_shed):
            for track in stages[opening]:
                track.is_shed = not track.is_shed
                if track in self._placed:
                    self._rota.place(track)
        self._overload.update(now_s, not self._cadence.is_kept, shed)


def _keeping_order(track: Track) -> tuple[int, int]:
    """The gravest, and of those the newest, are the last to be given up."""
    return precedence(track.item)[0], -track.item.sent_s
