"""Arithmetic on points of P-256 in plain Python. They are Jacobian (x, y, z); z = 0 is infinity."""

from tocsin.seal.curve import COLUMNS, ENTRIES, ENTRY_BYTES, ROWS, P, stored_number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job

    Point = tuple[int, int, int]

_INFINITY = (1, 1, 0)


def double(point: "Point") -> "Point":
    x, y, z = point
    zz = z * z % P
    slope = 3 * (x - zz) * (x + zz) % P
    yy = y * y % P
    xyy4 = (x << 2) * yy % P
    x = (slope * slope - (xyy4 << 1)) % P
    return x, (slope * (xyy4 - x) - (yy << 3) * yy) % P, (y << 1) * z % P


def add(point: "Point", other_x: int, other_y: int) -> "Point":
    x, y, z = point
    if not z:
        return other_x, other_y, 1
    zz = z * z % P
    run = (other_x * zz - x) % P
    rise = (zz * z % P * other_y - y) % P
    if not run:
        return _INFINITY if rise else double(point)
    run2 = run * run % P
    run3 = run2 * run % P
    scaled_x = x * run2 % P
    x = (rise * rise - (run3 + scaled_x + scaled_x)) % P
    return x, (rise * (scaled_x - x) - y * run3) % P, z * run % P


def invert(value: int, modulus: int) -> "Job[int]":
    """By Euclid: `pow(value, modulus - 2, modulus)` would stall a board for a tenth of a second."""
    remainder, inverse, previous = modulus, 1, 0
    steps = 0
    while value > 1:
        quotient, rest = divmod(remainder, value)
        remainder, value = value, rest
        inverse, previous = previous - quotient * inverse, inverse
        steps += 1
        if steps % 64 == 0:
            yield
    return inverse % modulus


def _add_column(point: "Point", table: bytes, signs: bytes, column: int) -> "Point":
    digits = 0
    for row in range(ROWS):
        bit = row * COLUMNS + column
        digits |= (signs[bit >> 3] >> (bit & 7) & 1) << row
    is_opposite = digits < ENTRIES  # the top digit is -1
    offset = ENTRY_BYTES * (ENTRIES - 1 - digits if is_opposite else digits - ENTRIES)
    y = stored_number(table, offset + 32)
    return add(point, stored_number(table, offset), P - y if is_opposite else y)


def combine(terms: "list[tuple[bytes, bytes]]") -> "Job[tuple[int, int]]":
    """x and z of a sum of multiples, each given as a point's table and a scalar's signs."""
    point = _INFINITY
    for column in range(COLUMNS - 1, -1, -1):
        point = double(point)
        for table, signs in terms:
            point = _add_column(point, table, signs, column)
        if column & 1:
            yield
    x, _, z = point
    return x, z
