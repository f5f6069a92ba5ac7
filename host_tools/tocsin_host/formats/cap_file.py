"""CAP carried as a file in an envelope is still CAP, whatever its MIME type says."""

import re

from tocsin_host.errors import InputError
from tocsin_host.formats import cap, cap_reader, sniff, xml_input
from tocsin_host.formats.envelope import Content
from tocsin_host.formats.report import Element, Report

_CAP_START = re.compile(
    r"\A[^<]*+(?:<[?!][^>]*+>\s*+)*+<(?:[\w.-]++:)?alert\b(?=.*?<(?:[\w.-]++:)?identifier>)",
    re.IGNORECASE | re.DOTALL,
)


def unpack_alert(element: Element, content: Content, report: Report) -> None:
    """Puts the alert in the place of such a file. Raises InputError if it is broken."""
    data, inner = content.data or b"", Report("", report.strict)
    if re.search(r"/(cap|common-alerting-protocol)\b", content.mime_type or "", re.IGNORECASE):
        is_uper = sniff.binary_kind(data, "contentData") is not None
    elif _CAP_START.search(sniff.head_text(data)):
        is_uper = False
    else:
        return
    if is_uper:
        try:
            alert = cap.decode(data)
        except ValueError as error:
            raise InputError(f"neither XML nor sound UPER: {error}") from None
    elif cap_reader.is_alert(root := xml_input.parse(data, inner)):
        alert = cap_reader.read_alert(root, inner)
    else:
        return
    report.notice(element, "CAP carried as a file is sent as an alert")
    for line in inner.warnings:
        report.notice(element, f"in its CAP, {line}")
    content.alerts.append(cap.encode(alert))
    content.mime_type = content.size = content.digest = content.uri = content.data = None
