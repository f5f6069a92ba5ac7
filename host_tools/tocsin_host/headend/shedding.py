"""What an overloaded link gives up, and what the operator is told about it."""

from collections.abc import Callable

from tocsin_host.headend.cadence import OLD_GAP_S, YOUNG_GAP_S
from tocsin_host.headend.console import counted
from tocsin_host.headend.track import Track

_SLOWEST_ROUND_S = 900  # repeats slow down until each opening goes this often; then some are shed
_LEAST_LESSER_SHARE = 0.1
_QUIET_S = 600  # with room, before an overload counts as over


def to_shed(grave: list[Track], lesser: list[Track], free_share: float) -> list[Track]:
    """The openings that the link has no room to repeat. Both lists are gravest first."""
    grave_load = sum(track.turn_cost_s for track in grave) / OLD_GAP_S
    lesser_share = max(free_share - grave_load, _LEAST_LESSER_SHARE)
    return _beyond(grave, free_share) + _beyond(lesser, lesser_share)


def _beyond(tracks: list[Track], share: float) -> list[Track]:
    room_s = share * _SLOWEST_ROUND_S
    for index, track in enumerate(tracks):
        if room_s <= 0:
            return tracks[index:]
        room_s -= track.turn_cost_s
    return []


class OverloadReport:
    """Says when an overload begins and ends, but not at every flicker."""

    def __init__(self, note: Callable[[str], None], warn: Callable[[str], None]) -> None:
        self._note, self._warn = note, warn
        self._was_slow = self._was_shedding = False
        self._overloaded_at_s = float("-inf")

    @property
    def is_overloaded(self) -> bool:
        return self._was_slow or self._was_shedding

    def update(self, now_s: float, is_slow: bool, shed: list[Track]) -> None:
        if is_slow and not self._was_slow:
            self._warn(
                f"the link is overloaded: grave alerts are repeated less often than every "
                f"{YOUNG_GAP_S} s while young, or every {OLD_GAP_S} s later"
            )
        if shed and not self._was_shedding:
            names = ", ".join(track.item.name for track in shed[:3]) + ", ..." * (len(shed) > 3)
            self._warn(
                f"the link is overloaded: it sheds the least grave, {counted(len(shed), 'alert')} "
                f"({names}); each brief goes once, and more only as airtime allows"
            )
        if is_slow or shed:
            self._was_slow |= is_slow
            self._was_shedding |= bool(shed)
            self._overloaded_at_s = now_s
        elif self.is_overloaded and now_s >= self._overloaded_at_s + _QUIET_S:
            self._note("the link has room again")
            self._was_slow = self._was_shedding = False
