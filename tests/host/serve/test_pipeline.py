"""From a source to the air, through `serve --once`. Runs in one test share a state folder."""

import json

import pytest

from support.alerts import SENDER, SENT, de_xml, resource
from support.feeds import index, wav
from support.head_end import ELSEWHERE, HARBOUR, alert, cancel, update
from support.stories import tell
from support.xml_signatures import issuer
from tocsin_host.cli import main
from tocsin_host.formats.document import attachments_of
from tocsin_host.wire.keys import public_hex

GRAVE_ONLY = {"filter": {"min_severity": "Severe"}}
IN_HARBOUR = {"coverage": "harbour.geojson"}


def test_the_smallest_config_sounds_a_siren(home, once, put):
    put(a=alert("a"))
    done = once(links=[{"to": "air"}])
    trust = [{"key": public_hex(home / "head.pub")}]
    assert (done.status, done.errors) == (0, "")
    assert tell(None, ["send", done.air.hex()], trust=trust, unsigned=False).starts() == [0]


def test_one_pass_has_what_is_live_gravest_first_and_reports_a_bad_file(once, put):
    put(a=alert("minor", severity="Minor"), b=alert("grave"), c=alert("old", -9000), d=b"<alert")
    put(e=alert("gone"), f=cancel("gone"))
    done = once()
    assert done.sent == ["cancel-gone", "grave", "minor"] and done.status == 0
    assert len(done.said("refused")) == 1 and len(done.said("aired")) == 3


@pytest.mark.parametrize(
    ("config", "fields", "reason"),
    [
        (GRAVE_ONLY, {"severity": "Moderate"}, "severity, Moderate, is below Severe"),
        ({"filter": {"min_urgency": "expected"}}, {"urgency": "Future"}, "urgency"),
        ({"filter": {"min_certainty": "likely"}}, {"certainty": "Possible"}, "certainty"),
        ({"filter": {"senders": "*@HARBOUR.example"}}, {"sender": "x@y"}, "sender, x@y,"),
        ({"filter": {"exclude_senders": ["x@y"]}}, {"sender": "x@y"}, "sender, x@y,"),
        ({"filter": {"event_codes": ["SAME=TSW"]}}, {"event_code": {"X": "TSW"}}, "X=TSW"),
        ({"filter": {"exclude_event_codes": "rwt"}}, {"event_code": {"SAME": "RWT"}}, "SAME=RWT"),
        (IN_HARBOUR, {"polygon": ELSEWHERE}, "cannot touch the coverage"),
    ],
)
def test_each_filter_leaves_out_what_it_should_and_says_why_once(once, put, config, fields, reason):
    put(a=alert("wanted", event_code={"SAME": "TSW"}), b=alert("other", **fields))
    done = once(**config)
    assert done.sent == ["wanted"] and reason in done.said("filtered")[0]
    assert once(**config).said("filtered") == []


def test_a_sources_own_filter_overrules_the_common_one(once, put):
    put(a=alert("a", severity="Minor"))
    source = {"folder": "live", "filter": {"min_severity": "Minor"}}
    assert once(sources=[source], **GRAVE_ONLY).sent == ["a"]


@pytest.mark.parametrize(
    ("config", "ending"),
    [
        (GRAVE_ONLY, update("u", "a", severity="Minor")),
        (GRAVE_ONLY, alert("a", 10, severity="Minor")),
        (IN_HARBOUR, update("u", "a", polygon=ELSEWHERE)),
        ({"filter": {"senders": SENDER}}, cancel("a", sender="county@example")),
        ({"filter": {"exclude_event_codes": "SVS"}}, update("u", "a", event_code={"S": "SVS"})),
    ],
    ids=["downgrade", "same-identifier", "moved", "sender", "code"],
)
@pytest.mark.parametrize("is_first", [False, True])
def test_no_filter_holds_back_the_end_of_a_warning(once, feed, config, ending, is_first):
    for document in [alert("a"), ending][:: -1 if is_first else 1]:
        done = once(sources=[feed(document)], **config)
    (document,) = done.documents
    assert ",a," in document.alerts[0]["references"]


def test_a_downgrade_that_came_before_its_link_to_a_warning_follows_it(once, feed):
    def minor(name, of, after_s):
        named = f"{SENDER},{of},2026-03-01T12:00:{after_s - 10:02}-00:00"
        return alert(name, after_s, msg_type="Update", references=named, severity="Minor")

    assert once(sources=[feed(alert("a"), minor("u2", "u1", 20))], **GRAVE_ONLY).sent == ["a"]
    assert once(sources=[feed(minor("u1", "a", 10))], **GRAVE_ONLY).sent == ["u2"]


def test_a_cancel_is_left_out_only_if_what_it_names_was(once, put):
    put(a=cancel("far"), b=alert("far", polygon=ELSEWHERE), c=cancel("never-seen"))
    assert once(**IN_HARBOUR).sent == ["cancel-never-seen"]


def test_the_same_alert_from_three_sources_goes_once_and_outlives_its_file(once, put, feed):
    oid = "urn:oid:2.49.0.1.840.0.7678a9.001.1"
    put(a=alert(oid))
    sources = [
        {"folder": "live"},
        feed(alert(oid, headline="Worded otherwise")),
        feed(alert(f"{oid}.IPAWS"), path="/ipaws"),
    ]
    done = once(sources=sources)
    assert done.sent == [oid] and len(done.said("duplicate")) == 2
    put(a=None)
    assert once(sources=sources).sent == [oid]
    feed(cancel(f"{oid}.IPAWS", identifier="c"), path="/ipaws")
    assert once(sources=sources).sent == ["c"]


def test_an_alert_that_a_feed_edits_in_place_is_a_warning(once, feed):
    once(sources=[feed(alert("a"))])
    done = once(sources=[feed(alert("a", headline="Worded otherwise"))])
    assert done.sent == ["a"] and "first wording stands" in done.said("warning")[0]


def test_vanishing_from_a_feed_cancels_nothing_and_a_cancel_is_for_good(once, feed):
    assert once(sources=[feed(alert("a"))]).sent == ["a"]
    assert once(sources=[feed()]).sent == ["a"]
    assert once(sources=[feed(cancel("a"))]).sent == ["cancel-a"]
    assert once(sources=[feed(alert("a"), path="/slow")]).sent == ["cancel-a"]


def test_a_deleted_file_leaves_the_air_but_its_cancel_still_holds(once, put):
    put(a=alert("a"), b=alert("b"), c=cancel("a"))
    assert once().sent == ["cancel-a", "b"]
    put(b=None, c=None)
    assert once().sent == []


def test_a_file_that_turned_bad_or_a_folder_that_is_away_loses_nothing(home, once, put):
    put(a=alert("a"))
    once()
    put(a=b"<al")
    assert once().sent == ["a"]
    (home / "live").rename(home / "away")
    done = once()
    assert done.sent == ["a"] and done.status == 1 and "no source could be read" in done.errors


def test_reissues_are_tied_across_a_restart(once, feed):
    for number in (0, 1):
        source = feed(alert(f"n{number}", number, incidents="fire")) | {"tie_incidents": True}
        done = once(sources=[source])
    assert done.sent == ["n1"]


def test_only_what_a_trusted_key_signed_goes_out(home, once, site):
    signer = issuer()
    signer.save(home / "issuer.pem")
    site.pages |= {
        "/": index("/good", "/changed", "/bare"),
        "/good": signer.sign(alert("good")),
        "/changed": signer.sign(alert("changed")).replace(b"high ground", b"the beach"),
        "/bare": alert("bare"),
    }
    done = once(sources=[{"url": site.url, "trust": ["issuer.pem"]}])
    assert done.sent == ["good"] and len(done.said("refused")) == 2


def test_geocodes_become_outlines_and_distant_ones_are_left_out(home, once, put):
    far = {"type": "Polygon", "coordinates": [[[170, -45], [171, -45], [171, -44], [170, -45]]]}
    features = [
        {"type": "Feature", "properties": {"same": code}, "geometry": shape}
        for code, shape in (("099001", HARBOUR), ("099002", far))
    ]
    (home / "c.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    put(**{one: alert(one, polygon=None, geocode={"SAME": one}) for one in ("099001", "099002")})
    boundaries = [{"scheme": "SAME", "file": "c.geojson", "property": "same"}]
    done = once(boundaries=boundaries, **IN_HARBOUR)
    trust = [{"key": public_hex(home / "head.pub")}]
    assert done.sent == ["099001"] and "outline" in done.said("changed")[0]
    assert tell(None, ["send", done.air.hex()], trust=trust).starts() == [0]


def test_linked_audio_is_embedded_within_its_limit_and_kept(once, put, site):
    site.pages |= {"/short": wav(400), "/long": wav(4000)}
    put(
        **{one: alert(one, resource=resource(uri=f"{site.url}/{one}")) for one in ("short", "long")}
    )
    for expected in ([("long", 0), ("short", 0), ("short", 1)], [("long", 0), ("short", 1)]):
        done = once(sources=[{"folder": "live", "audio_max_bytes": 2000}])
        sent = [(one.alerts[0]["identifier"], len(attachments_of(one))) for one in done.documents]
        assert sent == expected
    assert site.paths.count("/short") == 1 and not done.said("accepted")


def test_a_changed_filter_has_a_feed_read_again(once, feed):
    source = feed(alert("a", severity="Minor"))
    assert once(sources=[source], **GRAVE_ONLY).sent == []
    assert once(sources=[source]).sent == ["a"]


def test_a_dead_source_or_link_holds_up_no_other(home, once, put, site):
    (home / "port").symlink_to(home / "unplugged")
    put(a=de_xml(alert("a")))
    sources = [{"url": f"{site.url}/absent?pin=secret"}, {"folder": "live"}]
    assert (done := once(sources=sources)).status == 0 and "404" in done.said("fault")[0]
    done = once(sources=sources, links=[{"to": "port"}, {"to": "air"}])
    assert done.sent == ["a"] and done.status == 1 and "port: No such" in done.errors
    assert "secret" not in done.log + done.errors


def test_a_damaged_store_is_set_aside_and_the_ledger_still_holds(home, once, feed):
    once(sources=[feed(cancel("a"))])
    source = feed(alert("a"), alert("b"))
    once(sources=[source])
    (home / "state/head-end.sqlite").write_bytes(b"garbage" * 1000)
    done = once(sources=[source])
    assert done.sent == ["b"] and "damaged" in done.said("warning")[0]


def test_the_audit_log_says_who_what_and_when_and_keeps_to_its_bound(home, once, put, capsys):
    def audit():
        main(["status", "--config", str(home / "head.toml"), "--audit", "999", "--json"])
        return [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    put(a=alert("a", certainty=None), bad=b"?")
    once()
    entries = {one["event"]: one for one in audit()}
    assert [entries[one]["who"] for one in ("accepted", "changed", "refused")] == ["live"] * 3
    assert (entries["aired"]["alert"], entries["aired"]["link"]) == ("live/a", "air")
    assert entries["aired"]["time"].startswith(SENT[:16])
    put(**{f"bad{number}": b"?" for number in range(120)})
    once(audit_entries=100)
    assert len(audit()) == 100 and audit()[-1]["event"] == "aired"
