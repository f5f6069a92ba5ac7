"""Reads kept payloads: to judge them where the receiver is, or for their attachments."""

from tocsin.errors import Rejected
from tocsin.judge.permission import Grant
from tocsin.judge.readers import read
from tocsin.judge.reading import Reading, is_stale
from tocsin.records.payload import Kept
from tocsin.seal.payload import key_id
from tocsin.store.checked import CheckedStream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job, Json
    from tocsin.judge.judge import Judge
    from tocsin.judge.permission import Permissions
    from tocsin.life.table import Table
    from tocsin.records.alert import Alert
    from tocsin.records.payload import Payload
    from tocsin.store.attachments import Attachment
    from tocsin.store.keeper import Keeper
    from tocsin.whereabouts import Whereabouts


def grants_of(trust: "list[Json]") -> list[Grant]:
    return [Grant(key_id(one["key"]), one.get("senders"), one.get("statuses")) for one in trust]


class Intake:
    def __init__(
        self, judge: "Judge", permissions: "Permissions", whereabouts: "Whereabouts",
        table: "Table", keeper: "Keeper", max_inflated_bytes: int, mime_types: list[str],
        quota_bytes: int,
    ) -> None:  # fmt: skip
        self._judge = judge
        self.permissions = permissions
        self._whereabouts = whereabouts
        self._table = table
        self._keeper = keeper
        self._max_inflated_bytes = max_inflated_bytes
        self._mime_types = mime_types
        self._quota_bytes = quota_bytes
        self.unfiled: list[Attachment] = []  # being written, and not yet any alert's

    def stalest(self) -> "Kept | None":
        """The payload of the gravest alert whose verdict may have changed."""
        position = self._whereabouts.position
        stale = [m for m in self._table.messages if is_stale(m.kept, position)]
        if not stale:
            return None
        return max(stale, key=lambda m: (m.alert.gravity, -m.kept.payload.size)).kept

    def judge(self, kept: "Kept") -> "Job[Reading]":
        """Raises Rejected."""
        messages = self._table.messages
        earlier = [message.alert for message in messages if message.kept is kept]
        others = [message.alert for message in messages if message.kept is not kept]
        can_jitter = self._whereabouts.fix is not None
        reading = Reading(
            self._judge, self._whereabouts.position, earlier, others if can_jitter else ()
        )
        yield from self._read(kept, reading)
        self.permissions.enforce(kept.payload.key_id, reading.alerts)
        kept.judged_at, kept.clearance_m = reading.position, reading.clearance_m
        if earlier:
            reading.alerts = [alert for alert in reading.alerts if self._counts(alert, reading)]
        return reading

    def rehearse(self, payload: "Payload") -> "Job[Reading]":
        """Judge a payload that is to have no effect."""
        reading = Reading(self._judge, self._whereabouts.position)
        yield from self._read(Kept(payload), reading)
        return reading

    def _counts(self, alert: "Alert", reading: Reading) -> bool:
        """Whether a second look at an alert takes the place of the first."""
        if alert.key not in reading.was_inside:  # a full table once dropped it
            return bool(alert.inside_indexes)
        # A brief that is acting keeps its word while the receiver crosses its tolerance band.
        is_acting = any(m.in_force for m in self._table.messages if m.alert.key == alert.key)
        return not (alert.undecided and reading.was_inside[alert.key] and is_acting)

    def file_attachments(self, kept: "Kept", alerts: "list[Alert]") -> "Job[list[Json]]":
        """A second pass, after the warning has acted. Returns the events."""
        from tocsin.store.filing import Filing  # a reader, chosen by the payload

        found = [self._table.find(alert) for alert in alerts if not alert.barred]
        owners = [message for message in found if message and not message.files]
        if not owners:
            return []
        filing = Filing(owners, self._table, self._keeper, self._mime_types, self._quota_bytes)
        reading = Reading(self._judge, None)
        reading.extractor = filing.extractor
        self.unfiled = filing.extractor.attachments
        try:
            yield from self._read(kept, reading)
            yield from filing.extractor.verify()
        finally:
            filing.extractor.abandon()
            self.unfiled = []
        return filing.file()

    def _read(self, kept: "Kept", reading: Reading) -> "Job[None]":
        stream = CheckedStream(kept.payload.open(self._keeper.storage, self._max_inflated_bytes))
        try:
            yield from read(reading, kept.payload.kind, stream)
        finally:
            stream.close()
        if kept.crc not in (None, stream.crc):
            raise Rejected("it has changed in storage")
        kept.crc = stream.crc
