"""A LoRa chip on a module, wired to a board's pins and SPI bus as a `[links.lora]` table says."""

from tocsin_sim.board.sx126x import Sx126x
from tocsin_sim.board.sx127x import Sx127x

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin_sim.board.clock import Clock
    from tocsin_sim.board.lora_chip import Chip, Signal

_TCXO_START_US = 5000


class LoraModule:
    def __init__(
        self, wiring: "dict[str, Any]", clock: "Clock", on_sent: "Callable[[Signal, bytes], None]"
    ) -> None:
        self.chip: Chip
        if wiring["chip"].startswith("sx126"):
            self.chip = Sx126x(clock, on_sent, self._interrupt)
            self.chip.tcxo_start_us = _TCXO_START_US if "dio3_tcxo_millivolts" in wiring else 0
        else:
            self.chip = Sx127x(clock, on_sent, self._interrupt)
            self.chip.aerial_on_pa_boost = wiring.get("pa_boost", True)
        self.bus = wiring.get("spi", 0)
        self.pin_names = {
            wiring[name]: name for name in ("cs", "reset", "busy", "dio0", "dio1") if name in wiring
        }
        self.transactions = 0
        self.power_on()

    def power_on(self) -> None:
        self.chip.reset()
        self.handlers: dict[int, Callable[[], object]] = {}  # for a rising edge, by pin
        self._levels: dict[int, int] = {}
        self._is_selected = False

    def level(self, pin: int) -> int:
        return self.chip.level(self.pin_names[pin])

    def drive(self, pin: int, level: int) -> None:
        name = self.pin_names[pin]
        if name == "reset" and not level:
            self.chip.reset()
        elif name == "cs" and self._is_selected == bool(level):
            self._is_selected = not level
            if level:
                self.chip.deselect()
                self._interrupt()
            else:
                self.transactions += 1
                self.chip.select()

    def exchange(self, data: bytes) -> bytes:
        return bytes(map(self.chip.exchange, data)) if self._is_selected else bytes(len(data))

    def _interrupt(self) -> None:
        for pin, handler in self.handlers.items():
            before, self._levels[pin] = self._levels.get(pin), self.level(pin)
            if self._levels[pin] and not before:
                handler()
