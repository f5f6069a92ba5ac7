"""Whatever the file of tables holds, a true message passes and a forgery does not."""

import io
from unittest import mock

import pytest

from support.signatures import signed, table
from tocsin.seal import tables
from tocsin_host.board.tables import tables_file

TRUE, STRANGERS = signed(7, 99), signed(8, 99)
KEY, STRANGER = TRUE.as_hex()[0], STRANGERS.as_hex()[0]
SOUND = tables_file([KEY])

CHECK = """
    import io
    from tocsin.jobs import finish
    from tocsin.seal import comb
    from tocsin.seal.p256 import verify
    from tocsin.seal.tables import Tables

    class Failing(io.BytesIO):
        def read(self, size):
            raise OSError(5)

    def open_file():
        if given["file"] == "missing":
            raise OSError(2)
        return Failing() if given["file"] == "failing" else io.BytesIO(bytes.fromhex(given["file"]))

    built, build_table = [], comb.build_table
    comb.build_table = lambda point: built.append(point) or build_table(point)
    table = finish(Tables(open_file).for_key(bytes.fromhex(given["key"])))
    jobs = [verify(table, bytes.fromhex(e), bytes.fromhex(rs)) for _, e, rs in given["cases"]]
    result = [len(built), [finish(job) for job in jobs]]
"""


def flipped(at):
    return SOUND[:at] + bytes([SOUND[at] ^ 1]) + SOUND[at + 1 :]


def of_another_shape():
    with mock.patch.object(tables, "ROWS", 5):
        return tables_file([KEY])


FILES = {  # what the file holds, and how many tables have to be built
    "sound": (SOUND.hex(), 0),
    "sound, among others": (tables_file([STRANGER, KEY]).hex(), 0),
    "missing": ("missing", 1),
    "failing": ("failing", 1),
    "empty": ("", 1),
    "erased": ("ff" * len(SOUND), 1),
    "cut short": (SOUND[:-1].hex(), 1),
    "a bit of the checksum": (flipped(64).hex(), 1),
    "a bit of the table": (flipped(len(SOUND) - 1).hex(), 1),
    "the table is zeros": (SOUND[:96].ljust(len(SOUND), b"\0").hex(), 1),
    "made for another key": (tables_file([STRANGER]).hex(), 1),
    "another key's table under this key": (KEY + tables_file([STRANGER])[64:].hex(), 1),
    "made for another shape": (of_another_shape().hex(), 1),
}


@pytest.mark.parametrize("file", FILES)
def test_table_that_is_not_sound_is_built_instead(interpreter, file):
    content, to_build = FILES[file]
    cases = [case.as_hex() for case in (TRUE, STRANGERS)]
    result = interpreter.run(CHECK, {"file": content, "key": KEY, "cases": cases})
    assert result == [to_build, [True, False]]


def test_key_beyond_those_kept_is_read_again_and_not_built():
    keys = [signed(secret, 0).as_hex()[0] for secret in range(2, 3 + tables.TABLES_KEPT)]
    file = tables_file(keys)
    kept = tables.Tables(lambda: io.BytesIO(file))
    for key in keys * 2:
        with pytest.raises(StopIteration) as end:  # building would yield
            next(kept.for_key(bytes.fromhex(key)))
        assert end.value.value == table(key)
