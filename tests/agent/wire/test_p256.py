"""The plain verifier beside `cryptography`."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from support.signatures import CURVE, EDGES, public, random_and_altered
from tocsin.seal.curve import P

VERIFY = """
    from tocsin.jobs import finish
    from tocsin.seal.comb import build_table
    from tocsin.seal.p256 import verify
    tables, result = {}, []
    for key, digest, signature in given:
        if key not in tables:
            tables[key] = finish(build_table(bytes.fromhex(key)))
        job = verify(tables[key], bytes.fromhex(digest), bytes.fromhex(signature))
        result.append(finish(job))
"""


def test_random_signatures_and_their_neighbours(interpreter):
    cases = list(random_and_altered(keys=5, digests=8))
    ours = interpreter.run(VERIFY, [case.as_hex() for case in cases])
    assert ours == [case.is_good for case in cases] == [True, True, False, False, False] * 40


@pytest.mark.parametrize("family", EDGES)
def test_constructed_signatures(interpreter, family):
    cases = list(EDGES[family]())
    ours = interpreter.run(VERIFY, [case.as_hex() for case in cases])
    assert ours == [case.is_good for case in cases]
    assert set(ours) == {True, False}


def test_only_points_on_the_curve_are_keys(interpreter):
    def is_key(x, y):
        try:
            ec.EllipticCurvePublicKey.from_encoded_point(
                CURVE, bytes.fromhex(f"04{x:064x}{y:064x}")
            )
        except ValueError:
            return False
        return True

    zero_x = ec.EllipticCurvePublicKey.from_encoded_point(CURVE, b"\x02" + bytes(32))
    points = [(0, 0), (0, zero_x.public_numbers().y), (P, zero_x.public_numbers().y)]
    for secret in range(1, 20):
        x, y = public(secret).public_numbers().x, public(secret).public_numbers().y
        points += [(x, y), (x, P - y), (x, y ^ 1), (x ^ 1 << secret, y), (y, x)]
    script = """
        from tocsin.seal.curve import is_on_curve
        result = [is_on_curve(bytes.fromhex(key)) for key in given]
    """
    ours = interpreter.run(script, [f"{x:064x}{y:064x}" for x, y in points])
    assert ours == [is_key(x, y) for x, y in points]
    assert ours.count(True) == 39
