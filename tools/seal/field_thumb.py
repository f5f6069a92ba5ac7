"""Puts `field_thumb.py` together: the programs as bytes, and the two functions of machine code."""

from tocsin.seal.curve import COLUMNS, ENTRIES, ENTRY_BYTES, ROWS
from tools.seal.arithmetic import (
    EXCESS,
    LEFT,
    MODULUS,
    NUMBER_BYTES,
    OFFSETS,
    ONE,
    RIGHT,
    SCRATCH_NUMBERS,
    TARGET,
    TWO,
    WORK,
    routines,
)
from tools.seal.generator import literal
from tools.seal.programs import NUMBERS, PROGRAMS

OPERATIONS = {"end": 0, "*": 1, "+": 2, "-": 3, "invert": 4}
_NAMED_IN_PYTHON = ("modulus", "one", "x", "y", "z", "other_x")


def slot(name: str) -> int:
    return SCRATCH_NUMBERS + NUMBERS.index(name)


def encode(line: str) -> bytes:
    """One step of a program, as four bytes: the operation, and the slots of its three numbers."""
    target, _, left, operation, right = line.partition("#")[0].split()
    return bytes((OPERATIONS[operation], slot(target), slot(left), slot(right)))


def _address(register: str, name: str) -> str:
    return f"""
        mov({register}, {slot(name)})
        lsl({register}, {register}, 5)
        add({register}, {register}, {WORK})"""


def _run() -> str:
    step = EXCESS  # its address, which waits on the stack during the step
    operands = "".join(
        f"""
        ldrb({register}, [{step}, {index}])
        lsl({register}, {register}, 5)
        add({register}, {register}, {WORK})"""
        for index, register in enumerate((TARGET, LEFT, RIGHT), 1)
    )
    any_bit = "".join(f"\nldr({ONE}, [{TARGET}, {at}])\norr(r0, {ONE})" for at in OFFSETS)
    return f"""
        mov({step}, r1)
        b(next_step)
        {routines()}
        label(next_step)
        ldrb({TWO}, [{step}, 0])
        cmp({TWO}, {OPERATIONS["end"]})
        beq(ended)
        {operands}
        push({{{step}}})
        mov({EXCESS}, 0)
        cmp({TWO}, {OPERATIONS["*"]})
        beq(multiplying)
        cmp({TWO}, {OPERATIONS["+"]})
        beq(adding)
        cmp({TWO}, {OPERATIONS["-"]})
        beq(subtracting)
        bl(invert)
        b(stepped)
        label(multiplying)
        push({{{TARGET}}})
        bl(product)
        pop({{{TARGET}}})
        bl(fold)
        b(settling)
        label(adding)
        bl(add_words)
        b(settling)
        label(subtracting)
        bl(subtract_words)
        label(settling)
        {_address(MODULUS, "modulus")}
        bl(settle)
        label(stepped)
        pop({{{step}}})
        add({step}, 4)
        b(next_step)
        label(ended)  # is any bit of the last result set?
        mov(r0, 0)
        {any_bit}"""


def _fetch() -> str:
    table, signs, bit, entry, target, one, two = "r1", "r2", "r3", "r4", "r5", "r6", "r7"
    return f"""
        {_address(target, "other_x")}
        mov({entry}, 0)
        mov({one}, {ROWS - 1})
        mov({two}, {COLUMNS})
        mul({one}, {two})
        add({bit}, {bit}, {one})
        label(gather)  # the column's digit in each row, from the top
        lsr({one}, {bit}, 3)
        add({one}, {one}, {signs})
        ldrb({one}, [{one}, 0])
        mov({two}, 7)
        and_({two}, {bit})
        add({two}, 1)
        lsr({one}, {two})  # into the carry flag
        adc({entry}, {entry})
        sub({bit}, {COLUMNS})
        bpl(gather)
        mov(r0, 0)
        sub({entry}, {ENTRIES})
        bpl(found)
        mov(r0, 1)  # the top digit is -1: take the opposite column's entry
        mvn({entry}, {entry})
        label(found)
        mov({one}, {ENTRY_BYTES})
        mul({entry}, {one})
        add({table}, {table}, {entry})
        label(copy)  # by bytes, since a table in flash may not be aligned
        ldrb({two}, [{table}, 0])
        strb({two}, [{target}, 0])
        ldrb({two}, [{table}, 1])
        strb({two}, [{target}, 1])
        add({table}, 2)
        add({target}, 2)
        sub({one}, 2)
        bne(copy)"""


def _function(signature: str, purpose: str, assembly: str) -> list[str]:
    body = [f"    {line.strip()}" for line in assembly.splitlines() if line.strip()]
    return ["", "", f"# {purpose}", "@micropython.asm_thumb", f"def {signature} -> bool:", *body]


def source() -> str:
    lines = [
        "# fmt: off",
        "# ruff: noqa: F821",
        "# mypy: ignore-errors",
        "",
        "import micropython",
        "",
        f"WORK_BYTES = {NUMBER_BYTES * (SCRATCH_NUMBERS + len(NUMBERS))}",
        *(f"{name.upper()}_AT = {NUMBER_BYTES * slot(name)}" for name in _NAMED_IN_PYTHON),
    ]
    for name, program in PROGRAMS.items():
        lines += ["", f"{name} = ("]
        for line in program.strip().splitlines():
            lines.append(f"    {literal(encode(line))}  # {line.partition('#')[0].strip()}")
        lines += [f"    {literal(bytes([OPERATIONS['end']]))}", ")"]
    lines += _function(
        "run(r0, r1)", "run(work, program): whether its last result is other than 0.", _run()
    )
    lines += _function(
        "fetch(r0, r1, r2, r3)",
        "fetch(work, table, signs, column): copies an entry to `other`; whether to negate it.",
        _fetch(),
    )
    return "\n".join(lines) + "\n"
