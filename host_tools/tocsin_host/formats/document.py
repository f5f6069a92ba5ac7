"""One alert or envelope, whichever format it came in."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import cbor2

from tocsin_host.errors import InputError
from tocsin_host.formats import (
    attachments,
    cap,
    cap_reader,
    cap_writer,
    carriers,
    compact,
    conform,
    de_reader,
    de_writer,
    xml_input,
)
from tocsin_host.formats.envelope import NO_DEFAULT, Content, Envelope
from tocsin_host.formats.report import Report, local_name, namespace
from tocsin_host.formats.sniff import KIND_CAP, KIND_DE, binary_kind


@dataclass(frozen=True)
class Document:
    """Each conversion returns another document, with the warnings so far and any of its own."""

    name: str
    kind: int
    payload: bytes = field(repr=False)  # UPER or compact DE, ready to seal
    warnings: list[str]
    alerts: list[cap.Alert] = field(repr=False)  # as asn1tools holds them
    envelope: dict[int, Any] | None = field(default=None, repr=False)  # as cbor2 holds it
    _model: Envelope | None = field(default=None, repr=False)

    def as_de(self) -> "Document":
        """A plain alert in an envelope that limits nothing, so that it is decided as before."""
        if self._model:
            return self
        alert = self.alerts[0]
        status, kind = cap.xml_name(alert["status"]), cap.xml_name(alert["msgType"])
        envelope = Envelope(
            id=alert["identifier"],
            sender=alert["sender"],
            sent_s=cap.instant_s(alert["sent"]),
            status=NO_DEFAULT if status == "Draft" else status,
            kind="Report" if kind == "Alert" else kind,
            contents=[Content(alerts=[self.payload])],
        )
        return _of_envelope(attachments.lift(envelope), self.name, self.warnings)

    def as_cap(self) -> "Document":
        """The one alert of an envelope. Raises InputError if alone it could raise a false alarm."""
        envelope, report = self._model, Report(self.name)
        if envelope is None:
            return self
        if len(self.alerts) != 1:
            raise report.error("", f"the envelope holds {len(self.alerts)} CAP alerts, not one")
        alert = copy.deepcopy(self.alerts[0])
        status, kind = cap.xml_name(alert["status"]), cap.xml_name(alert["msgType"])
        if envelope.status not in ("Actual", status) and status != "Draft":
            raise report.error("", f"the envelope is {envelope.status} but its alert is {status}")
        if envelope.kind in ("Cancel", "Ack", "Error") and kind in ("Alert", "Update"):
            raise report.error("", f"the envelope is a {envelope.kind} but its alert is an {kind}")
        used = attachments.inline(alert, envelope.contents)
        others = [one for one in envelope.contents if not one.alerts and one.uri not in used]
        dropped = {
            "target areas": envelope.groups,
            "roles": envelope.recipient_roles or any(c.consumer_roles for c in envelope.contents),
            "addresses": envelope.addresses,
            "expiry": envelope.lifetime_s is not None,
            "references": envelope.references,
            "other content": others,
        }
        if names := [name for name, there in dropped.items() if there]:
            report.notice("", f"the alert goes without the envelope's {', '.join(names)}")
        return _of_alert(alert, self.name, self.warnings + report.warnings)

    def without_attachments(self) -> "Document | None":
        """The same message without the bytes of its files, or None if it carries none."""
        return detached(self) if attachments_of(self) else None

    def conformed(self) -> "Document":
        """With each alert as the standard's text allows it, and not only its schema."""
        alerts, report = copy.deepcopy(self.alerts), Report(self.name)
        for alert in alerts:
            conform.conform(alert, lambda change: report.notice("", change))
        return rebuilt(self, alerts, self._model, report.warnings)

    def to_xml(self, warn: Callable[[str], None] | None = None) -> bytes:
        """CAP 1.2, DE 1.0 or DE 2.0 CS02. `warn` hears of what the schema has no room for."""
        if self._model is None:
            return cap_writer.to_xml(self.alerts[0])
        report = Report(self.name)
        xml = de_writer.to_xml(attachments.lower(self._model), lambda lost: report.notice("", lost))
        if warn:
            for line in report.warnings:
                warn(line)
        return xml


def _of_alert(alert: cap.Alert, name: str, warnings: Sequence[str]) -> Document:
    return Document(name, KIND_CAP, cap.encode(alert), list(warnings), [alert])


def _of_envelope(envelope: Envelope, name: str, warnings: Sequence[str]) -> Document:
    if envelope.sent_s < 0:
        raise Report(name).error("", "receivers refuse an envelope that was sent before 1970")
    items = compact.to_items(envelope)
    alerts = [cap.decode(payload) for content in envelope.contents for payload in content.alerts]
    return Document(name, KIND_DE, cbor2.dumps(items), list(warnings), alerts, items, envelope)


def model_of(document: Document) -> Envelope | None:
    return document._model


def rebuilt(
    document: Document,
    alerts: Sequence[cap.Alert],
    envelope: Envelope | None,
    warnings: Sequence[str],
) -> Document:
    """With `alerts` in the places of those in `envelope`, in order, and further warnings."""
    warnings = [*document.warnings, *warnings]
    if envelope is None:
        return _of_alert(alerts[0], document.name, warnings)
    payloads = map(cap.encode, alerts)
    contents = [
        replace(content, alerts=[next(payloads) for _ in content.alerts])
        for content in envelope.contents
    ]
    return _of_envelope(replace(envelope, contents=contents), document.name, warnings)


def lifted(document: Document) -> Document:
    """An envelope with the files of its alerts as raw bytes, as it is when it has been read."""
    if document._model is None:
        return document
    return _of_envelope(attachments.lift(document._model), document.name, document.warnings)


def attachments_of(document: Document) -> list[attachments.Attachment]:
    return attachments.find(document.alerts, document._model.contents if document._model else ())


def detached(document: Document, link: attachments.Link | None = None) -> Document:
    name, warnings = document.name, document.warnings
    if document._model:
        return _of_envelope(attachments.detach_envelope(document._model, link), name, warnings)
    return _of_alert(attachments.detach_alert(document.alerts[0], link), name, warnings)


def read_document(data: bytes, name: str, strict: bool) -> Document:
    report = Report(name, strict)
    kind = binary_kind(data, name)
    if kind is None:
        return _read_xml(data, report)
    try:
        if kind == KIND_DE:
            return _read_compact_de(data, report)
        return Document(name, KIND_CAP, data, [], [cap.decode(data)])
    except InputError:
        raise
    except ValueError as error:
        what = "a damaged compact DE" if kind == KIND_DE else "not XML, a compact DE or sound UPER"
        raise report.error("", f"{what}: {error}") from None


def _read_xml(data: bytes, report: Report) -> Document:
    root = xml_input.parse(data, report)
    if carried := carriers.messages_in(root):
        remedy = "it is taken out" if len(carried) == 1 else f"all {len(carried)} go in an envelope"
        report.repair(root, "a message inside another document", remedy)
        if len(carried) > 1:
            envelope = attachments.lift(carriers.envelope_round(carried, report))
            return _of_envelope(envelope, report.name, report.warnings)
        (root,) = carried
    if cap_reader.is_alert(root):
        return _of_alert(cap_reader.read_alert(root, report), report.name, report.warnings)
    if de_reader.is_envelope(root):
        envelope = attachments.lift(de_reader.read_envelope(root, report))
        return _of_envelope(envelope, report.name, report.warnings)
    found = f"<{local_name(root)}>" + (f" of {namespace(root)}" if namespace(root) else "")
    raise report.error(
        f"line {root.sourceline}", f"{found} is neither a CAP <alert> nor an <EDXLDistribution>"
    )


def _read_compact_de(data: bytes, report: Report) -> Document:
    items = compact.load_items(data)
    envelope = compact.from_items(items)
    alerts, failures = [], []
    for index, content in enumerate(envelope.contents):
        payloads, content.alerts = content.alerts, []
        for number, payload in enumerate(payloads):
            try:
                alerts.append(cap.decode(payload))
                content.alerts.append(payload)
            except ValueError as error:
                place = f"contents[{index}].alerts[{number}]"
                failures.append(report.error(place, f"damaged UPER: {error}"))
    if failures and not alerts:
        raise failures[0]
    for failure in failures:
        report.skipped(failure, "receivers skip this alert")
    return Document(report.name, KIND_DE, data, report.warnings, alerts, items, envelope)
