"""When heartbeats go. Each is made as it goes out, since receivers take the time from it."""

import math
from collections.abc import Iterator

from tocsin_host.headend.duty import Claim
from tocsin_host.headend.link import Link
from tocsin_host.headend.transmitter import Transmission, Transmitter

_MOST_OF_BUDGET = 0.3  # of what a duty cycle leaves for routine packets
_SAMPLE_UTC_S = 2_000_000_000
_COPY_GAP_S = 3
_STALE_S = 10  # a copy that would be later than this is dropped


class Pulse:
    def __init__(self, transmitter: Transmitter, link: Link, interval_s: int, sender: str) -> None:
        """An interval of 0 means no heartbeats."""
        self._transmitter = transmitter
        self._link = link
        self._sender = sender
        self._measure(transmitter.heartbeat(sender, _SAMPLE_UTC_S, interval_s))
        cost_s = link.cost_s(self._sample) * self._beat_packets
        if interval_s and link.budget:
            interval_s = max(interval_s, math.ceil(cost_s / _MOST_OF_BUDGET))
        self.interval_s = interval_s
        self.share = min(cost_s / interval_s, 0.5) if interval_s else 0.0  # of the link
        self._next_beat_s = self._next_packet_s = self._beat_s = -math.inf
        self._packets: Iterator[bytes] = iter(())
        self._left = 0

    def start_again(self) -> None:
        self._next_beat_s, self._left = -math.inf, 0

    def is_overdue(self, now_s: float) -> bool:
        if self._next_beat_s == -math.inf:  # the first is due from when it is first asked for
            self._next_beat_s = now_s
        return bool(self.interval_s) and now_s > self._next_beat_s + self.interval_s / 2

    def take(self, now_s: float, utc_s: float) -> bytes | None:
        """The next packet, if one is due and the link allows it."""
        has_a_copy_gone = self._beat_packets - self._left >= self._copy_packets
        if has_a_copy_gone and now_s > min(self._beat_s + _STALE_S, self._next_beat_s):
            self._left = 0
        if not self.interval_s or now_s < (
            self._next_packet_s if self._left else self._next_beat_s
        ):
            return None
        if not self._link.allows(now_s, self._sample, Claim.TIMED):
            return None
        if not self._left and not self._begin(now_s, utc_s):
            return None
        self._left -= 1
        ends_a_copy = not (self._beat_packets - self._left) % self._copy_packets
        gap_s = min(_COPY_GAP_S, min(_STALE_S, self.interval_s) / self._beat_packets)
        self._next_packet_s = now_s + gap_s if ends_a_copy else now_s
        # However slow the link, heartbeats leave room for alerts.
        self._next_beat_s = max(self._next_beat_s, now_s + self.interval_s / 2)
        return next(self._packets)

    def _begin(self, now_s: float, utc_s: float) -> bool:
        beat = self._transmitter.fresh_heartbeat(self._sender, int(utc_s), self.interval_s)
        if beat:
            self._measure(beat)
            self._packets, self._left = beat.endless(), self._beat_packets
            self._beat_s, self._next_beat_s = now_s, now_s + self.interval_s
        return beat is not None

    def _measure(self, beat: Transmission) -> None:
        self._sample = beat.sample
        self._copy_packets = beat.passes.source_packets
        self._beat_packets = beat.packets_per_interval
