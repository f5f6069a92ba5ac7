"""Alerts that arrive inside something else, and where the standards' text is the judge."""

from xml.sax.saxutils import escape

import pytest

from support.alerts import (
    SENDER,
    SENT,
    SQUARE,
    cap_xml,
    content,
    de_xml,
    reference,
    resource,
    target_area,
)
from support.envelopes import cs02_xml
from tocsin_host.errors import InputError
from tocsin_host.formats import loads

ALERT = cap_xml(headline="Évacuez")
CLEAN = loads(ALERT)
ATOM = b'<feed xmlns="http://www.w3.org/2005/Atom">%s</feed>'
ENTRY = b"<entry><title>Storm</title><content>%s</content></entry>"
LATIN = b'<?xml version="1.0" encoding="ISO-8859-1"?>\r\r\n' + ALERT.decode().encode("latin-1")


def block(xml):
    return loads(xml).alerts[0]["info-list"][0]


@pytest.mark.parametrize(
    "data",
    [
        b"\x01\r\r\n123 \r\r\nXOUS55 KWBC 011200\r\r\n" + LATIN + b"\r\r\nNNNN\x03",
        b"From: <duty@example.org>\nSubject: storm\n\n" + ALERT,
        ("ZCZC 123\n" + ALERT.decode()).encode("utf-16"),
        b'<?xml version="1.0"?>\nZCZC 123\n' + ALERT,
        ATOM % (ENTRY % ALERT),
        ENTRY % escape(ALERT.decode()).encode(),
        b"<rss><channel><item><description><![CDATA[%s]]></description></item></channel></rss>"
        % ALERT,
        b'<s:Envelope xmlns:s="urn:soap"><s:Body>%s</s:Body></s:Envelope>' % ALERT,
        ALERT.replace(b"cap:1.2", b"cap:1.2:profile:cap-lu:1.0"),
        ALERT.replace(SQUARE.encode(), b"(%s)" % SQUARE.replace(" ", "), (").encode()),
    ],
    ids=range(10),
)
def test_an_alert_is_found_and_the_sender_is_told(data):
    document = loads(data)
    assert (document.payload, len(document.warnings)) == (CLEAN.payload, 1)
    with pytest.raises(InputError):
        loads(data, strict=True)


def test_every_sound_alert_of_a_feed_goes_in_one_envelope():
    alerts = (ALERT, cap_xml(identifier="broken", sent=None), cap_xml(identifier="b"))
    document = loads(ATOM % b"".join(ENTRY % alert for alert in alerts))
    assert [one["identifier"] for one in loads(document.payload).alerts] == ["alert-1", "b"]
    assert "this alert is left out" in document.warnings[-1]


def test_an_alert_that_another_document_quotes_is_not_issued():
    with pytest.raises(InputError, match="neither a CAP"):
        loads(b"<minutes>\n%s</minutes>" % ALERT)


@pytest.mark.parametrize(
    ("data", "mime_type"),
    [
        (ALERT, "application/cap+xml"),
        (ALERT.decode().encode("utf-16"), "application/octet-stream"),
        (LATIN, "text/plain"),
        (CLEAN.payload, "application/cap+uper"),
    ],
    ids=range(4),
)
def test_cap_carried_as_a_file_is_the_same_as_cap_embedded(data, mime_type):
    carried = de_xml(content(data=data, mime_type=mime_type))
    assert loads(carried, strict=True).payload == loads(de_xml(ALERT)).payload


def test_broken_cap_in_a_file_does_not_leave_the_envelope_to_act_alone():
    with pytest.raises(InputError, match="the CAP in it is broken"):
        loads(de_xml(content(data=ALERT[:-40], mime_type="text/xml")))


def test_cap_that_an_alert_names_as_its_resource_stays_an_attachment():
    old = content(data=cap_xml(identifier="old"), mime_type="application/cap+xml", uri="old.xml")
    assert len(loads(de_xml(cap_xml(resource=resource(uri="old.xml")), old)).alerts) == 1


@pytest.mark.parametrize("far", ["9999-12-31T23:59:59-00:00", "2999-01-01T00:00:00"])
def test_a_far_expiry_is_the_last_day_that_can_be_encoded(far):
    assert b"<expires>2276-12-31T00:00:00-00:00<" in loads(cap_xml(expires=far)).to_xml()
    envelope = cs02_xml(ALERT).replace(b"2026-03-01T13:00:00-00:00", far.encode(), 1)
    assert b"<dateTimeExpires>2276-12-31T" in loads(envelope).to_xml()


def test_words_and_addresses_given_twice_are_all_kept():
    assert block(cap_xml(description=["One.", "Two.", "One."]))["description"] == "One. Two."
    assert loads(cap_xml(addresses=["a", "b"])).alerts[0]["addresses"] == "a b"


@pytest.mark.parametrize(
    ("kinds", "number"), [("Request Report", 0), ("Report Update", 1), ("Report Cancel", 2)]
)
def test_of_a_drafts_several_types_the_one_that_says_most_is_sent(kinds, number):
    values = "".join(f"<Value>{kind}</Value>" for kind in kinds.split())
    draft = cs02_xml(ALERT).replace(
        b"<distributionKind>Report</distributionKind>",
        f"<DistributionType>{values}</DistributionType>".encode(),
    )
    assert loads(draft).envelope[5] == number


@pytest.mark.parametrize(
    ("xml", "allowed"),
    [
        (cap_xml(sent="2026-03-01T12:00:00+00:00"), False),
        (cap_xml("1.1", sent="2026-03-01T12:00:00+00:00"), True),
        (de_xml(ALERT, date_time_sent="2026-03-01T12:00:00+00:00"), True),
        (cap_xml(references=reference("a")), True),
        (cap_xml(references=reference("a", sent="2026-03-01T12:00:00Z")), False),
        (cap_xml(references=reference("a", sent="2026-03-01T12:00:00+00:00")), False),
        (cap_xml(references=reference("a", sent="yesterday")), False),
        (de_xml(distribution_reference="a,b,2026-03-01T12:00:00Z"), True),
        (de_xml(distribution_reference="a,b,2026-03-01 12:00+1300"), False),
        (de_xml(ALERT, target_area=target_area(circle="38.2, -122.1, 15")), True),
        (de_xml(ALERT, target_area=target_area(circle="38.2, -122.1 15")), True),
        (cap_xml(circle="38.2, -122.1, 15"), False),
        (cap_xml(expires="9999-12-31T23:59:59-00:00"), True),
    ],
    ids=range(13),
)
def test_strict_agrees_with_the_standards(xml, allowed):
    assert bool(loads(xml).payload)
    if allowed:
        assert loads(xml, strict=True).payload == loads(xml).payload
    else:
        with pytest.raises(InputError):
            loads(xml, strict=True)


@pytest.mark.parametrize(
    ("fields", "written"),
    [
        ({"polygon": "1, 2 3,4,0 +3,358"}, "<polygon>1,2 3,4 3,-2 1,2<"),
        ({"polygon": [SQUARE, "138,35 139,35 139,36 138,35"]}, f"<polygon>{SQUARE}<"),
        ({"circle": "1, 2, 0.5"}, "<circle>1,2 0.5<"),
        ({"ceiling": 500}, "<altitude>0<"),
        ({"identifier": "a b,c&d"}, "<identifier>a%20b%2Cc%26d<"),
        ({"references": reference("a b", sent="2026-03-01T12:00Z")}, f"{SENDER},a%20b,{SENT}<"),
        ({"references": f"{SENDER},a {reference('b')}"}, f"{reference('a')} {reference('b')}<"),
        ({"references": "earlier"}, "</scope>\n  <info>"),
        ({"scope": "Private"}, "<addresses>nobody<"),
        ({"resource": resource(deref_uri="not base64!")}, "</mimeType>\n    </resource>"),
    ],
    ids=range(10),
)
def test_the_xml_of_a_flawed_alert_passes_strictly(fields, written):
    for xml in (cap_xml(**fields), de_xml(cap_xml(**fields))):
        loads(loads(loads(xml).payload).conformed().to_xml(), strict=True)
    assert written in loads(cap_xml(**fields)).conformed().to_xml().decode()


def test_decode_says_what_it_had_to_change(tocsin, tmp_path):
    (tmp_path / "a").write_bytes(loads(cap_xml(polygon=[SQUARE, "north"])).payload)
    done = tocsin("decode", "a", "--xml")
    assert "the polygon 'north' is left out" in done.stderr
    assert [len(one["polygon-list"]) for one in block(done.stdout.encode())["area-list"]] == [1, 0]
