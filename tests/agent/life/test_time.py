import random
from datetime import UTC, datetime

from support.alerts import INSIDE, SENT_S, cap_xml, info
from support.stories import fix, reboot, wait

ROLLOVER_S = 1024 * 7 * 86400


def test_an_alert_waits_for_effective_and_never_for_onset(story):
    did = story(cap_xml(effective=SENT_S + 600, onset=SENT_S + 9000), wait(700))
    assert did.starts() == [600]
    assert did.of("decision")[0]["reason"] == "it takes effect at 2026-03-01T12:10:00Z"


def test_without_expires_an_alert_lasts_an_hour(story):
    assert story(cap_xml(expires=None), wait(5000)).switches("sign") == [(0, True), (3600, False)]


def test_expires_before_sent_is_silent_with_the_reason_even_on_a_slow_clock(story):
    did = story(cap_xml(effective=SENT_S - 900, expires=SENT_S - 60), time_s=SENT_S - 600)
    assert did.of("output") == []
    assert "before it is sent" in did.decision["reason"]


def test_an_expired_alert_is_silent_with_the_reason(story):
    did = story(cap_xml(), time_s=SENT_S + 3600)
    assert (did.of("output"), did.decision["reason"]) == ([], "it expired at 2026-03-01T13:00:00Z")


def test_a_clock_fifteen_minutes_behind_delays_nothing(story):
    assert story(cap_xml(), time_s=SENT_S - 900).starts() == [0]


def test_an_alert_from_a_wrong_year_neither_sounds_nor_expires_later_ones(story):
    did = story(cap_xml(identifier="typo", sent=SENT_S + 10**8), wait(10), cap_xml())
    assert (did.starts(), did.status["time"]) == ([10], "2026-03-01T12:00:10Z")


def test_without_a_clock_a_wrong_year_does_not_expire_later_alerts(story):
    typo = cap_xml(identifier="typo", sent=SENT_S + 10**8, severity="Minor")
    assert story(typo, wait(10), cap_xml(), time_s=None).starts() == [10]


def test_without_a_clock_an_alert_acts_ends_by_elapsed_time_and_stays_ended(story):
    did = story(cap_xml(), wait(4000), cap_xml(headline="Again"), time_s=None)
    assert did.switches("sign") == [(0, True), (3600, False)]
    assert did.status["time"] is None


def test_the_last_time_known_is_a_floor_against_replays_after_a_reboot(story):
    fresh = cap_xml(identifier="fresh", sent=SENT_S + 90_000, headline="Fresh")
    did = story(wait(5), reboot(), cap_xml(), fresh, time_s=SENT_S + 86_400)
    assert did.texts == ["Fresh"]


def test_each_info_block_has_its_own_times(story):
    blocks = [
        info(severity="Minor", headline="Watch", expires=SENT_S + 1000),
        info(headline="Warning", effective=SENT_S + 500, expires=SENT_S + 800),
    ]
    did = story(cap_xml(info=blocks), wait(2000))
    assert did.texts == ["Watch", "Warning", "Watch", None]
    assert did.starts() == [500]


def test_a_fix_dated_1024_weeks_ago_sets_the_right_date(story):
    did = story(fix(INSIDE, SENT_S - ROLLOVER_S), time_s=None)
    assert did.status["time"] == "2026-03-01T12:00:00Z"


def test_a_running_clock_survives_the_rollover_of_2038(story):
    before_s = int(datetime(2038, 11, 20, 23, 59, 50, tzinfo=UTC).timestamp())
    rolled = [fix(INSIDE, before_s + 20 - ROLLOVER_S)] * 4
    did = story(fix(INSIDE, before_s), wait(20), *rolled, time_s=None)
    assert did.status["time"] == "2038-11-21T00:00:10Z"


def test_one_stray_gps_date_does_not_expire_a_live_alert(story):
    did = story(fix(INSIDE, SENT_S), cap_xml(), fix(INSIDE, SENT_S + 10**8), fix(INSIDE, SENT_S))
    assert did.on == {"siren", "sign"}


def test_an_alert_that_a_wrong_clock_called_expired_acts_once_the_clock_is_right(story):
    corrections = [fix(INSIDE, SENT_S)] * 3
    did = story(fix(INSIDE, SENT_S + 10**8), cap_xml(), *corrections, wait(1), cap_xml())
    assert did.starts() == [1]


def test_calendar_arithmetic_agrees_with_datetime(interpreter):
    generator = random.Random(1)
    instants = [0, 951782400, 4107542399] + [
        generator.randrange(-7 * 10**9, 10**10) for _ in range(500)
    ]
    script = "from tocsin.civil import iso\nresult = [iso(instant) for instant in given]"
    expected = [datetime.fromtimestamp(s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ") for s in instants]
    assert interpreter.run(script, instants) == expected


def test_a_host_clock_that_was_never_set_holds_nothing_back(story):
    did = story(cap_xml(), time_s=86_400)
    assert (did.starts(), did.status["time"]) == ([0], None)


def test_a_stray_first_gps_date_does_not_expire_an_alert_on_the_hosts_clock(story):
    assert story(cap_xml(), fix(INSIDE, SENT_S + 10**8), fix(INSIDE, SENT_S)).on == {
        "siren",
        "sign",
    }
