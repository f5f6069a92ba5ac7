"""A root key changes the head-end's keys over the air."""

import cbor2
import pytest

from support.alerts import SENT_S, cap_xml, reference
from support.orders import NEW, OLD, OTHER, POLE, ROOT, beat, entry, id_of, key_list, on_air
from support.paths import ROOT as PROJECT
from support.stories import LOOK, reboot, send, stream_of, tell, wait
from tocsin.errors import ConfigError
from tocsin.seal import comb
from tocsin_host import config, formats
from tocsin_host.errors import InputError
from tocsin_host.wire.keys import public_hex
from tocsin_host.wire.seal import sign

FIRST = key_list(add=[NEW], withdraw=[OLD])
SECOND = key_list(FIRST, add=[OTHER], withdraw=[NEW])
CHANGE = on_air(FIRST)
CANCEL = cap_xml(identifier="c", msg_type="Cancel", references=reference(), info=None)


def pole(*steps, **changes):
    return tell(None, *steps, **POLE | changes)


def alert(key, identifier="alert-1", **fields):
    return send(cap_xml(identifier=identifier, **fields), key)


def obeyed(*steps, **changes):
    """The keys whose alerts are taken after these steps."""
    keys = {"old": OLD, "new": NEW, "other": OTHER, "root": ROOT}
    did = pole(*steps, *(alert(key, name) for name, key in keys.items()), **changes)
    return {event["identifier"] for event in did.of("decision")} & keys.keys()


def test_a_thiefs_alarm_stops_and_only_the_new_key_sounds_even_after_a_reboot(story):
    did = story(
        alert(OLD, "false"), wait(10), CHANGE, wait(10), alert(OLD, "false-2"), wait(10),
        reboot(SENT_S + 30), alert(OLD, "false"), wait(10), alert(NEW), **POLE,
    )  # fmt: skip
    assert did.switches("siren") == did.switches("sign") == [(0, True), (10, False), (40, True)]
    assert did.signals("siren")[1]["reason"] == "its key was withdrawn"
    (event,) = did.of("keys")
    assert (event["added"], event["withdrawn"]) == ([id_of(NEW)], [id_of(OLD)])
    assert len(did.rejected) == 2 and not did.of("fault")


def test_the_newest_list_alone_brings_a_pole_up_to_date():
    assert obeyed(on_air(SECOND)) == obeyed(CHANGE, on_air(SECOND)) == {"other"}


def test_a_recorded_list_rolls_nothing_back_and_a_repeat_says_and_writes_nothing():
    steps = on_air(SECOND), CHANGE, reboot(SENT_S), CHANGE, LOOK, on_air(SECOND)
    did = pole(*steps)
    assert did.rejected == ["key list 1 is no newer than list 2, held here"] * 2
    assert len(did.of("keys")) == 1
    assert did.of("status")[0]["files"]["keys"] == did.status["files"]["keys"]
    assert obeyed(*steps) == {"other"}


def test_a_list_that_forgets_a_withdrawal_does_not_bring_the_key_back():
    forgetful = key_list(key_list(add=[OTHER]))
    assert obeyed(CHANGE, on_air(forgetful), reboot(SENT_S)) == {"other"}


def test_another_list_under_the_same_serial_is_refused():
    assert obeyed(CHANGE, on_air(key_list(add=[OTHER]))) == {"new"}


@pytest.mark.parametrize("added", [{}, {"add": [NEW], "statuses": ["Test"]}])
def test_a_list_that_leaves_no_key_for_warnings_is_refused(added):
    step = on_air(key_list(withdraw=[OLD], **added))
    assert "no key for real warnings" in pole(step).rejected[0]
    assert obeyed(step) == {"old"}


def test_a_spare_in_the_config_lets_a_list_only_withdraw():
    assert obeyed(on_air(key_list(withdraw=[OLD])), trust=[entry(OLD), entry(NEW)]) == {"new"}


def test_a_root_key_neither_sounds_nor_sets_the_clock():
    did = pole(alert(ROOT), beat(ROOT, 0), wait(60), beat(ROOT, 60), time_s=None)
    assert (did.starts(), did.status["time"], len(did.rejected)) == ([], None, 3)


def test_one_root_cannot_make_another_a_head_end_key():
    roots = [public_hex(ROOT), public_hex(OTHER)]
    assert obeyed(on_air(key_list(add=[OTHER])), roots=roots) == {"old"}


@pytest.mark.parametrize("unsigned", [False, True])
def test_neither_a_head_end_key_nor_no_key_changes_keys(unsigned):
    bare = b"\x10" + cbor2.dumps([9, [], [bytes.fromhex(id_of(OLD))]])
    did = pole(on_air(key_list(add=[NEW], root=OLD)), on_air(bare), unsigned=unsigned)
    assert not did.of("keys") and len(did.rejected) == 2


def test_a_config_cannot_name_one_key_as_root_and_head_end():
    with pytest.raises(InputError, match=r"roots\[0\]: this is the same key as trust\[0\]"):
        config.from_mapping({"trust": [entry(OLD)], "roots": [entry(OLD)]})
    with pytest.raises(ConfigError, match="root key"):
        pole(roots=[public_hex(OLD)])


def test_an_added_key_keeps_to_its_limits_and_a_list_does_not_widen_the_configs():
    limited = on_air(key_list(add=[NEW], senders=["coast"], statuses=["Actual"]))
    did = pole(
        limited, reboot(SENT_S), alert(NEW), alert(NEW, sender="coast", status="Test"),
        wait(5), alert(NEW, sender="coast"),
    )  # fmt: skip
    assert (did.starts(), len(did.rejected)) == ([5], 2)
    drills = [entry(OLD), entry(NEW, statuses=["Test"])]
    assert obeyed(on_air(key_list(add=[NEW])), trust=drills) == {"old"}


def test_an_alert_heard_before_its_key_sounds_when_it_is_repeated():
    assert pole(alert(NEW), wait(5), CHANGE, wait(5), alert(NEW)).starts() == [10]


@pytest.mark.parametrize(
    "theft",
    [
        CANCEL,
        cap_xml(identifier="u", msg_type="Update", references=reference(), severity="Minor"),
        cap_xml(),  # the real one's name, used up beforehand
    ],
    ids=["cancel", "update", "namesake"],
)
def test_what_a_thief_sent_does_not_hold_down_the_real_warning(theft):
    did = pole(send(theft, OLD), wait(200), CHANGE, reboot(SENT_S + 200), wait(1), alert(NEW))
    assert did.starts()[-1] == 201


def test_a_warning_that_a_thief_cancelled_comes_back_at_its_next_repeat():
    did = pole(
        alert(NEW), wait(5), send(CANCEL, OLD), wait(5), on_air(key_list(withdraw=[OLD])), wait(5),
        alert(NEW), trust=[entry(OLD), entry(NEW)],
    )  # fmt: skip
    assert did.switches("siren") == [(0, True), (5, False), (15, True)]


def test_another_keys_warning_sounds_on_and_only_once():
    did = pole(
        alert(OTHER), wait(5), CHANGE, wait(200), alert(OTHER), trust=[entry(OLD), entry(OTHER)]
    )
    assert did.switches("siren") == [(0, True), (180, False)]


def test_a_long_alert_that_is_being_read_when_its_key_goes_never_acts():
    long = formats.loads(cap_xml(description=" ".join(map(str, range(3000)))))
    both = stream_of(long.kind, long.payload, OLD).hex() + CHANGE[1]
    did = pole(["boot_hearing", SENT_S, both])
    assert did.of("keys") and did.on == set() and did.status["alerts"] == 0


@pytest.mark.parametrize("rebooted", [False, True])
@pytest.mark.parametrize("host_s", [None, SENT_S + 60])
def test_a_thiefs_heartbeats_from_the_future_do_no_lasting_harm(rebooted, host_s):
    ahead_s = 100 * 86400
    did = pole(
        beat(OLD, ahead_s), wait(60), beat(OLD, ahead_s + 60), LOOK,
        *[reboot(host_s)] * rebooted, CHANGE, reboot(host_s), alert(NEW),
        beat(NEW, 60), wait(60), beat(NEW, 120), time_s=host_s and SENT_S,
    )  # fmt: skip
    assert did.of("status")[0]["time"].startswith("2026-06")
    assert did.starts() == [60]
    assert (did.status["time"], did.status["faults"]) == ("2026-03-01T12:02:00Z", [])


def test_the_clock_stands_if_a_key_that_stays_has_set_it():
    steps = beat(NEW, 0), wait(60), beat(NEW, 60), on_air(key_list(withdraw=[OLD]))
    did = pole(*steps, trust=[entry(OLD), entry(NEW)], time_s=None)
    assert did.status["time"] == "2026-03-01T12:01:00Z"


def test_the_tables_of_added_keys_are_built_once_and_not_at_each_boot(monkeypatch):
    built, build_table = [], comb.build_table
    monkeypatch.setattr(
        comb, "build_table", lambda key: built.append(key.hex()) or build_table(key)
    )
    steps = on_air(key_list(add=[NEW, OTHER])), reboot(SENT_S)
    assert obeyed(*steps, *steps) == {"old", "new", "other"}
    assert [built.count(public_hex(key)) for key in (NEW, OTHER)] == [1, 1]
    assert obeyed(steps[0], ["flip", "tables", 500], steps[1]) == {"old", "new", "other"}


def test_a_full_flash_stops_the_thief_all_the_same_and_the_repeat_is_stored():
    full, room = ["set", "storage", "full", True], ["set", "storage", "full", False]
    assert obeyed(full, CHANGE) == {"new"}
    did = pole(full, CHANGE, room, CHANGE)
    assert [one["on"] for one in did.of("fault") if one["fault"] == "keys"] == [True, False]
    assert obeyed(full, CHANGE, room, CHANGE, reboot(SENT_S)) == {"new"}


def test_a_damaged_list_is_a_fault_until_the_carousel_mends_it():
    steps = CHANGE, ["flip", "keys", 40], reboot(SENT_S)
    assert pole(*steps).status["faults"] == ["keys"]
    assert pole(*steps, CHANGE).status["faults"] == []
    assert (obeyed(*steps), obeyed(*steps, CHANGE)) == ({"old"}, {"new"})


def test_a_new_config_adds_its_keys_but_brings_no_withdrawn_one_back():
    assert obeyed(CHANGE, reboot(SENT_S, trust=[entry(OLD), entry(OTHER)])) == {"new", "other"}


def test_a_config_with_another_root_sets_the_list_aside_and_starts_afresh():
    steps = on_air(SECOND), reboot(SENT_S, roots=[public_hex(NEW)])
    assert (pole(*steps).status["faults"], obeyed(*steps)) == (["keys"], {"old"})
    assert obeyed(*steps, on_air(key_list(add=[OTHER], root=NEW))) == {"old", "other"}


def test_a_config_of_withdrawn_keys_alone_is_a_fault_that_a_list_can_cure():
    first = key_list(withdraw=[OLD])
    steps = reboot(SENT_S, trust=[entry(OLD), entry(NEW)]), on_air(first)
    steps += (reboot(SENT_S, trust=[entry(OLD)]),)
    assert (pole(*steps).status["faults"], obeyed(*steps)) == (["keys"], set())
    assert obeyed(*steps, on_air(key_list(first, add=[OTHER]))) == {"other"}


def test_a_malformed_list_is_refused_whatever_is_wrong(story):
    key = bytes.fromhex(public_hex(NEW))
    lists = [[0, [], []], [1, [[key[::-1], [], []]], []], [1, [[key, [1], []]], []], [1, []], {}]
    good = cbor2.dumps([1, [[key, [], []]], []])
    payloads = [*map(cbor2.dumps, lists), good[:-1], good + b"\0", b""]
    did = story(*(on_air(sign(b"\x10" + payload, ROOT)) for payload in payloads), **POLE)
    assert len(did.rejected) == len(payloads) and not did.of("keys")


def test_a_power_cut_at_every_byte_leaves_the_old_keys_or_the_new_and_no_thiefs_cancel(interpreter):
    given = {
        "path": str(PROJECT / "tests" / "support"),
        "config": POLE | {"position": [-41_290_000, 174_780_000, None]},
        "before": [CHANGE, send(CANCEL, NEW)],
        "change": on_air(SECOND)[1],
    }
    script = """
        import sys
        sys.path.append(given["path"])
        import player
        from tocsin.seal import cose, comb

        def write(file, data):
            for at in range(len(data)):
                file._file.write(data[at : at + 1])
                file._storage.operate()
            return len(data)

        def done(value):
            yield from ()
            return value

        player._File.write = write
        cose.verify = lambda *_: done(True)  # what is signed is not in question, and this is slow
        comb.build_table = lambda key: done(bytes(16))
        pole = player.Player(given["config"], False)
        pole.boot(1772366400)
        for _, stream in given["before"]:
            pole.send(stream)
            pole.wait(0)
        files, result = pole.storage.files, []
        while True:
            pole.storage.files = {name: bytearray(data) for name, data in files.items()}
            pole.boot(1772366400)
            pole.storage.cut_at = pole.storage.operations + len(result) + 1
            try:
                pole.send(given["change"])
                pole.wait(0)
                break
            except player.PowerCut:
                pole.boot(1772366400)
            receiver, pole.events = pole.agent.receiver, []
            serial, past = receiver._keys.key_list["serial"], receiver._table.past.pages
            result.append([serial, bool(past), receiver.status(0)["faults"]])
        pole.boot(1772366400)
        receiver = pole.agent.receiver
        result.append([receiver._keys.key_list["serial"], bool(receiver._table.past.pages), []])
    """
    cuts = interpreter.run(script, given, precompiled=True)
    assert len(cuts) > 400
    assert sorted({(serial, has_cancel) for serial, has_cancel, _ in cuts}) == [
        (1, False), (1, True), (2, False),
    ]  # fmt: skip
    assert not any(faults for _, _, faults in cuts)
