"""The carousel in virtual time, on a link that carries one packet a second."""

import itertools
import random

import pytest

from support.alerts import SENDER, SENT, SENT_S, cap_time, cap_xml, de_xml, reference, resource
from support.envelopes import cs02_xml
from support.onair import Station
from support.stories import tell
from tocsin_host import formats
from tocsin_host.headend import ledger_format
from tocsin_host.wire.framing import frame_stream

HOUR_S = 3600
SLACK_S = 900
AUDIO = resource(random.Random(1).randbytes(30_000))


class Air(Station):
    def __init__(self, stages="all", heartbeat_s=0, notices=(), now_s=0):
        super().__init__(
            lambda _packet: 1, heartbeat_s=heartbeat_s, notices=notices, key=None, stages=stages
        )
        self.now_s = now_s

    def files(self, seconds=120):
        return {label.split()[0] for label in self.run(seconds)}

    def files_from(self, time_s):
        self.now_s = time_s
        return self.files()

    def restarted(self, **options):
        return Air(
            notices=ledger_format.loads(ledger_format.dumps(self.lineup.ledger)),
            now_s=self.now_s,
            **options,
        )


def cancel(*names, **fields):
    references = " ".join(map(reference, names or ["alert-1"]))
    defaults = {"identifier": "cancel-1", "msg_type": "Cancel", "sent": SENT_S + 60, "info": None}
    return cap_xml(references=references, **defaults | fields)


def update(**fields):
    defaults = {"identifier": "update-1", "msg_type": "Update", "sent": SENT_S + 30}
    defaults["severity"] = "Minor"  # so that a siren shows whether the original still stands
    return cap_xml(references=reference(), **defaults | fields)


def de_cancel(named="envelope-1"):
    return de_xml(
        distribution_id="envelope-2",
        distribution_type="Cancel",
        date_time_sent=cap_time(SENT_S + 60),
        distribution_reference=f"{named},{SENDER},{SENT}",
    )


def is_warning(receiver):
    return any(last.get("signal") == "warning" for last in receiver.signals("siren")[-1:])


def test_alert_repeats_soon_then_every_interval_until_it_expires():
    air = Air(stages="whole")
    air.put(alert=cap_xml(severity="Minor"))
    air.run(HOUR_S + 300)
    times = [one.start_s for one in air.sent]
    pauses = [after - before for before, after in itertools.pairwise(times) if after > before + 1]
    assert pauses[:3] == [5, 10, 20] and set(pauses[3:]) == {30}  # two copies an interval
    assert HOUR_S - 61 <= times[-1] < HOUR_S
    assert air.notes[-1] == "alert: off air: expired at 2026-03-01T13:00:00Z"


def test_repeats_bring_fresh_repair_packets():
    air = Air(stages="whole")
    air.put(alert=cap_xml())
    air.run(100)
    assert (
        len({one.packet for one in air.sent})
        > air.carousel.tracks()[0].transmission.passes.packets_per_pass
    )


@pytest.mark.parametrize(
    ("fields", "end_s"), [({}, HOUR_S), ({"effective": SENT_S + HOUR_S}, 2 * HOUR_S)]
)
def test_alert_without_expiry_lasts_an_hour_from_taking_effect(fields, end_s):
    air = Air()
    air.put(alert=cap_xml(expires=None, **fields))
    assert air.files() == air.files_from(end_s - 120) == {"alert"}
    assert air.files() == set()


@pytest.mark.parametrize(
    ("alert", "ender"),
    [
        pytest.param(cap_xml(), cancel(), id="cancel"),
        pytest.param(cap_xml(), cancel("unknown", "alert-1"), id="several references"),
        pytest.param(cap_xml(), update(), id="update"),
        pytest.param(cap_xml(), update(identifier="alert-1"), id="update under the same id"),
        pytest.param(cap_xml(), update(response_type="AllClear"), id="all clear"),
        pytest.param(de_xml(cap_xml()), cancel(), id="cancel of an alert in an envelope"),
        pytest.param(cap_xml(), de_xml(cancel()), id="cancel in an envelope"),
        pytest.param(de_xml(cap_xml()), de_cancel(), id="envelope cancelled"),
        pytest.param(cs02_xml(cap_xml()), cs02_xml(cap_xml(), kind="Cancel"), id="enclosed"),
        pytest.param(cap_xml(identifier="No. 1"), cancel("No. 1"), id="a space in the id"),
        pytest.param(de_xml(), de_cancel(), id="envelope without CAP cancelled"),
    ],
)
def test_ended_alert_leaves_the_air_at_once_whichever_comes_first(alert, ender):
    assert not is_warning(tell(None, alert, ender)), "receivers disagree"
    air = Air()
    air.put(alert=alert)
    assert air.files(1) == {"alert"}
    air.put(ender=ender)
    assert air.files() == {"ender"}

    air = Air()
    air.put(ender=ender)
    air.run(10)
    air.put(alert=alert)
    assert air.files() == {"ender"}


@pytest.mark.parametrize(
    "other",
    [
        pytest.param(cancel(status="Exercise"), id="a drill's cancel"),
        pytest.param(cancel(status="Draft"), id="a draft cancel"),
        pytest.param(de_xml(cancel(), distribution_status="Test"), id="in a test envelope"),
        pytest.param(
            cap_xml(
                identifier="c",
                msg_type="Cancel",
                sent=SENT_S - 60,
                references=reference(sent=SENT_S - 90),
            ),
            id="a cancel of an older one",
        ),
        pytest.param(cancel(msg_type="Ack"), id="an acknowledgement"),
        pytest.param(de_xml(cancel(), distribution_type="Error"), id="quoted in an error"),
        pytest.param(cancel("alert-2"), id="another identifier"),
        pytest.param(update(msg_type="Alert"), id="a new alert that refers to it"),
    ],
)
def test_warning_stays_on_air_beside(other):
    assert is_warning(tell(None, cap_xml(), other)), "receivers disagree"
    air = Air()
    air.put(alert=cap_xml(), other=other)
    assert "alert" in air.files()


def test_update_that_names_itself_stays_on_air():
    air = Air()
    air.put(update=update(identifier="alert-1"))
    assert air.files() == {"update"}


def test_envelope_stays_on_air_until_its_last_alert_is_cancelled():
    air = Air()
    air.put(feed=de_xml(cap_xml(), cap_xml(identifier="alert-2")), first=cancel())
    assert air.files() == {"feed", "first"}
    air.put(second=cancel("alert-2", identifier="cancel-2"))
    assert air.files() == {"first", "second"}


@pytest.mark.parametrize("ender", [cancel(), update(expires=SENT_S + 600)])
def test_cancel_or_short_update_repeats_while_its_alert_could_be_live(ender):
    air = Air()
    air.put(alert=cap_xml(expires=SENT_S + 72 * HOUR_S), ender=ender)
    assert air.files_from(72 * HOUR_S + SLACK_S - 120) == {"ender"}
    assert air.files() == set()


def test_cancel_of_an_unknown_alert_is_held_for_a_day():
    air = Air()
    air.put(cancel=cancel())
    assert air.files_from(24 * HOUR_S - 60) == {"cancel"}
    assert air.files() == set()


def test_cancel_that_names_only_the_update_draws_a_warning():
    air = Air()
    air.put(alert=cap_xml(), update=update(), cancel=cancel("update-1"))
    assert air.files() == {"cancel"}
    assert len(air.warnings) == 1 and "does not name alert-1" in air.warnings[0]


def test_deleting_a_cancel_does_not_revive_its_alert_even_after_a_restart():
    air = Air()
    air.put(alert=cap_xml(), cancel=cancel())
    air.run(10)
    air.lineup.withdraw("cancel")
    assert air.files() == set()
    air = air.restarted()
    air.put(alert=cap_xml())
    assert air.files() == set()


def test_cancel_saved_over_its_alert_knows_its_expiry_after_a_restart():
    air = Air()
    air.put(current=cap_xml(expires=SENT_S + 72 * HOUR_S))
    air.run(10)
    air.put(current=cancel())
    air.run(10)
    air = air.restarted()
    air.put(current=cancel())
    assert air.files_from(72 * HOUR_S) == {"current"}
    assert air.files_from(73 * HOUR_S) == set()


def test_ledger_forgets_what_is_long_over():
    air = Air()
    air.put(alert=cap_xml(), cancel=cancel())
    air.run(1)
    air.now_s = 48 * HOUR_S
    air.lineup.withdraw("alert")
    air.lineup.withdraw("cancel")
    air.run(1)
    assert list(air.lineup.ledger) == []


def test_deleted_alert_stops_with_a_reminder_that_receivers_keep_it():
    air = Air()
    air.put(alert=cap_xml())
    air.run(1)
    air.lineup.withdraw("alert")
    assert air.files() == set() and "only a Cancel" in air.notes[-1]


def test_copy_of_a_file_takes_no_more_airtime_and_outlives_the_original():
    air = Air()
    air.put(alert=cap_xml(), copy=cap_xml())
    assert len(air.files()) == 1 and not air.warnings
    air.lineup.withdraw("alert")
    assert len(air.files()) == 1


def test_edit_under_the_same_identity_draws_a_warning():
    air = Air()
    air.put(alert=cap_xml())
    air.put(alert=cap_xml(headline="Corrected"))
    assert "issue an Update" in air.warnings[0]


def test_alert_returns_when_a_wrong_clock_is_put_right():
    air = Air()
    air.put(alert=cap_xml())
    air.clock_error_s = 365 * 24 * HOUR_S
    assert air.files() == set()
    air.clock_error_s = 0
    assert air.files() == {"alert"}


@pytest.mark.parametrize("stages", ["all", "whole"])
@pytest.mark.parametrize(
    "urgent", [cap_xml(identifier="urgent", severity="Severe"), cancel("another")]
)
def test_grave_alert_or_cancel_is_the_very_next_packet_in_a_long_attachment(stages, urgent):
    air = Air(stages, heartbeat_s=30)
    air.put(audio=cap_xml(resource=AUDIO))
    air.run(60)  # a heartbeat is due now, too
    long = air.carousel.tracks()[-1]
    assert 0 < long.sent < long.turn_packets - 50
    air.put(urgent=urgent)
    assert air.files(1) == {"urgent"}
    air.run(600)
    first_pass = [one.packet for one in air.sent if one.label == "audio whole"]
    assert len(set(first_pass[: long.turn_packets])) == long.turn_packets


@pytest.mark.parametrize("seed", range(5))
def test_receiver_that_tunes_in_at_any_time_on_a_poor_link_is_warned_then_stood_down(seed):
    dice = random.Random(seed)
    air = Air(heartbeat_s=60)
    air.put(alert=cap_xml(resource=AUDIO), other=cap_xml(identifier="other", severity="Minor"))

    def listen(seconds):
        start = len(air.sent)
        air.run(seconds)
        packets = [one.packet for one in air.sent[start:] if dice.random() > 0.4]
        return ["send", b"".join(map(frame_stream, packets)).hex()]

    air.run(dice.randrange(1500))
    before = listen(240)
    air.put(cancel=cancel())
    assert is_warning(tell(None, before))
    assert not is_warning(tell(None, before, listen(30)))


def test_after_an_outage_warnings_go_out_again_at_once():
    air = Air()
    air.put(alert=cap_xml())
    first = air.run(300)[0]
    while air.run(1):
        pass
    air.carousel.start_again()
    assert air.run(1) == [first]


def test_alert_goes_out_whole_if_its_early_stages_cannot_be_made(monkeypatch):
    def fail(_):
        raise RuntimeError("no")

    monkeypatch.setattr(formats.Document, "without_attachments", fail)
    air = Air()
    air.put(alert=cap_xml())
    assert set(air.run(30)) == {"alert whole"} and "sent whole" in air.warnings[0]
