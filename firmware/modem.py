"""Tocsin's LoRa modem: transmits what a head-end sends to the console, in RNode's protocol.

`tocsin deploy --modem` installs this as main.py; a receiver never holds it. The board knows only
its wiring, and the head-end gives the radio's settings each time it connects. Frames are obeyed
in turn, so an answer also says that every earlier packet has left. docs/links.md lists them.
"""

import select
import sys

import machine
import micropython

from tocsin_board import failsafe, safety
from tocsin_board.clock import Clock
from tocsin_board.radio import listening_chip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Json

DATA, FREQUENCY, BANDWIDTH, POWER, SF, CODING_RATE, STATE = range(7)
DETECT, PROMISCUOUS, READY, RESET, LOG, ERROR = 0x08, 0x0E, 0x0F, 0x55, 0x80, 0x90
SYNC_WORD, PREAMBLE = 0xA0, 0xA1  # Tocsin's own, which an RNode ignores
SETTING_BYTES = {
    FREQUENCY: 4,
    BANDWIDTH: 4,
    POWER: 1,
    SF: 1,
    CODING_RATE: 1,
    SYNC_WORD: 2,
    PREAMBLE: 2,
}
OFF, ON = b"\x00", b"\x01"
CANNOT_START, CANNOT_SEND = b"\x01", b"\x02"
FRAME_END = b"\xc0"
INTERRUPT = b"\r\x03"  # as mpremote sends it. Within a packet these are bytes like any other.

LONGEST_FRAME_BYTES = 1 + 2 * 255  # a packet with every byte escaped
SILENCE_MS = 250  # ends a frame that a head-end left unfinished
SPARE_MS = 500  # beyond its time on air, for a packet to leave


class Modem:
    def __init__(self, wiring: "Json") -> None:
        self._wiring = wiring
        self._settings = {SYNC_WORD: 0x12, PREAMBLE: 18}  # an RNode's
        self._chip: Any = None  # while the radio is on
        self._clock = Clock()
        self._feed = failsafe.end_maintenance()
        self._console = select.poll()
        self._console.register(sys.stdin, select.POLLIN)

    def run(self) -> None:
        """Returns when interrupted."""
        answer(RESET, b"\xf8")
        frame = b""
        is_whole = False  # whether its start was seen, and nothing since is missing
        while frame != INTERRUPT:
            self._feed()
            if not self._console.poll(SILENCE_MS):
                frame, is_whole = b"", False
            elif (byte := sys.stdin.buffer.read(1)) == FRAME_END:
                if frame and is_whole:
                    frame = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                    self._obey(frame[0], frame[1:])
                frame, is_whole = b"", True
            elif len(frame) < LONGEST_FRAME_BYTES:
                frame += byte
            else:
                is_whole = False

    def _obey(self, command: int, value: bytes) -> None:
        try:
            if command == DATA:
                self._transmit(value)
                answer(READY, ON)
            elif command == STATE:
                if value in (OFF, ON):
                    self._switch(value == ON)
                answer(STATE, ON if self._chip else OFF)
            elif len(value) == SETTING_BYTES.get(command):
                self._set(command, int.from_bytes(value, "big"))
            elif command == DETECT:
                answer(DETECT, b"\x46")
            elif command in (READY, PROMISCUOUS):  # it never adds a header of its own
                answer(command, ON)
        except Exception as error:
            self._chip = None
            answer(LOG, (str(error) or repr(error)).encode())
            answer(ERROR, CANNOT_SEND if command == DATA else CANNOT_START)

    def _set(self, command: int, number: int) -> None:
        """Answers with the value that it takes, which holds from the next switching on."""
        if command == POWER:
            least_dbm, most_dbm = self._power_range_dbm()
            number = min(max(least_dbm, number), most_dbm)
        self._settings[command] = number
        answer(command, number.to_bytes(SETTING_BYTES[command], "big"))

    def _power_range_dbm(self) -> "tuple[int, int]":
        chip = self._wiring["chip"]
        if chip == "sx1262":
            return 0, 22
        return (2, 17) if chip != "sx1261" and self._wiring.get("pa_boost", True) else (0, 14)

    def _switch(self, on: bool) -> None:
        """While on, the chip listens between packets: one that is idle has been reset."""
        self._chip = None
        if not on:
            return
        settings = self._settings
        if len(settings) < len(SETTING_BYTES):
            raise ValueError("a setting has not been given")
        if settings[SYNC_WORD] > 0xFF and self._wiring["chip"].startswith("sx127"):
            raise ValueError("an SX127x's sync word is one byte")
        # As the driver spells it, and with no float, which has only seven digits on a board.
        bw_khz = "{}.{:03}".format(*divmod(settings[BANDWIDTH], 1000)).rstrip("0").rstrip(".")
        config = dict(
            self._wiring,
            freq_khz=(settings[FREQUENCY] + 500) // 1000,
            bw=bw_khz,
            sf=settings[SF],
            coding_rate=settings[CODING_RATE],
            output_power=settings[POWER],
            syncword=settings[SYNC_WORD],
            preamble_len=settings[PREAMBLE],
        )
        self._chip = listening_chip(config)

    def _transmit(self, packet: bytes) -> None:
        if not self._chip:
            raise ValueError("the radio is off")
        if self._chip.is_idle():
            self._switch(True)
        chip, now_ms = self._chip, self._clock.now_ms
        chip.prepare_send(packet)
        chip.start_send()
        give_up_ms = now_ms() + chip.get_time_on_air_us(len(packet)) // 1000 + SPARE_MS
        nothing = select.poll()
        while chip.poll_send() is True:  # the driver's own `send` would starve the watchdog
            if now_ms() > give_up_ms:
                chip.standby()
                raise OSError("the packet never left")
            self._feed()
            nothing.poll(2)


def answer(command: int, value: bytes) -> None:
    value = value.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc")
    sys.stdout.buffer.write(FRAME_END + bytes([command]) + value + FRAME_END)


def main() -> None:
    config = safety.secure()
    micropython.kbd_intr(-1)
    try:
        Modem(config["links"][0]["lora"]).run()
    except Exception:
        machine.reset()  # the head-end notices, and sets the radio up again
    finally:
        micropython.kbd_intr(3)
        failsafe.begin_maintenance(config)


main()
