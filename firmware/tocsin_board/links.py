"""Sources of bytes that never block."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Json, Source
    from tocsin_board.clock import Clock

_REOPEN_MS = 5000
_READ_BYTES = 256
_WRITE_BYTES = 128


class UartPort:
    def __init__(self, settings: "Json") -> None:
        bits, parity, stop_bits = settings.get("line", "8N1")
        self.uart = machine.UART(
            settings["uart"],
            baudrate=settings["baud"],
            bits=int(bits),
            parity=0 if parity == "E" else None,
            stop=int(stop_bits),
            tx=machine.Pin(settings["tx"]),
            rx=machine.Pin(settings["rx"]),
            rxbuf=settings["rx_buffer_bytes"],
            txbuf=2 * _WRITE_BYTES,
            timeout=0,
        )

    def read(self) -> "bytes | None":
        count = self.uart.any()  # asking for more would wait for the next character
        return self.uart.read(min(count, _READ_BYTES)) if count else None

    def write(self, data: bytes) -> "int | None":
        # A write that overfills the buffer blocks, whatever the timeout.
        return self.uart.write(data[:_WRITE_BYTES]) if self.uart.txdone() else 0


class Link:
    """Opens a source again after it has failed. Until then `read` raises, which is a fault."""

    def __init__(self, open_source: "Callable[[], Source]", clock: "Clock") -> None:
        self.error: str | None = None
        self._open_source = open_source
        self._clock = clock
        self._source: Source | None = None
        self._reopen_ms = 0
        self._held: bytes | None = None
        self.has_news()

    def read(self) -> "bytes | None":
        self.has_news()
        if self.error:
            raise OSError(self.error)
        data, self._held = self._held, None
        return data

    def has_news(self) -> bool:
        """Whether `read` has bytes to give, or the source has just failed or come back."""
        if self._held:
            return True
        before = self.error
        try:
            if self._source is None:
                if self._clock.now_ms() < self._reopen_ms:
                    return False
                self._source = self._open_source()
            self._held = self._source.read()
            self.error = None
        except Exception as error:
            self.error = str(error) or repr(error)
            self._source = None
            self._reopen_ms = self._clock.now_ms() + _REOPEN_MS
        return bool(self._held) or self.error != before
