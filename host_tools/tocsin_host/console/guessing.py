"""Slows the guessing of passwords, without letting a stranger lock an account.

Failures count against where they come from, never against the account alone. A browser that has
logged in to the account before has a count of its own, which nobody else can add to.
"""

import ipaddress
import threading
from collections.abc import Callable
from typing import NamedTuple

LONGEST_WAIT_S = 60
_FIRST_WAIT_S = 5
_FORGET_AFTER_S = 3600
_MOST_COUNTS = 10_000


class Guesser(NamedTuple):
    name: str
    free_tries: int


class _Count(NamedTuple):
    tries: int
    last_s: float


def known_browser(token: str) -> list[Guesser]:
    return [Guesser(f"browser {token}", 5)]


def stranger(address: str, account_name: str) -> list[Guesser]:
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        pass
    else:
        if isinstance(parsed, ipaddress.IPv6Address):  # one subscriber has a whole /64
            address = str(parsed.ipv4_mapped or ipaddress.ip_network((int(parsed), 64), False))
    return [Guesser(f"address {address} {account_name}", 5), Guesser(f"address {address}", 30)]


class Guesses:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._counts: dict[Guesser, _Count] = {}  # the longest unused first

    def attempt(self, guessers: list[Guesser]) -> float:
        """Seconds still to wait. At 0 the try is counted, before others can race past it."""
        with self._lock:
            if wait_s := max(map(self._wait_s, guessers)):
                return wait_s
            for guesser in guessers:
                tries = self._count(guesser).tries + 1
                self._counts.pop(guesser, None)
                self._counts[guesser] = _Count(tries, self._clock())
            while len(self._counts) > _MOST_COUNTS:
                del self._counts[next(iter(self._counts))]
            return 0

    def succeeded(self, guessers: list[Guesser]) -> None:
        """Knowing one password does not wipe out an address's guesses at others."""
        closest, *wider = guessers
        with self._lock:
            self._counts.pop(closest, None)
            for guesser in wider:
                if count := self._counts.get(guesser):
                    self._counts[guesser] = count._replace(tries=count.tries - 1)

    def _count(self, guesser: Guesser) -> _Count:
        count = self._counts.get(guesser)
        is_recent = count and 0 <= self._clock() - count.last_s < _FORGET_AFTER_S
        return count if count and is_recent else _Count(0, 0)

    def _wait_s(self, guesser: Guesser) -> float:
        tries, last_s = self._count(guesser)
        if tries < guesser.free_tries:
            return 0
        doublings = min(tries - guesser.free_tries, 10)
        wait_s: float = min(_FIRST_WAIT_S * 2**doublings, LONGEST_WAIT_S)
        return max(last_s + wait_s - self._clock(), 0)
