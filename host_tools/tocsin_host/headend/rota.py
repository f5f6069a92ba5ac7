"""Shares a link among the tracks that are due.

Each track belongs to a lane, and lanes that have something due share the link by weight. So the
grave get nearly all that they can use, and nothing stops altogether. Within a lane, what has never
been on air goes first, gravest first. If the lane cannot keep up, its repeats all slow down in
proportion.
"""

import math
from collections.abc import Callable
from enum import IntEnum, auto

from tocsin_host.headend.cadence import YOUNG_GAP_S
from tocsin_host.headend.duty import Claim
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.track import YOUNG_S, Queue, Role, Track


class Lane(IntEnum):
    NEW_WARNING = auto()  # the first turn of a grave opening: the carousel sends it before all else
    ECHO = auto()  # its early copies
    NEW_FINER = auto()
    GRAVE_OPENING = auto()
    GRAVE_FINER = auto()
    GRAVE_OUTLINE = auto()  # the larger finer briefs, which few receivers need
    GRAVE_TEXT = auto()
    GRAVE_LONG = auto()  # long finer briefs and texts
    NEW_LESSER = auto()
    LESSER_OPENING = auto()
    LESSER_REST = auto()
    BULK = auto()  # attachments, and the long stages of lesser alerts
    SPARE = auto()  # a Cancel's text, and what is shed: only when nothing else is due


_WEIGHTS = {  # tuned on the storm day of docs/benchmarks.md
    Lane.ECHO: 64,
    Lane.NEW_FINER: 128,
    Lane.GRAVE_OPENING: 48,
    Lane.GRAVE_FINER: 16,
    Lane.GRAVE_OUTLINE: 16,
    Lane.GRAVE_TEXT: 5,
    Lane.GRAVE_LONG: 3,
    Lane.NEW_LESSER: 5,
    Lane.LESSER_OPENING: 1,
    Lane.LESSER_REST: 1,
    Lane.BULK: 0.5,
}
_ECHO_S = 30
_ECHO_GAP_S = 3.5  # at 1200 bit/s, every third packet: closer copies are mostly lost together
_FIRST_REPEAT_S = 5  # doubles from there: a fade costs seconds, not a whole interval
_SMALL_PACKETS = 8
_OUTLINE_PACKETS = range(_SMALL_PACKETS + 1, 129)


def precedence(item: Item) -> tuple[int, bool, int]:
    """Sorts the gravest first; of equals a Cancel, then the newest."""
    return -item.gravity, not item.calls_off, -item.sent_s


def ends_unknown(item: Item) -> bool:
    """It calls off something never seen here. A feed may hold enough of these to fill a link."""
    return item.calls_off and not item.gravity


def is_urgent(track: Track) -> bool:
    return track.item.is_grave and not (ends_unknown(track.item) and track.age_s >= YOUNG_S)


def claim_of(lane: Lane, track: Track) -> Claim:
    if lane is Lane.NEW_WARNING:
        return Claim.NEW_WARNING
    if lane in (Lane.ECHO, Lane.NEW_FINER) and track.source_packets <= _SMALL_PACKETS:
        return Claim.FOLLOW_UP
    return Claim.ROUTINE


class _LaneState:
    def __init__(self) -> None:
        self.due = Queue()
        self.clock_s = 0.0  # runs as fast as its repeats go out, which in a crowd is slowly
        self.spent = 0.0  # airtime over weight


class Rota:
    def __init__(self, interval_s: float) -> None:
        self._interval_s = interval_s
        self._lanes = {lane: _LaneState() for lane in Lane}
        self._resting = Queue()  # by when each is due
        self._places: dict[Track, tuple[Lane, float]] = {}  # with when it is due by that clock
        self._spent = 0.0  # by the lane that went last

    def place(self, track: Track) -> None:
        """Call it for a new track, after each turn, and when its item or shedding changes."""
        self.discard(track)
        lane = _lane_of(track)
        state = self._lanes[lane]
        if track.turns_done:
            gap_s = self._gap_s(lane, track)
            self._places[track] = lane, state.clock_s + gap_s
            self._resting.put(track, -math.inf if track.sent else track.last_packet_s + gap_s)
        else:
            self._places[track] = lane, state.clock_s
            # A short stage helps as many as a long one, and sooner.
            size = 0 if track.role is Role.OPENING else track.source_packets
            order = precedence(track.item)
            key = (size, *order) if lane is Lane.NEW_FINER else (order[0], size, *order)
            state.due.put(track, -math.inf, track.role is Role.ATTACHMENTS, *key)

    def discard(self, track: Track) -> None:
        if place := self._places.pop(track, None):
            self._lanes[place[0]].due.discard(track)
            self._resting.discard(track)

    def new_warning(self) -> Track | None:
        due = self._lanes[Lane.NEW_WARNING].due
        return due.first()[1] if due else None

    def choose(
        self, now_s: float, allows: Callable[[Track, Claim], bool]
    ) -> tuple[Track, Claim] | None:
        """The track whose packet goes next. Its lane is charged for that."""
        self._wake(now_s)
        firsts: dict[Lane, Track] = {
            lane: state.due.first()[1]
            for lane, state in self._lanes.items()
            if state.due and lane is not Lane.NEW_WARNING
        }
        if len(firsts) > 1:
            firsts.pop(Lane.SPARE, None)
        allowed = [lane for lane, track in firsts.items() if allows(track, claim_of(lane, track))]
        if not allowed:
            return None

        def spent_after(lane: Lane) -> float:
            return self._lanes[lane].spent + firsts[lane].cost_s / _WEIGHTS.get(lane, 1)

        for lane, state in self._lanes.items():
            if lane not in allowed:  # a lane cannot save up its share
                state.spent = max(state.spent, self._spent)
        lane = min(allowed, key=spent_after)
        track, state = firsts[lane], self._lanes[lane]
        state.spent = spent_after(lane)
        self._spent = min(state.spent, max(self._spent, self._mean_spent(allowed)))
        state.clock_s = max(state.clock_s, self._places[track][1])
        if track.turns_done and not track.sent:  # receivers assemble only a few messages at once
            state.due.put(track, -math.inf, math.inf)
        return track, claim_of(lane, track)

    def _mean_spent(self, lanes: list[Lane]) -> float:
        weights = [_WEIGHTS.get(lane, 1) for lane in lanes]
        spent = [self._lanes[lane].spent for lane in lanes]
        return sum(one * weight for one, weight in zip(spent, weights, strict=True)) / sum(weights)

    def _wake(self, now_s: float) -> None:
        while self._resting and self._resting.first()[0] <= now_s:
            track = self._resting.first()[1]
            self._resting.discard(track)
            lane, due_s = self._places[track]
            self._lanes[lane].due.put(track, due_s, *precedence(track.item))

    def _gap_s(self, lane: Lane, track: Track) -> float:
        if lane is Lane.ECHO:
            return max(_ECHO_GAP_S, 2 * track.age_s) if _is_dear(track) else _ECHO_GAP_S
        gap_s = self._interval_s * track.turn_packets / track.interval_packets
        if lane is Lane.GRAVE_OPENING and track.age_s < YOUNG_S:
            return min(gap_s, YOUNG_GAP_S)
        if not track.is_long and lane is not Lane.GRAVE_OUTLINE:
            gap_s = min(gap_s, _FIRST_REPEAT_S * 2 ** min(track.turns_done - 1, 20))
        if track.role is Role.FINER:  # each is a few times larger than the last, and helps fewer
            gap_s *= track.source_packets / 4
        return gap_s


def _is_dear(track: Track) -> bool:
    """Whether the link could not keep the promise even for this track alone."""
    return track.turn_cost_s > YOUNG_GAP_S


def _lane_of(track: Track) -> Lane:
    is_new, is_grave = not track.turns_done, is_urgent(track)
    if track.role is Role.OPENING and is_new and not track.is_long:
        return Lane.NEW_WARNING if is_grave else Lane.NEW_LESSER
    if track.item.calls_off and track.role in (Role.TEXT, Role.ATTACHMENTS):
        return Lane.SPARE
    if track.is_shed and not is_grave:
        return Lane.SPARE
    if track.role is Role.ATTACHMENTS:
        return Lane.BULK
    if is_grave and track.role is Role.FINER and track.source_packets in _OUTLINE_PACKETS:
        return Lane.GRAVE_OUTLINE
    if track.is_long and track.role is not Role.OPENING:
        return Lane.GRAVE_LONG if is_grave else Lane.BULK
    if track.role is Role.OPENING and not track.is_long:
        if is_grave and track.age_s < (YOUNG_S if _is_dear(track) else _ECHO_S):
            return Lane.ECHO
        return Lane.GRAVE_OPENING if is_grave and not track.is_shed else Lane.LESSER_OPENING
    if not is_grave or track.is_shed:
        return Lane.LESSER_REST
    if track.role is Role.TEXT:
        return Lane.GRAVE_TEXT
    if track.is_long:  # an opening, with no brief before it
        return Lane.GRAVE_OUTLINE
    return Lane.NEW_FINER if is_new else Lane.GRAVE_FINER
