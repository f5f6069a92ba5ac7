"""Signs alerts as issuers do, with libxml2's canonical form and `cryptography`: not by xmlsec."""

import base64
import hashlib
from datetime import UTC, datetime
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from lxml import etree

from support.alerts import SENT_S

DSIG = "http://www.w3.org/2000/09/xmldsig#"
_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_YEAR_S = 365 * 86_400


class Issuer(NamedTuple):
    key: object
    certificate: x509.Certificate

    def save(self, path):
        path.write_bytes(self.certificate.public_bytes(serialization.Encoding.PEM))
        return path

    def sign(self, xml, sha1=False, uri="", transforms=""):
        """Its signature covers `xml` as it is given, and goes before the last tag."""
        is_rsa, name = isinstance(self.key, rsa.RSAPrivateKey), "sha1" if sha1 else "sha256"
        digest = hashlib.new(name, _canonical(xml)).digest()
        method = f"{DSIG if sha1 and is_rsa else _MORE}{'rsa' if is_rsa else 'ecdsa'}-{name}"
        digest_method = f"{DSIG if sha1 else 'http://www.w3.org/2001/04/xmlenc#'}{name}"
        info = (
            f'<SignedInfo xmlns="{DSIG}">'
            '<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>'
            f'<SignatureMethod Algorithm="{method}"/><Reference URI="{uri}"><Transforms>'
            f'<Transform Algorithm="{DSIG}enveloped-signature"/>{transforms}</Transforms>'
            f'<DigestMethod Algorithm="{digest_method}"/>'
            f"<DigestValue>{_base64(digest)}</DigestValue></Reference></SignedInfo>"
        )
        hashing = hashes.SHA1() if sha1 else hashes.SHA256()
        if is_rsa:
            value = self.key.sign(_canonical(info), padding.PKCS1v15(), hashing)
        else:
            pair = utils.decode_dss_signature(self.key.sign(_canonical(info), ec.ECDSA(hashing)))
            value = b"".join(number.to_bytes(32) for number in pair)
        certificate = _base64(self.certificate.public_bytes(serialization.Encoding.DER))
        signature = (
            f'<Signature xmlns="{DSIG}">{info}<SignatureValue>{_base64(value)}</SignatureValue>'
            f"<KeyInfo><X509Data><X509Certificate>{certificate}</X509Certificate></X509Data>"
            "</KeyInfo></Signature>"
        )
        end = xml.rindex(b"</")
        return xml[:end] + signature.encode() + xml[end:]


def issuer(subject="O=Harbour", by=None, until_s=SENT_S + _YEAR_S, kind="ec"):
    """With a certificate from the Issuer `by`, or else one of its own."""
    is_rsa = kind == "rsa"
    key = (
        rsa.generate_private_key(65537, 2048) if is_rsa else ec.generate_private_key(ec.SECP256R1())
    )
    name = x509.Name.from_rfc4514_string(subject)
    builder = x509.CertificateBuilder(
        by.certificate.subject if by else name,
        name,
        key.public_key(),
        x509.random_serial_number(),
        datetime.fromtimestamp(SENT_S - _YEAR_S, UTC),
        datetime.fromtimestamp(until_s, UTC),
    )
    return Issuer(key, builder.sign(by.key if by else key, hashes.SHA256()))


def _canonical(xml):
    return etree.tostring(etree.fromstring(xml), method="c14n", with_comments=False)


def _base64(data):
    return base64.b64encode(data).decode()
