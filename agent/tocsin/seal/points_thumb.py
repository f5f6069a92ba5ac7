"""`points.invert` and `points.combine` for ARM boards, where machine code does the arithmetic.

Each check has a buffer of its own, since two may be under way at once.
"""

from tocsin.seal import field_thumb as field
from tocsin.seal.curve import COLUMNS, P, stored_number
from tocsin.seal.field_thumb import fetch, run

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job

_SLICE_COLUMNS = 22  # 15 ms on a Pico


def _store(work: bytearray, offset: int, number: int) -> None:
    work[offset : offset + 32] = number.to_bytes(32, "little")


def invert(value: int, modulus: int) -> "Job[int]":
    """`value` must be above 0 and below `modulus`, a prime."""
    yield from ()  # a job like its twin, but done in a millisecond
    work = bytearray(field.WORK_BYTES)
    _store(work, field.MODULUS_AT, modulus)
    _store(work, field.OTHER_X_AT, modulus)
    _store(work, field.X_AT, value)
    work[field.Y_AT] = 1
    run(work, field.INVERT)
    return stored_number(work, field.Y_AT)


def _add_other(work: bytearray, is_finite: bool) -> bool:
    """Gives whether the sum is finite."""
    if not is_finite:
        run(work, field.TAKE_OTHER)
    elif run(work, field.FIND_RUN):
        run(work, field.FINISH_ADDING)
    elif run(work, field.HAS_RISE):
        return False  # the points are opposite
    else:
        run(work, field.DOUBLE)  # the points are the same
    return True


def combine(terms: "list[tuple[bytes, bytes]]") -> "Job[tuple[int, int]]":
    work = bytearray(field.WORK_BYTES)
    _store(work, field.MODULUS_AT, P)
    work[field.ONE_AT] = 1
    is_finite = False
    for column in range(COLUMNS - 1, -1, -1):
        if is_finite:
            run(work, field.DOUBLE)
        for table, signs in terms:
            if fetch(work, table, signs, column):
                run(work, field.NEGATE_OTHER)
            is_finite = _add_other(work, is_finite)
        if column and column % _SLICE_COLUMNS == 0:
            yield
    return stored_number(work, field.X_AT), stored_number(work, field.Z_AT) if is_finite else 0
