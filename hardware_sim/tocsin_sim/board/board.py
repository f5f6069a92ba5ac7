"""One board for a whole run: cues go in, the firmware runs, and records come out.

Cues are (at_ms, kind, ...), in order of time:
    "uart", id, bytes        bytes start to arrive
    "input", pin, level      a button drives a pin; None lets go
    "power cut", for_ms      "power cut while writing", for_ms      "flash full", bool
    "hang"                   "reset"                  "busy", for_ms
    "lora", signal, bytes, is_damaged    a packet's preamble begins      "lora reset"
Records are (at_ms, kind, ...) too:
    "event", dict            "pin", pin, level (None: it floats)     "pwm", pin, hz
    "serial", id, hex        "audio", id, playing                    "lost", id, count, cause
    "boot", cause            "down", cause            "lora", signal, hex (as the packet ends)
"""

import json

from tocsin_sim.board.clock import Clock, Halt
from tocsin_sim.board.flash import Flash
from tocsin_sim.board.lora_chip import Signal
from tocsin_sim.board.lora_module import LoraModule
from tocsin_sim.board.uart import Line

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    from tocsin_sim.board.clock import Cue

BOOT_US = 300_000


class Board:
    """`bauds` has the rate at which the far end of each UART sends. `lora` is the wiring of a
    LoRa module, as in a config."""

    def __init__(
        self,
        cues: "Iterator[Cue]",
        end_ms: int,
        bauds: "dict[int, int]",
        flash_bytes: int,
        on_record: "Callable[[Sequence[Any]], object]",
        lora: "dict[str, Any] | None" = None,
    ) -> None:
        self.clock = Clock(cues, end_ms, self._apply)
        self.flash = Flash(flash_bytes, self._stall)
        self.bauds = bauds
        self.lines = {port: self._line(port, baud) for port, baud in bauds.items()}
        self.inputs: dict[int, int | None] = {}
        self.lora = LoraModule(lora, self.clock, self._record_packet) if lora else None
        self.reset_cause = "power cut"
        self.boot_us = 0
        self._on_record = on_record
        self._driven: dict[tuple[str, int], Any] = {}
        self._console = b""
        self._running = False
        self._power_back_us = 0
        self._cut_at_write_ms: int | None = None

    def run(self, firmware: "Callable[[Board], None]") -> None:
        """Boot `firmware` after every reset and power cut, until the end of the run."""
        while True:
            try:
                while self.clock.now_us < self._power_back_us:
                    self.clock.wait(self._power_back_us - self.clock.now_us)
                self._running = True
                self.boot_us = self.clock.now_us
                self.record("boot", self.reset_cause)
                self._run_once(firmware)
            except Halt:
                pass
            if self.clock.halted == "end":
                return
            self._go_down()

    def _run_once(self, firmware: "Callable[[Board], None]") -> None:
        try:
            firmware(self)
            reason = "main.py returned"
        except Exception as error:
            reason = "main.py raised " + repr(error)
        # The interpreter now sits at its prompt, with the pins as they were.
        self.record("event", {"event": "stopped", "reason": reason})
        self.clock.wait(self.clock.end_us)

    def _go_down(self) -> None:
        self.reset_cause = self.clock.halted or "reset"
        self.clock.reset()
        self._running = False
        self.record("down", self.reset_cause)
        for kind, number in sorted(self._driven):
            self.drive(kind, number, None if kind == "pin" else 0)
        for line in self.lines.values():
            line.open(0, self.clock.now_us)
        self.flash.lose_power()
        if self.lora:
            self.lora.power_on()
        self._console = b""
        self._power_back_us = max(self._power_back_us, self.clock.now_us + BOOT_US)

    def record(self, *values: "Any") -> None:
        self.clock.check_running()
        self._on_record((self.clock.now_us // 1000,) + values)

    def drive(self, kind: str, number: int, value: "Any") -> None:
        """Record a change of a pin, a tone or an audio bus. A tone's glide is not recorded."""
        self.clock.check_running()
        before = self._driven.get((kind, number))
        self._driven[kind, number] = value
        if value != before if kind == "pin" else bool(value) != bool(before):
            self.record(kind, number, value)

    def level(self, pin: int) -> "int | None":
        driven: int | None = self._driven.get(("pin", pin))
        return self.inputs.get(pin) if driven is None else driven

    def write(self, data: bytes) -> None:
        """The console, on which the firmware writes an event a line."""
        self._console += data
        if b"\n" in data:
            lines = self._console.split(b"\n")
            self._console = lines.pop()
            for line in lines:
                if line.strip():
                    self.record("event", json.loads(line))

    def _record_packet(self, signal: Signal, payload: bytes) -> None:
        self.record("lora", signal.__dict__, payload.hex())

    def _line(self, port: int, baud: int) -> Line:
        return Line(baud, lambda count, cause: self.record("lost", port, count, cause))

    def _stall(self, duration_us: int) -> None:
        """A flash operation, for which the processor stops with its interrupts off."""
        self.clock.check_running()
        if self._cut_at_write_ms is not None:
            for_ms, self._cut_at_write_ms = self._cut_at_write_ms, None
            self._cut_power(for_ms)
        for line in self.lines.values():
            line.waiting(self.clock.now_us)
        self.clock.wait(duration_us)
        for line in self.lines.values():
            line.end_stall(self.clock.now_us)

    def _cut_power(self, for_ms: int) -> None:
        self._power_back_us = max(self._power_back_us, self.clock.now_us + for_ms * 1000 + BOOT_US)
        self.reset_cause = "power cut"
        if self._running:
            self.clock.halt("power cut")

    def _apply(self, cue: "Cue") -> None:
        kind = cue[1]
        if kind == "uart":
            self.lines[cue[2]].send(cue[3], self.clock.now_us)
        elif kind == "input":
            self.inputs[cue[2]] = cue[3]
        elif kind == "power cut":
            self._cut_power(cue[2])
        elif kind == "power cut while writing":
            self._cut_at_write_ms = cue[2]
        elif kind == "flash full":
            self.flash.full = cue[2]
        elif kind == "lora" and self.lora:
            self.lora.chip.hear(Signal(**cue[2]), cue[3], cue[4])
        elif kind == "lora reset" and self.lora:
            self.lora.chip.reset()
        elif kind == "busy":
            self.clock.busy_until_us = self.clock.now_us + cue[2] * 1000
        elif kind == "hang":
            self.clock.hung = self._running
        elif kind == "reset" and self._running:
            self.clock.halt("reset")
