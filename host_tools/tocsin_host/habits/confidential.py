"""Keeps what is marked confidential off the air, where anybody can read it."""

from dataclasses import replace

from tocsin.judge.envelope_rules import is_confidential
from tocsin_host.formats import Document, cap
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.formats.envelope import Content, Envelope
from tocsin_host.formats.report import Report, quoted


def public_part(document: Document) -> Document | None:
    """None if the envelope itself is confidential, or all of its alerts or its content."""
    envelope = model_of(document)
    if envelope is None:
        return document
    if _is_marked(envelope.confidentiality):
        return None
    kept = [one for one in envelope.contents if not _is_marked(one.confidentiality)]
    if len(kept) == len(envelope.contents):
        return document
    alerts = [cap.decode(payload) for content in kept for payload in content.alerts]
    if not kept or (document.alerts and not alerts):  # the rest would act by its own severity
        return None
    report = Report(document.name)
    for content in envelope.contents:
        if _is_marked(content.confidentiality):
            marking = quoted(content.confidentiality or "")
            report.notice("", f"content marked {marking} is left out (--confidential)")
    return rebuilt(document, alerts, replace(envelope, contents=kept), report.warnings)


def has_marking(document: Document) -> bool:
    envelope = model_of(document)
    parts: list[Envelope | Content] = [envelope, *envelope.contents] if envelope else []
    return any(_is_marked(part.confidentiality) for part in parts)


def _is_marked(confidentiality: str | None) -> bool:
    return is_confidential((confidentiality or "").encode())
