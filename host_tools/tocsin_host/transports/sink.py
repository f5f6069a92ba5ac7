"""The sending end of a link."""

import time
from collections.abc import Callable
from functools import partial
from typing import Self

from tocsin_host.errors import InputError
from tocsin_host.transports.address import Address, parse
from tocsin_host.transports.files import Draft
from tocsin_host.transports.line import RETRY_INTERVAL_S, Line, named, open_line
from tocsin_host.transports.lora import LoRa
from tocsin_host.transports.pacing import DEFAULT_BAUD, Pace, pace_for
from tocsin_host.transports.rnode import RNODE_BAUD, RNodeLine

# A sleep may overrun by this much without slowing the link.
_CATCH_UP_S = 0.002


class Sink:
    """Frames packets and sends them no faster than the link carries them.

    `send` raises OSError while the link is away, and tries it again at most once a second.
    """

    def __init__(
        self,
        address: Address,
        baud: int,
        pace: Pace,
        frame: Callable[[bytes], bytes],
        append: bool,
        later: bool = False,
    ) -> None:
        self.name = address.text
        self.framing = address.framing
        self.pace = pace
        self._address = address
        self._baud = baud
        self._frame = frame
        self._free_at_s = 0.0
        self._draft = None
        if address.medium == "file" and not append:
            self._draft = Draft(address.target)
            self._address = address._replace(target=self._draft.path)
        try:
            self._line = None if later else self._open_line()
        except OSError as error:
            raise InputError(str(named(error, address))) from None

    @property
    def can_reopen(self) -> bool:
        return self._draft is None and self._address.medium != "pipe"

    def airtime_s(self, packet: bytes) -> float:
        return self.pace.airtime_s(len(self._frame(packet)))

    def on_air_s(self, packet: bytes) -> float:
        """It goes by the length alone, since a modem takes KISS's escapes out again."""
        return self.pace.on_air_s(len(self._frame(b"\1" * len(packet))))

    def busy_s(self) -> float:
        """How long `send` would wait if it were called now."""
        return max(0.0, self._free_at_s - time.monotonic())

    def reopen(self) -> None:
        """Raises OSError if the link is still away."""
        self._ready_line()

    def send(self, packet: bytes) -> None:
        frame = self._frame(packet)
        line = self._ready_line()
        started_s = max(self._free_at_s, time.monotonic() - _CATCH_UP_S)
        try:
            line.write(frame)
        except OSError as error:
            raise self._failed(error) from None
        if self.pace.enforced:
            self._free_at_s = started_s + self.pace.airtime_s(len(frame))

    def close(self) -> None:
        """Waits out the last packet, so that the next sender finds the link free."""
        try:
            if self._line is not None:
                self._wait()
                if self._draft is not None:
                    self._draft.publish()
        except OSError as error:
            raise named(error, self._address) from None
        finally:
            self.abandon()

    def abandon(self) -> None:
        """Closes at once. A plain file that was to be replaced stays as it was."""
        self._drop_line()
        if self._draft is not None:
            self._draft.discard()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        if error_type is None:
            self.close()
        else:
            self.abandon()

    def _open_line(self) -> Line:
        return open_line(self._address, self._baud, sending=True)

    def _ready_line(self) -> Line:
        try:
            self._wait()
            if self._line is None:
                self._line = self._open_line()
        except OSError as error:
            raise self._failed(error) from None
        return self._line

    def _failed(self, error: OSError) -> OSError:
        self._drop_line()
        self._free_at_s = time.monotonic() + RETRY_INTERVAL_S
        return named(error, self._address)

    def _wait(self) -> None:
        if wait_s := self.busy_s():
            time.sleep(wait_s)

    def _drop_line(self) -> None:
        line, self._line = self._line, None
        if line is not None:
            line.close()


class _ModemSink(Sink):
    """Sets a LoRa modem up whenever the line opens, and also waits for its word."""

    def __init__(self, address: Address, baud: int, pace: Pace, lora: LoRa, later: bool) -> None:
        self._lora = lora
        super().__init__(address, baud, pace, bytes, append=False, later=later)

    def _open_line(self) -> Line:
        modem = RNodeLine(super()._open_line(), self._lora)
        self.pace = self.pace._replace(lora=modem.lora)
        return modem

    def _wait(self) -> None:
        super()._wait()
        if isinstance(self._line, RNodeLine):
            self._line.await_ready()


def open_sink(
    dest: str,
    baud: int | None = None,
    *,
    air_rate_bps: int | None = None,
    gap_ms: int | None = None,
    callsign: str | None = None,
    append: bool = False,
    lora: LoRa | None = None,
    later: bool = False,
) -> Sink:
    """Raises InputError if DEST cannot be opened now; with `later`, it is opened when first used.

    A plain file is replaced when the sink closes, or with `append` grows packet by packet.
    An rnode:// modem is set to `lora`, which then needs its `freq_khz`.
    """
    address = parse(dest)
    if address.framing == "rnode":
        if lora is None or lora.freq_khz is None:
            raise InputError(f"{dest}: the modem needs a frequency and a spreading factor")
        baud = baud or RNODE_BAUD
        pace = pace_for(address, baud, air_rate_bps, gap_ms, endless=append, lora=lora)
        return _ModemSink(address, baud, pace, lora, later)
    pace = pace_for(address, baud, air_rate_bps, gap_ms, endless=append, lora=lora)
    return Sink(
        address, baud or DEFAULT_BAUD, pace, _framer(address.framing, callsign), append, later
    )


def _framer(framing: str, callsign: str | None) -> Callable[[bytes], bytes]:
    if framing == "datagram":
        return bytes
    from tocsin_host.wire.framing import frame_kiss, frame_stream

    if framing == "stream":
        return frame_stream
    return partial(frame_kiss, callsign=callsign) if callsign else frame_kiss
