"""Serial ports that carry a sign's text, or whose modem lines are relays and buttons."""

import os
import termios
import threading
from contextlib import suppress
from typing import Any

import serial

_DISCARD_BYTES = 4096


class OutputPort:
    """Never blocks once open. `check` notices that it has gone, and brings it back as it was.

    `off_levels` gives the level at which DTR and RTS rest, for those that drive a relay.
    """

    def __init__(self, name: str, baud: int, off_levels: dict[str, int], line: str = "8N1") -> None:
        self.name = name
        self.failure: str | None = None
        self._settings = baud, int(line[0]), line[1], int(line[2])  # bits, parity, stop bits
        self._off_levels = off_levels
        self._levels = dict(off_levels)
        self._port: Any = None
        self._opener: threading.Thread | None = None
        self._lock = threading.Lock()
        self._open()

    def set_line(self, line: str, level: int) -> None:
        with self._lock:
            self._levels[line] = level
            try:
                setattr(self._opened(), line, bool(level))
            except OSError as error:
                raise self._failed(error) from None

    def get_line(self, line: str) -> int:
        try:
            return int(getattr(self._opened(), line))
        except OSError as error:
            raise self._failed(error) from None

    def write(self, data: bytes) -> int:
        try:
            port = self._opened()
            descriptor = _descriptor(port)
            # pyserial's own write spins while the buffer is full.
            return int(port.write(data)) if descriptor is None else os.write(descriptor, data)
        except BlockingIOError:
            return 0
        except OSError as error:
            raise self._failed(error) from None

    def check(self) -> None:
        """Call this about once a second: an idle siren's dead port must show before it matters."""
        if self._port is not None:
            try:
                self._port.read(_DISCARD_BYTES)
            except OSError as error:
                self._failed(error)
        elif not (self._opener and self._opener.is_alive()):
            self._opener = threading.Thread(target=self._open, daemon=True)
            self._opener.start()

    def close(self) -> None:
        if self._port is not None:
            self._port.close()

    def _opened(self) -> Any:
        if self._port is None:
            raise OSError(self.failure)
        return self._port

    def _open(self) -> None:
        port: Any = None
        try:
            port = serial.serial_for_url(self.name, *self._settings, timeout=0, do_not_open=True)
            for line, level in self._off_levels.items():
                setattr(port, line, bool(level))
            port.open()
            self._choose_hang_up(port)
            with self._lock:
                for line, level in self._levels.items():
                    setattr(port, line, bool(level))
                self._port, self.failure = port, None
        except (OSError, ValueError, termios.error) as error:
            self.failure = self._describe(error)
            if port is not None:
                _close_quietly(port)

    def _choose_hang_up(self, port: Any) -> None:
        """With HUPCL the kernel drops both lines as the port closes, even after `kill -9`."""
        descriptor = _descriptor(port)
        if self._off_levels and descriptor is not None and os.isatty(descriptor):
            settings = termios.tcgetattr(descriptor)
            settings[2] |= termios.HUPCL
            if any(self._off_levels.values()):  # dropping would switch an active-low relay on
                settings[2] &= ~termios.HUPCL
            termios.tcsetattr(descriptor, termios.TCSANOW, settings)

    def _failed(self, error: OSError) -> OSError:
        if self._port is not None:
            self.failure = self._describe(error)
            port, self._port = self._port, None
            threading.Thread(target=_close_quietly, args=(port,), daemon=True).start()
        return OSError(self.failure or str(error))

    def _describe(self, error: Exception) -> str:
        number = getattr(error, "errno", None)
        return f"{self.name}: {os.strerror(number) if isinstance(number, int) else error}"


def _descriptor(port: Any) -> int | None:
    try:
        return int(port.fileno())
    except (OSError, AttributeError):
        return None


def _close_quietly(port: Any) -> None:
    with suppress(OSError):
        port.close()
