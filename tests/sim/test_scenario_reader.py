import re

import pytest

from support.paths import ROOT
from support.scenarios import ALERT, HARBOUR, scenario, write_alerts
from tocsin_host.errors import InputError
from tocsin_sim import run
from tocsin_sim.expect import sentences
from tocsin_sim.reader import schema
from tocsin_sim.reader.scenario import bundled, load

FLEET = {"count": 5, "centre": [-41.3, 174.8], "radius_km": 1}


def harbour(**keys):
    return {"receivers": {"harbour": keys}}


def step(**keys):
    return {"timeline": [{"at": "1 s", **keys}]}


MISTAKES = [
    ({"duraton": "5 s"}, "duraton: unknown key (did you mean duration?)"),
    ({"duration": 60}, "duration: 60 is not allowed (it needs a unit)"),
    ({"duration": "5 m"}, 'duration: "5 m" is not allowed; expected a length of time'),
    ({"duration": "400 d"}, "duration: 400 d is out of range"),
    ({"version": 2}, "version: 2 is not allowed"),
    ({"start": "2026-03-01"}, "start: "),
    ({"channel": {"loss_percent": float("nan")}}, "channel.loss_percent: NaN is not allowed"),
    ({"receivers": {}}, "receivers: missing"),
    ({"receivers": {"fleet": HARBOUR}}, "receivers.fleet: this name is kept"),
    (harbour(), "receivers.harbour: it has no place"),
    (harbour(at=[174.78, -41.29]), "receivers.harbour.at: latitude 174.78 is out of range"),
    (harbour(at=[0, 0], config="gone.toml"), "gone.toml: No such file"),
    (harbour(at=[0, 0], config={"role": "x"}), "receivers.harbour.config.role: unknown key"),
    (harbour(track="gone.gpx"), "gone.gpx: No such file"),
    (harbour(track=[{"at": [0, 0]}]), "track[0]: expected a time here or a speed_kmh"),
    (harbour(track=[{"at": [0, 0], "time": "1 s"}] * 2), "track[1].time: this is no later"),
    (harbour(track=[{"at": [0, 0]}] * 2, speed_kmh=5, gps=False), "needs its GPS"),
    (step(), "timeline[0]: this step does nothing"),
    (step(at="60 s", fault="reset"), "timeline[0].at: the run ends by then"),
    (step(broadcast="gone.xml"), "timeline[0].broadcast: "),
    (step(broadcast="alert.xml", fault="reset"), "broadcast and fault are both given"),
    (step(broadcast="alert.xml", receivers="harbour"), "receivers: this goes only with fault"),
    (step(broadcast="alert.xml", every="5 s"), "timeline[0].repeat: missing"),
    (step(replay="alert.xml"), "no earlier step broadcasts alert.xml"),
    (step(fault="powercut"), "(did you mean power cut?)"),
    (step(fault="hang", **{"for": "5 s"}), "a hang has no length"),
    (step(fault="reset", receivers="harbor"), "(did you mean harbour?)"),
    (step(press="silence"), "harbour has no [inputs.silence]"),
    (step(fault="gps outage") | harbour(at=[0, 0], gps=False), "none of these receivers has a GPS"),
    (step(expect="the harbour siren starts within 1 min"), "but the run ends at 60 s"),
    ({"expect": "the harbor siren never sounds"}, "expect[0]: no receiver is named harbor"),
    ({"expect": "the harbour horn never sounds"}, "harbour has no output named horn"),
    ({"expect": "the harbour siren starts in 10 s"}, "such as: starts within 10 s"),
    ({"expect": "the harbour siren stays off for 0 s"}, "its span of time is empty"),
    ({"expect": 'the harbour siren never reads "x"'}, "only a sign has text"),
    ({"expect": "harbour siren follows the yelp pattern for 9 s"}, "no pattern is named yelp"),
    ({"expect": "the fleet has no false activations"}, "no receiver is named fleet"),
    ({"fleet": FLEET | {"output": "horn"}}, "fleet.output: no output is named horn"),
]


@pytest.mark.parametrize(("keys", "message"), MISTAKES, ids=[row[1] for row in MISTAKES])
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, keys, message):
    with pytest.raises(InputError, match=r"^test\.toml: ") as caught:
        scenario(tmp_path, **keys)
    assert message in str(caught.value) and "\n" not in str(caught.value)


def test_a_fleet_refuses_an_alert_whose_reach_no_shape_tells(tmp_path):
    write_alerts(tmp_path, geocode={"SAME": "006113"})
    with pytest.raises(InputError, match="a fleet needs a polygon or circle"):
        scenario(tmp_path, ALERT, fleet=FLEET)


def test_a_misspelt_bundled_name_gets_a_suggestion():
    with pytest.raises(InputError, match=r"did you mean power-cut\?"):
        load("powercut")


def test_a_linux_config_runs_on_the_bench_and_its_commands_are_never_run(tmp_path):
    (tmp_path / "site.toml").write_text(f"""
        position = [-41.29, 174.78]
        links = [{{ source = "kiss://localhost" }}]
        gps.source = "gpsd://localhost"
        outputs.siren = {{ driver = "relay", pin = "gpiochip0:17", active_low = true }}
        outputs.hook = {{ driver = "command", command = ["touch", '{tmp_path}/ran'] }}
    """)
    result = run(scenario(tmp_path, ALERT, **harbour(config="site.toml")))
    for output in ("siren", "hook"):
        assert result.check(f"harbour {output} starts between 5 s and 7 s").status == "passed"
    assert not (tmp_path / "ran").exists()


def test_the_manual_has_every_key_fault_sentence_and_bundled_scenario():
    manual = (ROOT / "docs" / "scenarios.md").read_text()
    tables = ("SCENARIO", "CHANNEL", "RECEIVER", "GPS", "WAYPOINT", "FLEET", "STEP")
    words = {key for name in tables for key in getattr(schema, name).keys}
    words |= {*schema.FAULTS, *bundled(), *sentences.OUTPUT_FORMS}
    words |= {*sentences.RECEIVER_FORMS, *sentences.FLEET_FORMS}
    assert words - set(re.findall(r"`\[*([^`\n]+?)(?:\.NAME)?\]*`", manual)) == set()


def test_a_broadcast_has_its_issuers_habits_put_right(tmp_path):
    write_alerts(tmp_path, expires="2026-03-01T12:00:00-00:00")  # as it is sent
    result = run(scenario(tmp_path, ALERT))
    assert result.check("harbour siren starts between 5 s and 7 s").status == "passed"
