"""`tocsin run --journal`, and the host's side of `tocsin monitor --journal`."""

import base64
import csv
import io
import json

import pytest

from support.alerts import INSIDE, SENT_S, cap_xml
from support.stories import send
from tocsin.civil import iso
from tocsin.store.files import FileStorage
from tocsin.store.journal_files import append
from tocsin_board.journal import piece
from tocsin_host.board import monitor
from tocsin_host.cli import main
from tocsin_host.errors import InputError

NASTY = ["=1+1", " @SUM(A1)", "x;-2", 'a",=3', "\t+4", "＝5", "\x1b[2J\x9b\r\n\u202e", "\ud800"]


@pytest.fixture
def folder(tmp_path):
    events = [{"event": "keys", "reason": text, "identifier": text} for text in NASTY]
    records = [{"boot": 1, "number": n, "ms": n, "what": one} for n, one in enumerate(events)]
    append(FileStorage(str(tmp_path)), "acted", 1 << 20, records)
    return tmp_path


def printed(capfd, folder, *flags):
    assert main(["run", "--journal", "--state", str(folder), *flags]) == 0
    return capfd.readouterr()


def test_the_linux_receiver_keeps_a_journal_across_runs_and_interpreters(
    tocsin, tmp_path, micropython, capfd
):
    (tmp_path / "air.bin").write_bytes(bytes.fromhex(send(cap_xml(headline="Évacuez"))[1]))
    run = ["run", "--from", "air.bin", "--unsigned", "--state", "state", "--time", iso(SENT_S)]
    run += ["--at", "{},{}".format(*INSIDE)]
    assert tocsin(*run).returncode == 0
    assert tocsin(*run, "--micropython", micropython.executable).returncode == 0
    text, warnings = printed(capfd, tmp_path / "state")
    lines = text.splitlines()
    starts = [line for line in lines if "siren ON" in line]
    assert [line[:19] + "Z" for line in starts[:1]] == [iso(SENT_S)]
    assert all('"Évacuez"' in line and "alert alert-1 from" in line for line in starts)
    assert "resumed after a restart" in starts[1]
    assert (lines[-1], warnings) == ("activations in all: siren 2", "")
    rows = csv.DictReader(io.StringIO(printed(capfd, tmp_path / "state", "--csv").out))
    assert [row["activation"] for row in rows if row["output"] == "siren"] == ["1", "1", "2", "2"]


def test_text_has_one_line_a_record_and_nothing_for_a_terminal_to_obey(folder, capfd):
    lines = printed(capfd, folder).out.split("\n")
    assert len(lines) == len(NASTY) + 2 and all(line.isprintable() for line in lines)
    assert lines[0].startswith("boot 1 + 0.000 s")


def test_json_gives_the_words_exactly(folder, capfd):
    text = printed(capfd, folder, "--json").out
    *events, totals = map(json.loads, text.splitlines())
    assert text.isascii() and [event["reason"] for event in events] == NASTY
    assert totals == {"event": "totals", "activations": {}}


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(folder, capfd, delimiter):
    text = printed(capfd, folder, "--csv").out
    assert text.startswith('\ufeff"time","clock"')
    rows = list(csv.reader(io.StringIO(text[1:]), delimiter=delimiter))
    assert len(rows) == 1 + len(NASTY)
    for cell in (cell for row in rows for cell in row):
        assert cell.isprintable() and not cell.lstrip().startswith(tuple("=+-@＝"))


def test_damage_and_an_empty_journal_are_reported(folder, capfd):
    path = folder / "journal-acted"
    path.write_bytes(path.read_bytes().replace(b"=1+1", b"=1+2", 1) + b"J2 00000000 {}")
    text, warnings = printed(capfd, folder)
    assert len(text.splitlines()) == len(NASTY)
    assert "damaged records left out: 1" in warnings and "later release left out: 1" in warnings
    path.unlink()
    assert "the journal is empty" in printed(capfd, folder).err


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("run --journal", 2, "needs --state"),
        ("run --journal --state absent", 1, "no such state folder"),
        ("run --csv", 2, "--csv needs --journal"),
        ("run --journal --all-off --config x", 2, "not both"),
        ("monitor --port absent --journal --csv --json", 2, "not both"),
        ("monitor --port absent --journal --once", 2, "not both"),
    ],
)
def test_bad_usage_is_explained(capfd, tmp_path, monkeypatch, arguments, status, said):
    monkeypatch.chdir(tmp_path)
    assert main(arguments.split()) == status
    assert said in capfd.readouterr().err


class Console:
    """The firmware's own answers, among other events. `spoil` may change or drop each."""

    port = "board"

    def __init__(self, folder, spoil):
        self._folder, self._spoil, self._events = str(folder), spoil, []

    def send_line(self, line):
        line = line.strip()
        answer = {"event": line} if line == "status" else self._spoil(piece(self._folder, line))
        self._events += [{"event": "heartbeat"}, answer]

    def read_event(self, timeout_s):
        return self._events.pop(0) if self._events else None


def test_a_board_s_journal_arrives_whole_through_lost_and_garbled_answers(
    folder, capfd, monkeypatch
):
    monkeypatch.setattr(monitor, "ANSWER_S", 0.6)
    faults = [lambda answer: answer | {"data": "*"}, None, lambda answer: None]

    def spoil(answer):
        return ((faults and faults.pop()) or (lambda same: same))(answer)

    monitor.show_journal(Console(folder, spoil), "json")
    assert capfd.readouterr() == printed(capfd, folder, "--json")
    assert not faults


@pytest.mark.parametrize(
    ("answer", "said"), [(None, "first release keeps none"), ({"error": "EIO"}, "read: EIO")]
)
def test_a_board_that_cannot_give_its_journal_is_an_error(folder, monkeypatch, answer, said):
    monkeypatch.setattr(monitor, "ANSWER_S", 0.3)
    with pytest.raises(InputError, match=said):
        monitor.show_journal(Console(folder, lambda real: answer and real | answer), "text")


@pytest.mark.parametrize(
    "command", ["journal-acted", "journal-acted x", "journal-acted -1", "journal-acted " + "9" * 99]
)
def test_the_firmware_answers_a_bad_request_with_an_error(folder, command):
    assert "error" in piece(str(folder), command)


def test_the_firmware_gives_only_files_of_its_folder(folder):
    (folder / "journal-x").mkdir()
    assert base64.b64decode(piece(str(folder), "journal-acted 0")["data"]).startswith(b"\nJ1 ")
    assert piece(str(folder), "journal-x/../journal-acted 0")["data"] == ""
