from dataclasses import replace

import pytest

import tocsin_sim
from support.alerts import INSIDE
from support.scenarios import ALERT, scenario, write_alerts
from tocsin.geo.ring import Probe
from tocsin_sim.fleet import FleetOutcome, Member, scatter
from tocsin_sim.reader.scenario import load
from tocsin_sim.tracks import WGS84, Place
from tocsin_sim.truth import cap_area

SENTENCES = [
    "the fleet warns at least 99 % inside",
    "the fleet has no false activations",
    "the fleet has a median time to siren under 5 s",
    "the fleet has a 99th-percentile time to siren under 5 s",
]


def run_fleet(folder, *timeline, **keys):
    write_alerts(folder, circle=f"{INSIDE[0]},{INSIDE[1]} 7")
    fleet = {"count": 20, "centre": list(INSIDE), "radius_km": 10}
    given = {"receivers": {}, "duration": "15 s", "fleet": fleet, "expect": SENTENCES} | keys
    return tocsin_sim.run(scenario(folder, *timeline, **given))


def statuses(result):
    return [outcome.status for outcome in result.outcomes]


def test_the_bundled_fleet_passes_with_a_tenth_of_its_receivers():
    whole = load("fleet")
    result = tocsin_sim.run(replace(whole, fleet=replace(whole.fleet, count=100)))
    assert result.status == "passed"
    assert 30 < result.fleet.warned == result.fleet.inside < 70


def test_a_fleet_that_hears_nothing_is_not_warned(tmp_path):
    result = run_fleet(tmp_path, {"at": "0 s", "fault": "radio outage"}, ALERT)
    assert statuses(result) == ["failed", "passed", "failed", "failed"]
    assert "(missed): " in result.outcomes[0].reason


def test_a_slow_channel_fails_only_the_times(tmp_path):
    result = run_fleet(tmp_path, ALERT, channel={"bit_rate": 200}, duration="90 s")
    assert statuses(result) == ["passed", "passed", "failed", "failed"]


def test_an_agent_that_gets_its_geometry_wrong_is_caught(tmp_path, monkeypatch):
    monkeypatch.setattr(Probe, "in_circle", lambda *_: True)
    result = run_fleet(tmp_path, ALERT | {"stages": "whole"})
    assert result.fleet.false_activations == result.fleet.outside > 0
    assert statuses(result) == ["passed", "failed", "passed", "passed"]


def test_sounding_for_an_unsigned_copy_is_a_false_activation_even_inside(tmp_path):
    unsigned = ALERT | {"at": "1 s", "key": "none"}
    result = run_fleet(tmp_path, unsigned, ALERT, config={"unsigned": True})
    assert result.fleet.false_activations == result.fleet.inside > 0


def test_percentiles_count_those_who_were_never_warned():
    def fleet(missed):
        starts = [[1000 + n] for n in range(1, 201 - missed)] + [[]] * missed
        return FleetOutcome([Member("", Place(0, 0), 1000, one, "") for one in starts])

    assert (fleet(0).median_ms, fleet(0).p99_ms, fleet(0).warned_percent) == (100, 198, "100 %")
    assert (fleet(2).median_ms, fleet(2).p99_ms, fleet(2).warned_percent) == (100, 198, "99 %")
    assert (fleet(3).median_ms, fleet(3).p99_ms) == (100, None)


def test_receivers_are_spread_evenly_over_the_disc():
    fleet = load("fleet").fleet
    places = [receiver.track.at(0) for receiver in scatter(fleet, 1)]
    km = [WGS84.inv(fleet.centre.lon, fleet.centre.lat, p.lon, p.lat)[2] / 1000 for p in places]
    assert max(km) <= 15.001
    assert sum(one < 7.5 for one in km) == pytest.approx(250, abs=45)


def test_the_truth_takes_the_short_way_across_180_degrees_and_cuts_holes():
    hole = "-16.1,179.1 -16.1,179.3 -16.3,179.3 -16.3,179.1 -16.1,179.1"
    area = cap_area(
        {
            "areaDesc": "Fiji",
            "polygon-list": ["-16,179 -16,-179 -17,-179 -17,179 -16,179"],
            "circle-list": [],
            "geocode-list": [{"valueName": "EXCLUDE_POLYGON", "value": hole}],
        }
    )
    places = [(-16.5, 179.9), (-16.5, -179.9), (-16.5, 0), (-16.2, 179.2)]
    assert [area.covers(Place(*place)) for place in places] == [True, True, False, False]
