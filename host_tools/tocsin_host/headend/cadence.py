"""The promise: a grave brief or its Cancel is on air every 15 s while young, then every minute.

It overrules the rota, but only at the last moment. Where it cannot fit, it takes half of the link,
and the rota shares out the rest: young briefs slow down towards a minute, and after that the least
grave lose the promise.
"""

from itertools import islice

from tocsin_host.headend.track import YOUNG_S, Queue, Track

YOUNG_GAP_S = 15
OLD_GAP_S = 60
_MOST_LOAD = 0.85  # heartbeats and finer briefs need the rest
_LOAD_WHEN_BROKEN = 0.5
_LOOK_AHEAD = 16  # deadlines are spread out as the turns that set them were, so a few are enough
_LEAST_NOTICE_S = 1.5  # an idle link may be looked at only once a second


class Cadence:
    def __init__(self, packet_s: float) -> None:
        """`packet_s` is the airtime of a full packet."""
        self.is_kept = True
        self._packet_s = packet_s
        # Time for the packet that would go instead, and for a new warning that may come meanwhile.
        self._notice_s = max(2 * packet_s, _LEAST_NOTICE_S)
        self._periods_s: dict[Track, float] = {}
        self._starts = Queue()  # by when each has to be chosen

    def plan(self, tracks: list[Track], now_s: float, free_share: float) -> None:
        """`tracks` have been on air, and are gravest first. Heartbeats leave `free_share`."""
        young = {track for track in tracks if now_s - track.first_turn_s < YOUNG_S}
        young_cost_s = sum(track.turn_cost_s for track in tracks if track in young)
        old_period_s = max(OLD_GAP_S - self._notice_s, self._packet_s)
        old_load = sum(track.turn_cost_s for track in tracks if track not in young) / old_period_s
        young_period_s = max(YOUNG_GAP_S - self._notice_s, self._packet_s)
        room = min(_MOST_LOAD, free_share)
        self.is_kept = young_cost_s / young_period_s + old_load <= room
        if not self.is_kept:
            room = _LOAD_WHEN_BROKEN * free_share
            fitting_s = young_cost_s / (room - old_load) if room > old_load else old_period_s
            young_period_s = min(fitting_s, old_period_s)

        self._periods_s, self._starts = {}, Queue()
        for track in tracks:
            period_s = young_period_s if track in young else old_period_s
            room -= track.turn_cost_s / period_s
            if room < -1e-9:
                break
            self._periods_s[track] = period_s
            self._starts.put(track, now_s if track.sent else track.last_turn_s + period_s)

    def turn_ended(self, track: Track) -> None:
        if track in self._periods_s:
            self._starts.put(track, track.last_turn_s + self._periods_s[track])

    def discard(self, track: Track) -> None:
        self._periods_s.pop(track, None)
        self._starts.discard(track)

    def pressing(self, now_s: float) -> Track | None:
        """The first in line, if it or one behind it could not wait for another packet."""
        for start_s, track in islice(self._starts, _LOOK_AHEAD):
            if start_s <= now_s:
                return self._starts.first()[1]
            now_s += min(track.cost_s, self._packet_s) * track.turn_packets
        return None
