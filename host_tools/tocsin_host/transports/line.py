"""One open connection. Sources and sinks replace it when it breaks."""

import os
from typing import Protocol

from tocsin_host.transports.address import Address

RETRY_INTERVAL_S = 1.0


class Line(Protocol):
    """`read` never blocks and `write` does. Both raise OSError once the line is gone."""

    def read(self) -> bytes: ...
    def write(self, data: bytes) -> None: ...
    def fileno(self) -> int | None: ...
    def close(self) -> None: ...


def open_line(address: Address, baud: int, sending: bool) -> Line:
    if address.medium == "serial":
        from tocsin_host.transports.serial_line import SerialLine

        return SerialLine(address, baud)
    if address.medium in ("tcp", "udp"):
        from tocsin_host.transports.network import TcpLine, UdpLine

        return TcpLine(address) if address.medium == "tcp" else UdpLine(address, sending)
    from tocsin_host.transports.files import FileLine

    return FileLine(address, sending)


def named(error: OSError, address: Address) -> OSError:
    """The same failure, as one short line that begins with the link's name."""
    cause = error
    while not (cause.errno or cause.__suppress_context__) and isinstance(
        cause.__context__, OSError
    ):
        cause = cause.__context__  # pyserial wraps the system's error in a sentence of its own
    if isinstance(cause.errno, int) and cause.errno > 0:
        return OSError(f"{address.text}: {os.strerror(cause.errno)}")
    kind = TimeoutError if isinstance(cause, TimeoutError) else OSError
    return kind(f"{address.text}: {cause.strerror or cause}")
