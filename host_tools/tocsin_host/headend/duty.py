"""A duty cycle: the most that a transmitter may be on air in any hour. No I/O and no clock.

The limit is hard. Under it, each kind of packet stops at a lower ceiling than a more urgent kind,
so there is always room left for a new warning.
"""

from collections import deque
from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import NamedTuple

from tocsin_host.errors import InputError

HOUR_S = 3600
# A modem sends a packet a little after it is handed over, so a packet counts for a little longer.
WINDOW_S = HOUR_S + 30
_FEWEST_PACKETS = 3  # in an hour: two to keep for a new warning, and one for all else
_BURST_S = 600  # routine packets may use this much of their allowance in one go


class Claim(Enum):
    """What a packet is, to the budget. The most urgent is first."""

    NEW_WARNING = auto()  # the first airing of a grave alert, or of its Cancel
    TIMED = auto()  # a heartbeat or promised repeat, whose interval is already fitted to the budget
    FOLLOW_UP = auto()  # the early copies and the first finer brief of a new warning
    ROUTINE = auto()  # spread evenly over the hour


class Use(NamedTuple):
    ended_s: float
    on_air_s: float


class Budget:
    def __init__(
        self,
        percent: float,
        packet_s: float,
        earlier: Iterable[Use] = (),
        record: Callable[[float], None] = lambda _on_air_s: None,
    ) -> None:
        """`packet_s` is a full packet's time on air. `record` hears of each use before it goes."""
        self.percent = percent
        limit_s = HOUR_S * percent / 100
        if limit_s < _FEWEST_PACKETS * packet_s:
            raise InputError(
                f"a duty cycle of {percent:g} % is {limit_s:.3g} s an hour, which is fewer than "
                f"{_FEWEST_PACKETS} packets of {packet_s:.3g} s: use a faster radio or a lower MTU"
            )

        def less(share: float, most_packets: int) -> float:
            return limit_s - max(2 * packet_s, min(share * limit_s, most_packets * packet_s))

        self._ceilings_s = {
            Claim.NEW_WARNING: limit_s,
            Claim.TIMED: less(0.15, 10),
            Claim.FOLLOW_UP: less(0.2, 15),
            Claim.ROUTINE: less(0.4, 75),
        }
        self.steady_share = self._ceilings_s[Claim.ROUTINE] / WINDOW_S  # of all time
        self._record = record
        self._uses = deque(sorted(earlier))
        self._used_s = sum(use.on_air_s for use in self._uses)
        self._earned_at_s = float("-inf")  # when what was sent so far is paid for, at that share

    def allows(self, now_s: float, on_air_s: float, claim: Claim) -> bool:
        while self._uses and self._uses[0].ended_s + WINDOW_S <= now_s:
            self._used_s -= self._uses.popleft().on_air_s
        if claim is Claim.ROUTINE and now_s < self._earned_at_s:
            return False
        return self._used_s + on_air_s <= self._ceilings_s[claim]

    def wait_s(self, now_s: float, on_air_s: float, claim: Claim) -> float:
        """How long until it `allows` this, if nothing else is sent."""
        free_s = max(now_s, self._earned_at_s) if claim is Claim.ROUTINE else now_s
        over_s = self._used_s + on_air_s - self._ceilings_s[claim]
        for use in self._uses:
            if over_s <= 0:
                break
            over_s -= use.on_air_s
            free_s = max(free_s, use.ended_s + WINDOW_S)
        return free_s - now_s

    def spend(self, now_s: float, on_air_s: float, claim: Claim) -> None:
        self._record(on_air_s)
        self._uses.append(Use(now_s + on_air_s, on_air_s))
        self._used_s += on_air_s
        if claim in (Claim.TIMED, Claim.ROUTINE):
            since_s = max(self._earned_at_s, now_s - _BURST_S)
            self._earned_at_s = since_s + on_air_s / self.steady_share
