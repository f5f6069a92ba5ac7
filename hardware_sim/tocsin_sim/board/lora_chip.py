"""What both families of LoRa chip share: a packet's signal, its timing, and a 256-byte buffer.

There is no noise, range or collision. A packet is heard whole, heard with a bad CRC, or not heard.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin_sim.board.clock import Clock

BUFFER_BYTES = 256
_LOCK_SYMBOLS = 4  # a receiver has to be listening for this much of the preamble
_HEADER_SYMBOLS = 8


class Signal:
    """How a chip is set to transmit or to listen. `syncword` is in the SX126x's 16 bits."""

    def __init__(
        self,
        freq_hz: int,
        bw_hz: int = 125_000,
        sf: int = 7,
        coding_rate: int = 5,
        preamble_len: int = 12,
        syncword: int = 0x1424,
        low_data_rate: bool = False,
        has_header: bool = True,
        has_crc: bool = True,
        inverted_iq: bool = False,
        power_dbm: int = 0,
    ) -> None:
        self.freq_hz, self.bw_hz, self.sf = freq_hz, bw_hz, sf
        self.coding_rate, self.preamble_len, self.syncword = coding_rate, preamble_len, syncword
        self.low_data_rate, self.has_header, self.has_crc = low_data_rate, has_header, has_crc
        self.inverted_iq, self.power_dbm = inverted_iq, power_dbm

    def locks_on(self, sent: "Signal") -> bool:
        """The coding rate and the CRC need not agree, since the header gives them."""
        return abs(self.freq_hz - sent.freq_hz) <= self.bw_hz // 4 and all(
            getattr(self, name) == getattr(sent, name)
            for name in ("bw_hz", "sf", "syncword", "has_header", "inverted_iq")
        )

    def symbols_us(self, symbols: float) -> int:
        return int(symbols * (1_000_000 << self.sf) / self.bw_hz)

    def header_us(self) -> int:
        """From the start of a packet to the end of its header. SX1261/2 data sheet, 6.1.4."""
        sync_symbols = 6.25 if self.sf < 7 else 4.25
        return self.symbols_us(self.preamble_len + sync_symbols + _HEADER_SYMBOLS)

    def payload_us(self, size: int) -> int:
        bits = 8 * size + 16 * self.has_crc + 20 * self.has_header - 4 * self.sf
        bits += 0 if self.sf < 7 else 8
        block_bits = 4 * (self.sf - 2 * self.low_data_rate)
        return self.symbols_us(self.coding_rate * -(-max(bits, 0) // block_bits))


class _Arrival:
    def __init__(self, sent: Signal, payload: bytes, is_damaged: bool, now_us: int) -> None:
        self.sent, self.payload, self.is_damaged = sent, payload, is_damaged
        self.header_end_us = now_us + sent.header_us()
        self.end_us = self.header_end_us + sent.payload_us(len(payload))
        self.stored_bytes = 0


class Chip:
    """`on_sent` hears of each packet as it ends, and `on_flag` that a pin may have risen."""

    def __init__(
        self,
        clock: "Clock",
        on_sent: "Callable[[Signal, bytes], None]",
        on_flag: "Callable[[], None]",
    ) -> None:
        self._clock, self._on_sent, self._on_flag = clock, on_sent, on_flag
        self._arrival: _Arrival | None = None
        self.reset()

    def reset(self) -> None:
        self.buffer = bytearray(BUFFER_BYTES)
        self._write_at = 0  # where the next packet goes
        self._stop()

    def select(self) -> None:
        """Chip select has fallen."""
        self._command = bytearray()
        self._store_arrived()

    def exchange(self, byte: int) -> int:
        """One byte each way on SPI."""
        raise NotImplementedError

    def deselect(self) -> None:
        pass

    def level(self, pin_name: str) -> int:
        raise NotImplementedError

    def signal(self) -> Signal:
        raise NotImplementedError

    def is_listening(self) -> bool:
        raise NotImplementedError

    def _header_arrived(self) -> None:
        raise NotImplementedError

    def _packet_arrived(self, start: int, size: int, crc_failed: bool) -> None:
        raise NotImplementedError

    def _packet_left(self) -> None:
        raise NotImplementedError

    def hear(self, sent: Signal, payload: bytes, is_damaged: bool) -> None:
        """A packet's preamble begins now."""
        now_us = self._clock.now_us
        arrival = _Arrival(sent, payload, is_damaged, now_us)
        lock_us = now_us + sent.symbols_us(sent.preamble_len - _LOCK_SYMBOLS)
        self._clock.set_alarm(lock_us, lambda: self._lock(arrival))

    def _lock(self, arrival: _Arrival) -> None:
        if self._arrival or not self.is_listening():
            return
        own = self.signal()
        if not own.locks_on(arrival.sent):
            return
        arrival.is_damaged |= own.low_data_rate != arrival.sent.low_data_rate
        if arrival.is_damaged:
            arrival.payload = bytes(byte ^ 0x55 for byte in arrival.payload)
        self._arrival = arrival
        self._later(arrival.header_end_us, self._header_arrived)
        self._later(arrival.end_us, lambda: self._finish(arrival))

    def _store_arrived(self) -> None:
        """Bytes enter the buffer as they arrive, over any packet that has not been read."""
        if arrival := self._arrival:
            size, whole_us = len(arrival.payload), arrival.end_us - arrival.header_end_us
            left_us = min(arrival.end_us - self._clock.now_us, whole_us)
            count = size - size * left_us // whole_us if left_us > 0 else size
            for index in range(arrival.stored_bytes, count):
                self.buffer[(self._write_at + index) % BUFFER_BYTES] = arrival.payload[index]
            arrival.stored_bytes = count

    def _finish(self, arrival: _Arrival) -> None:
        self._store_arrived()
        self._arrival = None
        start, size = self._write_at, len(arrival.payload)
        self._write_at = (start + size) % BUFFER_BYTES  # it is not rewound between packets
        self._packet_arrived(start, size, arrival.is_damaged and arrival.sent.has_crc)

    def _transmit(self, start: int, size: int, radiates: bool) -> None:
        signal = self.signal()
        payload = bytes(self.buffer[(start + index) % BUFFER_BYTES] for index in range(size))

        def finish() -> None:
            self._packet_left()
            if radiates:
                self._on_sent(signal, payload)

        self._later(self._clock.now_us + signal.header_us() + signal.payload_us(size), finish)

    def _stop(self) -> None:
        """A change of mode abandons the packet that is arriving or leaving."""
        self._arrival = None
        self._activity = object()

    def _later(self, at_us: int, action: "Callable[[], None]") -> None:
        activity = self._activity

        def ring() -> None:
            if self._activity is activity:
                action()
                self._on_flag()

        self._clock.set_alarm(at_us, ring)
