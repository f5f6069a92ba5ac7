"""The machine code for ARM boards, executed, beside `cryptography` and Python's integers."""

import itertools
import operator
import random

import pytest

from support.signatures import EDGES, awkward_number, meetings, random_and_altered, verdicts
from support.thumb import PROCESSORS, Thumb
from tocsin.jobs import finish
from tocsin.seal.curve import N, P, stored_number
from tools.seal.__main__ import modules
from tools.seal.field_thumb import encode, slot

OPERATIONS = {"*": operator.mul, "+": operator.add, "-": operator.sub}


@pytest.fixture(scope="module")
def thumb():
    return Thumb()


def test_committed_code_is_what_its_source_writes():
    for path, source in modules().items():
        assert path.read_text() == source, "run: python -m tools.seal"


def operands(sign):
    dice = random.Random(sign)
    ends = [0, 1, 2, P - 2, P - 1, P // 2, P // 2 + 1, 2**255, 2**256 - P]
    ends += [end for word in range(1, 8) for end in (2 ** (32 * word) - 1, P - 2 ** (32 * word))]
    yield from itertools.product(ends, ends)
    for _ in range(1000):
        left = awkward_number(dice, P) or 1
        yield left, awkward_number(dice, P)
        yield dice.randrange(P), dice.randrange(P)
        # Chosen results: those near 0 and P need the last, rare, step of the reduction.
        result = dice.choice([awkward_number(dice, P), dice.choice(ends), dice.getrandbits(200)])
        right = {"*": result * pow(left, -1, P), "+": result - left, "-": left - result}[sign]
        yield left, right % P


@pytest.mark.parametrize("sign", OPERATIONS)
def test_arithmetic_carries_and_reduces(thumb, sign):
    targets = itertools.cycle("xyz")
    work = bytearray(thumb.field.WORK_BYTES)
    for left, right in operands(sign):
        for name, number in (("modulus", P), ("x", left), ("y", right)):
            thumb.points["_store"](work, 32 * slot(name), number)
        target, expected = next(targets), OPERATIONS[sign](left, right) % P
        is_nonzero = thumb.field.run(work, encode(f"{target} = x {sign} y") + b"\0")
        result = stored_number(work, 32 * slot(target))
        assert (result, is_nonzero) == (expected, expected != 0), f"{left:x} {sign} {right:x}"


def test_inverses(thumb):
    dice = random.Random(1)
    values = [1 << power for power in range(0, 256, 5)] + [N - 1, N - 2, N // 2, N // 3]
    values += [awkward_number(dice, N) or 1 for _ in range(100)]
    ours = [finish(thumb.points["invert"](value, N)) for value in values]
    assert ours == [pow(value, -1, N) for value in values]


@pytest.mark.parametrize("architecture", PROCESSORS)
def test_random_signatures_and_their_neighbours(architecture):
    cases = list(random_and_altered(keys=2, digests=1, seed=architecture))
    assert verdicts(Thumb(architecture).verify, cases) == [case.is_good for case in cases]


@pytest.mark.parametrize("family", EDGES)
def test_constructed_signatures(thumb, family):
    cases = list(EDGES[family]())
    assert verdicts(thumb.verify, cases) == [case.is_good for case in cases]


def test_constructed_meetings_do_reach_the_doubling_and_infinity(thumb):
    thumb.runs.clear()
    verdicts(thumb.verify, list(meetings(columns=[9]))[::2])
    assert (thumb.runs["HAS_RISE", False], thumb.runs["HAS_RISE", True]) == (2, 2)


def test_checks_that_take_turns_do_not_disturb_each_other(thumb):
    good, _, bad, *_ = random_and_altered(keys=1, digests=1)

    def interrupted(*arguments):
        job = thumb.verify(*arguments)
        next(job)
        assert verdicts(thumb.verify, [bad]) == [False]
        return job

    assert verdicts(interrupted, [good]) == [True]
