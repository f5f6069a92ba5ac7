"""What a receiver puts on record, read back with the host's reader."""

import json
import zlib

import pytest

from support.alerts import INSIDE, OUTSIDE, SENT_S, cap_xml, reference
from support.stories import LOOK, fix, reboot, send, tell, wait
from tocsin.civil import iso
from tocsin_host.journal import reading

ALERT = cap_xml()
CANCEL = cap_xml(identifier="c", msg_type="Cancel", references=reference(), sent=SENT_S + 5)
FULL, ROOMY = (["set", "storage", "full", is_full] for is_full in (True, False))
STOP = ["stop"]

# The journal alone, in storage of a given size. `play` takes (second, event) in order of time.
BENCH = """
from binascii import hexlify
from tocsin.config import complete
from tocsin.store.journal import Journal
from tocsin.store.memory import MemoryStorage

class Flash(MemoryStorage):
    writes = 0
    def open(self, name, mode):
        self.writes += mode != "rb"
        return super().open(name, mode)

def boot(storage, journal_bytes=256 << 10, needs_lull=False):
    outputs = {"siren": {}, "sign": {}, "fault": {}}
    config = complete({"limits": {"journal_bytes": journal_bytes}, "outputs": outputs})
    return Journal(storage, config, needs_lull, print, 0)

def rest(journal, now_ms, until_ms):
    while now_ms < until_ms:
        now_ms += journal.step(until_ms - now_ms, lambda: False, now_ms)

def play(journal, events, end_s):
    now_ms = 0
    for second, event in events:
        rest(journal, now_ms, 1000 * second)
        now_ms = 1000 * second
        journal.note(event, now_ms)
    rest(journal, now_ms, 1000 * end_s)

def siren(on, cycle=1, signal="warning"):
    event = {"event": "output", "output": "siren", "on": on, "reason": "\\u00e9"}
    return dict(event, signal=signal, cycle=cycle) if on else event

def dump(storage):
    return {name: hexlify(data).decode() for name, data in storage.files.items()}
"""


def opened(files):
    return reading.read(lambda name: bytes.fromhex(files.get(name, "")), "test")


def journal_of(did):
    return opened(did.status["journal"])


def of(journal, kind, **fields):
    wanted = {"event": kind, **fields}.items()
    return [record for record in journal.records if wanted <= record.event.items()]


def at(second):
    return iso(SENT_S + second).replace("Z", ".000Z")


def test_it_holds_what_was_heard_decided_and_switched_and_when(story):
    did = story(wait(10), ALERT, wait(20), CANCEL, wait(10), ["call", "self_test"], wait(9), STOP)
    journal = journal_of(did)
    said = [{k: v for k, v in one.items() if k != "s"} for one in did.events[1:-1]]
    assert [record.event for record in journal.records[2:-1]] == said
    assert [record.event["event"] for record in journal.records[:2]] == ["boot", "clock"]
    assert journal.records[-1].event == {"event": "stop"}
    switches = [(r.time, r.event.get("signal")) for r in of(journal, "output", output="siren")]
    assert switches == [(at(10), "warning"), (at(30), None), (at(40), "test"), (at(43), None)]
    assert journal.activations == {"siren": 1}


def test_a_start_is_on_record_with_no_time_passing_and_the_count_outlasts_the_cut(story):
    did = story(ALERT, LOOK, reboot(SENT_S + 5), wait(200), cap_xml(identifier="next"))
    (start,) = of(opened(did.of("status")[0]["journal"]), "output", output="siren")
    assert start.event["alert"]["identifier"] == "alert-1"
    starts = of(journal_of(did), "output", output="siren", on=True)
    assert [(r.boot, r.activations["siren"]) for r in starts] == [(1, 1), (2, 2), (2, 3)]


def test_an_alert_for_elsewhere_is_on_record_with_why_nothing_sounded(story):
    journal = journal_of(story(ALERT, wait(5), at=OUTSIDE))
    (decision,) = of(journal, "decision")
    assert (decision.event["area"], journal.activations) == ("outside", {})


def test_a_clock_that_is_set_later_dates_what_came_before_in_that_boot_alone(story):
    steps = wait(5), reboot(), wait(7), ALERT, wait(13), fix(INSIDE, SENT_S + 100), wait(5)
    journal = journal_of(story(*steps, time_s=None, has_gps=True))
    assert [(r.clock, r.time) for r in of(journal, "boot")] == [
        ("unknown", None),
        ("set later", at(80)),
    ]
    # Even when nothing but the activations is left.
    sounded = reading.Journal("test", [r for r in journal.records if r.ring == "sounded"])
    assert [record.event["event"] for record in sounded.records] == ["output", "clock"]
    assert (sounded.records[0].time, sounded.records[0].ms) == (at(87), 7000)


def test_a_wrong_clock_is_shown_beside_its_correction(story):
    steps = ["call", "self_test"], wait(10), fix(INSIDE, SENT_S + 7210), wait(5), STOP
    journal = journal_of(story(*steps, has_gps=True))
    (test,) = of(journal, "output", output="siren", on=True)
    assert (test.time, test.corrected_time) == (at(0), at(7200))
    assert (journal.records[-1].time, journal.records[-1].corrected_time) == (at(7215), None)


def test_with_full_storage_it_warns_says_so_once_and_catches_up(story):
    others = [cap_xml(identifier=f"n{n}", severity="Minor") for n in range(12)]
    did = story(FULL, ALERT, *others, wait(130), ROOMY, wait(100))
    assert (did.starts(), len(did.of("unrecorded"))) == ([0], 1)
    journal = journal_of(did)
    assert [r.time for r in of(journal, "output", output="siren")] == [at(0), at(180)]
    noted = 2 + len([e for e in did.events[1:-1] if e["event"] != "unrecorded"])
    assert len(journal.records) + sum(record.lost for record in journal.records) == noted


def test_it_can_be_switched_off(story):
    assert story(ALERT, wait(5), STOP, limits={"journal_bytes": 0}).status["journal"] == {}


def test_a_day_of_junk_heartbeats_and_flapping_wears_little_and_pushes_nothing_out(interpreter):
    script = """
def day():
    yield 0, {"event": "fault", "fault": "storage", "on": True, "reason": "once"}
    yield 0, {"event": "decision", "outputs": [], "reason": "elsewhere"}
    yield 0, siren(True)
    yield 1, siren(False)
    for n, second in enumerate(range(60, 86400, 60)):
        on = n % 2 == 0
        yield second, {"event": "rejected", "reason": "forged %d" % n}
        yield second, {"event": "heartbeat", "sender": "head-end"}
        yield second, {"event": "fault", "fault": "link", "on": on, "reason": "flaps"}
        yield second, {"event": "output", "output": "fault", "on": on, "reason": "flaps"}

flash = Flash()
journal = boot(flash)
play(journal, day(), 86400)
journal.write(86400000, True)
result = flash.writes, dump(flash)
"""
    writes, files = interpreter.run(BENCH + script)
    journal = opened(files)
    assert writes <= 45
    assert len(of(journal, "output", output="siren")) == 2
    assert of(journal, "fault", fault="storage") and of(journal, "decision")
    for kind in ("rejected", "heartbeat"):
        assert sum(1 + record.skipped for record in of(journal, kind)) == 1439
    flaps = of(journal, "fault", fault="link")
    assert (sum(1 + record.skipped for record in flaps), flaps[-1].event["on"]) == (1439, True)
    assert len([record for record in flaps if record.ring == "health"]) == 8 + 1  # and at the end


@pytest.mark.parametrize(
    "flood",
    [
        {"event": "decision", "outputs": [], "reason": "a recording, played over and over"},
        {"event": "output", "output": "siren", "on": True, "signal": "test"},
        {"event": "a kind from a later release", "detail": [1, 2]},
    ],
    ids=["replays", "stuck-button", "new-kind"],
)
def test_a_flood_is_rationed_and_bounded_and_leaves_the_activations(interpreter, flood):
    script = """
flash = Flash()
events = [(0, siren(True)), (1, siren(False))] + [(s, given) for s in range(10, 6010, 10)]
play(boot(flash, 16384), events, 6200)
result = flash.writes, dump(flash)
"""
    writes, files = interpreter.run(BENCH + script, flood)
    journal = opened(files)
    assert writes <= 2 + 200 + 6200 // 120
    assert all(len(data) // 2 <= 2048 for name, data in files.items() if "sounded" not in name)
    assert [record.event["on"] for record in journal.records[:2]] == [True, False]
    assert (journal.records[-1].event, journal.records[-1].ms) == (flood, 6_000_000)


def test_the_count_outlasts_the_records_and_the_files_keep_to_their_room(interpreter):
    script = """
flash = Flash()
for _ in range(3):
    play(boot(flash, 8192), [(s, siren(s % 2 == 0, s)) for s in range(60)], 70)
result = dump(flash)
"""
    files = interpreter.run(BENCH + script)
    journal = opened(files)
    assert (journal.activations, journal.records[-1].boot) == ({"siren": 90}, 3)
    assert sum(map(len, files.values())) // 2 <= 8192 * 6 // 16


def test_a_cut_at_every_byte_and_rename_loses_only_the_record_that_it_tore(interpreter):
    script = """
class Cut(BaseException):
    pass

class Cutting(MemoryStorage):
    left = None
    whole = 0
    def spend(self, count):
        if self.left is not None:
            self.left -= count
            if self.left < 0:
                raise Cut
    def open(self, name, mode):
        self.spend(mode != "rb")
        file = super().open(name, mode)
        write = file.write
        def tear(data):
            kept = data if self.left is None else data[: self.left]
            write(kept)
            self.whole += len(kept) >= len(data) - 1
            self.spend(len(data))
        file.write = tear
        return file
    def rename(self, old_name, new_name):
        self.spend(1)
        super().rename(old_name, new_name)

events = [(0, siren(True)), (1, siren(False)), (2, siren(True, 2)), (3, {"event": "keys"})]
result = []
while True:
    flash = Cutting()
    flash.left = len(result)
    try:
        play(boot(flash, 2400), events, 9)
        break
    except Cut:
        flash.left, whole = None, flash.whole
        play(boot(flash), [(0, siren(True)), (1, {"event": "keys"})], 9)
        result.append((whole, dump(flash)))
"""
    cuts = interpreter.run(BENCH + script, heap="64M")
    assert len(cuts) > 500 and "journal-sounded.old" in cuts[-1][1]
    for whole, files in cuts:
        journal = opened(files)
        boot = 2 if whole else 1
        before = [(1, number) for number in range(1, whole + 1)]
        assert [(r.boot, r.number) for r in journal.records] == [*before, (boot, 1), (boot, 2)]
        assert journal.activations == {"siren": 1 + (whole >= 1) + (whole >= 3)}
        assert journal.damaged_lines <= 1


def test_after_a_cut_in_a_real_story_the_warning_resumes_and_the_journal_goes_on():
    size = sum(map(len, tell(None, ALERT, wait(5)).status["journal"].values())) // 2
    for byte in range(0, size, 97):
        cut = ["set", "storage", "cut_at_journal_byte", byte]
        did = tell(None, cut, ALERT, wait(5), reboot(SENT_S + 9), send(ALERT), wait(5))
        assert did.of("cut") and (did.on, did.status["faults"]) == ({"siren", "sign"}, [])
        assert of(journal_of(did), "output", output="siren", on=True)


def test_it_waits_for_a_brief_and_for_a_lull_but_not_for_ever(interpreter):
    script = """
def written_ms(event, needs_lull=False, busy_ms=0, urgent_ms=0, idle_ms=1000):
    flash = Flash()
    journal = boot(flash, needs_lull=needs_lull)
    journal.heard_ms = -1000
    journal.note(event, 0)
    assert not flash.writes
    for now_ms in range(0, 40000, 50):
        if now_ms < busy_ms:
            journal.heard_ms = now_ms
        journal.step(idle_ms, lambda: now_ms < urgent_ms, now_ms)
        if flash.writes:
            return now_ms

start, other, ever = siren(True), {"event": "keys"}, 99999
result = [
    [written_ms(start, busy_ms=ever), written_ms(start, urgent_ms=100)],
    [written_ms(start, urgent_ms=ever)],
    [written_ms(start, True), written_ms(start, True, 1000), written_ms(start, True, ever)],
    [written_ms(other), written_ms(other, busy_ms=9000), written_ms(other, busy_ms=ever)],
    [written_ms(other, idle_ms=20)],
]
"""
    expected = [[0, 100], [250], [0, 1200, 3000], [3000, 9200, 33000], [33000]]
    assert interpreter.run(BENCH + script) == expected


def test_in_full_storage_the_journal_gives_way_to_the_state_least_precious_first(interpreter):
    script = """
from tocsin.receiver import Receiver

class Small(MemoryStorage):
    most_files = 99
    def open(self, name, mode):
        if name not in self.files and len(self.files) >= self.most_files:
            raise OSError(28)
        return super().open(name, mode)

flash = Small()
kinds = ("keys", "boot", "resource", "heartbeat")
play(boot(flash), [(0, siren(True))] + [(1, {"event": kind}) for kind in kinds], 9)
result = []
for flash.most_files in (5, 4, 0):
    Receiver({}, flash, print, 0).close(0)
    result.append(sorted(name.replace("journal-", "") for name in flash.files))
"""
    assert interpreter.run(BENCH + script) == [
        ["acted", "health", "heard", "sounded", "state"],
        ["acted", "sounded", "state"],
        ["sounded", "state"],
    ]


def line(record, version=1):
    text = json.dumps(record).encode()
    return b"\nJ%d %08x %s\n" % (version, zlib.crc32(text), text)


@pytest.mark.parametrize(
    "rubbish",
    [b"\xff" * 9000, b"\0" * 99, line({"boot": 9}, 2), line([1]), line({"boot": "x"})],
    ids=["erased", "zeros", "later-format", "wrong-shape", "wrong-values"],
)
def test_format_1_opens_and_goes_on_whatever_follows_it(story, rubbish):
    event = {"event": "output", "output": "siren", "on": True}
    old = {"boot": 7, "number": 3, "ms": 9, "activations": {"siren": 41}, "what": event}
    put = ["put", "journal-sounded", (line(old) + rubbish).hex()]
    journal = journal_of(story(put, reboot(SENT_S), ALERT))
    starts = of(journal, "output", output="siren")
    assert [(r.boot, r.activations["siren"]) for r in starts] == [(7, 41), (8, 42)]
    assert (journal.later_lines, journal.damaged_lines) == ((1, 0) if b"J2" in rubbish else (0, 1))
