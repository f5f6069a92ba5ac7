"""A receiver's real-time clock, seen through when it lets an alert run out."""

import pytest

import tocsin_sim
from support.alerts import SENT_S
from support.scenarios import ALERT, HARBOUR, scenario, write_alerts
from tocsin_host.errors import InputError

CUT = {"at": "30 s", "fault": "power cut", "for": "5 min"}


@pytest.mark.parametrize("target", ["sim", "micropython"])
def test_a_wrong_clock_keeps_its_error_through_a_power_cut(tmp_path, target, request):
    if target == "micropython":
        request.getfixturevalue("micropython")
    write_alerts(tmp_path, sent=SENT_S, expires=SENT_S + 1200)
    clears_min = {"right": 20, "10 min ahead": 10, "4 Min Behind": 24}
    receivers = {
        f"r{minutes}": HARBOUR | {"gps": False, "clock": clock}
        for clock, minutes in clears_min.items()
    }
    expect = [
        f"the r{minutes} sign clears between {minutes} min and {minutes} min 10 s"
        for minutes in clears_min.values()
    ]
    given = scenario(tmp_path, ALERT, CUT, duration="25 min", receivers=receivers, expect=expect)
    result = tocsin_sim.run(given, target)
    assert result.status == "passed", result.outcomes


@pytest.mark.parametrize("clock", ["2 h", "ahead", "2 h late", "9999 d ahead", 7200, True])
def test_a_clock_that_cannot_be_read_is_refused(tmp_path, clock):
    with pytest.raises(InputError, match=r'harbour\.clock: .* such as "2 h ahead"'):
        scenario(tmp_path, receivers={"harbour": HARBOUR | {"clock": clock}})
