"""Receives a UART by DMA, which goes on while flash is written.

An RP2040 or RP2350 writes flash with interrupts off, for 45 ms a sector. MicroPython's own driver
then loses all but the 32 bytes that the FIFO holds.
"""

import sys

import machine
import uctypes
from rp2 import DMA

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Source

# As in the Pico SDK's hardware/regs/uart.h and dreq.h.
if "RP2350" in sys.implementation._machine:
    _UART0, _UART_SPACING, _UART0_RX_REQUEST = 0x4007_0000, 0x8000, 29
else:
    _UART0, _UART_SPACING, _UART0_RX_REQUEST = 0x4003_4000, 0x4000, 21
_FLAGS = 0x18
_INTERRUPT_MASK = 0x38
_RX_FULL = 0x40
_RX_INTERRUPTS = 0x50

_READ_BYTES = 256
_LEAST_BYTES = 128
_PLACINGS = 5


def _holding_a_ring(size: int) -> bytearray:
    """A ring has to start at a multiple of its size, and twice its size always holds one.

    Large blocks are laid end to end once the heap's gaps are full, so padding spares that half.
    """
    fillers = []
    try:
        for _ in range(_PLACINGS):
            block = bytearray(size)
            if not uctypes.addressof(block) % size:
                return block
            fillers += [block, bytearray(size + -uctypes.addressof(block) % size)]
    except MemoryError:
        pass
    fillers.clear()
    return bytearray(2 * size)


class DmaReader:
    """Falls back on `port`, the ordinary driver, if the FIFO ever fills up.

    Bytes with no `delimiter` among them cannot end a frame, and wait for more. Read a few at
    a time, a packet makes so much garbage that a collection often delays its last byte.

    Call `close` before letting go of it, or the channel goes on writing into freed memory.
    """

    def __init__(
        self,
        port: "Source",
        number: int,
        least_bytes: int,
        lap_bytes: int = 1 << 27,  # an RP2350 counts in 28 bits
        delimiter: bytes = b"",
    ) -> None:
        bits = 8
        while 1 << bits < least_bytes:
            bits += 1
        size = 1 << bits
        memory = _holding_a_ring(size)
        start = -uctypes.addressof(memory) % size
        self._memory = memory  # the collector does not see a pointer into its middle
        self._ring = memoryview(memory)[start : start + size]
        self._ring_at = start
        self._delimiter = delimiter
        self._port = port
        data_address = _UART0 + number * _UART_SPACING
        self._flags_address = data_address + _FLAGS
        self._mask_address = data_address + _INTERRUPT_MASK
        self._lap_bytes = self._unread = lap_bytes  # both count down, as the channel does
        self._dma = dma = DMA()
        control = dma.pack_ctrl(
            size=0,
            inc_read=False,
            ring_sel=True,
            ring_size=bits,
            treq_sel=_UART0_RX_REQUEST + 2 * number,
        )
        machine.mem32[self._mask_address] &= ~_RX_INTERRUPTS
        dma.config(read=data_address, write=self._ring, count=lap_bytes, ctrl=control, trigger=True)

    def read(self) -> "bytes | None":
        if self._dma is None:
            return self._port.read()
        left = self._dma.count
        if left < self._unread:
            size = len(self._ring)
            if self._unread - left > size:
                self._unread = left + size // 2  # overrun: the oldest bytes are gone
            start = -self._unread % size
            count = min(self._unread - left, size - start, _READ_BYTES)
            at = self._ring_at + start
            is_enough = count >= min(_LEAST_BYTES, size - start)
            if is_enough or self._memory.find(self._delimiter, at, at + count) >= 0:
                self._unread -= count
                return bytes(self._ring[start : start + count])
        if not left:
            self._unread = self._lap_bytes
            self._dma.config(count=self._lap_bytes, trigger=True)
        elif machine.mem32[self._flags_address] & _RX_FULL:
            self.close()
        return None

    def close(self) -> None:
        if self._dma is not None:
            self._dma.active(False)  # `close` alone leaves the channel running
            self._dma.close()
            self._dma = None
            machine.mem32[self._mask_address] |= _RX_INTERRUPTS
