"""What a boot ROM does with a UF2 on its drive, written from the ROMs' published sources.

It shares no code with tocsin_host.board.uf2.
"""

import struct

FLASH_BYTES = {"pico": 2 << 20, "pico2": 4 << 20}
RP2040, ABSOLUTE, RP2350_ARM = 0xE48BFF56, 0xE48BFF57, 0xE48BFF59
_FAMILIES = {"pico": (RP2040,), "pico2": (ABSOLUTE, RP2350_ARM)}
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)


def flash_from_uf2(uf2, board="pico", before=None):
    """The flash when the board restarts, which it does as soon as it has counted enough blocks."""
    flash = bytearray(before or b"\xff" * FLASH_BYTES[board])
    transfer = None
    for block in struct.iter_unpack("<8I256s220xI", uf2):
        first, second, flags, address, size, number, total, family, page, last = block
        is_for_flash = (first, second, last) == _MAGIC and flags & 0x2001 == 0x2000
        if not (is_for_flash and size == 256 and family in _FAMILIES[board]):
            continue
        assert address % 256 == 0 and number < total and address >> 24 == 0x10
        if transfer != (total, family):
            transfer, written, erased = (total, family), set(), set()
        if number in written:
            continue
        written.add(number)
        at = (address - 0x1000_0000) % len(flash)
        sector = number // 16 if board == "pico" else address // 4096  # erratum RP2040-E14
        if sector not in erased:
            erased.add(sector)
            flash[at - at % 4096 : at - at % 4096 + 4096] = b"\xff" * 4096
        ones = int.from_bytes(flash[at : at + 256]) & int.from_bytes(page)  # programming clears
        flash[at : at + 256] = ones.to_bytes(256)
        if len(written) == total:
            return bytes(flash)
    raise AssertionError("the boot ROM is still waiting for blocks")


def uf2_of(flash, family=RP2040):
    """As the SDK makes one of a program: its last sector need not be whole."""
    total = -(-len(flash) // 256)
    return b"".join(
        uf2_block(0x1000_0000 + 256 * n, flash[256 * n :][:256], n, total, family)
        for n in range(total)
    )


def uf2_block(address, page, number, total, family):
    fields = (0x2000, address, 256, number, total, family, page)
    return struct.pack("<8I476sI", *_MAGIC[:2], *fields, _MAGIC[2])
