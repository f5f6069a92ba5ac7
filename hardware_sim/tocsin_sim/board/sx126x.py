"""An SX1261 or SX1262 at the level of its commands (data sheet, 8, 9 and 13).

Only LoRa, transmit and continuous receive are there. Any other command is an error of the test.
"""

from struct import pack, unpack

from tocsin_sim.board.lora_chip import BUFFER_BYTES, Chip, Signal

CLEAR_IRQ_STATUS, CLEAR_DEVICE_ERRORS, SET_DIO_IRQ_PARAMS = 0x02, 0x07, 0x08
WRITE_REGISTER, WRITE_BUFFER, READ_REGISTER, READ_BUFFER = 0x0D, 0x0E, 0x1D, 0x1E
GET_IRQ_STATUS, GET_RX_BUFFER_STATUS, GET_PACKET_STATUS, GET_DEVICE_ERRORS = 0x12, 0x13, 0x14, 0x17
SET_STANDBY, SET_RX, SET_TX, CALIBRATE, CALIBRATE_IMAGE = 0x80, 0x82, 0x83, 0x89, 0x98
SET_RF_FREQUENCY, SET_PACKET_TYPE, SET_MODULATION_PARAMS = 0x86, 0x8A, 0x8B
SET_PACKET_PARAMS, SET_TX_PARAMS, SET_BUFFER_BASE_ADDRESS = 0x8C, 0x8E, 0x8F
SET_PA_CONFIG, SET_DIO3_AS_TCXO_CTRL, SET_DIO2_AS_RF_SWITCH_CTRL = 0x95, 0x97, 0x9D

SYNC_WORD, RX_GAIN = 0x0740, 0x08AC
STANDBY_RC, STANDBY_XOSC, RECEIVE, TRANSMIT = 2, 3, 5, 6
TX_DONE, RX_DONE, HEADER_VALID, CRC_ERROR = 0x01, 0x02, 0x10, 0x40
XOSC_START_ERROR = 0x20

_LORA = b"\x01"
_PLL_AND_ADC = 0x3C  # among the blocks that CALIBRATE names
_CALIBRATION_US = 3500  # after a reset too
_BANDWIDTHS_HZ = (
    7800,
    15_600,
    31_250,
    62_500,
    125_000,
    250_000,
    500_000,
    0,
    10_400,
    20_800,
    41_700,
)
# Table 13-21: what the amplifier gives at its highest setting, less that setting.
_PA_OFFSETS_DB = {
    b"\x03\x05\x00": -2,
    b"\x02\x03\x00": -5,
    b"\x02\x02\x00": -8,
    b"\x06\x00\x01": 1,
    b"\x01\x00\x01": -3,
}
# The commands that only store their parameters.
_AT_RESET = {
    SET_DIO_IRQ_PARAMS: bytes(8),  # so no flag is ever raised
    SET_RF_FREQUENCY: bytes(4),
    SET_PACKET_TYPE: b"\x00",
    SET_MODULATION_PARAMS: b"\x07\x04\x01\x00",
    SET_PACKET_PARAMS: bytes(6),
    SET_TX_PARAMS: bytes(2),
    SET_BUFFER_BASE_ADDRESS: bytes(2),
    SET_PA_CONFIG: bytes(4),
    SET_DIO3_AS_TCXO_CTRL: bytes(4),
    SET_DIO2_AS_RF_SWITCH_CTRL: b"\x00",
}
# Those that answer, and the byte of the exchange at which the answer begins.
_ANSWER_AT = {
    GET_IRQ_STATUS: 2,
    GET_RX_BUFFER_STATUS: 2,
    GET_PACKET_STATUS: 2,
    GET_DEVICE_ERRORS: 2,
    READ_BUFFER: 3,
    READ_REGISTER: 4,
}


class Sx126x(Chip):
    """With a TCXO it has no clock until DIO3 has powered that for long enough. It then neither
    hears nor radiates until it is calibrated again, which is the worst that 9.2.1 allows."""

    tcxo_start_us = 0  # what the module's TCXO needs; 0 for a crystal

    def reset(self) -> None:
        super().reset()
        self.registers = {SYNC_WORD: 0x14, SYNC_WORD + 1: 0x24, RX_GAIN: 0x94}
        self.image_band_mhz = (900, 932)
        self._parameters = dict(_AT_RESET)
        self._mode = STANDBY_RC
        self._flags = 0
        self._errors = XOSC_START_ERROR if self.tcxo_start_us else 0
        self._is_calibrated = not self.tcxo_start_us
        self._last_packet = bytes(2)
        self._busy_until_us = self._clock.now_us + _CALIBRATION_US

    def select(self) -> None:
        super().select()
        self._ignores = bool(self.level("busy"))

    def exchange(self, byte: int) -> int:
        self._command.append(byte)
        opcode, position = self._command[0], len(self._command) - 1
        if self._ignores:
            return 0
        if opcode in _ANSWER_AT and position >= _ANSWER_AT[opcode]:
            return self._answer(opcode, position - _ANSWER_AT[opcode])
        return self._mode << 4 | 0x02  # the status

    def deselect(self) -> None:
        if self._command and not self._ignores and self._command[0] not in _ANSWER_AT:
            self._obey(self._command[0], bytes(self._command[1:]))

    def level(self, pin_name: str) -> int:
        if pin_name == "busy":
            return int(self._clock.now_us < self._busy_until_us)
        _, on_dio1, _, _ = unpack(">4H", self._parameters[SET_DIO_IRQ_PARAMS])
        return int(bool(self._flags & on_dio1))

    def signal(self) -> Signal:
        given = self._parameters
        sf, bandwidth, coding_rate, low_data_rate = given[SET_MODULATION_PARAMS]
        preamble_len, is_implicit, _, has_crc, inverted = unpack(">H4B", given[SET_PACKET_PARAMS])
        power_dbm, _ = unpack("bB", given[SET_TX_PARAMS])
        return Signal(
            freq_hz=int.from_bytes(given[SET_RF_FREQUENCY], "big") * 32_000_000 >> 25,
            bw_hz=_BANDWIDTHS_HZ[bandwidth],
            sf=sf,
            coding_rate=4 + coding_rate,
            preamble_len=preamble_len,
            syncword=self.registers[SYNC_WORD] << 8 | self.registers[SYNC_WORD + 1],
            low_data_rate=bool(low_data_rate),
            has_header=not is_implicit,
            has_crc=bool(has_crc),
            inverted_iq=bool(inverted),
            power_dbm=power_dbm + _PA_OFFSETS_DB.get(given[SET_PA_CONFIG][:3], 0),
        )

    def is_listening(self) -> bool:
        return self._mode == RECEIVE and self._works()

    def _works(self) -> bool:
        return self._is_calibrated and self._parameters[SET_PACKET_TYPE] == _LORA

    def _answer(self, opcode: int, index: int) -> int:
        if opcode == READ_BUFFER:
            return self.buffer[(self._command[1] + index) % BUFFER_BYTES]
        if opcode == READ_REGISTER:
            return self.registers.get(int.from_bytes(self._command[1:3], "big") + index, 0)
        return {
            GET_IRQ_STATUS: pack(">H", self._flags),
            GET_DEVICE_ERRORS: pack(">H", self._errors),
            GET_RX_BUFFER_STATUS: self._last_packet,
            GET_PACKET_STATUS: b"\xb4\x20\xb4",  # -90 dBm, and 8 dB above the noise
        }[opcode][index]

    def _obey(self, opcode: int, value: bytes) -> None:
        if len(value) == len(_AT_RESET.get(opcode, b"")) > 0:
            self._parameters[opcode] = value
        elif opcode == WRITE_REGISTER:
            self.registers.update(enumerate(value[2:], int.from_bytes(value[:2], "big")))
        elif opcode == WRITE_BUFFER:
            for at, byte in enumerate(value[1:], value[0]):
                self.buffer[at % BUFFER_BYTES] = byte
        elif opcode == CLEAR_IRQ_STATUS:
            self._flags &= ~int.from_bytes(value, "big")
        elif opcode == CLEAR_DEVICE_ERRORS:
            self._errors = 0
        elif opcode in (CALIBRATE, CALIBRATE_IMAGE):
            self._calibrate(opcode, value)
        elif opcode == SET_STANDBY:
            self._enter(STANDBY_XOSC if value[0] else STANDBY_RC)
        elif opcode == SET_RX and value == b"\xff\xff\xff":
            self._enter(RECEIVE)
            _, self._write_at = self._parameters[SET_BUFFER_BASE_ADDRESS]
        elif opcode == SET_TX:
            if self._enter(TRANSMIT):
                start, _ = self._parameters[SET_BUFFER_BASE_ADDRESS]
                _, _, size, _, _ = unpack(">H4B", self._parameters[SET_PACKET_PARAMS])
                self._transmit(start, size, self._works())
        else:
            raise NotImplementedError("SX126x command " + self._command.hex())

    def _calibrate(self, opcode: int, value: bytes) -> None:
        if self._mode != STANDBY_RC or not self._start_clock():
            return
        self._busy_until_us += _CALIBRATION_US
        if opcode == CALIBRATE_IMAGE:
            self.image_band_mhz = (4 * value[0], 4 * value[1])
        elif value[0] & _PLL_AND_ADC == _PLL_AND_ADC:
            self._is_calibrated = True

    def _enter(self, mode: int) -> bool:
        self._stop()
        if mode == STANDBY_RC or self._mode != STANDBY_RC or self._start_clock():
            self._mode = mode
        return self._mode == mode

    def _start_clock(self) -> bool:
        steps = int.from_bytes(self._parameters[SET_DIO3_AS_TCXO_CTRL][1:], "big")
        allowed_us = steps * 15_625 // 1000
        self._busy_until_us = self._clock.now_us + allowed_us
        if allowed_us < self.tcxo_start_us:
            self._errors |= XOSC_START_ERROR
        return allowed_us >= self.tcxo_start_us

    def _raise(self, flags: int) -> None:
        enabled, _, _, _ = unpack(">4H", self._parameters[SET_DIO_IRQ_PARAMS])
        self._flags |= flags & enabled

    def _header_arrived(self) -> None:
        self._raise(HEADER_VALID)

    def _packet_arrived(self, start: int, size: int, crc_failed: bool) -> None:
        self._last_packet = bytes([size, start])
        self._raise(RX_DONE | CRC_ERROR if crc_failed else RX_DONE)

    def _packet_left(self) -> None:
        self._enter(STANDBY_RC)
        self._raise(TX_DONE)
