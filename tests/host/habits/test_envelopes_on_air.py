"""The head-end writes the envelope rules into what it sends, so released receivers follow them."""

import pytest

from support.alerts import SENT, SENT_S, Xml, cap_time, cap_xml, content, de_xml, target_area
from support.broadcasts import broadcast, on_air
from support.envelopes import cs02_xml, gml_circle, target_areas
from support.head_end import watched
from support.stories import tell, wait

BOTH = {"siren", "sign"}
HERE = target_areas(gml_circle("-41.29 174.78", 5))
GRAVE = "<urgency>Immediate</urgency><severity>Extreme</severity><certainty>Observed</certainty>"
LONG = " ".join(str(n**3) for n in range(200))  # so that a brief would be worth sending
ENCRYPTED = b'<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/>'


@pytest.fixture(params=["today's", "released"])
def hear(request):
    if request.param == "released":
        return request.getfixturevalue("released").tell
    return lambda *steps, **config: tell(None, *steps, **config)


def bare(kind="Report", name="envelope-1", later_s=0, incident="i1", body=HERE + GRAVE):
    xml = cs02_xml(kind=kind, descriptor=f"{body}<incidentID>{incident}</incidentID>")
    xml = xml.replace(SENT.encode(), cap_time(SENT_S + later_s).encode())
    return xml.replace(b"envelope-1", name.encode())


def marked(alert, marking):
    return Xml(f"<confidentiality>{marking}</confidentiality>{content(alert)}")


def test_an_envelope_without_cap_warns_only_as_an_addressed_and_readable_report(hear):
    silent = [
        *(bare(kind, kind) for kind in ("Request", "Response", "Dispatch", "Unknown")),
        bare(name="nowhere", body=GRAVE),
        cs02_xml(ENCRYPTED, descriptor=HERE + GRAVE),
    ]
    assert hear(on_air(*silent)).on == set()
    assert hear(on_air(bare("SensorDetection"))).on == BOTH


@pytest.mark.parametrize(
    ("ending", "on"),
    [
        (bare("Cancel", "other", 1, body=""), set()),
        (bare("Cancel", "other", 1, "i2"), BOTH),
        (bare("Update", "other", 1, body="<incidentDescription>Cots</incidentDescription>"), BOTH),
    ],
    ids=["its incident", "another incident", "an update that is no warning"],
)
def test_an_incident_ties_an_envelope_to_its_cancel(hear, ending, on):
    assert hear(on_air(bare(), ending)).on == on


def test_a_distribution_id_ties_a_cancel_that_is_sent_by_another_run(hear):
    assert (
        hear(on_air(bare()), wait(5), on_air(bare("Cancel", later_s=5, incident="x"))).on == set()
    )


def test_an_incident_ties_envelopes_that_separate_runs_send():
    update, cancel = bare("Update", "second", 200), bare("Cancel", "third", 300, body="")
    did = tell(None, on_air(bare()), wait(200), on_air(update), wait(100), on_air(cancel))
    assert (did.starts(), did.switches("sign")[-1]) == ([0], (300, False))


@pytest.mark.parametrize(
    ("parts", "geocodes", "verdict"),
    [
        ({"subdivision": "US-TX"}, {"country": ["US"], "subdivision": ["US-TX"]}, "inside"),
        ({"subdivision": "US-TX"}, {"subdivision": ["US-TX"]}, "inside"),
        ({"subdivision": "US-TX"}, {"country": ["US"]}, "unknown"),
        ({"subdivision": "US-TX"}, {"country": ["MX"]}, "outside"),
        ({"subdivision": "TX"}, {"country": ["US"], "subdivision": ["US-TX"]}, "inside"),
        ({"subdivision": "Texas"}, {"country": ["US"], "subdivision": ["US-TX"]}, "unknown"),
        ({"subdivision": "US-TX", "country": ["US", "MX"]}, {"country": ["MX"]}, "inside"),
        ({"loc_code_UN": "USSFO"}, {"country": ["US"], "locode": ["USNYC"]}, "outside"),
        ({"circle": "30,-97 50"}, {"country": ["US"]}, "outside"),
        ({"circle": "30,-97 0"}, {"country": ["US"]}, "inside"),
    ],
)
def test_a_finer_part_narrows_the_country_beside_it(hear, parts, geocodes, verdict):
    xml = de_xml(cap_xml(), target_area=target_area(**{"country": "US"} | parts))
    assert hear(on_air(xml), geocodes=geocodes).decision["area"] == verdict


@pytest.mark.parametrize(
    "marking", ["SECRET", "Classified", "UNCLASSIFIED//FOUO", "Sensitive but unclassified", "机密"]
)
def test_a_confidential_envelope_is_not_broadcast_unless_that_is_asked_for(marking):
    xml = de_xml(cap_xml(description=LONG), combined_confidentiality=marking)
    air, (warning,) = broadcast(xml)
    assert air == ["send", ""]
    assert "is marked confidential, and is not sent" in warning
    asked_for = on_air(xml, options=["--confidential"])
    assert tell(None, asked_for).texts == []
    assert tell(None, asked_for, decide={"confidential": True}).on == BOTH


@pytest.mark.parametrize("marking", ["Unclassified", "UNCLASSIFIED, NOT SENSITIVE", "Public", ""])
def test_an_open_envelope_is_broadcast(marking):
    assert tell(None, on_air(de_xml(cap_xml(), combined_confidentiality=marking))).on == BOTH


def test_confidential_content_is_left_out_of_an_open_envelope():
    secret = marked(cap_xml(identifier="raid", headline="Raid"), "SECRET")
    did = tell(None, on_air(de_xml(secret, cap_xml(severity="Minor"))))
    assert (did.on, did.status["alerts"]) == ({"sign"}, 1)
    assert on_air(de_xml(secret, content(data=b"map"))) == ["send", ""]


def test_a_watched_file_that_turns_confidential_goes_off_the_air(tmp_path):
    warnings, deliveries = [], []
    (tmp_path / "a").write_bytes(de_xml(cap_xml(), combined_confidentiality="SECRET"))
    watched(tmp_path, deliveries.append, warnings.append).read_once()
    assert [(one.arrivals, one.gone) for one in deliveries] == [([], ["a"])]
    assert len(warnings) == 1
