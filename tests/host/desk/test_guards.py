import json
import os
import pty
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.alerts import SQUARE, area, cap_xml, de_xml, reference
from support.desk import NEW, WELLINGTON
from tocsin_host import formats
from tocsin_host.headend.guards import Guard
from tocsin_host.headend.notices import notices_of
from tocsin_host.places.coverage import load_coverage

NOW_S = int(time.time())
RING = [[174.7, -41.4], [174.9, -41.4], [174.9, -41.2], [174.7, -41.2], [174.7, -41.4]]
TOWN = json.dumps({"type": "Polygon", "coordinates": [RING]})


def alert(**fields):
    return cap_xml(**{"sent": NOW_S} | fields)


def ending(*named, **fields):
    references = " ".join(reference(one, sent=NOW_S) for one in named)
    defaults = {"identifier": "c", "msg_type": "Cancel", "sent": NOW_S + 5}
    return alert(**defaults | {"references": references or None} | fields)


def concerns(xml, *known, coverage=None):
    notices = [notice for one in (*known, xml) for notice in notices_of(formats.loads(one))]
    return Guard(NOW_S + 10, coverage, notices).concerns(formats.loads(xml))


SLIPS = {
    "local time marked as UTC": alert(sent=NOW_S + 13 * 3600),
    "was 5,000 m meant?": alert(circle="-41.29,174.78 5000"),
    "has no area": alert(area=None),
    "only described": alert(area=area(area_desc="Wellington", polygon=None)),
    "so alert-1 from warnings@harbour.example stays in force": ending("alert-l"),
}


@pytest.mark.parametrize(("said", "xml"), SLIPS.items(), ids=SLIPS)
@pytest.mark.parametrize("line", ["check b.xml --at 1,2", "send b.xml --stages whole --to air"])
def test_a_slip_is_named_and_stops_no_script(desk, line, said, xml):
    Path("a.xml").write_bytes(alert())
    Path("b.xml").write_bytes(xml)
    assert desk(line).err.count(said) == 1


@pytest.mark.parametrize("line", ["check c.xml --at 1,2", "send c.xml --stages whole --to air"])
def test_a_cancel_with_no_references_is_said_once(desk, line):
    def warnings():
        return [one for one in desk(line).err.splitlines() if "--key" not in one]

    Path("c.xml").write_bytes(ending())
    (alone,) = warnings()
    assert "no <references> ends no alert of another identifier" in alone
    Path("a.xml").write_bytes(alert())
    same, remedy = warnings()
    assert same == alone and "so alert-1 from" in remedy and "no <references>" not in remedy
    Path("c.xml").write_bytes(ending(identifier="alert-1"))
    assert warnings() == [alone]


def test_send_names_the_poles_that_its_coverage_leaves_out(desk):
    Path("a.xml").write_bytes(alert())
    Path("town.json").write_text(TOWN)
    Path("poles.csv").write_text("name,latitude,longitude\nPier,-41.29,174.78\nHill,41.29,174.78")
    said = desk("send a.xml --stages whole --to air --coverage town.json --roster poles.csv").err
    assert "may be left out: Hill\n" in said


def test_an_unattended_head_end_names_each_slip_and_sends_all_the_same(desk):
    Path("live").mkdir()
    Path("live/a.xml").write_bytes(alert())
    for number, xml in enumerate(SLIPS.values()):
        Path(f"live/{number}.xml").write_bytes(xml.replace(b">alert-1<", b">a%d<" % number))
    desk("keygen head")
    Path("head.toml").write_text(
        'key = "head.key"\nstate_dir = "state"\n[[sources]]\nfolder = "live"\n'
        '[[links]]\nto = "air"\nstages = "whole"\n'
    )
    done = desk("serve --config head.toml --once")
    assert [done.err.count(said) for said in SLIPS] == [1] * len(SLIPS)
    assert done.out.count("on air until") == 6 and "accepted Cancel c from" in done.out


@pytest.mark.parametrize(
    ("xml", "known"),
    [
        (alert(), []),
        (alert(sent=NOW_S + 600, effective=NOW_S + 86_400, expires=NOW_S + 90_000), []),
        (alert(geocode={"SAME": "006113"}), []),
        (alert(circle="-41.29,174.78 50"), []),
        (alert(polygon="-16,179 -16,-179 -17,-179 -17,179 -16,179"), []),
        (alert(area=None, scope="Private", addresses="pole-1"), []),
        (de_xml(alert(area=None), explicit_address={"pole": ["1"]}), []),
        (ending("alert-1", area=None), [alert()]),
        (ending("unheard", "alert-1"), [alert()]),
        (ending(identifier="alert-1"), [alert()]),
        (ending("unheard"), [alert(sender="other@town.example")]),
        (ending("unheard"), [alert(sent=NOW_S - 7200)]),
        (ending("unheard"), [alert(), ending("alert-1", identifier="c0")]),
    ],
    ids=lambda _: "",
)
def test_what_is_sound_gets_no_warning(xml, known):
    assert concerns(xml, *known) == []


@pytest.mark.parametrize(
    ("xml", "remedy"),
    [
        (ending("flood-l7"), f"refer to {reference('flood-17', sent=NOW_S)}"),
        (ending("FLOOD-17", msg_type="Update"), ",flood-17,"),
        (ending(references=reference("flood-17", "warnings@harbor.example")), ",flood-17,"),
        (ending("flood-17", status="Test"), "give it the status Actual"),
        (ending(references=reference("flood-17", sent=1), sent=NOW_S - 99), ",flood-17,"),
        (ending(), ",storm-3,"),
    ],
    ids=lambda _: "",
)
def test_a_reference_that_ends_nothing_is_told_the_likely_one(xml, remedy):
    live = [alert(identifier="flood-17"), alert(identifier="storm-3", sent=NOW_S + 1)]
    (concern,) = concerns(xml, *live)
    assert remedy in concern.text


@pytest.mark.parametrize(
    ("shape", "kinds"),
    [
        ({"polygon": SQUARE}, []),
        ({"circle": "-41.29,174.78 30"}, []),
        ({"circle": "-41.29,174.78 100"}, ["large"]),
        ({"circle": "-41.29,174.78 0.005"}, ["tiny"]),
        ({"circle": "41.29,174.78 5"}, ["elsewhere"]),
    ],
)
def test_an_area_is_held_against_the_coverage(tmp_path, shape, kinds):
    (tmp_path / "town.json").write_text(TOWN)
    found = concerns(alert(**shape), coverage=load_coverage(tmp_path / "town.json"))
    assert [one.kind for one in found] == kinds


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--circle -41.29,174.78,5000km", "was 5,000 m meant?"),
        ("--circle -41.29,174.78,500km --coverage town.json", "times the coverage"),
        ("--circle 8.5,47.4,5km --coverage zurich.json", "swapped"),
        (f"{WELLINGTON} --time 2200-01-01T00:00Z", "in the future"),
    ],
)
def test_an_author_is_refused_until_it_is_forced(desk, options, said):
    Path("town.json").write_text(TOWN)
    zurich = [[[8.4, 47.3], [8.6, 47.3], [8.6, 47.5], [8.4, 47.5]]]
    Path("zurich.json").write_text(json.dumps({"type": "Polygon", "coordinates": zurich}))
    assert said in desk(f"{NEW} {options} -o a.xml", 1).err and not Path("a.xml").exists()
    assert said in desk(f"{NEW} {options} --force -o a.xml").err
    desk("alert update a.xml -o u.xml")
    desk("alert cancel u.xml -o c.xml")


@pytest.mark.parametrize(
    ("sent_s", "said"), [(NOW_S - 7200, "it expired"), (NOW_S + 7200, "not yet in force")]
)
def test_check_reads_the_real_clock(desk, sent_s, said):
    Path("a.uper").write_bytes(formats.loads(alert(sent=sent_s)).payload)
    Path("now.xml").write_bytes(alert())
    Path("poles.csv").write_text("name,latitude,longitude\nquay,-41.29,174.78")
    for where in ("--at -41.29,174.78", "--at 1,2", "--roster poles.csv"):
        assert said in desk(f"check a.uper {where}").out
        assert said in json.loads(desk(f"check a.uper {where} --json").out)["by_the_clock"]
        assert "clock" not in desk(f"check now.xml {where}").out


@pytest.mark.service
@pytest.mark.parametrize("goes_on", [True, False])
def test_a_person_at_a_terminal_has_a_moment_to_stop(tmp_path, goes_on):
    (tmp_path / "a.xml").write_bytes(alert(circle="-41.29,174.78 5000"))
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "tocsin_host", "send", "a.xml", "--to", "air"]
    with subprocess.Popen(command, cwd=tmp_path, stdin=theirs, stderr=theirs) as send:
        os.close(theirs)
        shown = b""
        while b"Enter sends it now" not in shown:
            shown += os.read(ours, 4096)
        os.write(ours, b"\n") if goes_on else send.send_signal(signal.SIGTERM)
    os.close(ours)
    assert (send.returncode, (tmp_path / "air").exists()) == (0 if goes_on else 130, goes_on)


@pytest.mark.service
def test_a_watched_folder_is_guarded_and_goes_on_every_link(tmp_path):
    (tmp_path / "live").mkdir()
    (tmp_path / "live/a.xml").write_bytes(alert(circle="-41.29,174.78 100"))
    (tmp_path / "town.json").write_text(TOWN)
    line = "-m tocsin_host send --watch live --coverage town.json --to one --to two"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(
        [sys.executable, *line.split()], cwd=tmp_path, text=True, **pipes
    ) as send:
        try:
            unseen = {"times the coverage", "went out on one", "went out on two"}
            while unseen and (line := send.stdout.readline()):
                unseen = {one for one in unseen if one not in line}
        finally:
            send.terminate()
    assert not unseen and send.returncode == 0
