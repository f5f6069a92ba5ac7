"""Serial devices, ptys and pyserial's URLs."""

import contextlib
from typing import Any

import serial

from tocsin_host.errors import InputError
from tocsin_host.transports.address import Address
from tocsin_host.transports.bounds import READ_BYTES, STALL_TIMEOUT_S


class SerialLine:
    def __init__(self, address: Address, baud: int) -> None:
        try:
            port: Any = serial.serial_for_url(address.target, baud, timeout=0, do_not_open=True)
        except ValueError as error:
            raise InputError(
                f"{address.text}: {error}; use a device, a file, kiss://, udp:// or a pyserial URL "
                "such as socket://HOST:PORT"
            ) from None
        if not address.target.lower().startswith("rfc2217:"):  # which refuses a write timeout
            port.write_timeout = STALL_TIMEOUT_S
        # pyserial discards waiting input as it opens, and that input may be a warning.
        port.reset_input_buffer = port._reset_input_buffer = lambda: None
        try:
            port.open()
        except OSError as error:
            if "Could not configure port" in str(error):
                raise OSError("not a serial port") from None
            raise
        except KeyError:  # pyserial trips over its own message about the option
            raise InputError(f"{address.text}: pyserial does not know that option") from None
        except Exception as error:  # termios.error, or ValueError for a speed that it lacks
            raise OSError(f"cannot be opened at {baud} baud: {error}") from None
        self._port = port

    def read(self) -> bytes:
        if self.fileno() is not None:
            return bytes(self._port.read(READ_BYTES))
        # With no timeout to wait out, some URL handlers give one byte a call.
        data = bytearray()
        while len(data) < READ_BYTES and (more := self._port.read(READ_BYTES)):
            data += more
        return bytes(data)

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException:
            raise TimeoutError(f"has taken no data for {STALL_TIMEOUT_S} s") from None

    def fileno(self) -> int | None:
        try:
            return int(self._port.fileno())
        except (OSError, AttributeError):
            return None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._port.close()
