"""Builds a key's table, on the host or on a board that was not given it."""

from tocsin.seal.curve import COLUMNS, ENTRIES, ENTRY_BYTES, ROWS, P, pair
from tocsin.seal.points import add, double, invert

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job
    from tocsin.seal.points import Point


def _affine(point: "Point") -> "Job[tuple[int, int]]":
    x, y, z = point
    z = yield from invert(z, P)
    zz = z * z % P
    return x * zz % P, zz * z % P * y % P


def build_table(key: bytes) -> "Job[bytes]":
    """Entry i is the top row's point, plus row r's if bit r of i is set, and minus it if not."""
    x, y = pair(key)
    rows = [(x, y)]
    while len(rows) < ROWS:
        point = (x, y, 1)
        for column in range(COLUMNS):
            point = double(point)
            if column % 8 == 0:
                yield
        x, y = yield from _affine(point)
        rows.append((x, y))
    point = (x, y, 1)
    for x, y in rows[:-1]:
        point = add(point, x, P - y)
    table = bytearray(ENTRY_BYTES * ENTRIES)
    entry = 0
    for step in range(ENTRIES):
        changed = entry ^ step ^ (step >> 1)  # a Gray code: one row changes sign at each step
        entry ^= changed
        for row, (x, y) in enumerate(rows):
            if changed == 1 << row:
                signed_y = y if entry & changed else P - y
                point = add(add(point, x, signed_y), x, signed_y)
        yield
        x, y = yield from _affine(point)
        offset = ENTRY_BYTES * entry
        table[offset : offset + ENTRY_BYTES] = x.to_bytes(32, "little") + y.to_bytes(32, "little")
    return bytes(table)
