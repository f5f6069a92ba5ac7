"""Whose XML signatures a source accepts, and what of a document then comes out."""

import base64
import json
import re
from pathlib import Path

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import dsa, rsa
from lxml import etree

from support.alerts import SENDER, SENT_S, cap_xml, de_xml, info, reference
from support.paths import corpus_files
from support.xml_signatures import DSIG, issuer
from tocsin_host import formats
from tocsin_host.cli import main
from tocsin_host.config.values import Mistake, Table
from tocsin_host.xmlsig.config import POLICY_KEYS, read_policy
from tocsin_host.xmlsig.policy import BadSignature

HARBOUR, STRANGER, AUTHORITY = issuer(), issuer(), issuer("CN=Authority")
DAY_S = 86_400
SMUGGLED = f'<info xmlns="urn:oasis:names:tc:emergency:cap:1.2">{info()}</info>'.encode()


@pytest.fixture
def policy(tmp_path):
    HARBOUR.save(tmp_path / "harbour.pem")
    AUTHORITY.save(tmp_path / "authority.pem")

    def make(trust="harbour.pem", **keys):
        table = Table(POLICY_KEYS).read({"trust": trust, **keys}, "sources[0]")
        return read_policy(table, "sources[0]", tmp_path)

    return make


def refusal(policy, xml, now_s=SENT_S):
    with pytest.raises(BadSignature) as caught:
        policy.read(xml, "a.xml", now_s)
    return str(caught.value)


@pytest.mark.parametrize("xml", [cap_xml(headline="Ngā ngaru"), de_xml(cap_xml())])
def test_what_a_pinned_key_signed_comes_out_unchanged(policy, xml):
    signed = policy().read(HARBOUR.sign(xml), "a.xml", SENT_S)
    assert signed.document.payload == formats.loads(xml).payload
    assert "O=Harbour" in signed.signer and not signed.document.warnings


def test_a_pin_outlives_its_certificate(policy):
    assert policy().read(HARBOUR.sign(cap_xml()), "a.xml", SENT_S + 9000 * DAY_S).signer


def signed_with(old, new):
    return HARBOUR.sign(cap_xml()).replace(old, new, 1)


XPATH = '<Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"/>'
FORGERIES = {
    "it is not signed": cap_xml(),
    "it is not XML": formats.loads(cap_xml()).payload,
    "not well-formed": HARBOUR.sign(cap_xml())[:-20],
    "changed after it was signed": signed_with(b"Extreme", b"Severe"),
    "it was changed": signed_with(b"</alert>", SMUGGLED + b"</alert>"),
    "its signer is not trusted (it claims O=Harbour)": STRANGER.sign(cap_xml()),
    "an unsigned <info> is inside": signed_with(b"</Signature>", SMUGGLED + b"</Signature>"),
    "an unsigned <info>": signed_with(b"</KeyInfo>", b"</KeyInfo><Object>%s</Object>" % SMUGGLED),
    "an unsigned <RetrievalMethod>": signed_with(b"<KeyInfo>", b"<KeyInfo><RetrievalMethod/>"),
    "only a part of it is signed": de_xml(HARBOUR.sign(cap_xml()), cap_xml(identifier="b")),
    "it has a DOCTYPE": b"<!DOCTYPE alert>" + HARBOUR.sign(cap_xml()),
    "not of the whole document": HARBOUR.sign(cap_xml(), uri="#part"),
    "uses the transform": HARBOUR.sign(cap_xml(), transforms=XPATH),
    "uses the algorithm": signed_with(b"ecdsa-sha256", b"hmac-sha256"),
    "over 4 signatures": signed_with(
        b"</alert>", b'<Signature xmlns="%s"/>' % DSIG.encode() * 4 + b"</alert>"
    ),
    "needs allow_sha1": HARBOUR.sign(cap_xml(), sha1=True),
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_forgery_is_refused_with_its_cause(policy, cause):
    assert cause in refusal(policy(), FORGERIES[cause])


def test_a_comment_cannot_cut_a_signed_word_short(policy):
    xml = HARBOUR.sign(cap_xml(headline="Stay calm")).replace(b"Stay ", b"Stay<!-- --> ")
    (alert,) = policy().read(xml, "a.xml", SENT_S).document.alerts
    assert alert["info-list"][0]["headline"] == "Stay calm"


def test_sha1_is_a_setting_of_the_source(policy):
    assert policy(allow_sha1=True).read(HARBOUR.sign(cap_xml(), sha1=True), "a", SENT_S).uses_sha1


def test_one_trusted_signature_is_enough_whether_or_not_it_covers_the_other(policy):
    theirs = re.search(b"<Signature.*</Signature>", STRANGER.sign(cap_xml()))[0]
    side_by_side = HARBOUR.sign(cap_xml()).replace(b"<Signature ", theirs + b"<Signature ", 1)
    for xml in (side_by_side, HARBOUR.sign(STRANGER.sign(cap_xml()))):
        assert policy().read(xml, "a.xml", SENT_S).document.alerts == formats.loads(xml).alerts


def test_report_warns_and_goes_on_and_off_checks_nothing(policy):
    forged = STRANGER.sign(cap_xml())
    reported = policy(signatures="report").read(forged, "a.xml", SENT_S)
    assert reported.signer is None and "no trusted signature" in reported.document.warnings[0]
    assert policy(signatures="off").read(forged, "a.xml", SENT_S).signer is None


def test_a_key_that_is_tied_to_senders_neither_speaks_for_others_nor_ends_their_warnings(policy):
    tied = policy([{"key": "harbour.pem", "senders": [SENDER]}])
    for xml in (
        cap_xml(sender="other"),
        de_xml(cap_xml(sender="other")),
        de_xml(sender_id="other"),
    ):
        assert "not trusted for the sender 'other'" in refusal(tied, HARBOUR.sign(xml))
    both = f"{reference()} {reference(sender='other')}"
    cancel = cap_xml(identifier="c", msg_type="Cancel", references=both, info=None)
    document = tied.read(HARBOUR.sign(cancel), "a.xml", SENT_S).document
    assert document.alerts[0]["references"] == reference()
    assert "left out" in document.warnings[0]


def test_a_pinned_issuer_vouches_only_for_its_subject_in_the_certificates_time(policy):
    pinned = policy([{"issuer": "authority.pem", "subject": "O = Harbour, C=NZ"}])
    subject = "CN=Desk 2,O=Harbour,C=NZ"
    good = issuer(subject, AUTHORITY, until_s=SENT_S + DAY_S).sign(cap_xml())
    assert "Desk 2" in pinned.read(good, "a.xml", SENT_S + 2 * DAY_S).signer
    assert "certificate expired" in refusal(pinned, good, now_s=SENT_S + 9 * DAY_S)
    expired = issuer(subject, AUTHORITY, until_s=SENT_S - 1)
    assert "outside its certificate's time" in refusal(pinned, expired.sign(cap_xml()))
    for other in (issuer("O=Shop,C=NZ", AUTHORITY), issuer(subject, issuer("CN=Authority"))):
        assert "signer is not trusted" in refusal(pinned, other.sign(cap_xml()))


@pytest.mark.parametrize(
    ("trust", "cause"),
    [
        ("absent.pem", "absent.pem: No such file"),
        ("junk", "not a certificate or a public key"),
        ("private.pem", "this is a private key"),
        ([{"issuer": "authority.pem"}], "both issuer and subject"),
        ([{"issuer": "authority.pem", "subject": "FEMA"}], "subject: expected a name"),
        ([], "the list is empty"),
    ],
)
def test_a_mistake_in_whom_to_trust_is_named(policy, tmp_path, trust, cause):
    (tmp_path / "junk").write_text("hello")
    forms = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    private = HARBOUR.key.private_bytes(*forms, serialization.NoEncryption())
    (tmp_path / "private.pem").write_bytes(private)
    with pytest.raises(Mistake, match=cause):
        policy(trust)


def test_a_pin_may_be_der_a_bare_key_or_one_of_a_bundle_that_windows_saved(policy, tmp_path):
    signer = issuer(kind="rsa")
    pem = signer.save(tmp_path / "pin").read_text()
    for data in (
        signer.certificate.public_bytes(serialization.Encoding.DER),
        public_pem(signer.key.public_key()),
        (STRANGER.save(tmp_path / "other").read_text() + pem)
        .replace("\n", "\r\n")
        .encode("utf-16"),
    ):
        (tmp_path / "pin").write_bytes(data)
        assert policy("pin").read(signer.sign(cap_xml()), "a.xml", SENT_S).signer


def test_decode_reports_on_a_signature(tmp_path, capsys):
    pin, path = str(HARBOUR.save(tmp_path / "harbour.pem")), tmp_path / "a.xml"
    path.write_bytes(HARBOUR.sign(cap_xml()))
    assert main(["decode", str(path), "--trust", pin]) == 0
    assert capsys.readouterr().out.startswith("signature: valid, by key ")
    assert main(["decode", str(path), "--trust", pin, "--json"]) == 0
    assert "O=Harbour" in json.loads(capsys.readouterr().out)["signer"]
    path.write_bytes(signed_with(b"Extreme", b"Severe"))
    assert main(["decode", str(path), "--trust", pin]) == 1
    assert "changed after it was signed" in capsys.readouterr().err


def public_pem(key):
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return key.public_bytes(serialization.Encoding.PEM, form)


def keys_in(xml):
    """Each signature's key, as its own file gives it."""
    for element in etree.fromstring(xml).iter(f"{{{DSIG}}}KeyInfo"):
        texts = {etree.QName(one).localname: one.text for one in reversed(list(element.iter()))}

        def number(name, texts=texts):
            return int.from_bytes(base64.b64decode(texts[name]))

        if "X509Certificate" in texts:
            der = base64.b64decode(texts["X509Certificate"])
            yield x509.load_der_x509_certificate(der).public_key()
        elif "Modulus" in texts:
            yield rsa.RSAPublicNumbers(number("Exponent"), number("Modulus")).public_key()
        else:
            domain = dsa.DSAParameterNumbers(number("P"), number("Q"), number("G"))
            yield dsa.DSAPublicNumbers(number("Y"), domain).public_key()


GOOD = [
    *corpus_files("cap/ipaws-[5efn]*.xml"),
    *corpus_files("feeds/ipaws-*-signed.xml"),
    *corpus_files("cap/ntwc-chain*.xml"),
    *corpus_files("cap/usgs-[ci]*.xml"),
    *corpus_files("cap/eccc-[sw]i*.xml"),
    *corpus_files("cap/naads-s0[1-8]*.xml"),
    *corpus_files("cap/naads-s1*.xml"),
]


@pytest.mark.filterwarnings("ignore::cryptography.utils.CryptographyDeprecationWarning")
@pytest.mark.parametrize("path", GOOD)
def test_a_real_signature_verifies_until_a_word_is_changed_or_smuggled_in(path, policy, tmp_path):
    xml = Path(path).read_bytes()
    for key in keys_in(xml):
        (tmp_path / "pin").write_bytes(public_pem(key))
        pinned = policy("pin", allow_sha1=True)
        assert pinned.read(xml, path.name, None).document.alerts == formats.loads(xml).alerts
        assert "changed" in refusal(pinned, re.sub(rb"status>\w+<", b"status>Draft<", xml, count=1))
        for place in (rb"</(\w+:)?alert>", rb"</(\w+:)?Signature>"):
            assert refusal(pinned, re.sub(place, lambda end: SMUGGLED + end[0], xml, count=1))
