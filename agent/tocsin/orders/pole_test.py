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
    from tocsin.hints import Json, Storage
    from tocsin.judge.permission import Permissions
    from tocsin.judge.reading import Reading
    from tocsin.life.message import Message
    from tocsin.records.alert import Block
    from tocsin.records.payload import Payload
    from tocsin.signals.cycles import Siren
    from tocsin.signals.signals import Signals

_FILE = "tests"
_REMEMBERED = 8
_EARLY_S = 60  # clocks differ
_GROWL_GAP_S = 300  # the cap does not count growls, so this bounds them


def begin_trial(
    payload: "Payload", pole: str, permissions: "Permissions", now_s: int | None, storage: "Storage"
) -> "Trial | None":
    """None if the test is for other poles, or has been done. Raises Rejected."""
    test = PoleTest(bytes_of(payload, storage))
    if test.poles and pole not in test.poles:
        return None
    permissions.enforce(payload.key_id, [_claim(test)])
    if now_s is None:
        raise Rejected(f"test {test.id} may be a recording: this receiver does not know the time")
    if not test.from_s - _EARLY_S <= now_s < test.until_s:
        raise Rejected(f"test {test.id} holds only from {iso(test.from_s)} to {iso(test.until_s)}")
    try:
        return Trial(test, []) if _record_as_done(test, now_s, storage) else None
    except OSError as error:
        return Trial(test, [f"it cannot be recorded as done: {error}"])


def _claim(test: PoleTest) -> Alert:
    """A growl is heard in the street, so it takes a key that may sound the siren."""
    status = "actual" if test.kind == "growl" else "test"
    claim = Alert(message_key(test.sender.encode(), b""), test.from_s, status, "alert")
    claim.sender = test.sender
    return claim


def _record_as_done(test: PoleTest, now_s: int, storage: "Storage") -> bool:
    """Before it acts, so that no power cut makes it act twice. False if it has been done."""
    try:  # by id: when each holds from, and until
        done = read_record(storage, _FILE) if _FILE in storage.names() else {}
    except ValueError:
        done = {}
    if test.id in done:
        return False
    if len(done) >= _REMEMBERED:
        over = [one for one in done if not done[one][0] - _EARLY_S <= now_s < done[one][1]]
        if not over:
            raise Rejected(f"test {test.id} is one too many: {_REMEMBERED} have yet to run out")
        del done[min(over, key=lambda one: done[one])]
    done[test.id] = [test.from_s, test.until_s]
    write_record(storage, _FILE, done)
    return True


class Trial:
    """One test at this pole. `kind` says what to do; if it is None, there is only the report."""

    def __init__(self, test: PoleTest, problems: list[str]) -> None:
        self.kind = None if problems else test.kind
        self._test = test
        self._problems = problems
        self._outputs: list[str] = []
        self._why_skipped = ""

    def growl(self, signals: "Signals", messages: "list[Message]", now_ms: int) -> None:
        able = [siren for siren in signals.sirens if siren.growl_ms]
        sirens = [siren for siren in able if siren.cap.has_room(DRILL, siren.growl_ms, now_ms)]
        if any(message.state in (UNREAD, WAITING) for message in messages) or any(
            calls_for(output, messages) for output in signals.on()
        ):
            self._why_skipped = "an alert is in force here"
        elif signals.growled_ms is not None and now_ms - signals.growled_ms < _GROWL_GAP_S * 1000:
            self._why_skipped = f"the last growl was under {_GROWL_GAP_S} s ago"
        elif not able:
            self._why_skipped = "no siren here has a growl_s"
        elif not sirens:
            self._why_skipped = "the sounding time that is left is kept for warnings"
        else:
            signals.growled_ms = now_ms
            for siren in sirens:
                siren.start_test("growl", siren.growl_ms, now_ms)
                self._outputs.append(siren.name)

    def sample(self) -> "Payload":
        """The alert that a silent test carries. Raises Rejected."""
        data = self._test.sample
        sample = sealed_payload(data[0] if data else 0xFF, 0, len(data), "")
        sample.data = data
        return sample

    def rehearse(self, reading: "Reading", sirens: "list[Siren]", now_ms: int) -> None:
        """What the sample, of which this is the reading, would do if it were real."""
        blocks = [block for alert in reading.alerts for block in _warning_blocks(alert)]
        # One sample cannot be several senders, so a rule's `min_senders` is taken as met.
        outputs = siren_first({rule.output for block in blocks for rule in block.rules})
        self._outputs, self._problems = outputs, list(reading.problems)
        if not any(name in outputs for name in [siren.name for siren in sirens] or outputs):
            for alert in reading.alerts:
                begins_s = max(alert.sent_s, alert.begins_s)
                _, reason = explain(alert, reading.judge.rules, begins_s, begins_s)
                self._problems.append("its alert is judged: " + reason)
        for siren in sirens:
            if not siren.cap.has_room(LESSER, siren.longest_ms, now_ms):
                self._problems.append(siren.name + " has used its sounding time")

    def report(self, faults: dict[str, str]) -> "Json":
        problems = self._problems + [f"{fault}: {faults[fault]}" for fault in sorted(faults)]
        if self._why_skipped:
            result, reason = "skipped", self._why_skipped
        elif problems or not self._outputs:
            result, reason = "failed", "; ".join(problems) or "it holds no alert to judge"
        else:
            result, reason = "passed", "no fault was found"
        return {
            "event": "test",
            "test": self._test.kind,
            "id": self._test.id,
            "result": result,
            "outputs": self._outputs,
            "reason": reason,
        }


def _warning_blocks(alert: Alert) -> "list[Block]":
    return [] if alert.barred else [block for block in alert.blocks if not block.all_clear]
