"""A state folder that the release wrote opens whole. `record.record_state` tells its story."""

import pytest

from release import FIRST
from release.inputs import ALL_CLEAR_S, KEY, SOUND, all_clear, cancel
from release.playing import SITE, heard, tell_site
from support.alerts import INSIDE, OUTSIDE, SENT_S, cap_xml
from support.stories import LOOK, fix, reboot, send, wait

NOW_S = SENT_S + 300
WARNINGS = ("interrupted", "brief", "spoken", "update")
STORED_ALERTS = 8


@pytest.fixture
def upgraded(interpreter):
    """Starts on the release's folder, and waits until the interrupted cycle has run."""
    files = [["put", path.name, path.read_bytes().hex()] for path in (FIRST / "state").iterdir()]

    def tell(*steps, **changes):
        start = [*files, reboot(NOW_S), wait(290), LOOK]
        return tell_site(interpreter, *start, *steps, **changes)

    return tell


def later_signals(did, output="siren"):
    return [one["signal"] for one in did.signals(output) if one["on"] and one["s"] >= 290]


def test_the_position_the_alerts_and_the_attachment_come_back(upgraded):
    did = upgraded()
    assert did.status["position"] == pytest.approx(INSIDE)
    assert (did.status["alerts"], did.status["faults"], did.rejected) == (STORED_ALERTS, [], [])
    assert did.texts[-1] == "Headline of interrupted"
    assert SOUND.hex() in did.status["files"].values()


def test_the_interrupted_cycle_alone_resumes_and_only_once(upgraded):
    did = upgraded(reboot(NOW_S + 290), wait(200))
    (start,) = [one for one in did.signals("siren") if one["on"]]
    assert (start["alert"]["identifier"], start["duration_ms"]) == ("interrupted", 100_000)
    assert did.starts("audio") == []


@pytest.mark.parametrize("restarts", [0, 1])
def test_nothing_that_has_sounded_or_ended_sounds_when_it_is_repeated(upgraded, restarts):
    repeats = heard(*WARNINGS, "cancelled", "unheard", "superseded", "over", "envelope")
    did = upgraded(*[reboot(NOW_S + 290), wait(100)] * restarts, *repeats, wait(100))
    assert (later_signals(did), later_signals(did, "audio"), did.rejected) == ([], [], [])
    assert did.status["alerts"] == STORED_ALERTS


def test_each_stored_alert_keeps_its_text_and_can_be_cancelled(upgraded):
    order = ("interrupted", "update", "spoken", "brief", "for-wardens", "for-all")
    did = upgraded(*(send(cancel(name), KEY) for name in order))
    texts = [text and text.removeprefix("Headline of ") for text in did.texts]
    assert texts[-7:] == [*order, None]
    assert SOUND.hex() not in did.status["files"].values()


def test_a_stored_brief_takes_its_text_from_the_whole_alert(upgraded):
    others = cancel("interrupted", "update", "spoken")
    did = upgraded(send(others, KEY), *heard("brief.whole"))
    assert (did.texts[-2:], later_signals(did)) == (["brief", "Headline of brief"], [])


def test_an_alert_for_another_place_sounds_when_the_receiver_gets_there(upgraded):
    did = upgraded(fix(OUTSIDE), wait(10))
    assert (later_signals(did), did.texts[-1]) == (["warning"], "Headline of elsewhere")


def test_the_all_clear_that_was_owed_is_given_in_its_time(upgraded):
    did = upgraded(send(cancel(*WARNINGS), KEY), wait(900))
    assert later_signals(did) == ["all_clear"]
    assert did.starts()[-1] == ALL_CLEAR_S - NOW_S


def test_a_warning_that_the_release_sounded_gets_its_all_clear(upgraded):
    others = cancel("interrupted", "update", "brief")
    did = upgraded(send(others, KEY), send(all_clear("spoken"), KEY), wait(10))
    assert later_signals(did) == ["all_clear"]


def test_the_sounding_time_that_was_used_still_counts(upgraded):
    """110 s before the upgrade and 100 s after it leave no room for 100 s more."""
    outputs = SITE["outputs"] | {"siren": {"cycle_s": 100, "max_on_s": 210}}
    did = upgraded(send(cap_xml(), KEY), wait(10), outputs=outputs)
    assert later_signals(did) == []
    assert later_signals(upgraded(send(cap_xml(), KEY), wait(10))) == ["warning"]


def test_the_head_ends_heartbeats_are_still_expected(upgraded):
    assert "link" in upgraded(wait(4 * 3600)).status["faults"]
