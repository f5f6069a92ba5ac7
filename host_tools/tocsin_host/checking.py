"""Judges one message with the agent's own decision path, apart from any other message."""

import io
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple, cast

from tocsin.errors import Rejected
from tocsin.jobs import finish
from tocsin.judge import readers
from tocsin.judge.explain import explain, siren_first
from tocsin.judge.judge import Judge
from tocsin.judge.reading import Reading
from tocsin.life.message import Message
from tocsin.life.warning import LocalWarning
from tocsin.records.alert import Alert
from tocsin.records.payload import Kept
from tocsin.records.verdict import VERDICT_NAMES
from tocsin.signals.calls import Call, calls_for
from tocsin.signals.output import HeldOutput
from tocsin.store.memory import MemoryStorage
from tocsin_host.options import Position
from tocsin_host.places.roster import Pole

Json = dict[str, Any]
Rank = tuple[Any, ...]


class PoleVerdict(NamedTuple):
    """What one message, heard by itself, does at one pole."""

    pole: Pole
    sounds: bool  # some siren starts
    area: str  # inside, outside or unknown
    outputs: list[str]
    signs: dict[str, str]  # by output, the text before a driver fits it to its sign
    reason: str
    sign_ranks: dict[str, Rank]  # among messages, the highest has the sign


class Checker:
    """`config` is a completed receiver config."""

    def __init__(self, config: Json) -> None:
        self._config = config
        self._judge = Judge(config)

    def check(
        self, kind: int, payload: bytes, position: Position | None, time_s: int | None = None
    ) -> Json:
        """Raises Rejected. Without `time_s`, each alert is judged as it takes effect."""
        return self._summary(self._read(kind, payload, position), time_s)

    def at_poles(
        self,
        kind: int,
        payload: bytes,
        poles: Iterable[Pole],
        time_s: int | None = None,
        has_sounded: bool = False,
    ) -> list[PoleVerdict]:
        """As `check`, for a fleet that shares this config but for its position.

        A sign shows an all-clear only where its warning `has_sounded`.
        """
        sirens, verdicts = set(self._outputs_of_kind("siren")), []
        for pole in poles:
            position = Position.from_degrees(pole.latitude, pole.longitude)
            reading = self._read(kind, payload, position)
            found = self._summary(reading, time_s)
            sounds = not sirens.isdisjoint(found["outputs"])
            calls = self._sign_calls(reading.alerts, time_s, has_sounded)
            signs = {
                name: HeldOutput(name).describe(call.message, call.block)["text"]
                for name, call in calls.items()
            }
            ranks = {name: call.rank() for name, call in calls.items()}
            area, outputs, reason = found["area"], found["outputs"], found["reason"]
            verdicts.append(PoleVerdict(pole, sounds, area, outputs, signs, reason, ranks))
        return verdicts

    def _summary(self, reading: Reading, time_s: int | None) -> Json:
        alerts = [self._verdict(alert, time_s) for alert in reading.alerts]
        best = max(alerts, key=lambda one: (len(one["outputs"]), VERDICT_NAMES.index(one["area"])))
        return {
            "area": max((one["area"] for one in alerts), key=VERDICT_NAMES.index),
            "outputs": siren_first({name for one in alerts for name in one["outputs"]}),
            "reason": best["reason"],
            "alerts": alerts,
            "problems": reading.problems,
            "has_attachments": reading.has_attachments,
            "spans_s": [
                (alert.begins_s, alert.ends_s)
                for alert in reading.alerts
                if alert.kind != "cancel" and alert.ends_s > alert.begins_s
            ],
        }

    def why_idle(self, kind: int, payload: bytes, position: Position | None) -> str | None:
        """Why the message starts nothing and ends nothing here, at any time. Raises Rejected."""
        reasons = []
        for alert in self._read(kind, payload, position).alerts:
            verdict = self._verdict(alert, None)
            if verdict["outputs"] or alert.undecided or _ends_others(alert):
                return None
            reasons.append(verdict["reason"])
        return "; ".join(list(dict.fromkeys(reasons))[:3]).replace("ignored: ", "")

    def _read(self, kind: int, payload: bytes, position: Position | None) -> Reading:
        limit = self._config["limits"]["inflated_bytes"]
        if len(payload) > limit:
            raise Rejected(f"{len(payload)} bytes is past limits.inflated_bytes ({limit})")
        reading = Reading(self._judge, position)
        reading.max_alerts = len(payload)  # a receiver keeps the gravest; here each one is wanted
        finish(readers.read(reading, kind, io.BytesIO(payload)))
        if reading.problems and not any(alert.ends_s for alert in reading.alerts):
            raise Rejected(reading.problems[0])
        return reading

    def _moments(self, alert: Alert, time_s: int | None) -> list[tuple[int, int]]:
        """When to judge: by when a block must have begun, and the time itself."""
        if time_s is None:
            starts_s = {max(info.effective_s, alert.sent_s) for info in alert.blocks}
            return [(start_s, start_s) for start_s in sorted(starts_s or {alert.sent_s})]
        slack_s = self._config["decide"]["clock_slack_s"]
        return [(max(time_s, min(alert.sent_s, time_s + slack_s)), time_s)]

    def _outputs_of_kind(self, kind: str) -> list[str]:
        return [name for name, one in self._config["outputs"].items() if one["kind"] == kind]

    def _sign_calls(
        self, alerts: list[Alert], time_s: int | None, has_sounded: bool
    ) -> dict[str, Call]:
        messages = []
        for alert in alerts:
            message = Message(alert, cast(Kept, None), 0, LocalWarning())
            if has_sounded:
                message.warning.sirens = dict.fromkeys(self._outputs_of_kind("siren"), 0)
            moments = [] if alert.undecided else self._moments(alert, time_s)
            message.in_force = [block for moment in moments for block in alert.in_force(*moment)]
            messages.append(message)
        return {
            name: best
            for name in self._outputs_of_kind("sign")
            for best in calls_for(name, messages, is_read=True)[:1]
        }

    def _verdict(self, alert: Alert, time_s: int | None) -> Json:
        rules = self._judge.rules
        results = [explain(alert, rules, *moment) for moment in self._moments(alert, time_s)]
        if alert.undecided:
            results = [([], "its brief cannot decide here: a receiver waits for the next stage")]
        return {
            "sender": alert.sender,
            "identifier": alert.identifier,
            "area": VERDICT_NAMES[alert.verdict],
            "outputs": siren_first({name for outputs, _ in results for name in outputs}),
            "reason": max(results, key=lambda result: len(result[0]))[1],
        }

    def attachments(self, kind: int, payload: bytes) -> list[Json]:
        """What a receiver with this config and empty storage makes of each attachment."""
        from tocsin.store.attachments import Extractor

        settings, numbers = self._config["attachments"], count()
        reading = Reading(self._judge, None)
        extractor = reading.extractor = Extractor(
            settings["mime_types"],
            settings["quota_bytes"],
            MemoryStorage(),
            lambda *_: str(next(numbers)),
            lambda _: settings["quota_bytes"],
        )
        finish(readers.read(reading, kind, io.BytesIO(payload)))
        finish(extractor.verify())
        return [
            {
                "mime_type": one.mime_type,
                "size": one.size if one.name else None,
                "verified": one.verified,
                "problem": one.problem,
            }
            for one in extractor.attachments
        ]


def _ends_others(alert: Alert) -> bool:
    if alert.barred:
        return False
    if alert.withdrawn or alert.envelope_references or any(i.all_clear for i in alert.blocks):
        return True
    # A Cancel with no references still ends what was sent under its own identifier.
    return alert.kind == "cancel" or (alert.kind == "update" and bool(alert.references))
