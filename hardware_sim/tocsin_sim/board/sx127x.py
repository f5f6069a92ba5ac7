"""An SX1276, 77, 78 or 79 at the level of its registers (data sheet, 4.1 and 6.4).

Of FSK there is only the image calibration. Single receive, CAD and hopping are left out.
"""

from tocsin_sim.board.lora_chip import BUFFER_BYTES, Chip, Signal

FIFO, OP_MODE, FRF, PA_CONFIG, LNA = 0x00, 0x01, 0x06, 0x09, 0x0C
FIFO_ADDR_PTR, FIFO_TX_BASE_ADDR, FIFO_RX_BASE_ADDR, FIFO_RX_CURRENT_ADDR = 0x0D, 0x0E, 0x0F, 0x10
IRQ_FLAGS_MASK, IRQ_FLAGS, RX_NB_BYTES = 0x11, 0x12, 0x13
MODEM_CONFIG_1, MODEM_CONFIG_2, MODEM_CONFIG_3 = 0x1D, 0x1E, 0x26
PREAMBLE, PAYLOAD_LENGTH, INVERT_IQ, SYNC_WORD = 0x20, 0x22, 0x33, 0x39
IMAGE_CAL, DIO_MAPPING_1, VERSION = 0x3B, 0x40, 0x42

LONG_RANGE_MODE, MODE_BITS = 0x80, 0x07
SLEEP, STANDBY, TRANSMIT, RECEIVE_CONTINUOUS = 0, 1, 3, 5
RX_DONE, PAYLOAD_CRC_ERROR, VALID_HEADER, TX_DONE = 0x40, 0x20, 0x10, 0x08
_WRITE, _PA_BOOST, _IMAGE_CAL_START, _IMAGE_CAL_RUNNING = 0x80, 0x80, 0x40, 0x20

_PAGED = range(0x0D, 0x40)  # these addresses mean other registers in FSK mode
_READ_ONLY = (FIFO_RX_CURRENT_ADDR, RX_NB_BYTES, VERSION)
_BANDWIDTHS_HZ = (7800, 10_400, 15_600, 20_800, 31_250, 41_700, 62_500, 125_000, 250_000, 500_000)
_CALIBRATION_US = 10_000
_AT_RESET = {
    OP_MODE: 0x09,
    FRF: 0x6C,
    FRF + 1: 0x80,
    PA_CONFIG: 0x4F,
    LNA: 0x20,
    FIFO_TX_BASE_ADDR: 0x80,
    MODEM_CONFIG_1: 0x72,
    MODEM_CONFIG_2: 0x70,
    PREAMBLE + 1: 0x08,
    PAYLOAD_LENGTH: 0x01,
    INVERT_IQ: 0x27,
    SYNC_WORD: 0x12,
    VERSION: 0x12,
}


class Sx127x(Chip):
    aerial_on_pa_boost = True  # a module wires its aerial to this pin or to RFO

    def reset(self) -> None:
        super().reset()
        self.registers = bytearray(_AT_RESET.get(address, 0) for address in range(0x80))
        self.image_calibrated_hz = self.signal().freq_hz
        self._calibrated_us = 0

    def exchange(self, byte: int) -> int:
        self._command.append(byte)
        if len(self._command) == 1:
            return 0
        first = self._command[0]
        address = first & ~_WRITE
        if address != FIFO:  # a burst goes on to the next register
            address = (address + len(self._command) - 2) % len(self.registers)
        if address in _PAGED and not self._is_lora():
            return self._fsk_register(address, byte if first & _WRITE else 0)
        if address == FIFO:
            return self._fifo(byte if first & _WRITE else None)
        before = self.registers[address]
        if first & _WRITE:
            self._write(address, byte)
        return before

    def level(self, pin_name: str) -> int:
        flag = {0: RX_DONE, 1: TX_DONE}.get(self.registers[DIO_MAPPING_1] >> 6, 0)
        return int(pin_name == "dio0" and bool(self.registers[IRQ_FLAGS] & flag))

    def signal(self) -> Signal:
        registers = self.registers
        first, second = registers[MODEM_CONFIG_1], registers[MODEM_CONFIG_2]
        high, low = divmod(registers[SYNC_WORD], 16)
        most_dbm = 17 if self._uses_pa_boost() else 10.8 + 0.6 * (registers[PA_CONFIG] >> 4 & 7)
        return Signal(
            freq_hz=int.from_bytes(registers[FRF : FRF + 3], "big") * 32_000_000 >> 19,
            bw_hz=_BANDWIDTHS_HZ[first >> 4],
            sf=second >> 4,
            coding_rate=4 + (first >> 1 & 7),
            preamble_len=int.from_bytes(registers[PREAMBLE : PREAMBLE + 2], "big"),
            syncword=high << 12 | low << 4 | 0x0404,
            low_data_rate=bool(registers[MODEM_CONFIG_3] & 0x08),
            has_header=not first & 0x01,
            has_crc=bool(second & 0x04),
            inverted_iq=bool(registers[INVERT_IQ] & 0x40),
            power_dbm=round(most_dbm - 15 + (registers[PA_CONFIG] & 15)),
        )

    def is_listening(self) -> bool:
        return self._is_lora() and self._mode() == RECEIVE_CONTINUOUS

    def _is_lora(self) -> bool:
        return bool(self.registers[OP_MODE] & LONG_RANGE_MODE)

    def _uses_pa_boost(self) -> bool:
        return bool(self.registers[PA_CONFIG] & _PA_BOOST)

    def _mode(self) -> int:
        return self.registers[OP_MODE] & MODE_BITS

    def _fsk_register(self, address: int, written: int) -> int:
        if address != IMAGE_CAL:
            return 0
        if written & _IMAGE_CAL_START and self._mode() == STANDBY:
            self.image_calibrated_hz = self.signal().freq_hz
            self._calibrated_us = self._clock.now_us + _CALIBRATION_US
        return _IMAGE_CAL_RUNNING if self._clock.now_us < self._calibrated_us else 0

    def _fifo(self, written: "int | None") -> int:
        if self._mode() == SLEEP:
            return 0
        at = self.registers[FIFO_ADDR_PTR]
        self.registers[FIFO_ADDR_PTR] = (at + 1) % BUFFER_BYTES
        if written is not None:
            self.buffer[at] = written
        return self.buffer[at]

    def _write(self, address: int, byte: int) -> None:
        if address == OP_MODE:
            self._change_mode(byte)
        elif address == IRQ_FLAGS:
            self.registers[IRQ_FLAGS] &= ~byte
        elif address not in _READ_ONLY:
            self.registers[address] = byte

    def _change_mode(self, byte: int) -> None:
        registers, before = self.registers, self._mode()
        if before != SLEEP:  # only then can the modulation change
            byte = byte & ~LONG_RANGE_MODE | registers[OP_MODE] & LONG_RANGE_MODE
        registers[OP_MODE] = byte
        if self._mode() == before:
            return
        self._stop()
        if self.is_listening():
            self._write_at = registers[FIFO_RX_BASE_ADDR]
        elif self._is_lora() and self._mode() == TRANSMIT:
            radiates = self._uses_pa_boost() == self.aerial_on_pa_boost
            self._transmit(registers[FIFO_TX_BASE_ADDR], registers[PAYLOAD_LENGTH], radiates)

    def _raise(self, flags: int) -> None:
        self.registers[IRQ_FLAGS] |= flags & ~self.registers[IRQ_FLAGS_MASK]

    def _header_arrived(self) -> None:
        self._raise(VALID_HEADER)

    def _packet_arrived(self, start: int, size: int, crc_failed: bool) -> None:
        self.registers[FIFO_RX_CURRENT_ADDR], self.registers[RX_NB_BYTES] = start, size
        self._raise(RX_DONE | PAYLOAD_CRC_ERROR if crc_failed else RX_DONE)

    def _packet_left(self) -> None:
        self._change_mode(self.registers[OP_MODE] & ~MODE_BITS | STANDBY)
        self._raise(TX_DONE)
