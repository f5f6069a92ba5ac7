"""The link and the seal on a board's word size, machine code, flash and UART."""

import hashlib

import pytest

from support.pico import Pico
from support.wire import fingerprints, noise, packets
from support.wire_pico import broadcast, install

pytestmark = pytest.mark.board


@pytest.fixture(scope="module")
def board():
    with Pico() as pico:
        install(pico)
        yield pico


def test_viper_and_plain_versions_agree(board):
    script = """
        from tocsin.link import erasure
        from tocsin.store import sha1_plain
        assert erasure.add_scaled is not erasure.add_scaled_plain
        assert sha1_plain.compress is not sha1_plain.compress_plain
        result = []
        for add_scaled in (erasure.add_scaled, erasure.add_scaled_plain):
            total = bytearray(256)
            for factor in (0, 1, 77, 254):
                add_scaled(total, bytes(range(256)), memoryview(erasure.EXP)[factor:], erasure.LOG)
            hasher = sha1_plain.Sha1()
            hasher.update(total)
            result.append([total.hex(), hasher.digest().hex()])
            sha1_plain.compress = sha1_plain.compress_plain
    """
    viper, plain = board.run(script)
    assert viper == plain
    assert viper[1] == hashlib.sha1(bytes.fromhex(viper[0])).hexdigest()


@pytest.mark.timeout(900)  # 20 emulated seconds, which a loaded machine stretches
def test_messages_are_repaired_in_ram_and_flash(board):
    payloads = [noise(130), noise(6000).hex().encode(), noise(1400)]
    heard = broadcast(board, [packets(payload)[2:] for payload in payloads])
    assert [one["fingerprint"] for one in heard["messages"]] == fingerprints(*payloads)
