"""`sha1_plain.compress_plain` as machine code, for 32-bit and 64-bit words alike."""

import micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    ptr8 = Any
    ptr32 = Any


@micropython.viper  # type: ignore[untyped-decorator]
def compress_viper(words: ptr32, data: ptr8, size: int):  # type: ignore[no-untyped-def]
    # words: 5 of state, 4 round constants, 80 of schedule. Every right shift is masked, since the
    # bits above 31 hold a sign or an overflow.
    # No literal is over 16 bits: MicroPython's own frozen build for a Pico may misplace one.
    low_30_bits = 1
    low_30_bits = (low_30_bits << 30) - 1
    offset = 0
    while offset < size:
        a = words[0]
        b = words[1]
        c = words[2]
        d = words[3]
        e = words[4]
        at = 9
        while at < 89:
            if at < 25:
                word = data[offset] << 24 | data[offset + 1] << 16
                word |= data[offset + 2] << 8 | data[offset + 3]
                offset += 4
            else:
                word = words[at - 3] ^ words[at - 8] ^ words[at - 14] ^ words[at - 16]
                word = word << 1 | word >> 31 & 1
            words[at] = word
            if at < 29:
                word += (d ^ (b & (c ^ d))) + words[5]
            elif at < 49:
                word += (b ^ c ^ d) + words[6]
            elif at < 69:
                word += (b & c | d & (b | c)) + words[7]
            else:
                word += (b ^ c ^ d) + words[8]
            word += (a << 5 | a >> 27 & 31) + e
            e = d
            d = c
            c = b << 30 | b >> 2 & low_30_bits
            b = a
            a = word
            at += 1
        words[0] = words[0] + a
        words[1] = words[1] + b
        words[2] = words[2] + c
        words[3] = words[3] + d
        words[4] = words[4] + e
