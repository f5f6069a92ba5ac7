"""A busy network fills every table. What matters here must still come through."""

from support.alerts import SENT_S, cap_xml, de_xml, reference
from support.stories import LOOK, reboot, send, wait

ELSEWHERE = "10,20 5"


def naming(identifier, *others, msg_type="Update", **fields):
    references = " ".join(map(reference, others))
    return cap_xml(identifier=identifier, msg_type=msg_type, references=references, **fields)


def test_updates_for_elsewhere_do_not_crowd_a_warning_out_of_a_feed(story):
    updates = [naming(f"u{n}", f"a{n}", circle=ELSEWHERE) for n in range(40)]
    assert story(de_xml(cap_xml(), *updates)).starts() == [0]


def test_private_alerts_for_others_do_not_crowd_a_warning_out_of_a_feed(story):
    private = [cap_xml(identifier=f"p{n}", scope="Private", addresses="crew") for n in range(3)]
    feed = de_xml(cap_xml(severity="Severe"), *private)
    assert story(feed, limits={"live_alerts": 2}).starts() == [0]


def test_warnings_do_not_crowd_a_cancel_out_of_a_feed(story):
    minor = [cap_xml(identifier=f"m{n}", severity="Minor") for n in range(4)]
    feed = de_xml(naming("c", "alert-1", msg_type="Cancel", info=None), *minor)
    assert story(cap_xml(), feed, limits={"live_alerts": 2}).on == {"sign"}


def test_without_a_clock_old_records_make_way_for_a_cancel_heard_before_its_alert(story):
    old = [cap_xml(identifier=f"o{n}", sent=SENT_S - 9000, circle=ELSEWHERE) for n in range(4)]
    cancel = naming("c", "alert-1", "other", msg_type="Cancel")
    did = story(*old, wait(9000), cancel, cap_xml(), time_s=None, limits={"ended_alerts": 4})
    assert did.of("output") == []


def test_a_cancel_heard_first_is_kept_for_as_long_as_its_alert_would_last(story):
    cancel = naming("c", "alert-1", msg_type="Cancel")
    flood = naming("flood", *[f"x{n}" for n in range(20)], msg_type="Cancel")
    did = story(cancel, cap_xml(), flood, reboot(SENT_S), cap_xml(), limits={"ended_alerts": 8})
    assert did.of("output") == []


def test_repeats_of_alerts_that_do_not_fit_the_table_write_nothing(story):
    carousel = [cap_xml(identifier=f"a{n}", circle=ELSEWHERE) for n in range(4)]
    did = story(*carousel, LOOK, *carousel, *carousel, limits={"live_alerts": 2})
    before, after = did.of("status")
    assert after["operations"] == before["operations"]


def test_a_stored_warning_is_not_dropped_before_it_has_been_read_again(story):
    long = "x" * 300_000
    stored = [cap_xml(description=long), cap_xml(identifier="b", severity="Minor", headline="B")]
    new = cap_xml(identifier="new", severity="Minor", headline="New")
    restart = ["boot_hearing", SENT_S + 200, send(new)[1]]
    did = story(*stored, wait(200), restart, limits={"live_alerts": 2})
    assert did.texts[-1] == "Tsunami warning: move to high ground"
