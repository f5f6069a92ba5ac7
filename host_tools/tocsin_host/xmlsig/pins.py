"""Whom a source trusts: a key, or whoever holds a certificate of one issuer and subject."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PublicKeyTypes

from tocsin.civil import iso
from tocsin_host.errors import InputError
from tocsin_host.formats.sniff import read_file, unicode_form

# An alert is valid by the certificate at its `sent`, which the signer chooses. So that the holder
# of an old key cannot date one back, the certificate must also have been valid this recently.
EXPIRY_GRACE_S = 7 * 86_400
_PEM = re.compile(rb"-----BEGIN ([A-Z0-9 ]+)-----.*?-----END \1-----", re.DOTALL)


class Signer(NamedTuple):
    """A key that a pin would accept a signature from."""

    public_pem: bytes
    description: str
    certificate: x509.Certificate | None = None  # whose dates count

    def lapse(self, sent_s: int, now_s: float | None) -> str | None:
        if self.certificate is None:
            return None
        from_s = int(self.certificate.not_valid_before_utc.timestamp())
        until_s = int(self.certificate.not_valid_after_utc.timestamp())
        if not from_s <= sent_s <= until_s:
            return f"it was sent outside its certificate's time, {iso(from_s)} to {iso(until_s)}"
        if now_s is not None and now_s > until_s + EXPIRY_GRACE_S:
            return f"its certificate expired at {iso(until_s)}"
        return None


class KeyPin(NamedTuple):
    """It outlives its certificate: issuers do go on signing with expired ones."""

    signer: Signer
    senders: tuple[str, ...] = ()  # none is no limit

    def signers(self, claimed: Sequence[x509.Certificate]) -> Iterator[Signer]:
        yield self.signer


class IssuerPin(NamedTuple):
    issuer: x509.Certificate
    subject: x509.Name  # the attributes that the signer's subject must include
    senders: tuple[str, ...] = ()

    def signers(self, claimed: Sequence[x509.Certificate]) -> Iterator[Signer]:
        for certificate in claimed:
            with suppress(InvalidSignature, UnsupportedAlgorithm, TypeError, ValueError):
                certificate.verify_directly_issued_by(self.issuer)
                if set(self.subject) <= set(certificate.subject):
                    yield _signer(certificate)._replace(certificate=certificate)


Pin = KeyPin | IssuerPin


def key_pins(path: Path, senders: Sequence[str] = ()) -> list[Pin]:
    return [KeyPin(_signer(one), tuple(senders)) for one in _load(path)]


def issuer_pins(path: Path, subject: x509.Name, senders: Sequence[str] = ()) -> list[Pin]:
    pins: list[Pin] = []
    for one in _load(path):
        if not isinstance(one, x509.Certificate):
            raise InputError(f"{path}: an issuer is named by its certificate, not by a bare key")
        pins.append(IssuerPin(one, subject, tuple(senders)))
    return pins


def _signer(holder: x509.Certificate | PublicKeyTypes) -> Signer:
    key = holder.public_key() if isinstance(holder, x509.Certificate) else holder
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    digest = sha256(key.public_bytes(serialization.Encoding.DER, form)).hexdigest()[:16]
    name = f" ({holder.subject.rfc4514_string()})" if isinstance(holder, x509.Certificate) else ""
    return Signer(key.public_bytes(serialization.Encoding.PEM, form), f"key {digest}{name}")


def _load(path: Path) -> list[x509.Certificate | PublicKeyTypes]:
    """Every certificate and public key in a PEM file, or the one in a DER file."""
    data = read_file(path)
    text = data.decode(unicode_form(data) or "latin-1", "replace").encode("ascii", "replace")
    blocks = list(_PEM.finditer(text))
    if any(b"PRIVATE" in block[1] for block in blocks):
        raise InputError(f"{path}: this is a private key; give the public key or its certificate")
    try:
        if not blocks:
            with suppress(ValueError):
                return [x509.load_der_x509_certificate(data)]
            return [serialization.load_der_public_key(data)]
        return [
            x509.load_pem_x509_certificate(block[0])
            if b"CERTIFICATE" in block[1]
            else serialization.load_pem_public_key(block[0])
            for block in blocks
        ]
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        raise InputError(f"{path}: not a certificate or a public key, in PEM or DER") from None
