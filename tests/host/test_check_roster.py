import json
import time

import pytest

from support.alerts import SENT_S, cap_xml
from tocsin.config import complete
from tocsin_host import formats
from tocsin_host.checking import Checker
from tocsin_host.cli import main
from tocsin_host.places.roster import Pole

POLES = (Pole("Harbour", -41.29, 174.78), Pole("Hills", -41.0, 175.5))


def verdicts(xml, config=None, time_s=None):
    document = formats.loads(xml, "alert.xml")
    return Checker(complete(config or {})).at_poles(document.kind, document.payload, POLES, time_s)


def test_the_pole_inside_sounds_and_shows_the_headline():
    harbour, hills = verdicts(cap_xml(headline="Go uphill"))
    assert (harbour.pole, harbour.sounds, harbour.signs) == (POLES[0], True, {"sign": "Go uphill"})
    assert (hills.sounds, hills.area, hills.outputs, hills.signs) == (False, "outside", [], {})


def test_a_siren_is_known_by_its_kind_and_each_sign_has_its_own_fields():
    outputs = {"horn": {"kind": "siren"}, "sign": {}, "wall": {"kind": "sign", "text": ["event"]}}
    harbour, _ = verdicts(cap_xml(headline="Go uphill", event="Flood"), {"outputs": outputs})
    assert (harbour.sounds, harbour.signs) == (True, {"sign": "Go uphill", "wall": "Flood"})


def test_a_minor_alert_is_shown_but_not_sounded():
    harbour, _ = verdicts(cap_xml(severity="Minor", headline="Road works"))
    assert (harbour.sounds, harbour.signs) == (False, {"sign": "Road works"})


@pytest.mark.parametrize(("time_s", "acts"), [(None, True), (SENT_S, False), (SENT_S + 1900, True)])
def test_signs_and_sirens_are_judged_at_the_same_time(time_s, acts):
    harbour, _ = verdicts(cap_xml(effective=SENT_S + 1800), time_s=time_s)
    assert (harbour.sounds, bool(harbour.signs)) == (acts, acts)


def test_check_lists_the_poles_that_would_sound_first(tmp_path, capsys):
    alert, roster = tmp_path / "alert.xml", tmp_path / "poles.csv"
    alert.write_bytes(cap_xml(headline="Go uphill", sent=int(time.time())))
    roster.write_text("Name;Lat;Long\nHills;-41;175,5\nHarbour\u202e;-41,29;174,78\n", "utf-16")
    assert main(["check", str(alert), "--roster", str(roster)]) == 0
    total, harbour, sign, hills = capsys.readouterr().out.splitlines()
    assert total.endswith("alert.xml: 1 of 2 poles would sound")
    assert harbour.startswith("  Harbour\\u202e: inside, siren and sign on")
    assert sign == "    sign: Go uphill"
    assert hills.startswith("  Hills: outside, no output")

    assert main(["check", str(alert), "--roster", str(roster), "--json"]) == 0
    hills, harbour = map(json.loads, capsys.readouterr().out.splitlines())
    assert (hills["name"], hills["at"], hills["sounds"]) == ("Hills", [-41, 175.5], False)
    assert (harbour["sounds"], harbour["outputs"]) == (True, ["siren", "sign"])
