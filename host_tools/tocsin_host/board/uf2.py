"""UF2 files, as the boot ROMs of the RP2040 and the RP2350 take them."""

import struct
from typing import NamedTuple

SECTOR_BYTES = 4096  # what is erased at once
FLASH_ADDRESS = 0x1000_0000
FLASH_END = FLASH_ADDRESS + (16 << 20)
RP2040, RP2350_ARM, RP2350_RISCV = 0xE48BFF56, 0xE48BFF59, 0xE48BFF5A

_ABSOLUTE = 0xE48BFF57
_PAGE_BYTES = 256
_BLOCK = struct.Struct("<8sIIIIII476s4s")
_START, _END = b"UF2\nWQ]\x9e", b"\x30\x6f\xb1\x0a"
_NOT_FOR_FLASH, _HAS_FAMILY = 0x0001, 0x2000


class _Block(NamedTuple):
    start: bytes
    flags: int
    address: int
    size: int
    number: int
    total: int
    family: int
    data: bytes
    end: bytes


class Uf2(NamedTuple):
    """`preamble` is the block that picotool puts first, against erratum RP2350-E10."""

    family: int
    sectors: dict[int, bytes]  # by address
    preamble: bytes = b""

    def to_bytes(self) -> bytes:
        """One run of whole sectors.

        A boot ROM restarts once it has `total` blocks, so two files cannot be joined end to end.
        An RP2040 erases by block number, not by address (erratum RP2040-E14), so a sector that
        lacked a page would leave those after it unerased.
        """
        pages = [
            (address + at, sector[at : at + _PAGE_BYTES])
            for address, sector in sorted(self.sectors.items())
            for at in range(0, SECTOR_BYTES, _PAGE_BYTES)
        ]
        return self.preamble + b"".join(
            _BLOCK.pack(
                _START, _HAS_FAMILY, address, len(page), number, len(pages), self.family, page, _END
            )
            for number, (address, page) in enumerate(pages)
        )


def parse_uf2(data: bytes) -> Uf2:
    """Raises ValueError."""
    if not data.startswith(_START):
        raise ValueError("it is not a UF2 file")
    if len(data) % _BLOCK.size:
        raise ValueError("it is cut short or damaged")
    blocks = [_Block(*fields) for fields in _BLOCK.iter_unpack(data)]
    if any((block.start, block.end) != (_START, _END) for block in blocks):
        raise ValueError("it is damaged")
    preamble = _BLOCK.pack(*blocks.pop(0)) if blocks[0].family == _ABSOLUTE else b""
    blocks = [block for block in blocks if not block.flags & _NOT_FOR_FLASH]

    families = {block.family if block.flags & _HAS_FAMILY else 0 for block in blocks}
    if len(families) > 1:
        raise ValueError("it holds several programs; give the firmware of one board")
    if not families & {RP2040, RP2350_ARM, RP2350_RISCV}:
        raise ValueError("it is not for an RP2040 or an RP2350; other boards take tocsin deploy")
    if {block.total for block in blocks} != {len({block.number for block in blocks})}:
        raise ValueError("it is cut short or damaged")
    return Uf2(families.pop(), _sectors(blocks), preamble)


def _sectors(blocks: list[_Block]) -> dict[int, bytes]:
    sectors: dict[int, bytearray] = {}
    for block in blocks:
        is_page = block.size == _PAGE_BYTES and not block.address % _PAGE_BYTES
        if not (is_page and FLASH_ADDRESS <= block.address < FLASH_END):
            raise ValueError(f"its block for {block.address:#x} is not a page of flash")
        at = block.address % SECTOR_BYTES
        sector = sectors.setdefault(block.address - at, bytearray(b"\xff" * SECTOR_BYTES))
        sector[at : at + _PAGE_BYTES] = block.data[:_PAGE_BYTES]
    return {address: bytes(sector) for address, sector in sectors.items()}
