"""CAP as its issuers write it: the value that goes out, and what the sender is told."""

import pytest

from support.alerts import SENT_S, SQUARE, Xml, area, cap_xml, info, reference, resource
from tocsin_host.errors import InputError
from tocsin_host.formats import cap, loads

CLEAN = loads(cap_xml())
SIGNATURE = '<Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo/></Signature>'


def first_info(document):
    return document.alerts[0]["info-list"][0]


def repaired(xml, warning):
    """The document, having seen one warning for it and a refusal with the same cause if strict."""
    document = loads(xml, "a.xml")
    assert len(document.warnings) == 1, document.warnings
    assert warning in document.warnings[0]
    with pytest.raises(InputError) as refusal:
        loads(xml, "a.xml", strict=True)
    assert document.warnings[0].startswith(str(refusal.value))
    assert cap.decode(document.payload) == document.alerts[0]
    return document


def test_a_clean_alert_passes_strictly_with_no_warning():
    document = loads(cap_xml(), strict=True)
    assert document.warnings == []
    assert cap.instant_s(document.alerts[0]["sent"]) == SENT_S
    assert first_info(document)["area-list"][0]["polygon-list"] == [SQUARE]


def test_a_warning_names_file_line_and_path():
    xml = cap_xml(info=[info(), info(polygon="138,10 1,1 2,2 138,10")])
    line = xml[: xml.index(b"138,10")].count(b"\n") + 1
    assert (
        loads(xml, "a.xml")
        .warnings[0]
        .startswith(f"a.xml: line {line}: info[1].area[0].polygon: latitude 138 is out of range")
    )


@pytest.mark.parametrize(
    ("xml", "warning"),
    [
        (cap_xml(status=" Actual\n"), "is spelt Actual"),
        (cap_xml(severity="EXTREME"), "is spelt Extreme"),
        (cap_xml(identifier="\n alert-1 "), "white space round the value"),
        (cap_xml(scope=None, extra="<scope>Public</scope>"), "out of order"),
        (cap_xml(extra="<colour>red</colour>"), "colour: unknown element"),
        (cap_xml(extra='<status xmlns="urn:other">Test</status>'), "unknown element"),
        (cap_xml(response_type=""), "responseType: empty"),
        (cap_xml(response_type="Panic"), "'Panic' is not one of Shelter"),
        (cap_xml(onset=""), "onset: empty"),
        (cap_xml(scope=None), "no <scope>; sent as Public"),
        (cap_xml(language="en_NZ"), "sent as en-NZ"),
        (cap_xml(event=["Tsunami", "Flood"]), "given more than once"),
        (cap_xml(polygon=[SQUARE, ""]), "polygon[1]: empty"),
        (cap_xml(polygon=SQUARE.replace(" ", "\xa0").replace("-", "\u2212")), "typographic"),
        (cap_xml(sent="2026\u201103\u201101T12:00:00\u221200:00"), "sent: typographic"),
        (cap_xml(urgency="Immediate\u200b"), "is spelt Immediate"),
        (cap_xml(altitude="100 ft"), "not a number of feet"),
        (cap_xml(event=Xml("<b>Tsunami</b>")), "holds markup"),
        (cap_xml().replace(b"msgType", b"MsgType"), "name is <msgType>"),
        (cap_xml().replace(b' xmlns="urn:oasis:names:tc:emergency:cap:1.2"', b""), "namespace"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_repair_gives_the_same_bytes_as_the_clean_alert(xml, warning):
    assert repaired(xml, warning).payload == CLEAN.payload


@pytest.mark.parametrize(
    ("fields", "name", "value"),
    [
        ({"category": None}, "category-list", ["other"]),
        ({"certainty": None}, "certainty", "unknown"),
        ({"urgency": ""}, "urgency", "unknown"),
        ({"severity": "Dire"}, "severity", "unknown"),
        ({"event": None}, "event", ""),
        ({"language": "māori"}, "language", "und"),
        ({"response_type": "All Clear"}, "responseType-list", ["allClear"]),
    ],
)
def test_an_alert_that_lacks_a_code_still_goes_out(fields, name, value):
    assert first_info(repaired(cap_xml(**fields), next(iter(fields))[:5]))[name] == value


@pytest.mark.parametrize("name", ["identifier", "sender", "sent", "status", "msg_type"])
@pytest.mark.parametrize("value", [None, " "])
def test_identity_time_status_and_type_are_never_guessed(name, value):
    with pytest.raises(InputError, match=f"(?i){name.replace('_', '')}.*never guessed"):
        loads(cap_xml(**{name: value}))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"status": "Real"}, "status: 'Real' is not one of Actual, Exercise"),
        ({"status": ["Test", "Actual"]}, "given twice, with different values"),
        ({"scope": "Secret"}, "scope: 'Secret' is not one of"),
    ],
)
def test_a_doubtful_status_or_scope_is_an_error(fields, cause):
    with pytest.raises(InputError, match=cause):
        loads(cap_xml(**fields))


@pytest.mark.parametrize(
    ("fields", "scope"), [({"addresses": "x"}, "private"), ({"restriction": "x"}, "restricted")]
)
def test_a_missing_scope_does_not_make_a_limited_alert_public(fields, scope):
    assert repaired(cap_xml(scope=None, **fields), "no <scope>").alerts[0]["scope"] == scope


@pytest.mark.parametrize(
    "sent",
    [
        "2026-03-01T12:00:00Z",
        "2026-03-01T12:00:00+00:00",
        "2026-03-01T12:00:00.000-00:00",
        "2026-03-01T17:45:00+05:45",
        "2026-03-01T08:30:00-03:30",
        "2026-02-28T24:00:00-12:00",
        "2026-03-01T11:59:60-00:00",
        "2026-03-02 01:00+1300",
    ],
)
def test_each_spelling_of_a_time_is_the_same_instant(sent):
    document = loads(cap_xml(sent=sent))
    assert cap.instant_s(cap.decode(document.payload)["sent"]) == SENT_S
    assert cap.instant_s(loads(document.to_xml()).alerts[0]["sent"]) == SENT_S


@pytest.mark.parametrize(
    ("ending", "allowed_in", "refused_in"), [("Z", "1.0", "1.1"), (".5-00:00", "1.1", "1.2")]
)
def test_strict_holds_a_time_to_the_rules_of_its_version(ending, allowed_in, refused_in):
    sent = f"2026-03-01T12:00:00{ending}"
    assert loads(cap_xml(allowed_in, sent=sent), strict=True).payload == CLEAN.payload
    repaired(cap_xml(refused_in, sent=sent), "read as 2026-03-01T12:00:00-00:00")


@pytest.mark.parametrize("name", ["sent", "expires"])
@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("2026-03-01T12:00:00", "has no UTC offset"),
        ("0001-01-01T00:00:00Z", "year outside 1900 to 2276"),
        ("20026-03-01T12:00:00Z", "year outside"),
        ("2026-02-30T12:00:00Z", "no such date"),
        ("2026-03-01T24:30:00Z", "no such time of day"),
        ("2026-03-01T12:00:00+15:00", "more than 14 hours"),
        ("01/03/2026 12:00", "is not a time such as"),
    ],
)
def test_an_ambiguous_or_impossible_time_is_an_error(name, time, cause):
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        loads(cap_xml(**{name: time}))


def test_odd_times_are_carried_and_only_a_dead_alert_draws_a_warning():
    assert loads(cap_xml(onset=SENT_S + 7200)).warnings == []
    assert "expires" not in first_info(loads(cap_xml(expires=None), strict=True))
    (warning,) = loads(cap_xml(expires=SENT_S - 1), strict=True).warnings
    assert "expires before it takes effect" in warning


def test_a_cancel_keeps_its_info_and_every_reference():
    references = f"{reference('a')}\n{reference('b')}"
    document = loads(cap_xml(identifier="c", msg_type="Cancel", references=references), strict=True)
    assert document.alerts[0]["references"] == references
    assert first_info(document)["severity"] == "extreme"


def test_a_no_break_space_between_references_does_not_hide_one_from_receivers():
    references = f"{reference('a')} {reference('b')}"
    document = repaired(cap_xml(references=references.replace(" ", "\xa0")), "typographic")
    assert document.alerts[0]["references"] == references


def test_references_in_several_elements_are_all_kept():
    xml = cap_xml(references=[reference("a"), reference("b")])
    assert len(repaired(xml, "all are used").alerts[0]["references"].split()) == 2


@pytest.mark.parametrize(
    ("fields", "warning"),
    [
        ({"references": reference()}, "refers to itself"),
        ({"references": ""}, "references: empty"),
        ({"msg_type": "Cancel"}, "ends no alert"),
        ({"info": None}, "nothing to act on"),
        ({"extra": SIGNATURE}, "signature is not verified"),
    ],
)
def test_what_the_standard_allows_is_reported_but_never_refused(fields, warning):
    (line,) = loads(cap_xml(**fields), strict=True).warnings
    assert warning in line


def test_a_long_headline_that_says_test_is_carried_whole_and_stays_actual():
    headline = "This is not a test. " + "é" * 192
    document = loads(cap_xml(headline=headline), strict=True)
    alert = cap.decode(document.payload)
    assert (alert["info-list"][0]["headline"], alert["status"]) == (headline, "actual")


def test_cap_1_0_is_converted_and_passes_strictly():
    xml = cap_xml(
        "1.0",
        scope=None,
        category=None,
        certainty="Very Likely",
        event_code="same=TSW",
        parameter="formula=a=b",
        geocode=["fips6=006037", "bare"],
        resource=resource(mime_type=None, uri="http://harbour.example/a"),
        extra="<password>secret</password>",
    )
    document = loads(xml, strict=True)
    block = first_info(document)
    assert block["certainty"] == "likely"
    assert block["eventCode-list"] == [{"valueName": "same", "value": "TSW"}]
    assert block["parameter-list"] == [{"valueName": "formula", "value": "a=b"}]
    assert [pair["value"] for pair in block["area-list"][0]["geocode-list"]] == ["006037", "bare"]
    assert block["resource-list"][0]["mimeType"] == "application/octet-stream"
    assert b"secret" not in document.to_xml()
    assert len(document.warnings) == 9


def test_cap_1_1_needs_no_mime_type_but_cap_1_2_does():
    fields = {"resource": resource(mime_type=None)}
    assert loads(cap_xml("1.1", **fields), strict=True).payload == (
        repaired(cap_xml(**fields), "no <mimeType>").payload
    )


def test_several_values_in_one_geocode_each_become_a_geocode():
    crowded = Xml("<valueName>A</valueName><value>1</value><value>2</value>")
    expected = loads(cap_xml(geocode={"A": ["1", "2"]}))
    assert repaired(cap_xml(geocode=crowded), "several").payload == expected.payload


def test_an_empty_geocode_is_dropped_so_that_it_rules_nobody_out():
    assert first_info(loads(cap_xml(geocode={"A": ""})))["area-list"][0]["geocode-list"] == []


@pytest.mark.parametrize(
    "xml",
    [
        cap_xml(info=info(area=None, extra=f"<polygon>{SQUARE}</polygon>")),
        cap_xml(info=info(area=None, extra=f"<areas><area>{area()}</area></areas>")),
        cap_xml(area=None, extra=f"<area>{area()}</area>"),
        cap_xml(area=area(polygon=None, extra=f"<shapes><polygon>{SQUARE}</polygon></shapes>")),
    ],
    ids=["polygon in info", "wrapped area", "area in alert", "wrapped polygon"],
)
def test_a_misplaced_area_does_not_turn_into_everywhere(xml):
    (found,) = first_info(loads(xml))["area-list"]
    assert found["polygon-list"] == [SQUARE]


def test_a_misplaced_area_is_not_multiplied_without_bound():
    with pytest.raises(InputError, match="outside every <info>"):
        loads(cap_xml(info=[info(area=None)] * 17, extra=f"<area>{area()}</area>"))


def test_a_repair_repeated_hundreds_of_times_is_counted_not_listed():
    warnings = loads(cap_xml(polygon=[""] * 300), "a.xml").warnings
    assert warnings[3:] == ["a.xml: 297 more warnings like those above"]


def test_a_huge_ring_and_hundreds_of_geocodes_are_carried_as_written():
    ring = " ".join(f"{n % 2 / 1000},{n / 1000}" for n in range(41_000)) + " 5,20 0.0,0.0"
    xml = cap_xml(polygon=ring, geocode={"A": [str(n) for n in range(201)]})
    (found,) = cap.decode(loads(xml, strict=True).payload)["info-list"][0]["area-list"]
    assert (found["polygon-list"], len(found["geocode-list"])) == ([ring], 201)
