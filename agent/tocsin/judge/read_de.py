"""Judges a compact DE as it streams: the envelope filters, then the alerts in it decide."""

from tocsin.codec.cbor import Reader, Span
from tocsin.errors import Rejected
from tocsin.jobs import PIECE_BYTES
from tocsin.judge import envelope_rules
from tocsin.judge.de_items import read_code, read_map, read_texts, read_value_lists
from tocsin.judge.read_brief import read_brief
from tocsin.records.alert import Alert, Block, gravity_of
from tocsin.records.identity import (
    KEEP_BYTES,
    code_key,
    message_key,
    with_named_time,
    with_reference,
)
from tocsin.records.text import clean
from tocsin.records.verdict import EVERYWHERE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job, Json, Stream
    from tocsin.judge.reading import Reading

VERSION = 1
STATUSES = ("actual", "exercise", "system", "test")
# What an envelope does with the alerts in it. With the last two, Unknown and
# NoAppropriateDefault, they speak for themselves.
KINDS = {
    0: "alert", 1: "update", 2: "cancel", 3: "alert", 4: "alert", 5: "alert", 6: "ack", 7: "error",
    11: "alert", 12: "alert", 13: "alert",
}  # fmt: skip

# The keys of docs/compact-de.cddl: an envelope's, then a content object's.
_VERSION, _ID, _SENDER, _SENT, _STATUS, _KIND, _EXPIRES, _REFERENCES, _ROLES, _ADDRESSES = range(10)
_URGENCY, _SEVERITY, _CERTAINTY, _HEADLINES = range(10, 14)
_TARGETS, _MARKING, _INCIDENTS, _BRIEF, _CONTENTS = 15, 18, 19, 22, 23
_DESCRIPTION, _CONSUMER_ROLES, _OBJECT_MARKING, _MIME_TYPE = 0, 1, 5, 15
_DIGEST, _URI, _DATA, _ALERTS, _BRIEFS, _XML = range(17, 23)
_MAX_PROBLEMS = 4
_CONFIDENTIAL = "it is confidential, and this receiver has not opted in"


class EnvelopeReader:
    def __init__(
        self,
        reading: "Reading",
        stream: "Stream",
        read_cap: "Callable[[Reading, Stream], Job[None]]",
    ) -> None:
        self._reading = reading
        self._read_cap = read_cap
        self._stream = stream
        self._reader = Reader(stream, reading.judge.max_nesting)
        self._fields: Json = {}
        self._values: dict[int, int] = {}
        self._content: dict[int, bytes] = {}
        self._barred: str | None = None
        self._references = b""
        self._named_times_s: tuple[int, ...] = ()
        self._has_cap = False
        self._incidents = b""  # a run of keys
        self._has_our_address = False
        self._is_opaque = False  # it holds something that may be a warning, or may be a drill
        self._object_barred: str | None = None
        self._has_object_for_us = False

    def read(self) -> "Job[None]":
        try:
            yield from read_map(self._reader, self._field)
            if self._stream.read(1):
                raise Rejected("bytes follow the end of the message")
            if _VERSION not in self._values or self._reading.envelope or not self._reading.alerts:
                self._finish(self._envelope())
        except Rejected as error:
            raise Rejected(f"bad compact DE: {error}")

    def _field(self, key: int) -> "Job[bool]":
        reader, judge = self._reader, self._reading.judge
        if key in (_VERSION, _SENT, _EXPIRES):
            self._values[key] = reader.integer()
            if key == _VERSION and self._values[key] != VERSION:
                raise Rejected(f"version {self._values[key]} is unknown")
        elif key in (_ID, _SENDER):
            name = "identifier" if key == _ID else "sender"
            self._fields[name] = yield from reader.text_start(KEEP_BYTES)
        elif key in (_STATUS, _KIND, _URGENCY, _SEVERITY, _CERTAINTY):
            self._values[key] = yield from read_code(reader)
        elif key == _REFERENCES:
            yield from self._read_references()
        elif key == _ROLES:
            if (yield from self._names_us(judge.roles)) is False:
                self._barred = "its envelope is for other roles"
        elif key == _ADDRESSES:
            named = yield from self._names_us(judge.addresses)
            self._has_our_address = bool(named)
            if named is False:
                self._barred = "its envelope is addressed to others"
        elif key == _HEADLINES:
            for _ in range(reader.array()):
                self._fields.setdefault("headline", (yield from reader.text_start(KEEP_BYTES)))
                yield
        elif key == _TARGETS:
            from tocsin.judge.read_targets import read_targets  # a reader, chosen by the payload

            yield from read_targets(self._reading, reader)
        elif key == _MARKING:
            yield from read_texts(reader, self._take_marking)
        elif key == _INCIDENTS:
            yield from read_texts(reader, self._take_incident)
        elif key == _BRIEF:
            if len(self._values) > 1 or self._fields or self._barred:
                raise Rejected("a bare brief has an envelope's fields")
            yield from read_brief(self._reading, reader)
        elif key == _CONTENTS:
            self._envelope()
            for _ in range(reader.array()):
                yield from self._read_object()
                yield
        else:
            return False
        return True

    def _read_references(self) -> "Job[None]":
        reader = self._reader
        for _ in range(reader.array()):
            size = reader.array()
            if size >= 2:
                identifier = yield from reader.text_start(KEEP_BYTES)
                sender = yield from reader.text_start(KEEP_BYTES)
                self._references = with_reference(self._references, message_key(sender, identifier))
                size -= 2
            for _ in range(size):
                time_s = yield from read_code(reader)
                sent_s = self._values.get(_SENT, 0)
                self._named_times_s = with_named_time(self._named_times_s, time_s, sent_s)
                yield
            yield

    def _take_marking(self, marking: bytes) -> None:
        if self._is_withheld(marking):
            self._barred = _CONFIDENTIAL

    def _take_incident(self, incident: bytes) -> None:
        name = envelope_rules.INCIDENT_PREFIX.encode() + incident
        key = message_key(self._fields.get("sender", b""), name)
        self._incidents = with_reference(self._incidents, key)

    def _names_us(self, ours: list[bytes]) -> "Job[bool | None]":
        """Whether the value lists name one of `ours`; None if they name nobody at all."""
        seen = set()

        def take(list_name: bytes, value: bytes) -> None:
            seen.add(code_key(b"", value) in ours or code_key(list_name, value) in ours)

        yield from read_value_lists(self._reader, take)
        return True in seen if seen else None

    def _is_withheld(self, marking: bytes) -> bool:
        takes_it = self._reading.judge.takes_confidential
        return envelope_rules.is_confidential(marking) and not takes_it

    def _envelope(self) -> Alert:
        """The envelope as a message of its own, made once its fields have been read."""
        if self._reading.envelope:
            return self._reading.envelope
        values, fields = self._values, self._fields
        sender, identifier = fields.get("sender", b""), fields.get("identifier", b"")
        if not (
            sender
            and identifier
            and all(key in values for key in (_VERSION, _SENT, _STATUS, _KIND))
        ):
            raise Rejected("its version, identity, time, status or kind is missing")
        if not 0 <= values[_SENT] < 1 << 34:
            raise Rejected("its time is centuries away")
        status = STATUSES[values[_STATUS]] if 0 <= values[_STATUS] < 4 else "unknown"
        kind = KINDS.get(values[_KIND], "not one that warns")
        envelope = Alert(message_key(sender, identifier), values[_SENT], status, kind)
        envelope.sender, envelope.identifier = clean(sender, 128), clean(identifier, 128)
        envelope.barred = self._barred
        if kind in ("update", "cancel"):
            envelope.references, envelope.named_times_s = self._references, self._named_times_s
        elif kind != "alert":
            envelope.barred = f"its envelope's kind is {kind}"
        if _EXPIRES in values:
            envelope.ends_s = max(1, values[_SENT] + min(values[_EXPIRES], 1 << 33))
        self._reading.envelope = envelope
        return envelope

    def _read_object(self) -> "Job[None]":
        self._content = {}
        self._object_barred = None
        yield from read_map(self._reader, self._object_field)
        if not self._object_barred:
            self._has_object_for_us = True
            if _DESCRIPTION in self._content:
                self._fields.setdefault("headline", self._content[_DESCRIPTION])
        mime_type = self._content.get(_MIME_TYPE, b"")
        is_cap_file = _DATA in self._content and b"cap+xml" in mime_type.lower()
        if is_cap_file or envelope_rules.is_encrypted(mime_type):
            self._is_opaque = True
        if self._reading.extractor:
            self._reading.extractor.end(
                self._content.get(_URI, b""), self._content.get(_DIGEST, b"")
            )

    def _object_field(self, key: int) -> "Job[bool]":
        reader, reading = self._reader, self._reading
        if key in (_DESCRIPTION, _MIME_TYPE, _DIGEST, _URI):
            self._content[key] = yield from reader.text_start(KEEP_BYTES)
        elif key == _CONSUMER_ROLES:
            if (yield from self._names_us(reading.judge.roles)) is False:
                self._object_barred = "it is for other roles"
        elif key == _OBJECT_MARKING:
            yield from read_texts(reader, self._take_object_marking)
        elif key == _XML:
            yield from read_texts(reader, self._take_xml)
        elif key == _DATA and not self._object_barred:
            self._content[key] = b""
            reading.has_attachments = True
            if not reading.extractor:
                return False
            content = Span(reader)
            feed = reading.extractor.begin(self._content.get(_MIME_TYPE, b""), is_base64=False)
            while content.left:
                feed(content.read(PIECE_BYTES))
                yield
        elif key in (_ALERTS, _BRIEFS):
            for _ in range(reader.array()):
                self._has_cap = True
                yield from self._read_alert(key == _BRIEFS)
                yield
        else:
            return False
        return True

    def _take_object_marking(self, marking: bytes) -> None:
        if self._is_withheld(marking):
            self._object_barred = _CONFIDENTIAL

    def _take_xml(self, start: bytes) -> None:
        self._is_opaque = self._is_opaque or envelope_rules.is_encrypted(start)

    def _read_alert(self, is_brief: bool) -> "Job[None]":
        reading, envelope = self._reading, self._envelope()
        barred = envelope.barred
        envelope.barred = barred or self._object_barred
        if is_brief:
            yield from read_brief(reading, self._reader)
        else:
            uper = Span(self._reader)
            try:
                yield from self._read_cap(reading, uper)
            except Rejected as error:  # one bad alert must not silence the others
                if len(reading.problems) < _MAX_PROBLEMS:
                    reading.problems.append(str(error))
                yield from self._reader.discard(uper.left)
        envelope.barred = barred

    def _finish(self, envelope: Alert) -> None:
        reading = self._reading
        if envelope.kind == "cancel":
            for alert in reading.alerts:  # DE 2.0 has no references: it encloses what it cancels
                if alert.kind != "cancel":
                    alert.kind = "cancel"
                    alert.withdrawn = True
        if any(not alert.barred for alert in reading.alerts):
            return
        if reading.alerts and not envelope.references:
            return
        alert = Alert(envelope.key, envelope.sent_s, envelope.status, envelope.kind)
        alert.sender, alert.identifier = envelope.sender, envelope.identifier
        reading.begin(alert, "public", True)
        alert.finding = reading.envelope_finding
        alert.ends_s = envelope.ends_s
        if not self._has_object_for_us:
            alert.barred = alert.barred or self._object_barred
        if not self._has_cap:
            warns = alert.kind != "cancel" and self._add_own_block(alert)
            if warns or alert.kind == "cancel":
                alert.incidents = self._incidents
        reading.add_alert(alert)

    def _add_own_block(self, alert: Alert) -> bool:
        """An envelope without CAP may act by its own gravity. True if it does."""
        reading = self._reading
        is_addressed = self._has_our_address or reading.envelope_finding is not EVERYWHERE
        reason = envelope_rules.why_no_warning(self._values[_KIND], is_addressed, self._is_opaque)
        if reason and not alert.envelope_references:
            alert.barred = alert.barred or reason
        codes = [self._values.get(key) for key in (_SEVERITY, _URGENCY, _CERTAINTY)]
        if reason or codes == [None] * 3:
            return False
        gravity = gravity_of(*[c if c and 0 < c < 5 else 0 for c in codes])
        expires_s = alert.ends_s or alert.sent_s + reading.judge.lifetime_s
        block = Block(0, gravity, alert.sent_s, expires_s)
        block.finding = reading.envelope_finding
        reading.add_block(alert, block, None, reading.judge.rules.new_facts(), self._fields)
        return True
