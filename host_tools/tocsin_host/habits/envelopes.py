"""The rules for envelopes, written into each one so that early receivers follow them too."""

from tocsin.judge import envelope_rules
from tocsin_host.formats import cap, compact
from tocsin_host.formats import envelope as model
from tocsin_host.formats.envelope import Envelope
from tocsin_host.habits import countries
from tocsin_host.habits.blocks import Note
from tocsin_host.habits.history import History, Seen


def edit(envelope: Envelope, lifetime_s: int | None, history: History, note: Note) -> None:
    countries.narrow(envelope, note)
    if any(one.alerts or compact.BRIEFS_KEY in one.unknown for one in envelope.contents):
        if envelope.kind in ("Unknown", model.NO_DEFAULT):
            note(f"its kind is {envelope.kind}: sent as a Report, so that its CAP decides")
            envelope.kind = "Report"
        return
    if envelope.kind != "Cancel":
        _silence_unless_a_warning(envelope, note)
    if _is_graded(envelope) and lifetime_s and envelope.lifetime_s is None:
        envelope.lifetime_s = lifetime_s
        note(f"it gives no expiry: sent with one {lifetime_s:,} s after it")
    if _is_graded(envelope) or envelope.kind == "Cancel":
        _tie(envelope, history, note)


def _is_graded(envelope: Envelope) -> bool:
    return any(getattr(envelope, name) for name in model.GRADES)


def _silence_unless_a_warning(envelope: Envelope, note: Note) -> None:
    """Early receivers act on any envelope that has a gravity."""
    targets = [group for group in envelope.groups if group.kind != "SourceTargetArea"]
    is_opaque = any(
        envelope_rules.is_encrypted(text.encode())
        for content in envelope.contents
        for text in (content.mime_type or "", *content.xml)
    )
    reason = envelope_rules.why_no_warning(
        model.KINDS.index(envelope.kind) if envelope.kind in model.KINDS else -1,
        is_addressed=any(group.areas for group in targets) or bool(envelope.addresses),
        is_opaque=is_opaque,
    )
    if reason and _is_graded(envelope):
        envelope.urgency = envelope.severity = envelope.certainty = None
        note(f"{reason}: sent without urgency, severity and certainty, so that it warns nobody")


def _tie(envelope: Envelope, history: History, note: Note) -> None:
    """DE 2.0 has no references: its distributionID and incidentID say what it replaces."""
    sender, sent_s = envelope.sender, envelope.sent_s
    reaches_s = {"Update": sent_s - 1, "Cancel": sent_s}.get(envelope.kind)
    until_s = None if envelope.references else reaches_s
    ends_s = sent_s + (envelope.lifetime_s or cap.DEFAULT_LIFETIME_S)
    incidents = envelope.incident_ids + [c.incident_id for c in envelope.contents if c.incident_id]
    topics = [("envelope", sender, envelope.status, incident) for incident in incidents]
    ties = history.add(topics, Seen(envelope.id, sent_s, ends_s, until_s))
    if ties.replaced_at_s is not None and ties.replaced_at_s < ends_s:
        envelope.lifetime_s = ties.replaced_at_s - sent_s
        note("its incident ties it to a later envelope: it expires as that one is sent")
    if until_s is None:
        return
    earlier = {envelope.id: sent_s - 1} | {one.identifier: one.sent_s for one in ties.earlier}
    # This reaches the envelopes that the head-end never saw, in receivers that know the name.
    earlier |= {envelope_rules.INCIDENT_PREFIX + incident: sent_s - 1 for incident in incidents}
    envelope.references = [(identifier, sender, at_s) for identifier, at_s in earlier.items()]
    note("it has no references: it names the earlier envelopes of its distribution and incident")
