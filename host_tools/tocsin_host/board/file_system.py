"""A littlefs file system, as MicroPython's rp2 port mounts it."""

from pathlib import PurePosixPath
from typing import Any

from littlefs import LittleFS, LittleFSError, UserContext

from tocsin_host.board.uf2 import SECTOR_BYTES

# From ports/rp2/modules/_boot.py and extmod/vfs_lfsx.c. A board formats what it cannot mount, so
# the disk version is the one that every MicroPython reads.
_SETTINGS: dict[str, Any] = {
    "read_size": 32,
    "prog_size": 256,
    "cache_size": 1024,
    "disk_version": 0x0002_0000,
}


class _Flash(UserContext):
    """Notes each block that is looked at, written or not.

    A folder is a pair of blocks, of which the newer counts. Were the blank one left out of an
    image, what a used board has in its place could pass for the newer.
    """

    def __init__(self, size_bytes: int) -> None:
        super().__init__(0)
        self.buffer = bytearray(b"\xff") * size_bytes
        self.used: set[int] = set()

    def read(self, cfg: Any, block: int, off: int, size: int) -> bytearray:
        self.used.add(block)
        return super().read(cfg, block, off, size)

    def erase(self, cfg: Any, block: int) -> int:
        self.used.add(block)
        return super().erase(cfg, block)


def file_system_sectors(
    files: dict[str, bytes], place: range, spare_bytes: int
) -> dict[int, bytes]:
    """By address, the sectors that make `place` hold `files` alone, whatever else is in it.

    Raises ValueError unless `spare_bytes` are left.
    """
    flash, count = _Flash(len(place)), len(place) // SECTOR_BYTES
    no_room = f"its file system of {len(place) >> 10} KB cannot hold these files"
    if len(place) <= spare_bytes:
        raise ValueError(no_room)
    try:
        disk = LittleFS(flash, block_size=SECTOR_BYTES, block_count=count, **_SETTINGS)
        for path, data in sorted(files.items()):
            for folder in reversed(PurePosixPath(path).parents[:-1]):
                disk.makedirs(str(folder), exist_ok=True)
            with disk.open(path, "wb") as file:
                file.write(data)
        free_bytes = (count - disk.used_block_count) * SECTOR_BYTES
    except LittleFSError:
        raise ValueError(no_room) from None
    if free_bytes < spare_bytes:
        raise ValueError(f"{no_room} and {spare_bytes >> 10} KB of stored state")
    starts = [block * SECTOR_BYTES for block in flash.used]
    return {place[at]: bytes(flash.buffer[at : at + SECTOR_BYTES]) for at in starts}
