"""`tocsin encode` and `tocsin decode`."""

import hashlib
import json
import re
import subprocess
import sys
from pathlib import Path

import cbor2
import pytest

from support.alerts import SENDER, SENT, cap_xml, content, de_xml, resource, target_area
from support.envelopes import assert_valid
from support.paths import ROOT
from tocsin_host.cli import main
from tocsin_host.formats import cap, loads

AUDIO = b"RIFF" * 50
AUDIO_NAME = f"{hashlib.sha1(AUDIO).hexdigest()[:16]}.wav"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in this process on `data`, saved as `in`."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "100")

    def run(data, command, *arguments):
        Path("in").write_bytes(data)
        return main([command, "in", *arguments]), *capsys.readouterr()

    return run


def test_encode_then_decode_as_real_processes(tocsin, tmp_path):
    (tmp_path / "a.xml").write_bytes(cap_xml(headline="Ngaru taitoko: kia tūpato"))
    assert tocsin("encode", "a.xml", "-o", "a.uper").returncode == 0
    command = [sys.executable, "-m", "tocsin_host", "decode", "/dev/stdin", "--xml"]
    xml = subprocess.check_output(command, input=(tmp_path / "a.uper").read_bytes())
    assert "<headline>Ngaru taitoko: kia tūpato</headline>".encode() in xml


def test_encode_warns_of_a_repair_and_strict_leaves_the_old_output_alone(run):
    status, _, errors = run(cap_xml(certainty=None), "encode", "-o", "out")
    assert (status, errors.count("\n")) == (0, 1)
    assert errors.startswith("warning: in: line ")
    before = Path("out").read_bytes()
    status, _, errors = run(cap_xml(category=None), "encode", "-o", "out", "--strict")
    assert status == 1
    assert re.fullmatch(r"error: in: line \d+: info\[0\]: no <category>\n", errors)
    assert Path("out").read_bytes() == before


def test_encode_converts_either_way(run):
    assert run(cap_xml(), "encode", "-o", "out", "--as", "de")[0] == 0
    envelope = Path("out").read_bytes()
    assert cbor2.loads(envelope)[1] == "alert-1"
    assert run(envelope, "encode", "-o", "out", "--as", "cap")[0] == 0
    assert Path("out").read_bytes() == loads(cap_xml()).payload


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["encode", "-o", "in"], 2, "is the input"),
        (["encode", "-o", "nowhere/out"], 1, "nowhere/out: cannot write it"),
        (["decode", "--json", "--xml"], 2, "not both"),
        (["decode", "--extract", "in/files"], 1, "in/files"),
    ],
)
def test_a_mistake_costs_one_line_and_no_file(run, arguments, status, cause):
    xml = cap_xml(resource=resource(AUDIO))
    result, _, errors = run(xml, *arguments)
    assert (result, errors.count("\n")) == (status, 1)
    assert cause in errors
    assert [(path.name, path.read_bytes()) for path in Path().iterdir()] == [("in", xml)]


def test_the_summary_says_what_where_and_when(run):
    xml = cap_xml(
        polygon=["-16,179 -16,-179 -17,-179 -17,179 -16,179", "x"],
        circle="1,2 0.5",
        resource=[resource(AUDIO), resource(b"x", digest="0" * 40), resource(b"y", digest=None)],
    )
    _, printed, _ = run(loads(xml).payload, "decode")
    for expected in (
        "Alert alert-1 (Actual, Public)",
        "[en-NZ] Tsunami warning: move to high ground",
        "2026-03-01 12:00:00 UTC to 2026-03-01 13:00:00 UTC (1 h)",
        "1 polygon with 4 corners, within -17,179 to -16,-179",
        "0.5 km round 1,2",
        "1 unreadable shape",
        "200 bytes, digest verified",
        "DIGEST DOES NOT MATCH",
        "no digest",
    ):
        assert expected in printed


def hostile_uper():
    alert = loads(cap_xml(resource=resource(AUDIO))).alerts[0]
    text = "a\x1b]0;title\x07\x9b2J\u202e[red]\0</alert>"
    alert |= {"identifier": text, "note": text}
    alert["sent"]["difference"]["hours"] = 15
    block = alert["info-list"][0]
    block |= {"headline": text, "description": text, "web": "ht tp://[%", "language": "-"}
    block["area-list"][0]["altitude"] = 1e-7
    block["resource-list"][0] |= {"resourceDesc": text, "mimeType": text, "uri": text}
    return cap.encode(alert)


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_alert_text_cannot_command_the_terminal(run, flags):
    status, printed, _ = run(hostile_uper(), "decode", *flags)
    assert status == 0
    assert "[red]" in printed
    assert printed.replace("\n", "").isprintable()


def test_whatever_uper_holds_the_xml_is_valid(corpus):
    document = loads(hostile_uper())
    assert_valid(document.to_xml(), corpus)
    assert_valid(document.as_de().to_xml(), corpus)


def test_json_is_one_line_with_the_names_of_the_xml(run):
    xml = de_xml(cap_xml(resource=resource(AUDIO)), target_area=target_area(circle="1.5,2 3"))
    (line,) = run(loads(xml).payload, "decode", "--json", "--extract", "files")[1].splitlines()
    found = json.loads(line)
    assert found["envelope"]["groups"][0]["areas"] == [
        {"circles": [{"centre": [1.5, 2], "radius_m": 3000}]}
    ]
    assert found["envelope"]["contents"][0] == {"alerts": [0]}
    (alert,) = found["alerts"]
    assert (alert["sender"], alert["sent"], alert["msgType"]) == (SENDER, SENT, "Alert")
    assert alert["info"][0]["category"] == ["Geo"]
    (attachment,) = found["attachments"]
    assert (attachment["verified"], Path(attachment["path"]).read_bytes()) == (True, AUDIO)


@pytest.mark.parametrize("uri", ["../x", "/tmp/x", "..\\x", "-rf", "CON"])
def test_extracted_files_have_our_names_whatever_the_uri(run, uri):
    files = [resource(AUDIO, uri=uri), resource(b"<script>", uri=uri, mime_type="text/html")]
    assert run(cap_xml(resource=files), "decode", "--extract", "out/files")[0] == 0
    written = {path for path in Path().rglob("*") if path.is_file()} - {Path("in")}
    assert {(str(path.parent), path.suffix) for path in written} == {
        ("out/files", ".wav"),
        ("out/files", ".bin"),
    }
    assert Path("out/files", AUDIO_NAME).read_bytes() == AUDIO


@pytest.mark.parametrize("form", ["cap", "wrapped", "content object"])
def test_a_forwarder_gets_xml_with_a_uri_in_place_of_the_bytes(run, form):
    of_text = hashlib.sha1(b"UklGRlJJRkZSSUZG" * 16 + b"UklGRlJJRkY=").hexdigest()
    xml = cap_xml(resource=resource(AUDIO, digest=of_text))
    data = {
        "cap": xml,
        "wrapped": loads(xml).as_de().payload,
        "content object": de_xml(
            cap_xml(resource=resource(uri="a", digest=of_text)),
            content(data=AUDIO, uri="a", digest=of_text),
        ),
    }[form]
    _, printed, errors = run(data, "decode", "--xml", "--extract", "my files")
    assert ("derefUri" in printed, "contentData" in printed, errors) == (False, False, "")
    (linked,) = cap.resources(loads(printed.encode(), strict=True).alerts[0])
    assert linked["uri"] == Path("my files", AUDIO_NAME).resolve().as_uri()
    assert linked["digest"] == hashlib.sha1(AUDIO).hexdigest()


def test_the_forwarders_uri_can_point_at_a_web_server(run):
    flags = ["--xml", "--extract", "files", "--base-uri", "https://harbour.example/files/"]
    _, printed, _ = run(cap_xml(resource=resource(AUDIO)), "decode", *flags)
    assert f"<uri>https://harbour.example/files/{AUDIO_NAME}</uri>" in printed


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_the_worked_example_of_the_compact_de_is_true():
    (xml,), (listing,) = blocks("compact-de.md", "xml"), blocks("compact-de.md", "text")
    payload = loads(xml.encode(), strict=True).payload
    assert bytes.fromhex(re.sub("#.*", "", listing)) == payload
    assert f"{len(payload)} bytes" in (ROOT / "docs" / "compact-de.md").read_text()


def test_the_summary_in_the_manual_is_true(run):
    (summary,) = blocks("formats.md", "text")
    xml = (ROOT / "host_tools/tocsin_host/demo/alert.xml").read_bytes()
    assert run(xml, "decode") == (0, summary, "")
