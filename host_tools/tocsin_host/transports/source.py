"""The receiving end of a link, or a GPS."""

import threading
import time

from tocsin_host.errors import InputError
from tocsin_host.transports.address import Address, parse
from tocsin_host.transports.line import RETRY_INTERVAL_S, Line, named, open_line


class Source:
    """Bytes as they arrive; for UDP, one datagram a read.

    `replay` is true of a recording, which sets `at_end` when it has all been read. Anything else
    is live: while it is away every `read` raises OSError, and it is tried again once a second.
    """

    def __init__(self, address: Address, baud: int) -> None:
        self.name = address.text
        self.framing = address.framing
        self.replay = address.medium in ("file", "pipe")
        self.at_end = False
        self._address = address
        self._baud = baud
        self._line: Line | None = None
        self._failure = ""
        self._retry_at_s = 0.0
        self._closing = threading.Lock()
        self._opener: threading.Thread | None = None
        self._open()
        if self.replay and self._line is None:
            raise InputError(self._failure)

    def read(self) -> bytes:
        """Never blocks."""
        if self.at_end:
            return b""
        line = self._line
        if line is None:
            self._retry()
            raise OSError(self._failure)
        try:
            return line.read()
        except EOFError:
            self.close()
            return b""
        except OSError as error:
            self._fail(error)
            if self.replay:
                self.close()
            else:
                self._line = None
                threading.Thread(target=line.close, daemon=True).start()  # pyserial may sleep
            raise OSError(self._failure) from None

    def fileno(self) -> int | None:
        """What to wait on, or None if it must be polled. It changes when the source reopens."""
        line = self._line
        return None if line is None else line.fileno()

    def close(self) -> None:
        with self._closing:
            self.at_end = True
            line, self._line = self._line, None
        if line is not None:
            line.close()

    def _retry(self) -> None:
        # A name lookup or a connection can take seconds, and a siren's timing cannot wait.
        busy = self._opener is not None and self._opener.is_alive()
        if not busy and self._line is None and time.monotonic() >= self._retry_at_s:
            self._opener = threading.Thread(target=self._reopen, daemon=True)
            self._opener.start()

    def _reopen(self) -> None:
        try:
            self._open()
        except InputError as error:
            self._failure = str(error)
            self._retry_at_s = time.monotonic() + RETRY_INTERVAL_S

    def _open(self) -> None:
        try:
            line = open_line(self._address, self._baud, sending=False)
        except OSError as error:
            self._fail(error)
            return
        with self._closing:
            if self.at_end:
                line.close()
            else:
                self._line = line

    def _fail(self, error: OSError) -> None:
        self._failure = str(named(error, self._address))
        self._retry_at_s = time.monotonic() + RETRY_INTERVAL_S


def open_source(src: str, baud: int = 9600) -> Source:
    """Raises InputError for a malformed SRC or an unreadable file.

    A port or modem that is absent is no error here, since it may come up after the receiver.
    """
    address = parse(src)
    if address.framing == "rnode":
        raise InputError(f"{src}: rnode:// only transmits; a receiver cannot listen on it")
    return Source(address, baud)
