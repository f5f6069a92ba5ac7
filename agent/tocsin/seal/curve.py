"""The curve P-256, and the shape of the tables that multiply its points.

Multiplication uses a signed comb: a scalar is written as digits of +1 or -1, in rows, and a table
holds the point for each column of digits. Opposite columns give opposite points, so it has only
those whose top digit is +1. A signature check then takes a doubling and two additions a column.
"""

P = 0xFFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFF
N = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
_B = 0x5AC635D8AA3A93E7B3EBBD55769886BC651D06B0CC53B0F63BCE3C3E27D2604B

ROWS = 6
COLUMNS = 43  # enough for 257 digits
ENTRIES = 1 << (ROWS - 1)
ENTRY_BYTES = 64  # x then y, little-endian


def pair(data: bytes) -> "tuple[int, int]":
    """A key's x and y, or a signature's r and s."""
    return int.from_bytes(data[:32], "big"), int.from_bytes(data[32:], "big")


def stored_number(data: "bytes | bytearray", offset: int) -> int:
    return int.from_bytes(data[offset : offset + 32], "little")


def is_on_curve(key: bytes) -> bool:
    """Whether `key`, x then y, is a public key. The curve has prime order, so this is enough."""
    x, y = pair(key)
    return len(key) == 64 and x < P and y < P and (y * y - (x * x - 3) * x - _B) % P == 0


def signs(scalar: int) -> bytes:
    """Bit i is set where digit i is +1. Such digits sum to an odd number; N is odd."""
    odd = scalar if scalar & 1 else scalar + N
    return ((odd >> 1) + (1 << (ROWS * COLUMNS - 1))).to_bytes(33, "little")
