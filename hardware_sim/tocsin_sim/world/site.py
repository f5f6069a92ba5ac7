"""Everything that reaches one receiver. The link is one-way, so none of it depends on another."""

import heapq
from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from random import Random
from typing import Any

from tocsin_host.wire import framing
from tocsin_host.wire.keys import public_hex
from tocsin_sim.model import Fault, Json, Press, Receiver, Scenario, within
from tocsin_sim.world import gps
from tocsin_sim.world.air import Air, key_for
from tocsin_sim.world.channel import Heard, Path

Cue = tuple[Any, ...]  # see board.board

_DEFAULT_BAUD = 9600
_NOISE_EVERY_MS = 250
_NOISE_SHARE = 0.25  # of the line's time


@lru_cache(maxsize=1 << 14)
def _framed(packet: bytes, kiss: bool) -> bytes:
    return framing.frame_kiss(packet) if kiss else framing.frame_stream(packet)


@lru_cache
def _public_key(seed: int, name: str) -> str:
    return public_hex(key_for(seed, name))


class Site:
    def __init__(self, scenario: Scenario, receiver: Receiver, air: Air) -> None:
        self.scenario, self.receiver = scenario, receiver
        trust = {"key": _public_key(scenario.seed, "trusted"), "senders": None, "statuses": None}
        self.config: Json = receiver.config | {"trust": [*receiver.config["trust"], trust]}
        if scenario.key_changes(scenario.duration_ms):
            self.config["roots"] = [*self.config["roots"], _public_key(scenario.seed, "root")]
        self.link, self._gps = self.config["links"][0], self.config["gps"]
        self.bauds = {
            part["uart"]: part.get("baud", _DEFAULT_BAUD) for part in (self.link, self._gps) if part
        }
        self.rtc_start_s = scenario.start_s + receiver.clock_ahead_s
        self.steps = [step for step in scenario.steps if step.reaches(receiver)]
        self.packets = self._receive(air)

    def _random(self, purpose: str) -> Random:
        """Its own stream, so that adding a receiver or a fault changes no other's luck."""
        return Random(f"{self.scenario.seed} {self.receiver.name} {purpose}")

    def _receive(self, air: Air) -> list[Heard]:
        outages = self.scenario.faults("radio outage", self.receiver)
        outages += self.scenario.faults("power cut", self.receiver)
        path = Path(self.receiver.reception, outages, self._random("radio"))
        kiss = self.link["framing"] == "kiss"
        heard = []
        for start_ms, end_ms, data, stage, _ in air.packets:
            frame = data if stage == "recording" else _framed(data, kiss)
            heard.append(Heard(start_ms, end_ms, *path.carry(frame, start_ms, end_ms)))
        return heard

    def cues(self) -> Iterator[Cue]:
        port = self.link["uart"]
        packets = ((one.end_ms, "uart", port, one.data) for one in self.packets if one.data)
        streams = (self._step_cues(), packets, self._noise_cues(), self._gps_cues())
        return heapq.merge(*streams, key=itemgetter(0))

    def _step_cues(self) -> list[Cue]:
        cues: list[Cue] = []
        for from_ms, to_ms in self.scenario.faults("flash full", self.receiver):
            cues += [(from_ms, "flash full", True), (to_ms, "flash full", False)]
        for step in self.steps:
            action = step.action
            if isinstance(action, Press):
                button = self.config["inputs"][action.button]
                level = 0 if button.get("active_low", True) else 1
                cues.append((step.at_ms, "input", button["pin"], level))
                cues.append((step.at_ms + action.for_ms, "input", button["pin"], None))
            elif isinstance(action, Fault) and action.kind.startswith(("power", "hang", "reset")):
                cues.append((step.at_ms, action.kind, action.for_ms))
        return sorted(cues, key=itemgetter(0))

    def _noise_cues(self) -> Iterator[Cue]:
        random, port = self._random("noise"), self.link["uart"]
        size = max(1, round(self.bauds[port] * _NOISE_SHARE * _NOISE_EVERY_MS / 10_000))
        power_cuts = self.scenario.faults("power cut", self.receiver)
        for from_ms, to_ms in self.scenario.faults("noise", self.receiver):
            for at_ms in range(from_ms, min(to_ms, self.scenario.duration_ms), _NOISE_EVERY_MS):
                if not within(at_ms, power_cuts):
                    yield at_ms, "uart", port, random.randbytes(size)

    def _gps_cues(self) -> Iterator[Cue]:
        if self.receiver.gps:
            for at_ms, sentences in gps.reports(
                self.receiver.gps,
                self.receiver.track,
                self.scenario.start_s,
                self.scenario.duration_ms,
                self.scenario.faults("gps outage", self.receiver),
                self.scenario.faults("power cut", self.receiver),
                self._random("gps"),
            ):
                yield at_ms, "uart", self._gps["uart"], sentences
