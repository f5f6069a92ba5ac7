"""Silent tests and growls."""

import cbor2
import pytest

from support.alerts import OUTSIDE, SENT_S, cap_xml, reference
from support.hardware import BENCH
from support.orders import NEW, OLD, POLE, ROOT, entry, key_list, on_air, order
from support.stories import LOOK, reboot, send, tell, wait
from tocsin.orders import pole_test
from tocsin.seal.curve import N
from tocsin_host import config, formats
from tocsin_host.errors import InputError
from tocsin_host.orders.making import make_test
from tocsin_host.wire.seal import sign

GROWL, SILENT = order("growl"), order("silent")
WARNING = send(cap_xml(), OLD)


def pole(*steps, **changes):
    return tell(None, *steps, **POLE | changes)


def results(did):
    return [event["result"] for event in did.of("test")]


def test_a_silent_test_switches_nothing_and_a_growl_only_the_siren_and_each_acts_once(story):
    both = SILENT, GROWL
    did = story(*both, wait(310), *both, reboot(SENT_S + 310), *both, wait(5), **POLE)
    assert [(one["test"], one["result"], one["outputs"]) for one in did.of("test")] == [
        ("silent", "passed", ["siren", "sign"]),
        ("growl", "passed", ["siren"]),
    ]
    assert (did.switches("siren"), did.signals("sign")) == ([(0, True), (2, False)], [])
    assert did.status["alerts"] == 0 and not did.rejected


def test_a_growl_under_the_twin_of_its_signature_is_the_same_growl():
    message = make_test("growl", OLD, SENT_S)
    twin = message[:-32] + (N - int.from_bytes(message[-32:])).to_bytes(32)
    did = pole(GROWL, wait(310), on_air(twin))
    assert (did.starts(), did.status["counts"]["verified"]) == ([0], 2)


def test_a_power_cut_at_any_step_lets_a_growl_sound_at_most_once():
    start = pole().status["operations"]
    for cut_at in range(start + 1, pole(GROWL).status["operations"] + 2):
        did = pole(["set", "storage", "cut_at", cut_at], GROWL, reboot(SENT_S), GROWL)
        assert len(did.starts()) == 1


def test_only_the_named_poles_act(story):
    did = story(
        order("growl", poles=["hill", "harbour 2"]), wait(5),
        order("growl", poles=["hill", "Po\u0304neke"]), **POLE | {"name": "P\u014dneke"},
    )  # fmt: skip
    assert did.starts() == [5] and not did.rejected


@pytest.mark.parametrize(
    ("time_s", "why"),
    [(SENT_S + 600, "holds only"), (SENT_S - 61, "holds only"), (None, "does not know the time")],
)
def test_a_recording_does_nothing_outside_its_time_or_without_a_clock(time_s, why):
    did = pole(GROWL, SILENT, time_s=time_s)
    assert not did.starts() and not did.of("test")
    assert [why in reason for reason in did.rejected] == [True, True]


def test_more_tests_do_not_push_one_out_of_memory_before_it_has_run_out():
    others = [order("silent", after_s) for after_s in range(1, 9)]
    did = pole(
        GROWL, *others, wait(310), reboot(SENT_S + 310), GROWL, wait(300), order("growl", 610)
    )
    assert did.starts() == [0, 610] and "one too many" in did.rejected[0]


@pytest.mark.parametrize(
    ("steps", "changes"),
    [
        ([order("growl", key=ROOT)], {}),
        ([order("growl", key=NEW)], {"unsigned": True}),
        ([on_air(b"\x11" + cbor2.dumps([1, "tocsin", SENT_S, 60, [], b""]))], {"unsigned": True}),
        ([on_air(key_list(add=[NEW], withdraw=[OLD])), GROWL], {}),
        ([GROWL], {"trust": [entry(OLD, statuses=["Test", "Exercise"])]}),
        ([GROWL], {"trust": [entry(OLD, senders=["coast"])]}),
        ([on_air(sign(b"\x11" + cbor2.dumps([1, "tocsin", SENT_S, 3601, [], b""]), OLD))], {}),
    ],
    ids=["root", "stranger", "unsigned", "withdrawn", "drills", "sender", "long-lived"],
)
def test_a_growl_takes_a_key_that_may_sound_the_siren(steps, changes):
    did = pole(*steps, **changes)
    assert (did.starts(), len(did.rejected)) == ([], 1)


def test_tests_leave_a_warning_as_it_is_on_the_siren_the_sign_and_in_a_full_table():
    did = pole(
        WARNING, wait(5), GROWL, SILENT, wait(200), order("growl", 1), limits={"live_alerts": 1}
    )
    assert results(did) == ["skipped", "passed", "skipped"]
    assert (did.switches("siren"), len(did.texts)) == ([(0, True), (180, False)], 1)
    assert did.status["alerts"] == 1 and not did.rejected


def test_a_warning_takes_over_from_a_growl_which_does_not_come_back():
    cancel = cap_xml(identifier="c", msg_type="Cancel", references=reference(), info=None)
    did = pole(GROWL, wait(0.5), WARNING, wait(0.5), send(cancel, OLD), wait(5))
    assert [(one["s"], one.get("signal")) for one in did.signals("siren")] == [
        (0, "test"), (0.5, "warning"), (1, None),
    ]  # fmt: skip


def test_a_growl_takes_none_of_the_cap_and_does_not_sound_once_that_is_used():
    short = send(cap_xml(expires=SENT_S + 200), OLD)
    steps = GROWL, wait(10), short, wait(390), order("growl", 400), order("silent", 400)
    did = pole(*steps, outputs={"siren": {"max_on_s": 180}})
    assert did.switches("siren") == [(0, True), (2, False), (10, True), (190, False)]
    assert results(did) == ["passed", "skipped", "failed"]


def test_growls_cannot_be_strung_together():
    did = pole(GROWL, wait(2), order("growl", 2), wait(298), order("growl", 300))
    assert did.starts() == [0, 300]


def test_no_alert_makes_way_for_a_test_that_does_not_fit_the_heap(monkeypatch):
    def too_large(_data):
        raise MemoryError

    monkeypatch.setattr(pole_test, "PoleTest", too_large)
    did = pole(*(send(cap_xml(identifier=str(number)), OLD) for number in range(8)), SILENT)
    assert (did.status["alerts"], did.rejected) == (8, ["the heap is too small for this message"])


@pytest.mark.parametrize(
    ("steps", "changes", "why"),
    [
        ([["set", "siren", "broken", True]], {}, "output-siren: it cannot be driven"),
        ([["set", "storage", "full", True]], {}, "cannot be recorded"),
        ([], {"at": None}, "no position"),
        ([], {"rules": [{"output": "siren", "sender": ["coast"]}]}, "no rule for siren"),
    ],
)
def test_a_silent_test_finds_what_would_keep_the_siren_silent(steps, changes, why):
    (event,) = pole(*steps, SILENT, **changes).of("test")
    assert event["result"] == "failed" and why in event["reason"]


def test_a_siren_that_waits_for_two_senders_can_pass():
    assert results(pole(SILENT, rules=[{"output": "siren", "min_senders": 2}])) == ["passed"]


def test_a_silent_test_can_rehearse_a_given_alert():
    rehearsal = order("silent", alert=formats.loads(cap_xml(sent=SENT_S - 86400, expires=None)))
    inside, outside = pole(rehearsal, LOOK), pole(rehearsal, at=OUTSIDE)
    assert (results(inside), results(outside), inside.on) == (["passed"], ["failed"], set())


def test_a_self_timed_controller_growls_only_if_told_to_and_able_to_be_stopped():
    siren = {"driver": "pulse", "start_pin": 1}
    assert results(pole(GROWL, outputs={"siren": siren | {"stop_pin": 2}})) == ["skipped"]
    did = pole(GROWL, wait(5), outputs={"siren": siren | {"stop_pin": 2, "growl_s": 3}})
    assert did.switches("siren") == [(0, True), (3, False)]
    with pytest.raises(InputError, match="stop_pin: missing; nothing else would end a growl"):
        config.from_mapping({"outputs": {"siren": siren | {"growl_s": 3}}})


def test_a_warning_during_a_growl_gives_the_controller_a_start_pulse_of_its_own():
    bench = {}
    exec(BENCH, bench)
    siren = {"kind": "siren", "driver": "pulse", "start_pin": 1, "stop_pin": 2}
    test, warning = {"signal": "test"}, {"signal": "warning", "cycle": 1}
    twice = bench["play"](siren, [[2000, warning], [3500, warning | {"cycle": 2}]], 9000)
    assert bench["play"](siren, [[2000, test], [3500, warning]], 9000) == twice
