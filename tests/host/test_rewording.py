"""What the head-end knows and says on air, for today's receivers and for the first ones."""

import json

import pytest

from support.alerts import (
    INSIDE,
    OUTSIDE,
    SENDER,
    SENT,
    SENT_S,
    SQUARE,
    cap_xml,
    de_xml,
    reference,
    target_area,
)
from support.briefs import brief_of
from support.stories import reboot, send_payload, tell, wait
from tocsin_host import formats
from tocsin_host.headend import ledger_format
from tocsin_host.headend.batch import items_of
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.notices import name_of

ALERT = cap_xml()
NORTH = "-41.2,174.7 -41.2,174.9 -41.25,174.9 -41.25,174.7 -41.2,174.7"
AROUND = "-41,174 -41,175 -42,175 -42,174 -41,174"


def later(identifier, kind, *of, after_s=10, **fields):
    fields = {"references": " ".join(map(reference, of)) or None, "headline": identifier} | fields
    return cap_xml(identifier=identifier, msg_type=kind, sent=SENT_S + after_s, **fields)


class Desk:
    def __init__(self, *notices):
        self.said = []
        self.note = self.warn = self.said.append
        self.lineup = Lineup(Ledger(notices), self)

    def put(self, after_s=100, **files):
        """What is then on air, by name."""
        for name, xml in files.items():
            self.lineup.offer(name, formats.loads(xml, name))
        return {item.name: item.document for item in self.lineup.review(SENT_S + after_s)}


def heard(documents):
    return [send_payload(document.kind, document.payload) for document in documents]


@pytest.fixture(params=["today", "released"])
def receiver(request):
    if request.param == "released":
        return request.getfixturevalue("released").tell
    return lambda *steps, **config: tell(None, *steps, **config)


@pytest.mark.parametrize(
    ("files", "starts", "sign"),
    [
        (
            {"u": later("u", "Update", "alert-1"), "v": later("v", "Update", "u", after_s=20)},
            [0],
            "v",
        ),
        (
            {"u": later("u", "Update", "alert-1"), "c": later("c", "Cancel", "u", after_s=20)},
            [0],
            None,
        ),
        ({"c": later("c", "Cancel", "alert-1"), "u": later("u", "Update", "alert-1")}, [0], "u"),
        ({"c": later("c", "Cancel", "alert-1", after_s=-60)}, [0], None),
        ({"c": later("alert-1", "Cancel", after_s=0)}, [0], None),
        ({"a": later("alert-1", "Alert", severity="Minor")}, [0], "alert-1"),
    ],
    ids=[
        "missed link",
        "cancel of a missed link",
        "cancel with update",
        "slow console",
        "same time",
        "same identifier",
    ],
)
def test_a_receiver_gains_from_what_the_head_end_knows(receiver, files, starts, sign):
    desk = Desk()
    first, then = desk.put(alert=ALERT), desk.put(**files)
    did = receiver(*heard(first.values()), wait(200), *heard(then.values()))
    assert (did.starts(), did.texts[1:]) == (starts, [sign])


def test_a_cancel_of_the_original_ends_the_update_that_a_receiver_holds(receiver):
    desk = Desk()
    first = desk.put(alert=ALERT, u=later("u", "Update", "alert-1"))
    then = desk.put(c=later("c", "Cancel", "alert-1", after_s=20))
    assert receiver(*heard([*first.values(), *then.values()])).on == set()
    assert "c: does not name u, which it ends: added on air" in desk.said


def test_a_cancel_of_one_branch_spares_the_other_in_a_receiver_that_missed_the_first(receiver):
    desk = Desk()
    files = {name: later(name, "Update", "alert-1") for name in ("north", "south")}
    on_air = desk.put(alert=ALERT, **files, c=later("c", "Cancel", "alert-1", "north", after_s=99))
    assert receiver(*heard([on_air["south"], on_air["c"]])).texts == ["south"]


def test_an_update_is_held_until_it_takes_effect_or_what_it_replaces_expires():
    desk = Desk()
    update = later("u", "Update", "alert-1", effective=SENT_S + 600, expires=SENT_S + 9000)
    assert list(desk.put(alert=ALERT, u=update)) == list(desk.put(599)) == ["alert"]
    assert list(desk.put(600)) == ["u"]
    desk = Desk()
    assert list(desk.put(alert=cap_xml(expires=SENT_S + 300), u=update)) == ["alert"]
    assert list(desk.put(300)) == ["u"]


def test_an_expired_update_stays_on_air_only_to_end_others(receiver):
    desk = Desk()
    on_air = desk.put(700, alert=ALERT, u=later("u", "Update", "alert-1", expires=SENT_S + 600))
    assert receiver(*heard(on_air.values()), time_s=None).of("output") == []
    assert receiver(ALERT, *heard(on_air.values())).on == set()


def test_a_cancelled_alert_is_taken_out_of_the_envelope_that_stays_on_air(receiver):
    feed = de_xml(ALERT, cap_xml(identifier="b", severity="Minor", headline="Kept"))
    on_air = Desk().put(feed=feed, c=later("c", "Cancel", "alert-1"))
    did = receiver(*heard([on_air["feed"]]))
    assert (did.starts(), did.texts) == ([], ["Kept"])


def all_clear(**area):
    return later("n", "Alert", "alert-1", response_type="AllClear", **area)


CANCEL = later("c", "Cancel", "alert-1")
PRIVATE = {"scope": "Private", "addresses": "north south"}


@pytest.mark.parametrize(
    ("alert", "ender", "stays"),
    [
        (ALERT, all_clear(polygon=NORTH), True),
        (ALERT, all_clear(polygon=SQUARE), False),
        (ALERT, all_clear(polygon=AROUND), False),
        (ALERT, all_clear(circle="-41.3,174.8 30"), False),
        (ALERT, all_clear(area=None), False),
        (cap_xml(geocode={"zone": ["1", "2"]}), all_clear(geocode={"zone": "1"}), True),
        (cap_xml(geocode={"zone": "1"}), all_clear(geocode={"Zone": ["1", "2"]}), False),
        (cap_xml(area=None), all_clear(polygon=AROUND), True),
        (ALERT, later("c", "Cancel", "alert-1", **PRIVATE), True),
        (ALERT, later("u", "Update", "alert-1", scope="Restricted", restriction="Crews"), True),
        (cap_xml(**PRIVATE), later("c", "Cancel", "alert-1", **PRIVATE), False),
        (
            cap_xml(**PRIVATE),
            later("c", "Cancel", "alert-1", scope="Private", addresses="north"),
            True,
        ),
        (cap_xml(**PRIVATE), CANCEL, False),
        (ALERT, de_xml(CANCEL, target_area=target_area(polygon=NORTH)), True),
        (ALERT, de_xml(CANCEL, target_area=target_area(polygon=AROUND)), False),
        (ALERT, de_xml(CANCEL, recipient_role={"urn:roles": "crew"}), True),
    ],
)
def test_a_warning_stays_on_air_for_those_whom_its_end_does_not_address(alert, ender, stays):
    desk = Desk()
    assert ("alert" in desk.put(alert=alert, ender=ender)) == stays
    restarted = Desk(*ledger_format.loads(ledger_format.dumps(desk.lineup.ledger)))
    assert ("alert" in restarted.put(alert=alert)) == stays


def test_a_cancel_that_its_update_made_needless_returns_if_the_update_is_deleted():
    desk = Desk()
    assert list(desk.put(alert=ALERT, c=CANCEL, u=later("u", "Update", "alert-1"))) == ["u"]
    desk.lineup.withdraw("u")
    assert list(desk.put()) == ["c"]


def test_files_that_are_sent_once_are_worded_together(receiver):
    dropped = later("u", "Update", "alert-1", polygon=NORTH)
    documents = [formats.loads(xml, f"{n}.xml") for n, xml in enumerate([ALERT, CANCEL, dropped])]
    sent = [item.document for item in items_of(documents, Desk())]
    assert [document.name for document in sent] == ["0.xml", "2.xml"]
    assert receiver(*heard(sent), at=(-41.22, 174.8)).switches("siren") == [(0, True)]
    assert receiver(*heard(sent), at=INSIDE).on == receiver(*heard(sent), at=OUTSIDE).on == set()


def test_a_ledger_of_version_1_still_completes_references():
    key = name_of(SENDER, "alert-1", SENT_S).key
    update = name_of(SENDER, "u", SENT_S + 10).key
    notices = [
        [f"alert-1 from {SENDER}", [[key, SENT_S]], "actual", SENT_S + 3600, [], False, 444],
        [
            f"u from {SENDER}",
            [[update, SENT_S + 10]],
            "actual",
            SENT_S + 3600,
            [[key, SENT_S + 10]],
            False,
            144,
        ],
    ]
    desk = Desk(*ledger_format.loads(json.dumps({"version": 1, "notices": notices})))
    on_air = desk.put(c=later("c", "Cancel", "u", after_s=20))
    assert tell(None, ALERT, *heard(on_air.values())).on == set()
    assert desk.lineup.review(SENT_S + 100)[0].gravity == 124


@pytest.mark.parametrize("form", ["whole", "brief", "brief with another sender", "envelope"])
def test_a_branch_that_comes_after_its_siblings_cancel_stands(story, form):
    def message(identifier, kind, *of, after_s):
        if form != "envelope":
            return later(identifier, kind, *of, after_s=after_s)
        return de_xml(
            *([] if kind == "Cancel" else [cap_xml(identifier=f"in {identifier}")]),
            distribution_id=identifier,
            distribution_type="Report" if kind == "Alert" else kind,
            date_time_sent=SENT_S + after_s,
            distribution_reference=[f"{one},{SENDER},{SENT}" for one in of],
        )

    north = message("north", "Update", "alert-1", after_s=20)
    cancel = message("c", "Cancel", "north", after_s=30)
    if form == "brief with another sender":
        north = later("north", "Update", "alert-1", after_s=20, sender="other")
        cancel = later("c", "Cancel", after_s=30, references=reference("north", "other"))
    on_air = Desk().put(a=message("alert-1", "Alert", after_s=0), north=north, c=cancel)["c"]
    kind, payload = on_air.kind, on_air.payload
    if form.startswith("brief"):
        kind, payload = formats.KIND_DE, brief_of(on_air.to_xml()).payload
    first, south = (
        message("alert-1", "Alert", after_s=0),
        message("south", "Update", "alert-1", after_s=10),
    )
    assert not story(first, send_payload(kind, payload)).on
    assert story(send_payload(kind, payload), reboot(SENT_S + 100), south).on == {"siren", "sign"}


def test_an_update_that_corrects_an_alert_dated_hours_ahead_sounds_at_once(receiver):
    ahead_s = SENT_S + 13 * 3600
    update = later("u", "Update", references=reference(sent=ahead_s))
    on_air = Desk().put(alert=cap_xml(sent=ahead_s), u=update)
    assert list(on_air) == ["u"]
    assert receiver(*heard(on_air.values())).starts() == [0]


def test_the_log_says_once_why_each_message_left_the_air():
    desk = Desk()
    desk.put(alert=ALERT, u=later("u", "Update", "alert-1"))
    desk.put(clear=later("clear", "Update", "alert-1", "u", after_s=20, response_type="AllClear"))
    assert [line.split(" from")[0] for line in desk.said if "off air" in line] == [
        "alert: off air: superseded by u",
        "u: off air: cleared by clear",
    ]
