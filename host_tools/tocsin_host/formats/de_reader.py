"""EDXL-DE XML to an envelope: 1.0, the early draft of 2.0, CS01 and CS02.

The dialects differ mostly in letter case and in wrappers, so one list of names reads them all.
"""

import re

from tocsin_host.errors import InputError
from tocsin_host.formats import cap, cap_reader, de_fields, digests, times, xml_input
from tocsin_host.formats import envelope as model
from tocsin_host.formats.cap_file import unpack_alert
from tocsin_host.formats.de_areas import read_areas
from tocsin_host.formats.de_fields import inner_elements, opaque_xml, value_lists
from tocsin_host.formats.envelope import Content, Envelope
from tocsin_host.formats.fields import Dialect, Fields, is_signature, raw_text
from tocsin_host.formats.report import Element, Report, local_name, namespace, quoted

_NAMESPACES = re.compile(
    r"|urn:oasis:names:tc:emergency:edxl:(de|ct|gsf|extension|ciq):.*"
    r"|http://www\.opengis\.net/gml.*",
    re.IGNORECASE,
)
_ENVELOPE = (
    "distributionID senderID dateTimeSent dateTimeExpires distributionStatus "
    "distributionType|distributionKind combinedConfidentiality language senderRole recipientRole "
    "keyword distributionReference explicitAddress targetArea targetAreas urgency severity "
    "certainty incidentID incidentDescription contentObject other *link *extension"
)
_CONTENT = (
    "contentDescription contentKeyword incidentID incidentDescription originatorRole consumerRole "
    "contentID confidentiality contentLanguage nonXMLContent|otherContent xmlContent|contentXML "
    "other *extension"
)
_KINDS_BY_WEIGHT = ("Cancel", "Update", "Report", "SensorDetection", *model.KINDS)


def is_envelope(element: Element) -> bool:
    return local_name(element).lower() == "edxldistribution"


def _dialect(root: Element, report: Report) -> Dialect:
    uri = namespace(root)
    if uri not in (de_fields.DE_1, de_fields.DE_2):
        report.repair(root, f"{quoted(uri)} is not the namespace of DE 1.0 or 2.0", "read as a DE")
    namespaces = re.compile(f"{re.escape(uri)}|{_NAMESPACES.pattern}", re.IGNORECASE)
    names = {local_name(child) for child in root}
    if uri.lower() == de_fields.DE_1.lower() or ("2.0" not in uri and "distributionType" in names):
        return Dialect(report, "1.0", namespaces, times.SCHEMA_FORM)
    if "distributionkind" not in map(str.lower, names):
        return Dialect(
            report, "draft", namespaces, times.SCHEMA_FORM, either_case=True, ordered=False
        )
    return Dialect(report, "2.0", namespaces, times.EXACT, either_case=True)


def read_envelope(root: Element, report: Report) -> Envelope:
    dialect = _dialect(root, report)
    names = f"{_ENVELOPE} *namedArea" if dialect.version == "draft" else _ENVELOPE
    fields = Fields(root, names, dialect, wrappers=("descriptor", "content"))
    envelope = Envelope(
        id=fields.value(fields.vital("distributionID")),
        sender=fields.value(fields.vital("senderID")),
        sent_s=times.instant_s(fields.time_of(fields.vital("dateTimeSent"))),
        status=model.NO_DEFAULT,
        kind=model.NO_DEFAULT,
        dialect="1.0" if dialect.version == "1.0" else "2.0",
        language=fields.language("language"),
        sender_roles=value_lists(fields, "senderRole"),
        recipient_roles=value_lists(fields, "recipientRole"),
        keywords=value_lists(fields, "keyword"),
        addresses=value_lists(fields, "explicitAddress"),
        incident_ids=fields.texts("incidentID"),
        incident_descriptions=fields.texts("incidentDescription"),
        extensions=de_fields.extensions(fields),
        links=[de_fields.xlink(link) for link in fields.all("link")],
        other_xml=_carried(inner_elements(fields.all("other")), report),
    )
    envelope.status = _vital_code(fields, "distributionStatus", model.STATUSES, envelope)
    envelope.kind = _kind(fields, envelope)
    for name, allowed in model.GRADES.items():
        setattr(envelope, name, _grade(fields, name, allowed, envelope))
    envelope.confidentiality = _confidentiality(fields, "combinedConfidentiality", envelope)
    if dialect.version == "1.0" and not fields.all("combinedConfidentiality"):
        report.repair(root, "no <combinedConfidentiality>", "sent without")
    for name, element in {"envelope": root, **fields.wrappers}.items():
        if attributes := de_fields.xlink(element):
            envelope.xlink[name] = attributes
    _read_expiry(fields, envelope)
    _read_references(fields, envelope)
    _read_contents(fields, envelope)
    read_areas(fields, envelope)
    return envelope


def _holder(element: Element, fields: Fields, envelope: Envelope) -> tuple[Element, bool]:
    holder, own_list = de_fields.chosen_value(element, fields.dialect)
    if own_list:
        name = cap.asn1_name(local_name(element))
        envelope.own_lists.append([name, own_list, fields.value(holder)])
    return holder, bool(own_list and fields.value(holder))


def _vital_code(fields: Fields, name: str, allowed: tuple[str, ...], envelope: Envelope) -> str:
    holder, own_list = _holder(fields.vital(name), fields, envelope)
    if not own_list:
        return fields.vital_code(holder, allowed[:-2] if envelope.dialect == "1.0" else allowed)
    return fields.code(holder, allowed) or _own_value(holder, fields)


def _kind(fields: Fields, envelope: Envelope) -> str:
    """The draft allows several, and the compact DE has room for the one that says most."""
    elements = fields.all("distributionType")
    holders = [holder for element in elements for holder in de_fields.chosen_values(element)[0]]
    if fields.dialect.version == "draft" and len(holders) > 1:
        given = {fields.code(holder, model.KINDS) for holder in holders}
        if kind := next((kind for kind in _KINDS_BY_WEIGHT if kind in given), None):
            fields.report.notice(elements[0], f"several types; sent as {kind}")
            return kind
    return _vital_code(fields, "distributionType", model.KINDS, envelope)


def _own_value(holder: Element, fields: Fields) -> str:
    text = fields.value(holder)
    fields.report.notice(
        holder, f"{quoted(text)} is from the sender's own list: no receiver knows it"
    )
    return text


def _grade(fields: Fields, name: str, allowed: tuple[str, ...], envelope: Envelope) -> str | None:
    element = fields.one(name)
    if element is None:
        return None
    holder, own_list = _holder(element, fields, envelope)
    code = fields.code(holder, allowed)
    if code is None and own_list:
        return _own_value(holder, fields)
    if code is None:
        fields.report.repair(holder, fields.not_a_code(holder, allowed), "dropped")
    return code


def _confidentiality(fields: Fields, name: str, envelope: Envelope) -> str | None:
    element = fields.one(name)
    return None if element is None else fields.value(_holder(element, fields, envelope)[0]) or None


def _read_expiry(fields: Fields, envelope: Envelope) -> None:
    if expires := fields.open_ended_time("dateTimeExpires"):
        envelope.lifetime_s = times.instant_s(expires) - envelope.sent_s
        if envelope.lifetime_s <= 0:
            message = "it expires before it is sent; receivers stay silent"
            fields.report.notice(fields.all("dateTimeExpires")[0], message)
    elif fields.dialect.version == "2.0" and not fields.all("dateTimeExpires"):
        fields.report.repair(fields.element, "no <dateTimeExpires>", "sent without")


def _read_references(fields: Fields, envelope: Envelope) -> None:
    texts = [(one, fields.value(one)) for one in fields.all("distributionReference")]
    for own in [one for one in envelope.extensions if one.community == de_fields.OWN_COMMUNITY]:
        envelope.extensions.remove(own)
        values = (value[0] for parameter in own.parameters for value in parameter.values)
        texts += [(fields.element, value) for value in values]
    for element, text in texts:
        parts = [part.strip() for part in text.rsplit(",", 2)]
        problem = f"{quoted(text)} is not distributionID,senderID,dateTimeSent"
        if len(parts) < 2 or not all(parts[:2]):
            fields.report.repair(element, problem if text else "empty", "dropped", bool(text))
            continue
        try:
            sent_s = times.instant_s(times.parse(parts[-1]))
        except ValueError:
            # The name is what matters: a Cancel that lost its reference leaves a siren sounding.
            fields.report.repair(element, problem, "read as naming any earlier message of that id")
            sent_s = envelope.sent_s
        else:
            if not times.SCHEMA_FORM.fullmatch(parts[-1]):
                fields.check_time_form(element, parts[-1], "read as meant")
        envelope.references.append((parts[0], parts[1], sent_s))


def _read_contents(fields: Fields, envelope: Envelope) -> None:
    failures: list[InputError] = []
    # A file that an alert names as its resource is only an attachment, even if it is CAP.
    resource_uris = {
        raw_text(uri).strip() for uri in fields.element.iterfind(".//{*}resource/{*}uri")
    }
    contents = [
        _content(one, fields.dialect, envelope, resource_uris, failures)
        for one in fields.all("contentObject")
    ]
    envelope.contents = [content for content in contents if content]
    # With no alert left, the envelope would act on its own severity, which nobody asked for.
    emptied = not any(content.alerts for content in envelope.contents)
    if failures and emptied and not (envelope.kind == "Cancel" and envelope.references):
        raise failures[0]
    for failure in failures:
        fields.report.skipped(failure, "this alert is left out")


def _content(
    element: Element,
    dialect: Dialect,
    envelope: Envelope,
    resource_uris: set[str],
    failures: list[InputError],
) -> Content | None:
    report = dialect.report
    fields = Fields(element, _CONTENT, dialect, ("contentdescriptor",), keep_unknown=True)
    content = Content(
        description=fields.text("contentDescription"),
        keywords=value_lists(fields, "contentKeyword"),
        incident_id=fields.text("incidentID"),
        incident_description=fields.text("incidentDescription"),
        originator_roles=value_lists(fields, "originatorRole"),
        consumer_roles=value_lists(fields, "consumerRole"),
        ids=fields.texts("contentID"),
        confidentiality=_confidentiality(fields, "confidentiality", envelope),
        language=fields.language("contentLanguage"),
        extensions=de_fields.extensions(fields),
        xlink=de_fields.xlink(element),
        other_xml=_carried(inner_elements(fields.all("other")), report),
    )
    embedded = []
    for child in fields.unknown:
        if cap_reader.is_alert(child):
            report.repair(child, "not inside <embeddedXMLContent>", "read as if it were")
            embedded.append(child)
        elif de_fields.is_foreign(child, element):
            content.other_xml.append(opaque_xml(child))
        else:
            report.repair(child, "unknown element", "dropped")
    earlier_failures = len(failures)
    for wrapper in fields.all("xmlContent"):
        embedded += _embedded(wrapper, content, dialect)
    for child in embedded:
        if not cap_reader.is_alert(child):
            content.xml += _carried([child], report)
            continue
        try:
            content.alerts.append(cap.encode(cap_reader.read_alert(child, report)))
        except InputError as error:
            failures.append(error)
    for extra in fields.all("nonXMLContent")[1:]:
        report.repair(extra, "given more than once", "dropped")
    for other in fields.all("nonXMLContent")[:1]:
        _read_other_content(other, content, dialect)
        if content.data is not None and content.uri not in resource_uris:
            try:
                unpack_alert(other, content, report)
            except InputError as error:
                failures.append(report.error(other, f"the CAP in it is broken: {error}"))
                content.mime_type = content.data = None
    if content.alerts or content.xml or content.key_xml or content.mime_type:
        return content
    if len(failures) == earlier_failures:
        report.repair(element, "no content in it", "dropped", not fields.all("xmlContent"))
    return None


def _embedded(wrapper: Element, content: Content, dialect: Dialect) -> list[Element]:
    report = dialect.report
    fields = Fields(wrapper, "keyXMLContent embeddedXMLContent", dialect, keep_unknown=True)
    content.key_xml += _carried(inner_elements(fields.all("keyXMLContent")), report)
    for child in fields.unknown:
        report.repair(child, "not inside <embeddedXMLContent>", "read as if it were")
    found = inner_elements(fields.all("embeddedXMLContent")) + fields.unknown
    for holder in fields.all("embeddedXMLContent"):
        if text := (holder.text or "").strip():
            try:
                found.append(xml_input.parse_text(text, Report("")))
            except InputError:
                report.repair(holder, f"the text {quoted(text)} is not XML", "dropped")
            else:
                report.repair(holder, "the XML is escaped as text", "unescaped")
    return found


def _carried(elements: list[Element], report: Report) -> list[str]:
    """XML that is not CAP travels as text, and no receiver acts on it."""
    for element in filter(is_signature, elements):
        report.notice(element, "the XML signature is not verified, and is not carried")
    return [opaque_xml(element) for element in elements if not is_signature(element)]


def _read_other_content(element: Element, content: Content, dialect: Dialect) -> None:
    report = dialect.report
    fields = Fields(element, "mimeType size digest uri contentData", dialect)
    content.mime_type = fields.required_text("mimeType", "application/octet-stream")
    content.size = fields.size("size")
    content.digest = fields.text("digest")
    content.uri = fields.text("uri")
    if "cap+xml" in content.mime_type.lower() and not fields.all("contentData"):
        report.notice(element, "CAP by a uri alone is never fetched")
    if text := fields.text("contentData"):
        content.data = digests.decode_base64(text)
        if content.data is None:
            report.repair(element, "<contentData> is not base64", "its data is dropped")
        else:
            text = raw_text(fields.all("contentData")[0])
            content.digest = digests.check_attachment(
                element, content.data, text, content.size, content.digest, report
            )
