"""What an overloaded link gives up, and what the operator is told about it."""

from collections.abc import Callable

from tocsin_host.headend.cadence import OLD_GAP_S, YOUNG_GAP_S
from tocsin_host.headend.track import Track
from tocsin_host.phrases import counted

_SLOWEST_ROUND_S = 900  # repeats slow down until each opening goes this often; then some are shed
_LEAST_LESSER_SHARE = 0.1
_QUIET_S = 600  # with room, before an overload counts as over
_SLOW = (
    f"grave alerts are repeated less often than every {YOUNG_GAP_S} s while young, "
    f"or every {OLD_GAP_S} s later"
)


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
    """Says when an overload begins and ends, but not at every flicker.

    A duty cycle slows the repeats of even one grave alert. That is its purpose, and a fault that
    came with every warning would be ignored. So under one, only shedding is an overload.
    """

    def __init__(
        self, note: Callable[[str], None], warn: Callable[[str], None], has_duty_cycle: bool
    ) -> None:
        self._note, self._warn, self._has_duty_cycle = note, warn, has_duty_cycle
        self._was_slow = self._was_shedding = False
        self._slow_at_s = self._shed_at_s = float("-inf")

    @property
    def is_overloaded(self) -> bool:
        return self._was_shedding or (self._was_slow and not self._has_duty_cycle)

    def update(self, now_s: float, is_slow: bool, shed: list[Track]) -> None:
        if is_slow and not self._was_slow:
            if self._has_duty_cycle:
                self._note(f"to fit the duty cycle, {_SLOW}")
            else:
                self._warn(f"the link is overloaded: {_SLOW}")
        if shed and not self._was_shedding:
            names = ", ".join(track.item.name for track in shed[:3]) + ", ..." * (len(shed) > 3)
            self._warn(
                f"the link is overloaded: it sheds the least grave, {counted(len(shed), 'alert')} "
                f"({names}); each brief goes once, and more only as airtime allows"
            )
        was_overloaded = self.is_overloaded
        self._slow_at_s = now_s if is_slow else self._slow_at_s
        self._shed_at_s = now_s if shed else self._shed_at_s
        self._was_slow = now_s < self._slow_at_s + _QUIET_S
        self._was_shedding = now_s < self._shed_at_s + _QUIET_S
        if was_overloaded and not self.is_overloaded:
            self._note("the link has room again")
