"""Tells false symbols from true ones. Used once a message has failed to match its id.

The erasure code also corrects errors: among k + 2t symbols, t false ones can be found.
"""

import hashlib

from tocsin.link.erasure import EXP, LOG, Block, distinct, log_weights

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job


def _multiply(left: int, right: int) -> int:
    return EXP[LOG[left] + LOG[right]] if left and right else 0


def _error_locator(syndromes: bytearray) -> "Job[list[int]]":
    """Berlekamp-Massey: the polynomial, highest power first, whose roots are the false numbers."""
    size = len(syndromes) + 1
    locator = [1] + [0] * size
    previous = locator[:]
    errors, shift, previous_miss = 0, 1, 1
    for step in range(len(syndromes)):
        miss = 0
        for index in range(errors + 1):
            miss ^= _multiply(locator[index], syndromes[step - index])
        if miss:
            before = locator[:]
            scale = EXP[LOG[miss] + 255 - LOG[previous_miss]]
            for index in range(size - shift):
                locator[index + shift] ^= _multiply(scale, previous[index])
            if 2 * errors <= step:
                errors, previous, shift, previous_miss = step + 1 - errors, before, 0, miss
        shift += 1
        yield
    return locator[: errors + 1]


def _false_numbers(numbers: bytes, column: bytearray, needed: int) -> "Job[list[int]]":
    """The numbers whose byte in `column` is wrong; none if there are too many to tell."""
    weights = yield from log_weights(numbers)
    syndromes = bytearray(len(numbers) - needed)
    for number, byte, weight in zip(numbers, column, weights):
        term = _multiply(byte, EXP[255 - weight])
        for power in range(len(syndromes)):
            syndromes[power] ^= term
            term = _multiply(term, number)
        yield
    locator = yield from _error_locator(syndromes)
    roots = []
    for number in numbers:
        value = 0
        for coefficient in locator:
            value = _multiply(value, number) ^ coefficient
        if not value:
            roots.append(number)
    return roots if len(roots) == len(locator) - 1 <= len(syndromes) // 2 else []


def _disputed_column(
    numbers: bytes, read: "Callable[[int], bytes]", needed: int
) -> "Job[bytearray | None]":
    """Every symbol's byte at one offset where the spare symbols contradict the first k."""
    block = Block(numbers[:needed], read)
    for spare in range(needed, len(numbers)):
        heard = read(spare)
        expected = yield from block.symbol(numbers[spare], len(heard))
        if expected != heard:
            offset = 0
            while expected[offset] == heard[offset]:
                offset += 1
            column = bytearray(len(numbers))
            for index in range(len(numbers)):
                column[index] = read(index)[offset]
                if index % 16 == 0:
                    yield
            return column
    return None


def sift(numbers: bytes, read: "Callable[[int], bytes]", needed: int) -> "Job[list[int]]":
    """The indices into `numbers`, which are distinct, less those of symbols found to be false."""
    kept = list(range(len(numbers)))

    def read_kept(index: int) -> bytes:
        return read(kept[index])

    while len(kept) >= needed + 2:
        kept_numbers = bytes([numbers[index] for index in kept])
        column = yield from _disputed_column(kept_numbers, read_kept, needed)
        false = (yield from _false_numbers(kept_numbers, column, needed)) if column else []
        if not false:
            break
        kept = [index for index in kept if numbers[index] not in false]
    return kept


def guess_records(pool: "list[bytes]", needed: int, attempt: int) -> "Job[list[bytes]]":
    """Records to try next. Chance picks among rivals, and finds the few true ones that a short
    message needs even where most are false. One attempt in four sifts as well."""
    dice = hashlib.sha256(pool[-1] + attempt.to_bytes(4, "big")).digest()
    state = int.from_bytes(dice[:2], "big")
    for index in range(len(pool) - 1, 0, -1):
        state = (state * 75 + 74) % 65537  # stays a small integer
        other = state * (index + 1) // 65537
        pool[index], pool[other] = pool[other], pool[index]
    records = distinct(pool, len(pool))
    if attempt % 4 == 1:
        numbers = bytes([record[0] for record in records])
        kept = yield from sift(numbers, lambda index: records[index][1:], needed)
        return [records[index] for index in kept[:needed]]
    return records[:needed]
