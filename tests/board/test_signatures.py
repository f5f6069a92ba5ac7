"""The signature check on the emulated Pico, and in volume beside `cryptography`."""

import itertools
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support import alerts
from support.deployed import LINK, SIREN, pico_with_agent, status, stream
from support.paths import ROOT
from support.pico import Pico
from support.signatures import EDGES, Case, meetings, random_and_altered, table, verdicts
from tocsin.seal.curve import COLUMNS, ENTRIES, ENTRY_BYTES
from tocsin.seal.p256 import verify

pytestmark = pytest.mark.board

MODULES = "__init__ jobs seal/__init__ seal/curve seal/generator seal/p256 seal/points_thumb"
MODULES += " seal/field_thumb"
CHECK = """
    import sys
    from tocsin.jobs import finish
    from tocsin.seal.p256 import verify
    assert "tocsin.seal.field_thumb" in sys.modules
    result = []
    with open("cases", "rb") as file:
        while count := file.read(1):
            key_table = file.read(given)
            for _ in range(count[0]):
                job = verify(key_table, file.read(32), file.read(64))
                result.append(finish(job))
                print(end=".")  # or mpremote gives up
    print()
"""


@pytest.fixture(scope="module")
def board():
    with Pico() as pico, tempfile.TemporaryDirectory() as folder:
        for name in MODULES.split():
            target = Path(folder, f"tocsin/{name}.mpy")
            target.parent.mkdir(parents=True, exist_ok=True)
            command = [sys.executable, "-m", "mpy_cross", "-march=armv6m", "-o", target]
            subprocess.run([*command, ROOT / f"agent/tocsin/{name}.py"], check=True)
        pico.mpremote("cp", "-r", Path(folder, "tocsin"), ":")
        yield pico


def verdicts_on(pico, cases, folder):
    data = b""
    for key, group in itertools.groupby(map(Case.as_hex, cases), key=lambda case: case[0]):
        signed = [bytes.fromhex(digest + signature) for _, digest, signature in group]
        data += bytes([len(signed)]) + table(key) + b"".join(signed)
    (folder / "cases").write_bytes(data)
    pico.mpremote("cp", folder / "cases", ":")
    return pico.run(CHECK, ENTRIES * ENTRY_BYTES)


def test_constructed_signatures_on_the_pico(board, tmp_path):
    cases = [case for family in EDGES.values() for case in family()]
    assert verdicts_on(board, cases, tmp_path) == [case.is_good for case in cases]


def test_random_signatures_on_the_pico(board, tmp_path):
    cases = list(random_and_altered(keys=10, digests=40))
    assert verdicts_on(board, cases, tmp_path) == [case.is_good for case in cases]


def test_plain_python_on_random_signatures_and_a_meeting_in_every_column():
    cases = [*random_and_altered(keys=20, digests=40), *meetings(range(COLUMNS - 1))]
    assert verdicts(verify, cases) == [case.is_good for case in cases]


@pytest.mark.parametrize("is_damaged", [False, True])
def test_deployed_board_uses_machine_code_and_builds_only_tables_that_it_lacks(
    firmware, is_damaged
):
    files = {"tocsin.tables": "damaged"} if is_damaged else {}
    with pico_with_agent(files=files, firmware=firmware) as pico:
        status(pico)
        pico.send(LINK, stream(alerts.cap_xml(), stage="brief"))
        pico.wait_edge(SIREN, 1)
        modules = pico.mpremote("resume", "exec", "import sys; print(*sys.modules)").split()
    assert "tocsin.seal.field_thumb" in modules
    assert ("tocsin.seal.points" in modules) == is_damaged
    if firmware == "frozen" or not is_damaged:  # stock firmware unloads it at its next rest
        assert ("tocsin.seal.comb" in modules) == is_damaged
