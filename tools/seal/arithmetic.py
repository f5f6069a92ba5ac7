"""Arithmetic on 256-bit numbers for the Cortex-M0+, as text for MicroPython's inline assembler.

A number is eight words, the lowest first. Between operations it is less than its modulus. Every
routine names its operands by the registers below, and may spoil ONE and TWO.

In this assembler `add`, `sub`, `adc`, `sbc`, `cmp` and the shifts set the carry flag. `mov`,
`mul`, loads and stores leave it alone.
"""

WORK = "r0"  # the buffer that holds every number
TARGET, LEFT, RIGHT = "r1", "r2", "r3"  # addresses; the target may be either operand
ONE, TWO = "r4", "r5"
MODULUS = "r6"  # its address
EXCESS = "r7"  # the target's ninth word, with its sign

WORDS = 8
NUMBER_BYTES = 4 * WORDS
OFFSETS = range(0, NUMBER_BYTES, 4)
# Multiplication's part of the buffer: a copy of one factor, then the product's two halves.
FACTOR_AT, PRODUCT_AT, UPPER_AT = 0, NUMBER_BYTES, 2 * NUMBER_BYTES
SCRATCH_NUMBERS = 3


def _carry_chain(name: str, sign: str, first: str, later: str) -> str:
    words = "".join(
        f"""
        ldr({ONE}, [{LEFT}, {at}])
        ldr({TWO}, [{RIGHT}, {at}])
        {f"{later}({ONE}, {TWO})" if at else f"{first}({ONE}, {ONE}, {TWO})"}
        str({ONE}, [{TARGET}, {at}])"""
        for at in OFFSETS
    )
    return f"""
        label({name})  # target = left {sign} right; the excess takes the carry
        {words}
        mov({ONE}, 0)
        {later}({EXCESS}, {ONE})
        bx(lr)"""


def _compare() -> str:
    words = "".join(
        f"""
        ldr({ONE}, [{LEFT}, {at}])
        ldr({TWO}, [{RIGHT}, {at}])
        cmp({ONE}, {TWO})
        bne(compared)"""
        for at in reversed(OFFSETS)
    )
    return f"""
        label(compare)  # sets the flags as cmp(left, right) would
        {words}
        label(compared)
        bx(lr)"""


def _halve() -> str:
    words = "".join(
        f"""
        lsl({TWO}, {EXCESS}, 31)
        ldr({EXCESS}, [{TARGET}, {at}])
        lsr({ONE}, {EXCESS}, 1)
        orr({ONE}, {TWO})
        str({ONE}, [{TARGET}, {at}])"""
        for at in reversed(OFFSETS)
    )
    return f"""
        label(halve)  # shifts the excess and the target right by one bit
        {words}
        bx(lr)"""


def _settle() -> str:
    return f"""
        label(settle)  # adds or subtracts the modulus until the target is in range
        push({{lr}})
        mov({LEFT}, {TARGET})
        mov({RIGHT}, {MODULUS})
        label(unsettled)
        cmp({EXCESS}, 0)
        blt(too_small)
        bgt(too_large)
        bl(compare)
        bcs(too_large)
        pop({{pc}})
        label(too_small)
        bl(add_words)
        b(unsettled)
        label(too_large)
        bl(subtract_words)
        b(unsettled)"""


def _product() -> str:
    """Long multiplication, a row for each word of the left factor.

    The processor keeps only 32 bits of a product, so each pair of words is multiplied by halves.
    The left factor starts in the product's lower half, where each row replaces its own word. The
    upper half holds the running sum, and moves down a word with each row.
    """
    row_at, row_low, row_high = "r12", "r1", "r2"
    low, cross, other_cross, high, carry = "r3", "r4", "r5", "r6", "r7"
    text = f"""
        label(product)  # the product's 16 words = left * right; spoils all but {WORK}
        mov({TWO}, 0)"""
    for at in OFFSETS:
        text += f"""
        ldr({ONE}, [{LEFT}, {at}])
        str({ONE}, [{WORK}, {PRODUCT_AT + at}])
        ldr({ONE}, [{RIGHT}, {at}])
        str({ONE}, [{WORK}, {FACTOR_AT + at}])
        str({TWO}, [{WORK}, {UPPER_AT + at}])"""
    text += f"""
        mov({low}, {WORK})
        label(row)
        mov({row_at}, {low})
        ldrh({row_low}, [{low}, {PRODUCT_AT}])
        ldrh({row_high}, [{low}, {PRODUCT_AT + 2}])"""
    for at in OFFSETS:
        text += f"""
        # {high}:{low} = the row's word * the factor's word {at // 4}, with carry and running sum
        ldrh({low}, [{WORK}, {FACTOR_AT + at}])
        ldrh({high}, [{WORK}, {FACTOR_AT + at + 2}])
        mov({cross}, {low})
        mov({other_cross}, {high})
        mul({low}, {row_low})
        mul({cross}, {row_high})
        mul({other_cross}, {row_low})
        mul({high}, {row_high})"""
        if at:  # the word before left its upper word in `carry`, and one more in the flag
            text += f"""
        adc({low}, {carry})
        mov({carry}, 0)
        adc({high}, {carry})"""
        for middle in (cross, other_cross):
            text += f"""
        lsl({carry}, {middle}, 16)
        lsr({middle}, {middle}, 16)
        add({low}, {low}, {carry})
        adc({high}, {middle})"""
        text += f"""
        ldr({carry}, [{WORK}, {UPPER_AT + at}])
        add({low}, {low}, {carry})"""
        if at:
            text += f"\nstr({low}, [{WORK}, {UPPER_AT + at - 4}])"
        else:
            text += f"\nmov({carry}, {row_at})\nstr({low}, [{carry}, {PRODUCT_AT}])"
        high, carry = carry, high
    return f"""{text}
        # the last carry, and on to the next row
        mov({low}, 0)
        adc({carry}, {low})
        str({carry}, [{WORK}, {UPPER_AT + OFFSETS[-1]}])
        mov({low}, {row_at})
        add({low}, 4)
        sub({cross}, {low}, {WORK})
        cmp({cross}, {NUMBER_BYTES})
        beq(multiplied)
        b(row)
        label(multiplied)
        bx(lr)"""


def _weights(word: int) -> list[int]:
    """How often a word of the product counts in each word of its remainder modulo P.

    With w = 2^32, P is w^8 - w^7 + w^6 + w^3 - 1. So w^8 may be replaced by w^7 - w^6 - w^3 + 1.
    """
    weights = [0] * word + [1] + [0] * WORDS
    for power in range(word, WORDS - 1, -1):
        for lower, sign in ((7, 1), (6, -1), (3, -1), (0, 1)):
            weights[power - WORDS + lower] += sign * weights[power]
    return weights[:WORDS]


def _fold() -> str:
    term, zero, total = LEFT, RIGHT, ONE
    text = f"""
        label(fold)  # excess and target = the product, less a multiple of P
        mov({zero}, 0)
        mov({EXCESS}, 0)"""
    for place, at in enumerate(OFFSETS):
        text += f"""
        # word {place}
        mov({total}, {EXCESS})
        asr({EXCESS}, {EXCESS}, 31)"""
        for word in range(2 * WORDS):
            weight = _weights(word)[place]
            first, later = ("add", "adc") if weight > 0 else ("sub", "sbc")
            if weight:
                text += f"\nldr({term}, [{WORK}, {PRODUCT_AT + 4 * word}])"
            text += abs(weight) * f"\n{first}({total}, {total}, {term})\n{later}({EXCESS}, {zero})"
        text += f"\nstr({total}, [{TARGET}, {at}])"
    return text + "\nbx(lr)"


def _invert() -> str:
    """The binary form of Euclid's algorithm, on two pairs of numbers: a value, then its multiplier.

    Each value stays equal to its multiplier times the number to invert. The values fall until
    both are 1, and then both multipliers are the inverse. The other pair's value is always odd.
    """
    pair, other_pair = WORK, "r12"
    return f"""
        label(invert)  # target is the pair (number, 1), and left (modulus, 0); right is the modulus
        push({{{WORK}, {TARGET}, lr}})
        mov({pair}, {TARGET})
        mov({other_pair}, {LEFT})
        mov({MODULUS}, {RIGHT})
        label(examine)
        mov({TARGET}, {pair})
        ldr({ONE}, [{TARGET}, 0])
        lsr({ONE}, {ONE}, 1)
        bcs(both_odd)
        # halve the value and its multiplier, which the modulus makes even
        mov({EXCESS}, 0)
        bl(halve)
        add({TARGET}, {NUMBER_BYTES})
        mov({EXCESS}, 0)
        ldr({ONE}, [{TARGET}, 0])
        lsr({ONE}, {ONE}, 1)
        bcc(even)
        mov({LEFT}, {TARGET})
        mov({RIGHT}, {MODULUS})
        bl(add_words)
        label(even)
        bl(halve)
        b(examine)
        label(both_odd)  # take the smaller pair from the larger
        mov({LEFT}, {pair})
        mov({RIGHT}, {other_pair})
        bl(compare)
        beq(inverted)
        bhi(ordered)
        mov({pair}, {RIGHT})
        mov({other_pair}, {LEFT})
        label(ordered)
        mov({TARGET}, {pair})
        mov({LEFT}, {pair})
        mov({RIGHT}, {other_pair})
        mov({EXCESS}, 0)
        bl(subtract_words)
        add({TARGET}, {NUMBER_BYTES})
        add({LEFT}, {NUMBER_BYTES})
        add({RIGHT}, {NUMBER_BYTES})
        bl(subtract_words)
        bl(settle)
        b(examine)
        label(inverted)
        pop({{{WORK}, {TARGET}, pc}})"""


def routines() -> str:
    return "".join(
        [
            _carry_chain("add_words", "+", "add", "adc"),
            _carry_chain("subtract_words", "-", "sub", "sbc"),
            *(routine() for routine in (_compare, _settle, _product, _fold, _halve, _invert)),
        ]
    )
