"""ECDSA verification on P-256 (FIPS 186-5, 6.4.2), in slices. Nothing here is secret."""

import sys

from tocsin.seal.curve import N, P, pair, signs
from tocsin.seal.generator import GENERATOR_TABLE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job

# ARMv6-M to ARMv7E-M, as `sys.implementation._mpy` numbers processors above its lowest ten bits.
_THUMB_PROCESSORS = range(4, 9)

try:
    if getattr(sys.implementation, "_mpy", 0) >> 10 & 15 not in _THUMB_PROCESSORS:
        raise ImportError
    from tocsin.seal.points_thumb import combine, invert
except (ImportError, SyntaxError, MemoryError):  # the last two from assembling it on the board
    from tocsin.seal.points import combine, invert


def verify(key_table: bytes, digest: bytes, signature: bytes) -> "Job[bool]":
    """Whether `signature`, r then s, signs the SHA-256 `digest`."""
    r, s = pair(signature)
    if not (len(signature) == 64 and 0 < r < N and 0 < s < N):
        return False
    inverse = yield from invert(s, N)
    generator_signs = signs(int.from_bytes(digest, "big") * inverse % N)
    key_signs = signs(r * inverse % N)
    x, z = yield from combine([(GENERATOR_TABLE, generator_signs), (key_table, key_signs)])
    # x / z^2 is r modulo N. Multiplying instead saves an inversion.
    zz = z * z % P
    return z != 0 and (r * zz % P == x or (r + N < P and (r + N) * zz % P == x))
