import json
import os

import pytest

from support.alerts import cap_xml
from tocsin_host import formats
from tocsin_host.headend.folder import Folder
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.headend.ledger_format import loads
from tocsin_host.headend.notices import notices_of

ALERT = cap_xml()


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def folder(tmp_path, warnings):
    return Folder(tmp_path, warnings.append)


def names(changes):
    return [name for name, _ in changes.loaded], changes.gone


def test_file_is_reported_when_it_comes_changes_and_goes(tmp_path, folder):
    (tmp_path / "a.xml").write_bytes(ALERT)
    assert names(folder.poll(0)) == (["a.xml"], [])
    assert names(folder.poll(1)) == ([], [])
    (tmp_path / "a.xml").write_bytes(cap_xml(identifier="another"))
    assert folder.poll(2).loaded[0][1].alerts[0]["identifier"] == "another"
    (tmp_path / "a.xml").rename(tmp_path / "b.xml")
    assert names(folder.poll(3)) == (["b.xml"], ["a.xml"])


@pytest.mark.parametrize("form", ["xml", "uper", "de"])
def test_file_written_byte_by_byte_is_taken_only_when_complete(tmp_path, folder, warnings, form):
    document = formats.loads(ALERT)
    data = {"xml": ALERT.strip(), "uper": document.payload, "de": document.as_de().payload}[form]
    for size in range(len(data)):
        (tmp_path / "a").write_bytes(data[:size])
        assert names(folder.poll(size)) == ([], [])
    (tmp_path / "a").write_bytes(data)
    assert names(folder.poll(len(data))) == (["a"], []) and not warnings


def test_bad_file_is_reported_once_and_taken_when_mended(tmp_path, folder, warnings):
    (tmp_path / "bad.xml").write_bytes(ALERT[:200])
    (tmp_path / "good.xml").write_bytes(ALERT)
    assert [names(folder.poll(now_s))[0] for now_s in range(4)] == [["good.xml"], [], [], []]
    assert len(warnings) == 1 and "bad.xml" in warnings[0]
    (tmp_path / "bad.xml").write_bytes(ALERT)
    assert names(folder.poll(5)) == (["bad.xml"], [])


def test_file_that_turns_bad_does_not_take_its_alert_off_the_air(tmp_path, folder):
    (tmp_path / "a.xml").write_bytes(ALERT)
    folder.poll(0)
    (tmp_path / "a.xml").write_bytes(b"")
    assert names(folder.poll(1)) == names(folder.poll(5)) == ([], [])


def test_drafts_folders_and_pipes_are_passed_over(tmp_path, folder, warnings):
    for name in (".hidden.xml", "a.xml~", "a.xml.part", "a.TMP"):
        (tmp_path / name).write_bytes(ALERT)
    (tmp_path / "archive").mkdir()
    os.mkfifo(tmp_path / "pipe")
    assert names(folder.poll(0)) == names(folder.poll(5)) == ([], []) and not warnings


def test_folder_that_vanishes_is_a_fault_and_withdraws_nothing(tmp_path, warnings):
    (tmp_path / "share").mkdir()
    (tmp_path / "share/a.xml").write_bytes(ALERT)
    folder = Folder(tmp_path / "share", warnings.append)
    folder.poll(0)
    (tmp_path / "share").rename(tmp_path / "away")
    assert (
        names(folder.poll(1)) == names(folder.poll(2)) == ([], [])
        and "No such file" in folder.fault
    )
    (tmp_path / "away/b.xml").write_bytes(ALERT)
    (tmp_path / "away").rename(tmp_path / "share")
    assert names(folder.poll(3)) == (["b.xml"], []) and folder.fault is None


@pytest.mark.parametrize(
    "damage", [b"", b"\xff", b"[]", b'{"version": 4}', b'{"version": 1, "notices": [[1]]}']
)
def test_damaged_ledger_is_reported_and_replaced(tmp_path, warnings, damage):
    (tmp_path / ".tocsin-ledger.json").write_bytes(damage)
    file = LedgerFile(tmp_path, warnings.append)
    assert file.load() == [] and len(warnings) == 1
    notices = notices_of(formats.loads(ALERT))
    file.save(Ledger(notices))
    assert LedgerFile(tmp_path, warnings.append).load() == notices


def test_ledger_grows_by_appending_outlives_a_torn_line_and_is_rewritten_when_half_is_old(tmp_path):
    def notices(first, count):
        xmls = (cap_xml(identifier=f"a{number}") for number in range(first, first + count))
        return [one for xml in xmls for one in notices_of(formats.loads(xml))]

    path, file, ledger = (
        tmp_path / ".tocsin-ledger.json",
        LedgerFile(tmp_path, pytest.fail),
        Ledger(),
    )
    earlier = b""
    for first in (0, 60):
        ledger.add(notices(first, 60))
        file.save(ledger)
        assert path.read_bytes().startswith(earlier)
        earlier = path.read_bytes()
    path.write_bytes(earlier + earlier.splitlines()[1][:500])
    assert LedgerFile(tmp_path, pytest.fail).load() == list(ledger)
    ledger.prune((), 2**40)
    ledger.add(notices(200, 1))
    file.save(ledger)
    assert LedgerFile(tmp_path, pytest.fail).load() == notices(200, 1)


def test_ledger_of_version_2_opens():
    notices = notices_of(formats.loads(ALERT))
    assert loads(json.dumps({"version": 2, "notices": notices})) == notices


def test_ledger_that_cannot_be_written_is_reported_once(tmp_path, warnings):
    file = LedgerFile(tmp_path / "gone", warnings.append)
    ledger = Ledger()
    for identifier in ("one", "two"):
        ledger.add(notices_of(formats.loads(cap_xml(identifier=identifier))))
        file.save(ledger)
    assert len(warnings) == 1 and "keep each Cancel" in warnings[0]
