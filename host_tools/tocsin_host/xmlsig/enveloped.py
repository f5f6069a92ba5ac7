"""The one form of XML signature that is accepted: a child of the root, over the whole document.

Any other form lets a genuine signature vouch for one part of a file while another part is read.
"""

import base64
import binascii
import copy
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from cryptography import x509
from lxml import etree

from tocsin_host.formats.fields import is_signature
from tocsin_host.formats.report import Element, local_name, namespace, quoted

MAX_SIGNATURES = 4
_DSIG = "http://www.w3.org/2000/09/xmldsig#"
_PREFIXES = {"ds": _DSIG}
_ENVELOPED = _DSIG + "enveloped-signature"
_CANONICAL = {
    *(f"http://www.w3.org/TR/2001/REC-xml-c14n-20010315{tail}" for tail in ("", "#WithComments")),
    *(f"http://www.w3.org/2006/12/xml-c14n11{tail}" for tail in ("", "#WithComments")),
    *(f"http://www.w3.org/2001/10/xml-exc-c14n#{tail}" for tail in ("", "WithComments")),
}
_STRONG_HASHES = ("sha256", "sha384", "sha512")
# No digest covers most of a signature, so it may hold its own parts and nothing else.
_PARTS = {
    _DSIG: "Signature SignedInfo CanonicalizationMethod SignatureMethod Reference Transforms "
    "Transform DigestMethod DigestValue SignatureValue KeyInfo KeyName KeyValue RSAKeyValue "
    "Modulus Exponent DSAKeyValue P Q G Y J Seed PgenCounter X509Data X509Certificate X509SKI "
    "X509SubjectName X509IssuerSerial X509IssuerName X509SerialNumber Object SignatureProperties "
    "SignatureProperty",
    "http://www.w3.org/2009/xmldsig11#": "ECKeyValue NamedCurve PublicKey DEREncodedKeyValue "
    "X509Digest",
    "http://www.w3.org/2001/10/xml-exc-c14n#": "InclusiveNamespaces",
    # Canada's NAADS adds these, outside the signature's namespace.
    "": "Object SignatureProperties SignatureProperty",
    "http://docs.oasis-open.org/emergency/cap/v1.2/CAP-v1.2.xsd": "value",
}


class Unacceptable(ValueError):
    """Why a document or a signature cannot be checked."""


class Signature(NamedTuple):
    root: Element
    place: int  # among the root's signatures
    uses_sha1: bool
    certificates: list[x509.Certificate]  # as the signature claims them: trusted for nothing

    def signed_by(self, public_pem: bytes) -> bytes | None:
        """The document as that key signed it, without signatures or comments; or None."""
        import xmlsec

        key = xmlsec.Key.from_memory(public_pem, xmlsec.constants.KeyDataFormatPem)
        for root, signature in self._forms():
            context = xmlsec.SignatureContext()
            context.key = key  # with a key given, xmlsec takes none from the document
            with suppress(xmlsec.Error):
                context.verify(signature)
                for one in _signatures(root):
                    _remove(one)
                return etree.tostring(root, encoding="utf-8")
        return None

    def _forms(self) -> Iterator[tuple[Element, Element]]:
        """What may have been signed. Canadian signatures each cover the alert without the others,
        and archives indent what was signed on one line."""
        has_others = len(_signatures(self.root)) > 1
        for unindents in (False, True):
            for stands_alone in (True, False) if has_others else (True,):
                root = copy.deepcopy(self.root.getroottree()).getroot()
                signature = _signatures(root)[self.place]
                for other in _signatures(root) if stands_alone else ():
                    if other is not signature:
                        _remove(other)
                for stray in signature.findall("Object"):
                    _remove(stray)
                if unindents:
                    _unindent(root)
                yield root, signature


def parse(data: bytes) -> Element:
    """As the signer's own parser saw it: no repair is made before the signature is checked."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, huge_tree=True
    )
    try:
        root = etree.fromstring(data.lstrip(b" \t\r\n"), parser)
    except etree.XMLSyntaxError as error:
        raise Unacceptable(f"it is not well-formed XML ({error.msg})") from None
    if root.getroottree().docinfo.internalDTD is not None:
        raise Unacceptable("it has a DOCTYPE")
    elements = _signatures(root)
    if not elements:
        has_inner = root.find(".//ds:Signature", _PREFIXES) is not None
        raise Unacceptable("only a part of it is signed" if has_inner else "it is not signed")
    if len(elements) > MAX_SIGNATURES:
        raise Unacceptable(f"it has over {MAX_SIGNATURES} signatures")
    for part in (part for one in elements for part in one.iter(etree.Element)):
        if local_name(part) not in _PARTS.get(namespace(part), "").split():
            raise Unacceptable(f"an unsigned <{local_name(part)[:40]}> is inside its signature")
    return root


def count(root: Element) -> int:
    return len(_signatures(root))


def read_signature(root: Element, index: int) -> Signature:
    element = _signatures(root)[index]

    def algorithms(path: str) -> list[str]:
        return [one.get("Algorithm", "") for one in element.findall(f".//ds:{path}", _PREFIXES)]

    references = element.findall(".//ds:Reference", _PREFIXES)
    if [one.get("URI") for one in references] != [""]:
        raise Unacceptable("its signature is not of the whole document, by one reference")
    for transform in algorithms("Transform") + algorithms("CanonicalizationMethod"):
        if transform != _ENVELOPED and transform not in _CANONICAL:
            raise Unacceptable(f"its signature uses the transform {quoted(transform)}")
    methods = algorithms("SignatureMethod") + algorithms("DigestMethod")
    for method in methods:
        if "hmac" in method or not method.endswith(("sha1", *_STRONG_HASHES)):
            raise Unacceptable(f"its signature uses the algorithm {quoted(method)}")
    uses_sha1 = any(method.endswith("sha1") for method in methods)
    return Signature(root, index, uses_sha1, list(_certificates(element)))


def _certificates(signature: Element) -> Iterator[x509.Certificate]:
    for element in signature.findall(".//ds:X509Certificate", _PREFIXES)[:8]:
        with suppress(binascii.Error, ValueError, x509.InvalidVersion):
            yield x509.load_der_x509_certificate(base64.b64decode(element.text or ""))


def _signatures(root: Element) -> list[Element]:
    return list(filter(is_signature, root))


def _remove(element: Element) -> None:
    """But not the text after it, which lxml would take along."""
    parent, previous = element.getparent(), element.getprevious()
    assert parent is not None
    if previous is None:
        parent.text = (parent.text or "") + (element.tail or "")
    else:
        previous.tail = (previous.tail or "") + (element.tail or "")
    parent.remove(element)


def _unindent(root: Element) -> None:
    for element in root.iter(etree.Element):
        if len(element) and not (element.text or "").strip():
            element.text = None
        if not (element.tail or "").strip():
            element.tail = None
