"""What goes on air, and when. The packets come from the real head-end."""

import hashlib
import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple, cast

from cryptography.hazmat.primitives.asymmetric import ec

from tocsin.seal.payload import key_id
from tocsin_host.formats import Document
from tocsin_host.headend.batch import items_of
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.duty import Budget, Claim
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.link import Link
from tocsin_host.headend.pulse import Pulse
from tocsin_host.headend.reach import Reach
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.orders.making import make_key_list, make_test
from tocsin_host.orders.order import Order, read_order
from tocsin_host.wire.keys import public_hex
from tocsin_sim.model import (
    NEW_KEY,
    Broadcast,
    Channel,
    Instruction,
    Recording,
    Replay,
    Scenario,
    Step,
)
from tocsin_sim.units import show_ms

_CAROUSEL_IDLE_MS = 1000


class Packet(NamedTuple):
    start_ms: int
    end_ms: int
    data: bytes
    stage: str  # a stage's name, heartbeat or order; or recording, whose data is framed already
    step: Step | None


class _Queued(NamedTuple):
    due_ms: int
    number: int
    data: bytes
    stage: str
    step: Step | None
    claim: Claim = Claim.NEW_WARNING  # a queue lets nothing overtake, so it keeps nothing back


class Air(NamedTuple):
    packets: list[Packet]
    warnings: list[str]


def key_for(seed: int, name: str) -> ec.EllipticCurvePrivateKey:
    """Anyone who knows the seed has this key: it must never be trusted outside a test."""
    digest = hashlib.sha256(f"tocsin sim {seed} {name}".encode()).digest()
    return ec.derive_private_key(int.from_bytes(digest[:31]) + 1, ec.SECP256R1())


def _head_end_key(seed: int, changes: int) -> ec.EllipticCurvePrivateKey:
    return key_for(seed, f"trusted {changes}" if changes else "trusted")


def transmit(scenario: Scenario) -> Air:
    return _HeadEnd(scenario).run()


def link_of(channel: Channel) -> Link:
    """Raises InputError for a duty cycle that leaves no room."""

    def airtime_s(packet: bytes) -> float:
        return channel.airtime_ms(len(packet)) / 1000

    percent = channel.duty_percent
    budget = Budget(percent, airtime_s(bytes(channel.mtu))) if percent else None
    return Link(airtime_s, airtime_s, budget)


class _Studio:
    """Prepares each broadcast as its step says. To a carousel, it is transmitter and log."""

    def __init__(self, scenario: Scenario) -> None:
        self.warnings: list[str] = []
        self.offered: dict[str, tuple[Step, Broadcast]] = {}  # by the document's name
        self.orders: dict[Order, Step] = {}  # that stand
        self._seed, self._start_s = scenario.seed, scenario.start_s
        self._key_changes = 0
        channel = scenario.channel
        self.transmitter = Transmitter(
            key_for(scenario.seed, "trusted"),
            channel.mtu,
            coverage=channel.coverage,
            roster=channel.roster,
        )

    def __getattr__(self, name: str) -> object:
        """All but `stream` is the present transmitter's, whose key can change."""
        return getattr(self.transmitter, name)

    def transmitter_for(self, action: Broadcast) -> Transmitter:
        keys = {
            "trusted": self.transmitter.key,
            "stolen": _head_end_key(self._seed, 0),
            "none": None,
        }
        key = keys[action.key] if action.key in keys else key_for(self._seed, action.key)
        return replace(
            self.transmitter, key=key, stages=action.stages, loss_percent=action.loss_percent
        )

    def issue(self, step: Step, action: Instruction) -> Order:
        key = _head_end_key(self._seed, self._key_changes)
        if action.kind == NEW_KEY:
            message = self._replace_key(key)
        else:
            kind, from_s = action.kind.removesuffix(" test"), self._start_s + step.at_ms // 1000
            message = make_test(kind, key, from_s, action.poles)
        order = read_order(message, step.label)
        self.orders[order] = step
        return order

    def _replace_key(self, old: ec.EllipticCurvePrivateKey) -> bytes:
        """The head-end signs with the new one from here on. Returns the key list."""
        previous = next((one.key_list for one in self.orders if one.key_list), None)
        self.orders = {order: step for order, step in self.orders.items() if order.test}
        self._key_changes += 1
        new = _head_end_key(self._seed, self._key_changes)
        self.transmitter = replace(self.transmitter, key=new)
        added, withdrawn = [{"key": public_hex(new)}], [key_id(public_hex(old))]
        return make_key_list(key_for(self._seed, "root"), previous, added, withdrawn)

    def stream(self, document: Document, warn: Callable[[str], None]) -> Iterator[Transmission]:
        return self.transmitter_for(self.offered[document.name][1]).stream(document, warn)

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
        self._link = link_of(scenario.channel)
        self._reach = Reach(scenario.channel.coverage)
        self._queue: list[_Queued] = []  # a heap
        self._order = count()

    def run(self) -> Air:
        scenario, channel = self._scenario, self._scenario.channel
        carousel = self._make_carousel() if channel.carousel_ms else None
        if channel.heartbeat_ms and not carousel:
            self._enqueue_heartbeats()
        steps = list(reversed(scenario.steps))
        now_ms = 0
        while now_ms < scenario.duration_ms:
            while steps and steps[-1].at_ms <= now_ms:
                at_ms = steps[-1].at_ms
                together = [steps.pop() for _ in range(sum(one.at_ms == at_ms for one in steps))]
                for step, document in self._worded(together, carousel):
                    self._begin(step, document, carousel)
                    if carousel and step.action == Instruction(NEW_KEY):
                        carousel = self._make_carousel()  # as a head-end restarts with its new key
            queued_ms = self._next_queued_ms(now_ms)
            if queued_ms <= now_ms:
                queued = heapq.heappop(self._queue)
                self._link.spend(now_ms / 1000, queued.data, queued.claim)
                now_ms = self._send(now_ms, queued.data, queued.stage, queued.step)
            elif carousel and (
                data := carousel.next_packet(now_ms / 1000, scenario.start_s + now_ms / 1000)
            ):
                now_ms = self._send(now_ms, data, *self._label(carousel))
            else:
                now_ms = min(
                    now_ms + _CAROUSEL_IDLE_MS if carousel else scenario.duration_ms,
                    steps[-1].at_ms if steps else scenario.duration_ms,
                    queued_ms,
                )
        self._warn_of_unsent_steps()
        return self._air

    def _enqueue_heartbeats(self) -> None:
        scenario, transmitter = self._scenario, self._studio.transmitter
        given_s = scenario.channel.heartbeat_ms // 1000
        fitted_s = Pulse(transmitter, self._link, given_s, "tocsin").interval_s
        every_ms = max(scenario.channel.heartbeat_ms, fitted_s * 1000)
        for at_ms in range(0, scenario.duration_ms, every_ms):
            key = _head_end_key(scenario.seed, scenario.key_changes(at_ms))
            transmitter = replace(transmitter, key=key)
            beat = transmitter.heartbeat("tocsin", scenario.start_s + at_ms // 1000, fitted_s)
            self._enqueue(at_ms, beat.passes.lazy_pass(), "heartbeat", None)

    def _next_queued_ms(self, now_ms: int) -> int:
        if not self._queue:
            return self._scenario.duration_ms
        first = self._queue[0]
        if self._link.allows(now_ms / 1000, first.data, first.claim):
            return first.due_ms
        wait_s = self._link.wait_s(now_ms / 1000, first.data, first.claim)
        return max(first.due_ms, now_ms + 1 + math.floor(min(wait_s, 3600) * 1000))

    def _label(self, carousel: Carousel) -> tuple[str, Step | None]:
        track = carousel.last_track
        if carousel.last_order:
            return "order", self._studio.orders[carousel.last_order]
        if track is None:
            return "heartbeat", None
        return track.transmission.stage.name, self._studio.offered[track.item.document.name][0]

    def _warn_of_unsent_steps(self) -> None:
        """Silence proves nothing about a broadcast that nobody could have heard."""
        sent = {packet.step for packet in self._air.packets}
        for step in self._scenario.steps:
            if (
                isinstance(step.action, Broadcast | Instruction | Replay | Recording)
                and step not in sent
            ):
                self._studio.warn(
                    f"{self._scenario.source}: the step at {show_ms(step.at_ms)} ({step.label}) "
                    "never went on air: the channel was busy to the end, "
                    "or another message had ended it or done its work"
                    + (" or is outside the coverage" if self._scenario.channel.coverage else "")
                )

    def _send(self, now_ms: int, data: bytes, stage: str, step: Step | None) -> int:
        end_ms = now_ms + self._scenario.channel.airtime_ms(len(data))
        self._air.packets.append(Packet(now_ms, end_ms, data, stage, step))
        return end_ms

    def _enqueue(
        self, due_ms: int, packets: Iterable[bytes], stage: str, step: Step | None
    ) -> None:
        for data in packets:
            heapq.heappush(self._queue, _Queued(due_ms, next(self._order), data, stage, step))

    def _worded(
        self, steps: list[Step], carousel: Carousel | None
    ) -> list[tuple[Step, Document | None]]:
        """Without a carousel, the genuine broadcasts of one moment are one run of `send`."""
        batch = {
            step.action.document.name: (step, step.action.document)
            for step in steps
            if isinstance(step.action, Broadcast) and step.action.key == "trusted" and not carousel
        }
        if len(batch) < 2:
            return [(step, None) for step in steps]
        items = items_of([document for _, document in batch.values()], self._studio)
        others = [step for step in steps if all(step is not one for one, _ in batch.values())]
        return [(batch[one.name][0], one.document) for one in items] + [(s, None) for s in others]

    def _begin(self, step: Step, worded: Document | None, carousel: Carousel | None) -> None:
        action = step.action
        if isinstance(action, Recording):
            self._enqueue(step.at_ms, list(action.packets), "recording", step)
        elif isinstance(action, Replay):
            recorded = {one.data: one for one in self._air.packets if one.step is action.original}
            for packet in recorded.values():
                self._enqueue(step.at_ms, [packet.data], packet.stage, step)
        elif isinstance(action, Instruction):
            order = self._studio.issue(step, action)
            if not carousel:
                self._enqueue(
                    step.at_ms,
                    self._studio.transmitter.of_order(order).passes.lazy_pass(),
                    "order",
                    step,
                )
        elif isinstance(action, Broadcast):
            self._air.warnings.extend(action.document.warnings)
            if carousel and action.key == "trusted" and action.repeat == 1:
                self._studio.offered[action.document.name] = step, action
                self._lineup.offer(action.path.name, action.document)
                return
            document = worded or action.document
            if self._reach.leaves_out(document):
                return
            transmitter = self._studio.transmitter_for(action)
            transmissions = list(transmitter.stream(document, self._studio.warn))
            free_ms = step.at_ms  # at the earliest
            for turn in range(action.repeat):
                due_ms = step.at_ms + turn * action.every_ms
                if max(due_ms, free_ms) >= self._scenario.duration_ms:
                    break
                for one in transmissions:
                    packets = list(one.passes.lazy_pass())
                    self._enqueue(due_ms, packets, one.stage.name, step)
                    free_ms += sum(map(self._scenario.channel.airtime_ms, map(len, packets)))

    def _make_carousel(self) -> Carousel:
        channel, studio = self._scenario.channel, self._studio
        interval_s, heartbeat_s = channel.carousel_ms / 1000, channel.heartbeat_ms // 1000
        transmitter = cast(Transmitter, studio)
        return Carousel(
            self._lineup,
            transmitter,
            studio,
            interval_s,
            heartbeat_s,
            link=self._link,
            orders=lambda: list(studio.orders),
        )
