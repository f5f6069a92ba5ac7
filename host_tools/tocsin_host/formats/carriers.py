"""XML that only carries alerts: an Atom or RSS feed, a SOAP message, a list of alerts."""

from collections.abc import Iterator
from contextlib import suppress
from hashlib import sha256

from tocsin_host.errors import InputError
from tocsin_host.formats import cap, cap_reader, de_reader, xml_input
from tocsin_host.formats.envelope import Content, Envelope
from tocsin_host.formats.report import Element, Report, local_name

# Any other document may be quoting an alert, and not issuing it.
_CARRIERS = ("feed", "entry", "rss", "item", "alerts", "envelope")


def messages_in(root: Element) -> list[Element]:
    """The alerts and envelopes in a carrier; none if `root` is not one."""
    return list(_messages(root)) if local_name(root).lower() in _CARRIERS else []


def _messages(parent: Element) -> Iterator[Element]:
    waiting = list(reversed(parent))
    while waiting:
        element = waiting.pop()
        if cap_reader.is_alert(element) or de_reader.is_envelope(element):
            yield element
        elif len(element):
            waiting += reversed(element)
        elif (text := (element.text or "").strip()).startswith("<") and "msgType" in text:
            with suppress(InputError):  # escaped as text, if it is an alert at all
                waiting.append(xml_input.parse_text(text, Report("")))


def envelope_round(elements: list[Element], report: Report) -> Envelope:
    """Several alerts in an envelope that limits nothing, so that each is decided as if alone."""
    alerts, failures = [], []
    for element in elements:
        if not cap_reader.is_alert(element):
            raise report.error(element, "an envelope among other messages: save each by itself")
        try:
            alerts.append(cap_reader.read_alert(element, report))
        except InputError as error:
            failures.append(error)
    if not alerts:
        raise failures[0]
    for failure in failures:
        report.skipped(failure, "this alert is left out")
    payloads = [cap.encode(alert) for alert in alerts]
    return Envelope(
        id=sha256(b"".join(payloads)).hexdigest()[:16],
        sender=alerts[0]["sender"],
        sent_s=max(cap.instant_s(alert["sent"]) for alert in alerts),
        status="Actual",
        kind="Report",
        contents=[Content(alerts=payloads)],
    )
