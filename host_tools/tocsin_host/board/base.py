"""A MicroPython UF2, and what `tocsin deploy` would have asked the board that runs it."""

import re
from pathlib import Path
from typing import NamedTuple

from tocsin import __version__
from tocsin_host.board.binary_info import read_binary_info
from tocsin_host.board.bytecode import Target, target_of
from tocsin_host.board.files import FROZEN_STAMP, library_digest
from tocsin_host.board.uf2 import (
    FLASH_ADDRESS,
    FLASH_END,
    RP2040,
    RP2350_ARM,
    RP2350_RISCV,
    SECTOR_BYTES,
    Uf2,
    parse_uf2,
)
from tocsin_host.errors import InputError

_MAX_BYTES = 2 * (FLASH_END - FLASH_ADDRESS) + 512
_ASSUMED_STATIC_BYTES = 64 << 10  # where the firmware does not show it
_HEAP_SHARE = 128 / 131  # the collector keeps three bits for every 16 bytes


class Chip(NamedTuple):
    name: str
    architecture: str | None  # of machine code; None where the agent's has never run
    ram_bytes: int  # without the stack


_CHIPS = {
    RP2040: Chip("RP2040", "armv6m", 256 << 10),
    RP2350_ARM: Chip("RP2350", "armv7emsp", 508 << 10),
    RP2350_RISCV: Chip("RP2350", None, 508 << 10),
}


class Base(NamedTuple):
    path: Path
    uf2: Uf2
    chip: Chip
    target: Target
    file_system: range  # of addresses
    frozen_modules: set[str]
    heap_bytes: int  # tests/board holds this to what the emulated boards show
    is_wireless: bool

    @property
    def has_agent(self) -> bool:
        return "tocsin" in self.frozen_modules


def read_base(path: Path) -> Base:
    """Raises InputError for one that cannot be made into a receiver."""
    with path.open("rb") as file:
        data = file.read(_MAX_BYTES + 1)
    try:
        if len(data) > _MAX_BYTES:
            raise ValueError("it is larger than any board's flash")
        return _examine(path, parse_uf2(data))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _examine(path: Path, uf2: Uf2) -> Base:
    addresses = range(FLASH_ADDRESS, max(uf2.sectors) + 1, SECTOR_BYTES)
    flash = b"".join(uf2.sectors.get(address, b"\xff" * SECTOR_BYTES) for address in addresses)
    if b"MicroPython" not in flash:
        raise ValueError("it is not MicroPython")
    info = read_binary_info(flash)
    place = info.file_system
    if not place:
        raise ValueError("its binary info does not say where its file system lies")
    is_aligned = not (place.start % SECTOR_BYTES or place.stop % SECTOR_BYTES)
    if not (is_aligned and FLASH_ADDRESS < place.start < place.stop <= FLASH_END):
        raise ValueError(f"its file system, {place.start:#x} to {place.stop:#x}, is not in flash")
    if any(address in place for address in uf2.sectors):
        raise ValueError("it has content where its file system goes; give MicroPython alone")
    if b"Mass Storage" in flash:  # the name of the USB drive that such a build offers
        raise ValueError("it keeps its files on FAT, which a power cut can ruin, not on littlefs")
    if "tocsin" in info.frozen_modules:
        # A build by hand, from firmware/manifest.py, has no stamp.
        stamp = library_digest() if FROZEN_STAMP in info.frozen_modules else __version__
        if f"{stamp}\0".encode() not in flash:
            raise ValueError("it has another build of Tocsin frozen in: run make firmware")
    release = re.match(r"v?(\d+\.\d+(\.\d+)?)", info.version)
    if not release:
        raise ValueError(f"its version, {info.version!r}, is not a release of MicroPython")
    chip = _CHIPS[uf2.family]
    target = target_of(release[1], chip.architecture)
    heap_bytes = int((chip.ram_bytes - (info.static_bytes or _ASSUMED_STATIC_BYTES)) * _HEAP_SHARE)
    return Base(path, uf2, chip, target, place, info.frozen_modules, heap_bytes, b"CYW43" in flash)
