"""The `machine` module, as far as the firmware uses it."""

from tocsin_sim.board.uart import FIFO_BYTES, duration_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin_sim.board.board import Board
    from tocsin_sim.board.lora_module import LoraModule

_MAX_WATCHDOG_MS = 8388  # RP2040


class Pin:
    def __init__(
        self,
        board: "Board",
        number: int,
        mode: "int | None" = None,
        pull: "int | None" = None,
        value: "int | None" = None,
    ) -> None:
        self.number = number
        self._board = board
        self._is_output = mode == Part.OUT
        self._resting = int(pull == Part.PULL_UP)
        if self._is_output:
            self.value(value or 0)
        elif mode == Part.IN:
            board.drive("pin", number, None)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            level = self._board.level(self.number)
            return self._resting if level is None else level
        if self._is_output:
            self._board.drive("pin", self.number, int(bool(level)))
        return None


class ModulePin:
    """One that leads to the LoRa module. Its edges are too many to record."""

    def __init__(self, module: "LoraModule", number: int) -> None:
        self._module, self._number = module, number

    def init(self, _mode: int, value: "int | None" = None) -> None:
        if value is not None:
            self.value(value)

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            return self._module.level(self._number)
        self._module.drive(self._number, level)
        return None

    __call__ = value

    def irq(self, handler: "Callable[[ModulePin], object]", trigger: int) -> None:
        if trigger == Part.IRQ_RISING:
            self._module.handlers[self._number] = lambda: handler(self)


def _pin(board: "Board", number: int, *arguments: "Any", **options: "Any") -> "Pin | ModulePin":
    if board.lora and number in board.lora.pin_names:
        return ModulePin(board.lora, number)
    return Pin(board, number, *arguments, **options)


class Spi:
    def __init__(self, board: "Board", bus: int, baudrate: int, **_pins: "Any") -> None:
        self._clock, self._bits_per_s = board.clock, baudrate
        self._module = board.lora if board.lora and board.lora.bus == bus else None

    def write(self, data: bytes) -> None:
        self.write_readinto(data, bytearray(len(data)))

    def readinto(self, answer: bytearray, write: int = 0) -> None:
        self.write_readinto(bytes([write]) * len(answer), answer)

    def write_readinto(self, data: bytes, answer: bytearray) -> None:
        answer[:] = self._module.exchange(bytes(data)) if self._module else bytes(len(data))
        self._clock.wait(len(data) * 8_000_000 // self._bits_per_s)


class Pwm:
    def __init__(self, board: "Board", pin: Pin, freq: int = 1907, duty_u16: int = 0) -> None:
        self._board, self._pin = board, pin
        self._hz = freq
        self.duty_u16(duty_u16)

    def freq(self, hz: int) -> None:
        if hz < 8:
            raise ValueError("freq too small")
        self._hz = hz
        self.duty_u16(self._duty)

    def duty_u16(self, duty: int) -> None:
        self._duty = duty
        self._board.drive("pwm", self._pin.number, self._hz if 0 < duty < 65535 else 0)

    def deinit(self) -> None:
        self.duty_u16(0)


class Uart:
    """Never blocks, as with `timeout=0`. Any number names one: there are more than a Pico has."""

    def __init__(
        self,
        board: "Board",
        port: int,
        baudrate: int = 115200,
        rxbuf: int = 256,
        txbuf: int = 256,
        **_pins: "Any",
    ) -> None:
        self._board, self._port = board, port
        self._clock = board.clock
        self._baud = baudrate
        self._tx_capacity = txbuf + FIFO_BYTES
        self._tx_done_us = 0
        self.line = board.lines.get(port)
        if self.line:
            self.line.open(rxbuf, self._clock.now_us)

    def any(self) -> int:
        return self.line.waiting(self._clock.now_us) if self.line else 0

    def read(self, size: int = 1 << 20) -> "bytes | None":
        data = self.line.read(size, self._clock.now_us) if self.line else b""
        if data and self._baud != self._board.bauds[self._port]:
            return b"\xff" * len(data)  # at the wrong rate, nothing can be made out
        return data or None

    def write(self, data: bytes) -> "int | None":
        start_us = max(self._clock.now_us, self._tx_done_us)
        queued = (start_us - self._clock.now_us) // duration_us(1, self._baud)
        taken = bytes(data[: max(0, self._tx_capacity - queued)])
        if not taken:
            return None
        self._tx_done_us = start_us + duration_us(len(taken), self._baud)
        self._clock.set_alarm(
            self._tx_done_us, lambda: self._board.record("serial", self._port, taken.hex())
        )
        return len(taken)

    def txdone(self) -> bool:
        return self._clock.now_us >= self._tx_done_us


class I2s:
    """Non-blocking mode: the handler is called once a block has fitted into the bus's buffer."""

    def __init__(
        self, board: "Board", bus: int, bits: int, format: int, rate: int, ibuf: int, **_pins: "Any"
    ) -> None:
        self._board, self._bus = board, bus
        self._bytes_per_s = rate * bits // 8 * (2 if format == Part.STEREO else 1)
        self._buffer_us = ibuf * 1_000_000 // self._bytes_per_s
        self._dry_us = 0
        self._handler: Callable[[I2s], None] | None = None

    def irq(self, handler: "Callable[[I2s], None]") -> None:
        self._handler = handler

    def write(self, samples: "Any") -> int:
        clock, size = self._board.clock, len(bytes(samples))
        self._dry_us = max(clock.now_us, self._dry_us) + size * 1_000_000 // self._bytes_per_s
        self._board.drive("audio", self._bus, 1)
        clock.set_alarm(self._dry_us - self._buffer_us, self._on_taken)
        clock.set_alarm(self._dry_us, self._on_dry)
        return size

    def deinit(self) -> None:
        self._handler, self._dry_us = None, self._board.clock.end_us + 1
        self._board.drive("audio", self._bus, 0)

    def _on_taken(self) -> None:
        if self._handler:
            self._handler(self)

    def _on_dry(self) -> None:
        if self._board.clock.now_us >= self._dry_us:
            self._board.drive("audio", self._bus, 0)


class Watchdog:
    def __init__(self, board: "Board", _number: int = 0, timeout: int = 5000) -> None:
        if timeout > _MAX_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._clock = board.clock
        self._timeout_us = timeout * 1000
        self.feed()

    def feed(self) -> None:
        self._clock.check_running()
        self._clock.watchdog_due_us = self._clock.now_us + self._timeout_us


class Timer:
    def __init__(self, board: "Board", _number: int = -1) -> None:
        self._clock = board.clock
        self._settings: object = None

    def init(self, period: int, callback: "Callable[[Timer], None]", mode: int = 1) -> None:
        settings = self._settings = object()

        def ring() -> None:
            if self._settings is settings:
                if mode == Part.PERIODIC:
                    self._clock.set_alarm(self._clock.now_us + period * 1000, ring)
                callback(self)

        self._clock.set_alarm(self._clock.now_us + period * 1000, ring)

    def deinit(self) -> None:
        self._settings = None


class Part:
    """One of the classes above, bound to a board, with the constants of them all."""

    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2
    IRQ_RISING = 8
    TX, MONO, STEREO = 1, 0, 1
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, kind: "Callable[..., Any]", board: "Board") -> None:
        self._kind, self._board = kind, board

    def __call__(self, *arguments: "Any", **options: "Any") -> "Any":
        self._board.clock.check_running()
        return self._kind(self._board, *arguments, **options)


class Machine:
    PWRON_RESET, WDT_RESET = 1, 3

    def __init__(self, board: "Board") -> None:
        self._board = board
        self.Pin = Part(_pin, board)
        self.SPI = Part(Spi, board)
        self.PWM = Part(Pwm, board)
        self.UART = Part(Uart, board)
        self.I2S = Part(I2s, board)
        self.WDT = Part(Watchdog, board)
        self.Timer = Part(Timer, board)

    def reset(self) -> None:
        self._board.clock.halt("machine.reset")

    def reset_cause(self) -> int:
        # On an RP2040, machine.reset works through the watchdog too.
        by_watchdog = self._board.reset_cause in ("watchdog", "machine.reset")
        return self.WDT_RESET if by_watchdog else self.PWRON_RESET
