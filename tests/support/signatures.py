"""Signatures to check, good and bad, and what `cryptography` says of each."""

import functools
import itertools
import random
from typing import NamedTuple

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256

from tocsin.jobs import finish
from tocsin.seal.comb import build_table
from tocsin.seal.curve import COLUMNS, ROWS, N, P, signs
from tocsin_host.wire.keys import public_hex

CURVE = ec.SECP256R1()
ECDSA = ec.ECDSA(utils.Prehashed(SHA256()), deterministic_signing=True)
_AWKWARD_WORDS = (0, 1, 0xFFFF, 0x10000, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_0000, 0xFFFF_FFFE)


class Case(NamedTuple):
    key: ec.EllipticCurvePublicKey
    digest: int
    r: int
    s: int

    @property
    def is_good(self):
        signature = utils.encode_dss_signature(self.r, self.s)
        try:
            self.key.verify(signature, self.digest.to_bytes(32), ECDSA)
        except InvalidSignature:
            return False
        return True

    def as_hex(self):
        return public_hex(self.key), f"{self.digest:064x}", f"{self.r:064x}{self.s:064x}"


@functools.cache
def table(key_hex):
    return finish(build_table(bytes.fromhex(key_hex)))


def verdicts(verify, cases):
    return [
        finish(verify(table(key), *map(bytes.fromhex, rest)))
        for key, *rest in map(Case.as_hex, cases)
    ]


def public(secret):
    return ec.derive_private_key(secret % N, CURVE).public_key()


def signed(secret, digest):
    key = ec.derive_private_key(secret, CURVE)
    r, s = utils.decode_dss_signature(key.sign(digest.to_bytes(32), ECDSA))
    return Case(key.public_key(), digest, r, s)


def with_scalars(secret, u1, u2):
    """A signature whose check works out u1 G + u2 Q. It is good unless that sum is infinity."""
    r = public((u1 + u2 * secret) % N or 1).public_numbers().x % N
    s = r * pow(u2, -1, N) % N
    return Case(public(secret), u1 * s % N, r, s)


def awkward_number(dice, modulus):
    """Its words set off long carries and borrows."""
    words = [dice.choice((*_AWKWARD_WORDS, *[0xFFFF_FFFF] * 4)) for _ in range(8)]
    return sum(word << 32 * place for place, word in enumerate(words)) % modulus


def random_and_altered(keys, digests, seed=256):
    """Five for each key and digest: two good, then three with one bit changed."""
    dice = random.Random(seed)
    for secret in [dice.randrange(1, N) for _ in range(keys)]:
        for _ in range(digests):
            good, bit = signed(secret, dice.getrandbits(256)), 1 << dice.randrange(256)
            yield from (good, good._replace(s=N - good.s))
            for field in ("digest", "r", "s"):
                yield good._replace(**{field: getattr(good, field) ^ bit})


def extreme_keys_and_digests():
    for secret, digest in itertools.product([1, 2, N - 1], [0, N, 2**256 - 1]):
        yield from (signed(secret, digest), signed(secret, digest)._replace(digest=digest ^ 1))


def out_of_range():
    good = signed(7, 99)
    for odd_one in [0, 1, N - 1, N, N + 1, P, 2**256 - 1]:
        yield from (good._replace(r=odd_one), good._replace(s=odd_one))
        yield good._replace(r=odd_one, s=odd_one)
    yield good


def chosen_s():
    """Values that are awkward to invert, and a small one again with the order added."""
    r = public(5).public_numbers().x
    dice = random.Random(5)
    for s in [1, 2, 3, 2**255, 2**255 - 1, N - 1, N - 2, N // 2, awkward_number(dice, N), 3 + N]:
        yield Case(public(7), (5 * s - r * 7) % N, r, s)  # for the secret 7 and the nonce 5


def _key_with_x_from(least):
    for x in itertools.count(least):
        try:
            return x, ec.EllipticCurvePublicKey.from_encoded_point(CURVE, b"\x02" + x.to_bytes(32))
        except ValueError:
            continue


def x_past_the_order():
    """With a digest of 0 and s = r, the point to be found is the key itself."""
    for least in (N + 1, P - 20):
        x, key = _key_with_x_from(least)
        yield from (Case(key, 0, x - N, x - N), Case(key, 0, x, x - N))
    x, key = _key_with_x_from(1)  # r + N is this x modulo P, which must not count
    yield from (Case(key, 0, x, x), Case(key, 0, x + P - N, x + P - N))


def awkward_keys():
    dice = random.Random(32)
    for _ in range(4):
        x, key = _key_with_x_from(awkward_number(dice, N - 100))
        yield from (Case(key, 0, x, x), Case(key, 1, x, x))


def _columns(scalar):
    bits = int.from_bytes(signs(scalar), "little")
    digits = [1 if bits >> place & 1 else -1 for place in range(ROWS * COLUMNS)]
    return [
        sum(digit << COLUMNS * row for row, digit in enumerate(digits[column::COLUMNS]))
        for column in range(COLUMNS)
    ]


def meetings(columns=(COLUMNS - 2, COLUMNS // 2, 0)):
    """In each column, the sum so far meets the generator's entry, its opposite, the key's entry
    and its opposite. The secret is solved for, so that it does."""
    dice = random.Random(2)
    for column, at_key, sign in itertools.product(columns, (False, True), (1, -1)):
        u1, u2 = dice.randrange(1, N), dice.randrange(1, N)
        (own1, *above1), (own2, *above2) = _columns(u1)[column:], _columns(u2)[column:]
        sum1, sum2 = (
            sum(value << shift for shift, value in enumerate(above, 1))
            for above in (above1, above2)
        )
        if at_key:  # sum1 + own1 + secret sum2 = sign secret own2
            secret = (sum1 + own1) * pow(sign * own2 - sum2, -1, N)
        else:  # sum1 + secret sum2 = sign own1
            secret = (sign * own1 - sum1) * pow(sum2, -1, N)
        case = with_scalars(secret % N, u1, u2)
        yield from (case, case._replace(digest=case.digest ^ 1))


def key_is_the_generator_or_its_opposite():
    for secret in (1, N - 1):
        for u1, u2 in [(1, 1), (5, 5), (5, 7), (2**200 + 1, 2**200 + 3), (3, N - 3), (0, 4)]:
            yield with_scalars(secret, u1, u2)


def infinity_with_the_last_x():
    """The sum is infinity, and r is the x of the last point on the way there."""
    dice = random.Random(0)
    u2 = dice.randrange(1, N)
    r = public(7 * _columns(u2)[0]).public_numbers().x % N
    yield from (Case(public(7), -7 * r % N, r, r * pow(u2, -1, N) % N), signed(7, 99))


EDGES = {
    family.__name__: family
    for family in (
        extreme_keys_and_digests,
        out_of_range,
        chosen_s,
        x_past_the_order,
        awkward_keys,
        meetings,
        key_is_the_generator_or_its_opposite,
        infinity_with_the_last_x,
    )
}
