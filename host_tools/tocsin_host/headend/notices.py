"""The few facts about an alert that decide whether, and how urgently, it is broadcast."""

from typing import NamedTuple

from tocsin import civil
from tocsin.judge import read_de
from tocsin.judge.envelope_rules import INCIDENT_PREFIX
from tocsin.judge.words import References
from tocsin.records.alert import CERTAINTIES, SEVERITIES, URGENCIES, gravity_of
from tocsin.records.identity import MAX_REFERENCES, message_key
from tocsin_host.formats import Document, cap
from tocsin_host.formats.document import model_of
from tocsin_host.formats.envelope import Content, Envelope
from tocsin_host.headend import audience
from tocsin_host.headend.audience import Audience

_LAST_INSTANT_S = 253_402_300_799  # the end of the year 9999
_INERT = "not actionable"
_KINDS_THAT_ACT = ("alert", "update", "cancel")
_STATUS, _KIND, _URGENCY, _SEVERITY, _CERTAINTY = 4, 5, 10, 11, 12  # keys of a compact DE


class Name(NamedTuple):
    key: str  # of its sender and identifier, as receivers compute it
    sent_s: int
    sender: str = ""  # empty where an earlier ledger kept only the key
    identifier: str = ""


class Link(NamedTuple):
    """One name of a message, and what it says of others under that name. See `life.thread`."""

    name: Name
    kind: str  # alert, update or cancel; or "label", for a name that only lets others end it
    references: tuple[Name, ...] = ()
    audience: Audience = Audience()


class Notice(NamedTuple):
    """One CAP alert, or an envelope that holds none."""

    title: str
    status: str
    own: Link
    envelope: tuple[Link, ...]  # its envelope's name, and then any other
    begins_s: int
    expires_s: int  # a Cancel has no life of its own: it matters as long as what it names
    calls_off: bool  # a Cancel or an all-clear
    gravity: int

    @property
    def links(self) -> tuple[Link, ...]:
        return (self.own, *self.envelope)

    @property
    def label(self) -> str:
        """What a log calls it."""
        kinds = {link.kind for link in self.links}
        if self.calls_off:
            return "Cancel" if "cancel" in kinds else "all-clear"
        return "Update" if "update" in kinds else "alert"


def name_of(sender: str, identifier: str, sent_s: int) -> Name:
    return Name(message_key(sender.encode(), identifier.encode()).hex(), sent_s, sender, identifier)


def notices_of(document: Document) -> list[Notice]:
    """One for each of `document.alerts`, in order; or one for an envelope that has none."""
    model = model_of(document)
    if model is None:
        return [_of_alert(alert) for alert in document.alerts]
    envelope = _of_envelope(model, document.envelope or {})
    contents = [content for content in model.contents for _ in content.alerts]
    return [
        _enclosed(_of_alert(alert), envelope, model, content)
        for alert, content in zip(document.alerts, contents, strict=True)
    ] or [envelope]


def remark(document: Document, utc_s: float) -> str:
    """In brackets, why receivers may do nothing with it, or that it ends a warning; or nothing."""
    notices = notices_of(document)
    if all(one.status != "actual" for one in notices):
        return f" (status {notices[0].status.capitalize()})"
    expires_s = max(one.expires_s for one in notices)
    if expires_s <= utc_s and not any(link.references for one in notices for link in one.links):
        return f" (expired at {iso(expires_s)})"
    return f" ({notices[0].label})" if all(one.calls_off for one in notices) else ""


def iso(utc_s: float) -> str:
    return civil.iso(int(min(max(utc_s, 0), _LAST_INSTANT_S)))


class _Names(References):
    """Reads CAP's `references` as receivers do, but keeps the words."""

    def __init__(self, text: str, sent_s: int) -> None:
        super().__init__(sent_s)
        self.names: list[Name] = []
        for word in text.encode().split():
            self.take(word)
        self.close()

    def found(self, sender: bytes, identifier: bytes, time_s: int | None) -> None:
        sent_s = self.sent_s if time_s is None else time_s
        self.names.append(name_of(sender.decode().strip(), identifier.decode().strip(), sent_s))


def _title(name: Name) -> str:
    return f"{name.identifier[:80]} from {name.sender[:80]}"


def _of_alert(alert: cap.Alert) -> Notice:
    sent_s, infos, kind = cap.instant_s(alert["sent"]), alert["info-list"], alert["msgType"]
    name = name_of(alert["sender"], alert["identifier"], sent_s)
    named = tuple(_Names(alert.get("references", ""), sent_s).names[-MAX_REFERENCES:])
    clears = [info for info in infos if "allClear" in info["responseType-list"]]
    addressed = audience.of_scope(alert)
    if kind == "alert" and clears:  # it ends what it names only within its own area
        kind, addressed = "update", addressed.within(audience.of_areas(clears))
    expires_s = max(
        (cap.end_s(alert, one) for one in infos), default=sent_s + cap.DEFAULT_LIFETIME_S
    )
    return Notice(
        title=_title(name),
        status=alert["status"],
        own=Link(name, kind, named, addressed) if kind in _KINDS_THAT_ACT else Link(name, "label"),
        envelope=(),
        begins_s=min((cap.start_s(alert, info) for info in infos), default=sent_s),
        expires_s=sent_s if kind == "cancel" and named else expires_s,
        calls_off=kind == "cancel" or (kind == "update" and bool(infos) and clears == infos),
        gravity=max(map(_gravity_of_info, infos), default=0),
    )


def _gravity_of_info(info: cap.Info) -> int:
    return gravity_of(
        SEVERITIES.index(info["severity"]),
        URGENCIES.index(info["urgency"]),
        CERTAINTIES.index(info["certainty"]),
    )


def _of_envelope(model: Envelope, codes: dict[int, object]) -> Notice:
    """`codes` is its compact form, whose numbers the receiver's own tables explain."""

    def code(key: int, count: int, default: int) -> int:
        value = codes.get(key)
        return value if isinstance(value, int) and 0 <= value < count else default

    kind = read_de.KINDS.get(code(_KIND, 100, -1), "label")
    status = dict(enumerate(read_de.STATUSES)).get(code(_STATUS, 100, -1), _INERT)
    name = name_of(model.sender, model.id, model.sent_s)
    named = [name_of(sender, one, sent_s) for one, sender, sent_s in model.references]
    named = named[-MAX_REFERENCES:] if kind in ("update", "cancel") else []
    recipients = audience.of_recipients(model, None)
    targets = audience.of_targets(model)
    incidents = [
        name_of(model.sender, INCIDENT_PREFIX + one, name.sent_s) for one in model.incident_ids
    ]
    keys = {one.key for one in named}
    lifetime_s = cap.DEFAULT_LIFETIME_S if model.lifetime_s is None else model.lifetime_s
    return Notice(
        title=_title(name),
        status=status if kind in _KINDS_THAT_ACT else _INERT,
        own=Link(name, "alert" if kind == "alert" else "label", (), recipients.within(targets)),
        envelope=(
            Link(name, kind if kind in ("update", "cancel") else "label", tuple(named), recipients),
            *(
                Link(one, kind if one.key in keys else "label", (), recipients)
                for one in incidents[:1]
            ),
        ),
        begins_s=model.sent_s,
        expires_s=model.sent_s + (0 if kind == "cancel" and named else lifetime_s),
        calls_off=kind == "cancel",
        gravity=gravity_of(*(code(key, 5, 0) for key in (_SEVERITY, _URGENCY, _CERTAINTY))),
    )


def _enclosed(alert: Notice, envelope: Notice, model: Envelope, content: Content) -> Notice:
    recipients = audience.of_recipients(model, content)
    own = alert.own._replace(
        audience=alert.own.audience.within(recipients).within(audience.of_targets(model))
    )
    if envelope.calls_off and own.kind != "cancel":
        # DE 2.0 has no references: a Cancel encloses what it cancels.
        name = own.name._replace(sent_s=max(own.name.sent_s, model.sent_s))
        own = own._replace(name=name, kind="cancel")
        alert = alert._replace(title="a Cancel that encloses it")
    limits_life = model.lifetime_s is not None
    return alert._replace(
        status=alert.status if envelope.status == "actual" else envelope.status,
        own=own,
        envelope=envelope.envelope[:1],
        expires_s=min(alert.expires_s, envelope.expires_s) if limits_life else alert.expires_s,
        calls_off=alert.calls_off or envelope.calls_off,
    )
