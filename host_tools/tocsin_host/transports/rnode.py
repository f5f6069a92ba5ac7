"""A LoRa modem that speaks RNode's protocol: an RNode, or a board that runs firmware/modem.py.

Each frame is KISS, with a command in its first byte. A modem answers a setting with the value that
it took. What is said here of an RNode is from the source of RNode_Firmware 1.86.
"""

import math
import select
import time
from enum import IntEnum

from tocsin_host.errors import InputError
from tocsin_host.transports.bounds import READ_BYTES, STALL_TIMEOUT_S
from tocsin_host.transports.line import Line
from tocsin_host.transports.lora import MAX_PACKET_BYTES, LoRa
from tocsin_host.wire.framing import kiss_command

RNODE_BAUD = 115_200
START_TIMEOUT_S = 8  # opening the port restarts many boards
ANSWER_TIMEOUT_S = 5
_ASK_AGAIN_S = 0.25
_POLL_S = 0.005

_OFF, _ON, _QUERY = b"\x00", b"\x01", b"\xff"
_DETECT_REQUEST, _DETECT_ANSWER = b"\x73", b"\x46"
_TUNING_STEP_HZ = 100  # an SX127x answers with the nearest frequency that it has
_ERRORS = {
    b"\x01": "cannot start its radio",
    b"\x02": "failed to transmit",
    b"\x04": "has a full queue",
    b"\x05": "is short of memory",
    b"\x06": "has no answer from its radio",
}


class Command(IntEnum):
    DATA = 0x00
    FREQUENCY = 0x01
    BANDWIDTH = 0x02
    POWER = 0x03
    SPREADING_FACTOR = 0x04
    CODING_RATE = 0x05
    STATE = 0x06
    DETECT = 0x08
    PROMISCUOUS_MODE = 0x0E  # without it, an RNode puts a byte of its own before each packet
    READY = 0x0F
    RESET = 0x55
    LOG = 0x80
    ERROR = 0x90
    SYNC_WORD = 0xA0  # this and the next are Tocsin's own, which an RNode ignores
    PREAMBLE = 0xA1


class RNodeLine:
    """Takes `line` over, and sets the modem up. `lora` is then how it transmits.

    Raises OSError if the modem fails, or cannot take these settings.
    """

    def __init__(self, line: Line, lora: LoRa) -> None:
        self.lora = lora._replace(syncword=_in_one_byte(lora.syncword))
        self._line = line
        self._unfinished = b""
        self._answers: dict[int, bytes] = {}  # the last of each command
        try:
            self._detect()
            self._set_up()
        except BaseException:
            line.close()
            raise

    def await_ready(self) -> None:
        """Tocsin's modem answers once its packet has left. An RNode does while its queue has room,
        and never says when a packet has gone, so the time on air must be waited out as well."""
        # Asked each time, since not every board says that it has restarted.
        if self._ask(Command.STATE, _QUERY) != _ON:
            raise OSError("the modem has restarted, or switched its radio off")
        give_up_s = time.monotonic() + STALL_TIMEOUT_S
        while self._ask(Command.READY, _ON) != _ON:
            if time.monotonic() > give_up_s:
                raise TimeoutError(f"the modem has not been ready for {STALL_TIMEOUT_S} s")
            time.sleep(_ASK_AGAIN_S)

    def write(self, data: bytes) -> None:
        if len(data) > MAX_PACKET_BYTES:  # an RNode would cut it short without a word
            raise InputError(f"a LoRa packet is at most {MAX_PACKET_BYTES} bytes")
        self._line.write(kiss_command(Command.DATA, data))

    def read(self) -> bytes:
        return b""

    def fileno(self) -> None:
        return None

    def close(self) -> None:
        """Leaves the radio on, since an RNode may still have packets to send."""
        self._line.close()

    def _detect(self) -> None:
        ask_s = time.monotonic()
        give_up_s = ask_s + START_TIMEOUT_S
        while self._answers.get(Command.DETECT) != _DETECT_ANSWER:
            if time.monotonic() > give_up_s:
                raise OSError(f"no RNode or Tocsin modem has answered in {START_TIMEOUT_S} s")
            if time.monotonic() >= ask_s:
                self._line.write(kiss_command(Command.DETECT, _DETECT_REQUEST))
                ask_s = time.monotonic() + _ASK_AGAIN_S
            self._listen()
        self._answers.clear()  # what it said before was not to us

    def _set_up(self) -> None:
        lora = self.lora
        self._ask(Command.STATE, _OFF)  # an RNode that starts by itself takes settings only so
        self._line.write(kiss_command(Command.SYNC_WORD, lora.syncword.to_bytes(2)))
        self._line.write(kiss_command(Command.PREAMBLE, lora.preamble_len.to_bytes(2)))
        self._set(Command.FREQUENCY, (lora.freq_khz or 0) * 1000, 4, _TUNING_STEP_HZ)
        self._set(Command.BANDWIDTH, round(lora.bw_khz * 1000), 4)
        self._set(Command.POWER, lora.power_dbm)
        self._set(Command.SPREADING_FACTOR, lora.sf)
        self._set(Command.CODING_RATE, lora.coding_rate)
        self._set(Command.PROMISCUOUS_MODE, 1)
        if Command.SYNC_WORD not in self._answers:
            self.lora = _as_an_rnode_sends(lora)
        if self._ask(Command.STATE, _ON) != _ON:
            raise OSError("the modem will not switch its radio on")

    def _set(self, command: Command, number: int, size: int = 1, tolerance: int = 0) -> None:
        taken = int.from_bytes(self._ask(command, number.to_bytes(size)))
        if abs(taken - number) > tolerance:
            what = command.name.lower().replace("_", " ")
            raise OSError(f"the modem takes a {what} of {taken}, not {number}")

    def _ask(self, command: Command, value: bytes) -> bytes:
        self._answers.pop(command, None)
        self._line.write(kiss_command(command, value))
        # An RNode that sends its queue reads nothing meanwhile.
        patience_s = ANSWER_TIMEOUT_S + 2 * self.lora.time_on_air_s(MAX_PACKET_BYTES)
        give_up_s = time.monotonic() + patience_s
        while command not in self._answers:
            if time.monotonic() > give_up_s:
                raise OSError(f"the modem has not answered for {patience_s:.0f} s")
            self._listen()
            self._raise_complaint()
        return self._answers[command]

    def _listen(self) -> None:
        if not (data := self._line.read()):
            number = self._line.fileno()
            select.select([] if number is None else [number], [], [], _POLL_S)
        *frames, rest = (self._unfinished + data).split(b"\xc0")
        self._unfinished = rest[:READ_BYTES]
        for frame in filter(None, frames):
            value = frame[1:].replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
            self._answers[frame[0]] = value

    def _raise_complaint(self) -> None:
        if (code := self._answers.get(Command.ERROR)) is not None:
            cause = self._answers.get(Command.LOG, b"")[:200].decode(errors="replace")
            failure = _ERRORS.get(code, f"reports error {code[:1].hex()}")
            raise OSError(f"the modem {failure}" + (f": {cause!r}" if cause else ""))
        if Command.RESET in self._answers:
            raise OSError("the modem has restarted")


def _in_one_byte(syncword: int) -> int:
    """An SX126x's 0xY4Z4 is the 0xYZ that both families of chip take."""
    digits = f"{syncword:x}"
    return int(digits[::2], 16) if digits[1::2] == "44" else syncword


def _as_an_rnode_sends(lora: LoRa) -> LoRa:
    """An RNode chooses its own sync word, preamble and low data rate optimisation."""
    if lora.syncword != 0x12:
        raise OSError(f"an RNode's sync word is always 0x12, not {lora.syncword:#x}")
    # It rounds a symbol down to whole milliseconds, and wants more than 16.
    if (2**lora.sf // int(lora.bw_khz) > 16) != lora.is_low_data_rate:
        raise OSError(
            f"at SF{lora.sf} and {lora.bw_khz:g} kHz an RNode sends without low data rate "
            "optimisation and receivers expect it: choose another spreading factor"
        )
    bits_per_s = lora.sf * 4 / lora.coding_rate / lora.symbol_s
    preamble_s = 0.006 if bits_per_s > 30_000 else 0.024
    return lora._replace(preamble_len=max(18, math.ceil(preamble_s / lora.symbol_s)))
