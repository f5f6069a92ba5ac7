"""Writes what the head-end knows into a document, so that every receiver gains by it."""

from dataclasses import replace

from tocsin.records.identity import DIVIDER
from tocsin_host.formats import Document, cap, times
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.formats.envelope import Envelope
from tocsin_host.headend.notices import Name, Notice, iso
from tocsin_host.headend.standing import Standing, Wording
from tocsin_host.phrases import first_few


def reworded(
    document: Document, notices: list[Notice], standings: list[Standing], has_expired: bool = False
) -> Document:
    """Without its alerts that have ended. One that `has_expired` keeps only what ends others,
    since a receiver with no clock would take it to have just been sent."""
    if not has_expired and not any(one.ended_by or any(one.wordings) for one in standings):
        return document
    alerts = [
        _alert(alert, notice, standing.wordings[0], has_expired and not notice.calls_off)
        for alert, notice, standing in zip(document.alerts, notices, standings, strict=False)
        if not standing.ended_by
    ]
    envelope = model_of(document)
    if envelope is not None:
        envelope = _envelope(envelope, standings, has_expired)
    return rebuilt(document, alerts, envelope, ())


def changes(notices: list[Notice], standings: list[Standing]) -> list[str]:
    """In words, what `reworded` does to names and times."""
    said = []
    for notice, standing in zip(notices, standings, strict=True):
        for link, wording in zip(notice.links, standing.wordings, strict=False):
            if wording is None:
                continue
            given, sent = _identifiers(link.references), _identifiers(wording.references)
            if added := [sent[key] for key in sent if key not in given]:
                said.append(f"does not name {first_few(added)}, which it ends: added on air")
            if dropped := [given[key] for key in given if key not in sent]:
                said.append(f"names {first_few(dropped)}, part of which goes on: left out on air")
            if wording.sent_s != link.name.sent_s:
                said.append(f"is dated before what it ends: dated {iso(wording.sent_s)} on air")
    return list(dict.fromkeys(said))


def _identifiers(names: tuple[Name, ...]) -> dict[str, str]:
    return {name.key: name.identifier[:80] for name in names if name.identifier != DIVIDER}


def _alert(alert: cap.Alert, notice: Notice, wording: Wording | None, is_spent: bool) -> cap.Alert:
    alert = alert | {"info-list": [] if is_spent else alert["info-list"]}
    if wording is None:
        return alert
    alert["references"] = " ".join(
        f"{name.sender},{name.identifier},{times.format_instant(name.sent_s)}"
        for name in wording.references
    )
    if not wording.references:
        del alert["references"]
    if wording.becomes_update:
        alert["msgType"] = "update"
    if wording.sent_s != notice.own.name.sent_s:
        alert["info-list"] = [{"effective": alert["sent"]} | one for one in alert["info-list"]]
        alert["sent"] = times.from_instant(wording.sent_s)
    return alert


def _envelope(envelope: Envelope, standings: list[Standing], has_expired: bool) -> Envelope:
    stands = (not standing.ended_by for standing in standings)
    contents = [
        replace(content, alerts=[alert for alert in content.alerts if next(stands)])
        for content in envelope.contents
    ]
    emptied = [
        old.alerts and not new.alerts for old, new in zip(envelope.contents, contents, strict=True)
    ]
    contents = [one for one, is_empty in zip(contents, emptied, strict=True) if not is_empty]
    envelope = replace(envelope, contents=contents)
    if has_expired:
        envelope.urgency = envelope.severity = envelope.certainty = None
    wording = next(one.wordings[1] for one in standings if not one.ended_by)
    if wording is not None:
        envelope.references = [(n.identifier, n.sender, n.sent_s) for n in wording.references]
        if envelope.lifetime_s is not None:
            envelope.lifetime_s = max(0, envelope.lifetime_s - (wording.sent_s - envelope.sent_s))
        envelope.sent_s = wording.sent_s
    return envelope
