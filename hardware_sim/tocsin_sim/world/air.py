"""What goes on air, and when. The packets come from the real head-end."""

import hashlib
import heapq
from dataclasses import replace
from itertools import count
from typing import NamedTuple, cast

from cryptography.hazmat.primitives.asymmetric import ec

from tocsin_host.formats import Document
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.rota import Passes
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_sim.model import Broadcast, Recording, Replay, Scenario, Step
from tocsin_sim.units import show_ms

_CAROUSEL_IDLE_MS = 1000


class Packet(NamedTuple):
    start_ms: int
    end_ms: int
    data: bytes
    stage: str  # brief, lean, whole or heartbeat; or recording, whose data is framed already
    step: Step | None


class Air(NamedTuple):
    packets: list[Packet]
    warnings: list[str]


def key_for(seed: int, name: str) -> ec.EllipticCurvePrivateKey:
    """Anyone who knows the seed has this key: it must never be trusted outside a test."""
    digest = hashlib.sha256(f"tocsin sim {seed} {name}".encode()).digest()
    return ec.derive_private_key(int.from_bytes(digest[:31]) + 1, ec.SECP256R1())


def transmit(scenario: Scenario) -> Air:
    return _HeadEnd(scenario).run()


class _Studio:
    """Prepares each broadcast as its step says. To a carousel, it is transmitter and log."""

    def __init__(self, scenario: Scenario) -> None:
        self.warnings: list[str] = []
        self.offered: dict[bytes, tuple[Step, Broadcast]] = {}  # by payload
        self.labels: dict[Passes, tuple[str, Step]] = {}
        self._seed = scenario.seed
        self._transmitter = Transmitter(key_for(scenario.seed, "trusted"), scenario.channel.mtu)
        self.heartbeat = self._transmitter.heartbeat

    def transmissions(self, action: Broadcast) -> list[Transmission]:
        key = None if action.key == "none" else key_for(self._seed, action.key)
        transmitter = replace(
            self._transmitter, key=key, stages=action.stages, loss_percent=action.loss_percent
        )
        return transmitter.prepare(action.document, self.warn)

    def prepare(self, document: Document, _warn: object) -> list[Transmission]:
        step, action = self.offered[document.payload]
        transmissions = self.transmissions(action)
        self.labels.update({one.passes: (one.stage.name, step) for one in transmissions})
        return transmissions

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def note(self, message: str) -> None:
        """The carousel's commentary is not kept."""

    def stages(self, title: str, transmissions: list[Transmission]) -> None:
        """Nor is its table of stages."""


class _HeadEnd:
    """One transmitter. Steps queue for it in order, and a carousel has the time that is left."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._studio = _Studio(scenario)
        self._lineup = Lineup(Ledger(), self._studio)
        self._air = Air([], self._studio.warnings)
        self._queue: list[tuple[int, int, bytes, str, Step | None]] = []  # a heap, by due_ms
        self._order = count()

    def run(self) -> Air:
        scenario, channel = self._scenario, self._scenario.channel
        carousel = self._make_carousel() if channel.carousel_ms else None
        if channel.heartbeat_ms and not carousel:
            for at_ms in range(0, scenario.duration_ms, channel.heartbeat_ms):
                utc_s = scenario.start_s + at_ms // 1000
                beat = self._studio.heartbeat("tocsin", utc_s, channel.heartbeat_ms // 1000)
                self._enqueue(at_ms, beat.passes.next_pass(), "heartbeat", None)
        steps = list(reversed(scenario.steps))
        now_ms = 0
        while now_ms < scenario.duration_ms:
            while steps and steps[-1].at_ms <= now_ms:
                self._begin(steps.pop(), carousel)
            if self._queue and self._queue[0][0] <= now_ms:
                now_ms = self._send(now_ms, *heapq.heappop(self._queue)[2:])
            elif carousel and (
                data := carousel.next_packet(now_ms / 1000, scenario.start_s + now_ms / 1000)
            ):
                assert carousel.last_track
                label = self._studio.labels.get(carousel.last_track.passes, ("heartbeat", None))
                now_ms = self._send(now_ms, data, *label)
            else:
                now_ms = min(
                    now_ms + _CAROUSEL_IDLE_MS if carousel else scenario.duration_ms,
                    steps[-1].at_ms if steps else scenario.duration_ms,
                    self._queue[0][0] if self._queue else scenario.duration_ms,
                )
        self._warn_of_unsent_steps()
        return self._air

    def _warn_of_unsent_steps(self) -> None:
        """Silence proves nothing about a broadcast that nobody could have heard."""
        sent = {packet.step for packet in self._air.packets}
        for step in self._scenario.steps:
            if isinstance(step.action, Broadcast | Replay | Recording) and step not in sent:
                self._studio.warn(
                    f"{self._scenario.source}: the step at {show_ms(step.at_ms)} ({step.label}) "
                    "never went on air: the channel was busy to the end, or the alert had ended"
                )

    def _send(self, now_ms: int, data: bytes, stage: str, step: Step | None) -> int:
        end_ms = now_ms + self._scenario.channel.airtime_ms(len(data))
        self._air.packets.append(Packet(now_ms, end_ms, data, stage, step))
        return end_ms

    def _enqueue(self, due_ms: int, packets: list[bytes], stage: str, step: Step | None) -> None:
        for data in packets:
            heapq.heappush(self._queue, (due_ms, next(self._order), data, stage, step))

    def _begin(self, step: Step, carousel: Carousel | None) -> None:
        action = step.action
        if isinstance(action, Recording):
            self._enqueue(step.at_ms, list(action.packets), "recording", step)
        elif isinstance(action, Replay):
            recorded = {one.data: one for one in self._air.packets if one.step is action.original}
            for packet in recorded.values():
                self._enqueue(step.at_ms, [packet.data], packet.stage, step)
        elif isinstance(action, Broadcast):
            self._air.warnings.extend(action.document.warnings)
            if carousel and action.key == "trusted" and action.repeat == 1:
                self._studio.offered[action.document.payload] = step, action
                self._lineup.offer(action.path.name, action.document)
                return
            transmissions = self._studio.transmissions(action)
            free_ms = step.at_ms  # at the earliest
            for turn in range(action.repeat):
                due_ms = step.at_ms + turn * action.every_ms
                if max(due_ms, free_ms) >= self._scenario.duration_ms:
                    break
                for one in transmissions:
                    packets = one.passes.next_pass()
                    self._enqueue(due_ms, packets, one.stage.name, step)
                    free_ms += sum(map(self._scenario.channel.airtime_ms, map(len, packets)))

    def _make_carousel(self) -> Carousel:
        channel, studio = self._scenario.channel, self._studio
        interval_s, heartbeat_s = channel.carousel_ms / 1000, channel.heartbeat_ms // 1000
        return Carousel(self._lineup, cast(Transmitter, studio), studio, interval_s, heartbeat_s)
