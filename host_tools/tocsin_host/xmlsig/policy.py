"""Reads a source's documents by its policy on signatures. Only what was signed comes out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from tocsin_host import formats
from tocsin_host.errors import InputError, printable
from tocsin_host.formats import Document, cap
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.formats.report import Element, quoted
from tocsin_host.formats.sniff import binary_kind
from tocsin_host.xmlsig import enveloped
from tocsin_host.xmlsig.enveloped import Signature, Unacceptable
from tocsin_host.xmlsig.pins import Pin


class BadSignature(InputError):
    """No trusted signature covers the document."""


class Signed(NamedTuple):
    document: Document
    signer: str | None = None  # in words; None if no trusted signature covers it
    uses_sha1: bool = False


class Policy(NamedTuple):
    pins: Sequence[Pin] = ()
    mode: str = "off"  # "require", "report" (warn, and go on) or "off"
    allow_sha1: bool = False

    def read(self, data: bytes, name: str, now_s: float | None, strict: bool = False) -> Signed:
        """As `formats.loads`. With no `now_s`, a certificate is judged at `sent` alone."""
        if self.mode == "off":
            return Signed(formats.loads(data, name, strict))
        try:
            if binary_kind(data, name) is not None:
                raise Unacceptable("it is not XML, so it has no signature")
            return self._first_trusted(enveloped.parse(data), name, now_s, strict)
        except Unacceptable as cause:
            problem = printable(f"{name}: no trusted signature: {cause}")
        if self.mode == "require":
            raise BadSignature(problem)
        document = formats.loads(data, name, strict)
        return Signed(replace(document, warnings=[problem, *document.warnings]))

    def _first_trusted(self, root: Element, name: str, now_s: float | None, strict: bool) -> Signed:
        causes = []
        for index in range(enveloped.count(root)):
            try:
                return self._trusted(enveloped.read_signature(root, index), name, now_s, strict)
            except Unacceptable as cause:
                causes.append(str(cause))
        raise Unacceptable("; ".join(dict.fromkeys(causes)))

    def _trusted(
        self, signature: Signature, name: str, now_s: float | None, strict: bool
    ) -> Signed:
        cause = "it was changed after it was signed, or its signer is not trusted"
        if signature.certificates:
            cause += f" (it claims {signature.certificates[0].subject.rfc4514_string()[:200]})"
        for pin in self.pins:
            for signer in pin.signers(signature.certificates):
                if not (xml := signature.signed_by(signer.public_pem)):
                    continue
                if signature.uses_sha1 and not self.allow_sha1:
                    raise Unacceptable("it uses SHA-1, which needs allow_sha1 = true")
                document = formats.loads(xml, name, strict)
                refusal = signer.lapse(_sent_s(document), now_s) or _stranger(document, pin.senders)
                if not refusal:
                    document = _within_reach(document, pin.senders)
                    return Signed(document, signer.description, signature.uses_sha1)
                cause = refusal
        raise Unacceptable(cause)


def _sent_s(document: Document) -> int:
    envelope = model_of(document)
    return envelope.sent_s if envelope else cap.instant_s(document.alerts[0]["sent"])


def _stranger(document: Document, senders: Sequence[str]) -> str | None:
    envelope = model_of(document)
    named = [alert["sender"] for alert in document.alerts] + ([envelope.sender] if envelope else [])
    for sender in named:
        if senders and sender not in senders:
            return f"its signer is not trusted for the sender {quoted(sender)}"
    return None


def _within_reach(document: Document, senders: Sequence[str]) -> Document:
    """A signer that is tied to senders cannot end the warnings of others."""
    if not senders:
        return document
    alerts, envelope = [dict(alert) for alert in document.alerts], model_of(document)
    has_changed = False
    for alert in alerts:
        given = alert.pop("references", "").split()
        kept = [one for one in given if one.partition(",")[0] in senders]
        alert |= {"references": " ".join(kept)} if kept else {}
        has_changed |= kept != given
    if envelope:
        references = [one for one in envelope.references if one[1] in senders]
        has_changed |= references != envelope.references
        envelope = replace(envelope, references=references)
    change = (
        f"{document.name}: names messages of senders that its signer is not trusted for: left out"
    )
    return rebuilt(document, alerts, envelope, [change]) if has_changed else document
