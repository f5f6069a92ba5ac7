"""Judges a compact DE as it streams: the envelope filters, then the alerts in it decide."""

from tocsin.codec.cbor import Reader, Span
from tocsin.errors import Rejected
from tocsin.jobs import PIECE_BYTES
from tocsin.judge.de_items import read_code, read_map, read_value_lists
from tocsin.judge.read_brief import read_brief
from tocsin.records.alert import Alert, Block, gravity_of
from tocsin.records.identity import KEEP_BYTES, code_key, message_key, with_reference
from tocsin.records.text import clean

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Job, Json, Stream
    from tocsin.judge.reading import Reading

VERSION = 1
STATUSES = ("actual", "exercise", "system", "test")
KINDS = {
    0: "alert", 1: "update", 2: "cancel", 3: "alert", 4: "alert", 5: "alert", 6: "ack", 7: "error",
    11: "alert",
}  # fmt: skip

# The keys of docs/compact-de.cddl: an envelope's, then a content object's.
_VERSION, _ID, _SENDER, _SENT, _STATUS, _KIND, _EXPIRES, _REFERENCES, _ROLES, _ADDRESSES = range(10)
_URGENCY, _SEVERITY, _CERTAINTY, _HEADLINES, _TARGETS, _BRIEF, _CONTENTS = (
    10,
    11,
    12,
    13,
    15,
    22,
    23,
)
_DESCRIPTION, _CONSUMER_ROLES, _MIME_TYPE = 0, 1, 15
_DIGEST, _URI, _DATA, _ALERTS, _BRIEFS = range(17, 22)
_MAX_PROBLEMS = 4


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
        self._has_cap = False
        self._for_our_role: bool | None = None  # of the content objects; None while there are none
        self._object_is_ours = True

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
            if not (yield from self._names_us(judge.roles)):
                self._barred = "its envelope is for other roles"
        elif key == _ADDRESSES:
            if not (yield from self._names_us(judge.addresses)):
                self._barred = "its envelope is addressed to others"
        elif key == _HEADLINES:
            for _ in range(reader.array()):
                self._fields.setdefault("headline", (yield from reader.text_start(KEEP_BYTES)))
                yield
        elif key == _TARGETS:
            from tocsin.judge.read_targets import read_targets  # a reader, chosen by the payload

            yield from read_targets(self._reading, reader)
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
                yield from reader.skip()
                yield
            yield

    def _names_us(self, ours: list[bytes]) -> "Job[bool]":
        """True if the value lists name one of `ours`, or nobody at all."""
        seen = set()
        yield from read_value_lists(self._reader, lambda _, v: seen.add(code_key(b"", v) in ours))
        return True in seen or not seen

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
            envelope.references = self._references
        elif kind != "alert":
            envelope.barred = f"its envelope's kind is {kind}"
        if _EXPIRES in values:
            envelope.ends_s = max(1, values[_SENT] + min(values[_EXPIRES], 1 << 33))
        self._reading.envelope = envelope
        return envelope

    def _read_object(self) -> "Job[None]":
        self._content = {}
        self._object_is_ours = True
        yield from read_map(self._reader, self._object_field)
        self._for_our_role = self._for_our_role or self._object_is_ours
        if self._object_is_ours and _DESCRIPTION in self._content:
            self._fields.setdefault("headline", self._content[_DESCRIPTION])
        if self._reading.extractor:
            self._reading.extractor.end(
                self._content.get(_URI, b""), self._content.get(_DIGEST, b"")
            )

    def _object_field(self, key: int) -> "Job[bool]":
        reader, reading = self._reader, self._reading
        if key in (_DESCRIPTION, _MIME_TYPE, _DIGEST, _URI):
            self._content[key] = yield from reader.text_start(KEEP_BYTES)
        elif key == _CONSUMER_ROLES:
            self._object_is_ours = yield from self._names_us(reading.judge.roles)
        elif key == _DATA and self._object_is_ours:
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

    def _read_alert(self, is_brief: bool) -> "Job[None]":
        reading, envelope = self._reading, self._envelope()
        barred = envelope.barred
        if not self._object_is_ours:
            envelope.barred = barred or "it is for other roles"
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
        if self._for_our_role is False:
            alert.barred = alert.barred or "it is for other roles"
        codes = [self._values.get(key) for key in (_SEVERITY, _URGENCY, _CERTAINTY)]
        if codes != [None] * 3 and not self._has_cap:
            gravity = gravity_of(*[c if c and 0 < c < 5 else 0 for c in codes])
            expires_s = envelope.ends_s or alert.sent_s + reading.judge.lifetime_s
            block = Block(0, gravity, alert.sent_s, expires_s)
            block.finding = reading.envelope_finding
            reading.add_block(alert, block, None, reading.judge.rules.new_facts(), self._fields)
        reading.add_alert(alert)
