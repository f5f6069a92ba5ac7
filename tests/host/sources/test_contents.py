import io
import zipfile
from xml.sax.saxutils import escape

import pytest

from support import alerts
from support.feeds import atom, cap
from support.xml_signatures import issuer
from tocsin_host import formats
from tocsin_host.sources.contents import Embedded, Flaw, Linked, contents
from tocsin_host.sources.trouble import Trouble
from tocsin_host.xmlsig.pins import key_pins
from tocsin_host.xmlsig.policy import Policy

BASE = "http://feed.invalid/dir/index"
CAP = "urn:oasis:names:tc:emergency:cap:1.2"


def found(data, kind=Embedded, max_bytes=1 << 20):
    return [one[0] for one in contents(data, BASE, max_bytes) if isinstance(one, kind)]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return out.getvalue()


@pytest.mark.parametrize(
    ("entry", "link"),
    [
        ('<link href="page"/><link type="application/cap+xml" href="a"/>', "a"),
        (
            '<link href="b.xml"/><link type="application/common-alerting-protocol+xml" href="a"/>',
            "a",
        ),
        ('<link type="text/html" href="a"/>', "a"),
        ('<link rel="related" href="map"/><link href="a"/>', "a"),
        ('<link href="page"/><link rel="enclosure" href="a.cap"/>', "a.cap"),
        ('<content type="application/cap+xml" src="a"/>', "a"),
        ('<link xml:base="sub/" href="a"/>', "sub/a"),
        ("<link>\n a?x=1&amp;y=2 </link><guid>http://feed.invalid/b</guid>", "a?x=1&y=2"),
        ("<link><![CDATA[a?x=1&y=2]]></link>", "a?x=1&y=2"),
        ('<title>R & D&nbsp;</title><link href="a?x=1&y=2"/>', "a?x=1&y=2"),
        ('<?pi?><!-- c --><link href="a"/><summary>one<br>two</summary>', "a"),
        ('<summary>one<br>two</summary><link href="a"/>', "a"),
        ('<link>page</link><enclosure type="application/cap+xml" url="a"/>', "a"),
        ('<enclosure type="image/png" url="map"/><guid>/dir/a</guid>', "a"),
        ('<x:alert xmlns:x="urn:x">green</x:alert><link href="a"/>', "a"),
        ('<guid isPermaLink="false">http://feed.invalid/a</guid>', None),
        ("<guid>ALERT-12</guid>", None),
    ],
)
def test_an_entry_gives_the_link_that_is_likeliest_to_be_its_alert(entry, link):
    rss = f"<rss><channel><link>home</link><item>{entry}</item></channel></rss>".encode()
    expected = [f"http://feed.invalid/dir/{link}"] if link else []
    assert found(atom(entry), Linked) == found(rss, Linked) == expected


@pytest.mark.parametrize(
    "garbled", [b"<title>", b"\xff\0<<", b"<!-- ", b"<![CDATA[", b"</b></entry>", cap("x")[:-20]]
)
def test_a_garbled_entry_spoils_no_other(garbled):
    feed = atom(cap("a"), garbled, cap("b"), '<link href="c?x&amp;y"/>')
    assert found(feed) == [cap("a"), cap("b")]
    assert found(feed, Linked) == ["http://feed.invalid/dir/c?x&y"]
    assert len(found(feed, Flaw)) == 1


@pytest.mark.parametrize(
    "wrap",
    [
        lambda xml: b'<n:alerts xmlns:n="http://gov.fema.ipaws.services/feed">%s</n:alerts>' % xml,
        lambda xml: atom(b'<content xmlns:geo="urn:geo">%s</content>' % xml),
        lambda xml: atom(f"<content>{escape(xml.decode())}</content>"),
        lambda xml: atom(b"<content><![CDATA[<?xml version='1.0'?>%s]]></content>" % xml),
        lambda xml: atom(xml).decode().encode("utf-16"),
        lambda xml: (
            b"<?xml version='1.0' encoding='koi8-r'?><feed><entry>%s</entry></feed>"
            % xml.decode().encode("koi8-r")
        ),
        lambda xml: zipped({"in/a.xml": xml}),
    ],
    ids=["list", "atom", "escaped", "cdata", "utf-16", "koi8-r", "zip"],
)
def test_a_signature_holds_whatever_its_alert_was_wrapped_in(wrap, tmp_path):
    signer = issuer()
    (data,) = found(wrap(signer.sign(alerts.cap_xml(headline="Цунами"))))
    policy = Policy(key_pins(signer.save(tmp_path / "issuer.pem"), ()), "require")
    assert policy.read(data, "a", None).document.alerts[0]["info-list"][0]["headline"] == "Цунами"


def test_an_alert_gets_the_namespaces_that_it_leans_on_and_no_others():
    bare = cap("a").replace(f"  xmlns='{CAP}' ".encode(), b"")
    prefixed = bare.replace(b"<", b"<c:").replace(b"<c:/", b"</c:")
    feed = atom(prefixed).replace(b"<feed", f'<feed xmlns:c="{CAP}" xmlns:g="urn:g"'.encode())
    for data in found(feed) + found(b'<alerts xmlns="%s">%s</alerts>' % (CAP.encode(), bare)):
        assert formats.loads(data, strict=True).alerts[0]["identifier"] == "a"
        assert b"urn:g" not in data


def test_an_alert_that_is_only_quoted_is_not_taken():
    assert found(atom(b"<!-- %s -->" % cap("a"))) == []
    assert found(atom(f"<summary>{escape(f'<p>Like this:</p>{cap(1).decode()}')}</summary>")) == []
    with pytest.raises(Trouble, match="a web page"):
        found(b"<html>%s</html>" % cap("a"))


def test_an_envelope_keeps_its_alerts():
    envelope = alerts.de_xml(alerts.content(alerts.cap_xml())).strip()
    assert found(envelope) == found(atom(envelope)) == [envelope]


def test_a_bad_file_in_a_zip_spoils_no_other():
    data = zipped({"big.xml": bytes(5000), "read.me": b"hello", "d/": b"", "a.xml": cap("a")})
    assert found(data, max_bytes=4096) == [cap("a")]
    assert sorted(flaw[:15] for flaw in found(data, Flaw, 4096)) == [
        "big.xml: larger",
        "read.me: expect",
    ]
    assert found(zipped({})) == []


def test_a_zip_is_unpacked_only_so_far():
    with pytest.raises(Trouble, match="unzipped, it is larger than the limit of 16,384"):
        found(zipped({f"{n}.xml": cap(n).ljust(1000) for n in range(20)}), max_bytes=1024)
    assert "only deflate" in found(zipped({"a.xml": cap("a")}, zipfile.ZIP_BZIP2), Flaw)[0]
    lying = zipped({"a.xml": bytes(70_000)}).replace((70_000).to_bytes(4, "little"), b"\x09\0\0\0")
    assert found(lying, Flaw) == ["a.xml: it is damaged or encrypted"]
    with pytest.raises(Trouble, match="the zip is damaged"):
        found(zipped({"a.xml": cap("a")})[:-30])


def test_entities_are_never_expanded(tmp_path):
    (tmp_path / "file").write_text("private")
    doctype = f'<!DOCTYPE rss [<!ENTITY e SYSTEM "{(tmp_path / "file").as_uri()}">]>'
    feed = f"{doctype}<rss><item><link>a&e;b</link></item></rss>".encode()
    assert found(feed, Linked) == ["http://feed.invalid/dir/a&e;b"]
