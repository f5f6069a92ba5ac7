"""A scenario, once it has been read and checked. Times are milliseconds from the start."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tocsin_host.formats import Document
    from tocsin_host.headend.stages import Coverage, Pole
    from tocsin_host.transports import LoRa
    from tocsin_sim.expectation import Expectation
    from tocsin_sim.tracks import Place, Track

Json = dict[str, Any]
Window = tuple[int, int]

FLEET = "fleet"
NEW_KEY = "new key"


def within(time_ms: int, windows: Sequence[Window]) -> bool:
    return bool(windows) and any(from_ms <= time_ms < to_ms for from_ms, to_ms in windows)


@dataclass(frozen=True)
class Reception:
    loss_percent: float = 0
    burst_packets: float | None = None  # None: each loss is independent
    bit_error_rate: float = 0


@dataclass(frozen=True)
class Channel:
    bit_rate: int = 1200
    overhead_ms: int = 100
    mtu: int = 222
    heartbeat_ms: int = 0
    carousel_ms: int = 0
    lora: LoRa | None = None  # in place of the bit rate and overhead
    duty_percent: float | None = None
    coverage: Coverage | None = None
    roster: tuple[Pole, ...] = ()

    def airtime_ms(self, size: int) -> int:
        if self.lora:
            return math.ceil(self.lora.time_on_air_s(size) * 1000)
        return self.overhead_ms + -(-size * 8000 // self.bit_rate)


@dataclass(frozen=True)
class Gps:
    interval_ms: int = 1000
    cold_start_ms: int = 0
    jitter_m: float = 0
    dropout_percent: float = 0


@dataclass(frozen=True)
class Receiver:
    name: str
    config: Json  # the agent's, rewired for the bench
    track: Track
    gps: Gps | None
    reception: Reception
    flash_bytes: int
    has_stand_ins: bool  # some of its pins were chosen for it
    in_fleet: bool = False
    clock_ahead_s: int = 0  # the error of its real-time clock


@dataclass(frozen=True)
class Fleet:
    count: int
    centre: Place
    radius_km: float
    output: str
    template: Receiver


@dataclass(frozen=True)
class Broadcast:
    path: Path
    document: Document
    key: str  # trusted, stolen, root, untrusted or none
    stages: str
    loss_percent: float
    repeat: int
    every_ms: int


@dataclass(frozen=True)
class Instruction:
    """An order: a new key for the head-end, a silent test or a growl."""

    kind: str
    poles: tuple[str, ...] = ()


@dataclass(frozen=True)
class Replay:
    """The very packets of an earlier step, as someone who recorded them would send them."""

    original: Step


@dataclass(frozen=True)
class Recording:
    path: Path
    packets: tuple[bytes, ...]


@dataclass(frozen=True)
class Fault:
    kind: str
    for_ms: int


@dataclass(frozen=True)
class Press:
    button: str
    for_ms: int


@dataclass(frozen=True, eq=False)
class Step:
    at_ms: int
    label: str
    action: Broadcast | Instruction | Replay | Recording | Fault | Press
    receivers: frozenset[str] | None = None  # None: all

    def reaches(self, receiver: Receiver) -> bool:
        name = FLEET if receiver.in_fleet else receiver.name
        return self.receivers is None or name in self.receivers


@dataclass(frozen=True)
class Scenario:
    name: str
    source: str  # names it in errors
    title: str
    description: str
    seed: int
    start_s: int
    duration_ms: int
    channel: Channel
    receivers: dict[str, Receiver]
    fleet: Fleet | None
    steps: tuple[Step, ...]
    expectations: tuple[Expectation, ...] = ()

    def key_changes(self, by_ms: int) -> int:
        orders = [step.action for step in self.steps if step.at_ms <= by_ms]
        return orders.count(Instruction(NEW_KEY))

    def faults(self, kind: str, receiver: Receiver) -> list[Window]:
        """When a fault of this kind is in force at a receiver, with overlaps merged."""
        windows: list[Window] = []
        for step in self.steps:
            fault = step.action
            if isinstance(fault, Fault) and fault.kind == kind and step.reaches(receiver):
                from_ms, to_ms = step.at_ms, step.at_ms + fault.for_ms
                if windows and from_ms <= windows[-1][1]:
                    from_ms, to_ms = windows[-1][0], max(to_ms, windows.pop()[1])
                windows.append((from_ms, to_ms))
        return windows
