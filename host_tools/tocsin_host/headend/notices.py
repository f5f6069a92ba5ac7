"""The few facts about an alert that decide whether, and how urgently, it is broadcast."""

from typing import Any, NamedTuple

from tocsin import civil
from tocsin.judge import read_de
from tocsin.judge.words import References
from tocsin.records.alert import CERTAINTIES, SEVERITIES, URGENCIES
from tocsin.records.identity import message_key, split_keys
from tocsin_host.formats import Document
from tocsin_host.formats.cap import DEFAULT_LIFETIME_S, end_s, instant_s

_LAST_INSTANT_S = 253_402_300_799  # the end of the year 9999

_DE_STATUSES = dict(enumerate(read_de.STATUSES))
_INERT = "not actionable"
_DE_UPDATE, _DE_CANCEL = 1, 2
_DE_KINDS_THAT_ACT = [code for code, kind in read_de.KINDS.items() if kind not in ("ack", "error")]
_ID, _SENDER, _SENT, _STATUS, _KIND, _EXPIRES, _REFERENCES = range(1, 8)
_URGENCY, _SEVERITY, _CERTAINTY = 10, 11, 12


class Name(NamedTuple):
    key: str  # of its sender and identifier, as receivers compute it
    sent_s: int


class Reference(NamedTuple):
    """Ends the messages with this key that were sent no later than `by_s`."""

    key: str
    by_s: int


class Notice(NamedTuple):
    """One CAP alert, or an envelope that holds none."""

    title: str
    names: tuple[Name, ...]  # its own, then its envelope's
    status: str
    expires_s: int  # a Cancel has no life of its own: it matters as long as what it names
    references: tuple[Reference, ...]
    calls_off: bool  # a Cancel or an all-clear
    gravity: int  # severity, urgency and certainty, from 0 to 4 each, as three decimal digits


def notices_of(document: Document) -> list[Notice]:
    alerts = [_of_alert(alert) for alert in document.alerts]
    if document.envelope is None:
        return alerts
    envelope = _of_envelope(document.envelope)
    if envelope.calls_off:  # DE 2.0 has no references: a Cancel encloses what it cancels
        alerts = [alert if alert.calls_off else _withdrawal(alert) for alert in alerts]
    limits_life = _EXPIRES in document.envelope
    return [
        alert._replace(
            names=alert.names + envelope.names if alert.names else (),
            status=alert.status if envelope.status == "actual" else envelope.status,
            expires_s=min(alert.expires_s, envelope.expires_s) if limits_life else alert.expires_s,
            references=alert.references + envelope.references,
            calls_off=alert.calls_off or envelope.calls_off,
        )
        for alert in alerts
    ] or [envelope]


def remark(document: Document, utc_s: float) -> str:
    """Why receivers may do nothing with it, in brackets; or nothing."""
    notices = notices_of(document)
    if all(one.status != "actual" for one in notices):
        return f" (status {notices[0].status.capitalize()})"
    expires_s = max(one.expires_s for one in notices)
    if expires_s <= utc_s and not any(one.references for one in notices):
        return f" (expired at {iso(expires_s)})"
    return ""


def iso(utc_s: float) -> str:
    return civil.iso(int(min(max(utc_s, 0), _LAST_INSTANT_S)))


def _withdrawal(alert: Notice) -> Notice:
    """It has no name, since the one that it bears is the one that it ends."""
    return alert._replace(
        title="a Cancel that encloses it",
        names=(),
        references=(*alert.references, Reference(*alert.names[0])),
    )


def _key(sender: str, identifier: str) -> str:
    return message_key(sender.encode(), identifier.encode()).hex()


def _title(sender: str, identifier: str) -> str:
    return f"{identifier[:80]} from {sender[:80]}"


def _keys_in(references: str) -> list[str]:
    reader = References()
    for word in references.encode().split():
        reader.take(word)
    return [key.hex() for key in split_keys(reader.close())]


def _of_alert(alert: dict[str, Any]) -> Notice:
    sent_s = instant_s(alert["sent"])
    infos = alert["info-list"]
    all_clear = bool(infos) and all("allClear" in info["responseType-list"] for info in infos)
    kind = alert["msgType"]
    ends_others = kind in ("update", "cancel") or (kind == "alert" and all_clear)
    named = _keys_in(alert.get("references", "")) if ends_others else []
    expires_s = max((end_s(alert, info) for info in infos), default=sent_s + DEFAULT_LIFETIME_S)
    return Notice(
        title=_title(alert["sender"], alert["identifier"]),
        names=(Name(_key(alert["sender"], alert["identifier"]), sent_s),),
        status=alert["status"],
        expires_s=sent_s if kind == "cancel" and named else expires_s,
        references=tuple(Reference(key, sent_s) for key in named),
        calls_off=kind == "cancel" or (ends_others and all_clear),
        gravity=max(map(_gravity_of_info, infos), default=0),
    )


def _gravity_of_info(info: dict[str, Any]) -> int:
    return _gravity(
        SEVERITIES.index(info["severity"]),
        URGENCIES.index(info["urgency"]),
        CERTAINTIES.index(info["certainty"]),
    )


def _of_envelope(envelope: dict[int, Any]) -> Notice:
    sent_s = envelope[_SENT]
    named = envelope.get(_REFERENCES, []) if envelope[_KIND] in (_DE_UPDATE, _DE_CANCEL) else []
    codes = (envelope.get(key, 0) for key in (_SEVERITY, _URGENCY, _CERTAINTY))
    acts = envelope[_KIND] in _DE_KINDS_THAT_ACT
    cancels = envelope[_KIND] == _DE_CANCEL
    return Notice(
        title=_title(envelope[_SENDER], envelope[_ID]),
        names=(Name(_key(envelope[_SENDER], envelope[_ID]), sent_s),),
        status=_DE_STATUSES.get(envelope[_STATUS], _INERT) if acts else _INERT,
        expires_s=sent_s
        if cancels and named
        else sent_s + envelope.get(_EXPIRES, DEFAULT_LIFETIME_S),
        references=tuple(Reference(_key(one[1], one[0]), sent_s) for one in named),
        calls_off=cancels,
        gravity=_gravity(*(code if code in range(5) else 0 for code in codes)),
    )


def _gravity(severity: int, urgency: int, certainty: int) -> int:
    return severity * 100 + urgency * 10 + certainty
