"""Silent tests and growls. Neither enters the table of alerts, nor counts against the cap."""

from tocsin.civil import iso
from tocsin.errors import Rejected
from tocsin.judge.explain import explain, siren_first
from tocsin.life.message import UNREAD, WAITING
from tocsin.orders.files import read_record, write_record
from tocsin.orders.reading import PoleTest, bytes_of
from tocsin.records.alert import Alert
from tocsin.records.identity import message_key
from tocsin.seal.payload import sealed_payload
from tocsin.signals.calls import calls_for
from tocsin.signals.cap import DRILL, LESSER

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job
    from tocsin.orders.parts import Parts
    from tocsin.records.alert import Block
    from tocsin.records.payload import Kept

    Outcome = tuple[str, list[str], str]  # the result, the outputs, and why

_FILE = "tests"
_REMEMBERED = 8
_EARLY_S = 60  # clocks differ
_GROWL_GAP_S = 300  # the cap does not count growls, so this bounds them


def obey(kept: "Kept", parts: "Parts") -> "Job[None]":
    """Raises Rejected."""
    payload = kept.payload
    test = PoleTest(bytes_of(payload, parts.storage))
    if test.poles and parts.name not in test.poles:
        return
    _check(test, payload.key_id, parts)
    try:
        if not _record_as_done(test, parts):
            return
    except OSError as error:
        outcome: Outcome = "failed", [], f"it cannot be recorded as done: {error}"
    else:
        yield  # the write took time
        outcome = _growl(parts) if test.kind == "growl" else (yield from _rehearse(test, parts))
    event = {"event": "test", "test": test.kind, "id": test.id}
    parts.emit(dict(zip(("result", "outputs", "reason"), outcome), **event))


def _check(test: PoleTest, key_id: str, parts: "Parts") -> None:
    """A growl is heard in the street, so it takes a key that may sound the siren."""
    status = "actual" if test.kind == "growl" else "test"
    claim = Alert(message_key(test.sender.encode(), b""), test.from_s, status, "alert")
    claim.sender = test.sender
    parts.permissions.enforce(key_id, [claim])
    if not parts.clock.known:
        raise Rejected(f"test {test.id} may be a recording: this receiver does not know the time")
    if not test.from_s - _EARLY_S <= parts.clock.now_s(parts.now_ms()) < test.until_s:
        raise Rejected(f"test {test.id} holds only from {iso(test.from_s)} to {iso(test.until_s)}")


def _record_as_done(test: PoleTest, parts: "Parts") -> bool:
    """Before it acts, so that no power cut makes it act twice. False if it has been done."""
    try:  # by id: when each holds from, and until
        done = read_record(parts.storage, _FILE) if _FILE in parts.storage.names() else {}
    except ValueError:
        done = {}
    if test.id in done:
        return False
    if len(done) >= _REMEMBERED:
        now_s = parts.clock.now_s(parts.now_ms())
        over = [one for one in done if not done[one][0] - _EARLY_S <= now_s < done[one][1]]
        if not over:
            raise Rejected(f"test {test.id} is one too many: {_REMEMBERED} have yet to run out")
        del done[min(over, key=lambda one: done[one])]
    done[test.id] = [test.from_s, test.until_s]
    write_record(parts.storage, _FILE, done)
    return True


def _growl(parts: "Parts") -> "Outcome":
    signals, now_ms, messages = parts.signals, parts.now_ms(), parts.table.messages
    if any(message.state in (UNREAD, WAITING) for message in messages) or any(
        calls_for(output, messages) for output in signals.on()
    ):
        return "skipped", [], "an alert is in force here"
    if signals.growled_ms is not None and now_ms - signals.growled_ms < _GROWL_GAP_S * 1000:
        return "skipped", [], f"the last growl was under {_GROWL_GAP_S} s ago"
    sirens = [siren for siren in signals.sirens if siren.growl_ms]
    if not sirens:
        return "skipped", [], "no siren here has a growl_s"
    sirens = [siren for siren in sirens if siren.cap.has_room(DRILL, siren.growl_ms, now_ms)]
    if not sirens:
        return "skipped", [], "the sounding time that is left is kept for warnings"
    signals.growled_ms = now_ms
    for siren in sirens:
        siren.start_test("growl", siren.growl_ms, now_ms)
    parts.signal()
    return _verdict([siren.name for siren in sirens], [], parts)


def _rehearse(test: PoleTest, parts: "Parts") -> "Job[Outcome]":
    """Judge the sample as if it were real, and have each driver set its pins as they stand."""
    sample = sealed_payload(test.sample[0] if test.sample else 0xFF, 0, len(test.sample), "")
    sample.data = test.sample
    reading = yield from parts.intake.rehearse(sample)
    blocks = [block for alert in reading.alerts for block in _warning_blocks(alert)]
    # One sample cannot be several senders, so a rule's `min_senders` is taken as met.
    outputs = siren_first({rule.output for block in blocks for rule in block.rules})
    problems, sirens = list(reading.problems), [siren.name for siren in parts.signals.sirens]
    if not any(name in outputs for name in sirens or outputs):
        for alert in reading.alerts:
            begins_s = max(alert.sent_s, alert.begins_s)
            _, reason = explain(alert, reading.judge.rules, begins_s, begins_s)
            problems.append("its alert is judged: " + reason)
    for siren in parts.signals.sirens:
        if not siren.cap.has_room(LESSER, siren.longest_ms, parts.now_ms()):
            problems.append(siren.name + " has used its sounding time")
    parts.drive_outputs()
    return _verdict(outputs, problems, parts)


def _warning_blocks(alert: Alert) -> "list[Block]":
    return [] if alert.barred else [block for block in alert.blocks if not block.all_clear]


def _verdict(outputs: list[str], problems: list[str], parts: "Parts") -> "Outcome":
    faults = parts.health.faults
    problems = problems + [f"{fault}: {faults[fault]}" for fault in sorted(faults)]
    if problems or not outputs:
        return "failed", outputs, "; ".join(problems) or "it holds no alert to judge"
    return "passed", outputs, "no fault was found"
