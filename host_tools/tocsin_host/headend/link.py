"""What a schedule knows about its link."""

from collections.abc import Callable
from typing import NamedTuple

from tocsin_host.headend.duty import Budget, Claim


class Link(NamedTuple):
    airtime_s: Callable[[bytes], float]  # from handing over a packet until the link is free
    on_air_s: Callable[[bytes], float]  # the part of that in which the transmitter is on
    budget: Budget | None = None

    def cost_s(self, packet: bytes) -> float:
        """The time between such packets, if the link sent nothing else all day."""
        if self.budget is None:
            return self.airtime_s(packet)
        return max(self.airtime_s(packet), self.on_air_s(packet) / self.budget.steady_share)

    def allows(self, now_s: float, packet: bytes, claim: Claim) -> bool:
        return self.budget is None or self.budget.allows(now_s, self.on_air_s(packet), claim)

    def wait_s(self, now_s: float, packet: bytes, claim: Claim) -> float:
        return self.budget.wait_s(now_s, self.on_air_s(packet), claim) if self.budget else 0.0

    def spend(self, now_s: float, packet: bytes, claim: Claim) -> None:
        if self.budget:
            self.budget.spend(now_s, self.on_air_s(packet), claim)
