"""A Reed-Solomon erasure code over GF(256).

Byte by byte, a block's symbol n is the value at n of the polynomial through its k source symbols,
numbered 0 to k - 1. Any k symbols fix that polynomial, so both repair and encoding are Lagrange
interpolation: no matrix, and one symbol in memory at a time.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job


def _tables() -> "tuple[bytearray, bytearray]":
    powers, logs = bytearray(510), bytearray(256)
    value = 1
    for exponent in range(255):
        powers[exponent] = powers[exponent + 255] = value
        logs[value] = exponent
        value = value << 1 ^ (0x11D if value & 0x80 else 0)
    return powers, logs


EXP, LOG = _tables()


def add_scaled_plain(total: bytearray, symbol: bytes, powers: memoryview, logs: bytearray) -> None:
    """Add `symbol` times a factor to `total`. `powers` is EXP from the factor's logarithm on."""
    for index, byte in enumerate(symbol):
        if byte:
            total[index] ^= powers[logs[byte]]


def _add_scaled_translated(
    total: bytearray, symbol: bytes, powers: memoryview, logs: bytearray
) -> None:
    products = logs.translate(bytes(powers[:256]))
    products[0] = 0
    scaled = int.from_bytes(symbol.translate(products), "little")
    total[:] = (int.from_bytes(total, "little") ^ scaled).to_bytes(len(total), "little")


add_scaled = _add_scaled_translated
_SLICE_BYTES = 8192
if not hasattr(bytes, "translate"):  # MicroPython
    try:
        from tocsin.link.erasure_viper import add_scaled_viper

        add_scaled = add_scaled_viper
    except (ImportError, SyntaxError, ValueError):  # no native emitter, or another processor's code
        add_scaled = add_scaled_plain
        _SLICE_BYTES = 2048


def distinct(records: "list[bytes]", count: int) -> "list[bytes]":
    """The first `count` records with different numbers."""
    seen = bytearray(256)
    chosen = []
    for record in records:
        if not seen[record[0]]:
            seen[record[0]] = 1
            chosen.append(record)
    return chosen[:count]


def _log_product(point: int, numbers: bytes) -> int:
    # LOG[0] is 0, which leaves out `point` itself.
    logs = LOG
    return sum([logs[point ^ number] for number in numbers]) % 255


def log_weights(numbers: bytes) -> "Job[bytearray]":
    """For each number, the logarithm of the product of its differences from the others."""
    weights = bytearray(len(numbers))
    for index, number in enumerate(numbers):
        weights[index] = _log_product(number, numbers)
        if index % 16 == 15:
            yield
    return weights


class Block:
    """k symbols with distinct `numbers`. `read(i)` gives the symbol of `numbers[i]`."""

    def __init__(self, numbers: bytes, read: "Callable[[int], bytes]") -> None:
        self._numbers = numbers
        self._read = read
        self._weights: bytearray | None = None

    def symbol(self, wanted: int, size: int) -> "Job[bytes]":
        numbers = self._numbers
        held = numbers.find(bytes((wanted,)))
        if held >= 0:
            return self._read(held)
        if self._weights is None:
            self._weights = yield from log_weights(numbers)
        product = _log_product(wanted, numbers)
        powers = memoryview(EXP)
        total = bytearray(size)
        per_slice = 1 + _SLICE_BYTES // (size + 256)  # fetching a symbol has its cost too
        for index, number in enumerate(numbers):
            if index % per_slice == 0:
                yield
            factor = (product - LOG[wanted ^ number] - self._weights[index]) % 255
            add_scaled(total, self._read(index), powers[factor:], LOG)
        return bytes(total)
