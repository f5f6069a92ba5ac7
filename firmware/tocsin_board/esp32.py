"""The console of an ESP32, which always polls as writable.

Over USB, as on an S2 or S3, each byte then waits half a second for a host that is not reading, and
is dropped. A line would take longer than the watchdog allows.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin_board.clock import Clock

_TIMED_OUT_MS = 450  # MICROPY_HW_USB_CDC_TX_TIMEOUT is 500
_TRY_AGAIN_MS = 10_000


class TimedOutput:
    """Stands for the poller and the stream. After a write has timed out, it is not writable."""

    def __init__(self, write: "Callable[[bytes], object]", clock: "Clock") -> None:
        self._write = write
        self._clock = clock
        self._dropped = b""
        self._try_again_ms = 0

    def poll(self, timeout_ms: int) -> bool:
        if self._dropped and self._clock.now_ms() >= self._try_again_ms:
            self.write(self._dropped)
        return not self._dropped

    def write(self, byte: bytes) -> None:
        started_ms = self._clock.now_ms()
        self._write(byte)
        now_ms = self._clock.now_ms()
        self._dropped = byte if now_ms - started_ms >= _TIMED_OUT_MS else b""
        self._try_again_ms = now_ms + _TRY_AGAIN_MS
