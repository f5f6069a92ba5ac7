"""One stage of one message on one link, and a queue of them."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from enum import Enum, auto
from itertools import count

from tocsin_host.headend.lineup import Item
from tocsin_host.headend.transmitter import Transmission

YOUNG_S = 900
_SHORT_PACKETS = 32  # any packets of a message this short add up; a longer one goes in whole passes


class Role(Enum):
    OPENING = auto()  # the first stage, by which most receivers decide
    FINER = auto()  # a finer brief, by which those near the edge decide
    TEXT = auto()  # the alert itself
    ATTACHMENTS = auto()  # an earlier stage has all the rest


class Track:
    """It goes on air in turns. A turn is enough packets to deliver it, and may be interrupted."""

    def __init__(self, item: Item, transmission: Transmission, role: Role, cost_s: float) -> None:
        self.item = item
        self.transmission = transmission
        self.role = role
        self.cost_s = cost_s  # of one packet: see Link.cost_s
        self.is_shed = False
        passes = transmission.passes
        self.source_packets = passes.source_packets
        self.is_long = passes.source_packets > _SHORT_PACKETS
        if self.is_long:
            self.turn_packets = self.interval_packets = passes.packets_per_pass
        else:
            self.interval_packets = transmission.packets_per_interval
            # The copies of an opening go one at a time, so that one burst cannot take them all.
            is_opening = role is Role.OPENING
            self.turn_packets = self.source_packets if is_opening else self.interval_packets
        self._packets = transmission.endless()
        self.turns_done = 0
        self.sent = 0  # of the turn under way
        self.first_turn_s = self.last_turn_s = self.last_packet_s = float("-inf")

    @property
    def label(self) -> str:
        return f"{self.item.name} {self.transmission.stage.name}"

    @property
    def turn_cost_s(self) -> float:
        return self.cost_s * self.turn_packets

    @property
    def age_s(self) -> float:
        """At its latest turn, since its first."""
        return self.last_turn_s - self.first_turn_s

    def take(self, now_s: float) -> bytes:
        if not self.sent:
            self.last_turn_s = now_s
            if not self.turns_done:
                self.first_turn_s = now_s
        self.last_packet_s = now_s
        self.sent += 1
        if self.sent == self.turn_packets:
            self.turns_done, self.sent = self.turns_done + 1, 0
        return next(self._packets)

    def start_again(self) -> None:
        if not self.is_long:
            self.turns_done = self.sent = 0


class Queue:
    """Tracks in the order of a key; of equals, the one that was put first."""

    def __init__(self) -> None:
        self._rows: list[tuple[tuple[float, ...], int, Track]] = []
        self._places: dict[Track, tuple[tuple[float, ...], int]] = {}
        self._numbers = count()

    def __bool__(self) -> bool:
        return bool(self._rows)

    def __iter__(self) -> Iterator[tuple[float, Track]]:
        """Each track with the first part of its key."""
        return ((key[0], track) for key, _, track in self._rows)

    def first(self) -> tuple[float, Track]:
        key, _, track = self._rows[0]
        return key[0], track

    def put(self, track: Track, *key: float) -> None:
        self.discard(track)
        place = self._places[track] = key, next(self._numbers)
        insort(self._rows, (*place, track))

    def discard(self, track: Track) -> None:
        if place := self._places.pop(track, None):
            del self._rows[bisect_left(self._rows, place)]
