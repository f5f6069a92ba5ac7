"""Encodings, recognition by content, limits, and damaged files."""

import codecs
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.alerts import cap_xml, content, de_xml, reference, resource, target_area
from tocsin_host.errors import InputError
from tocsin_host.formats import KIND_CAP, KIND_DE, cap, load, loads
from tocsin_host.formats.json_form import to_json
from tocsin_host.formats.sniff import MAX_INPUT_BYTES, binary_kind
from tocsin_host.formats.summary import summarise

TEXT = cap_xml(headline="Évacuez “vite”", description="one\ntwo").decode()
CLEAN = loads(TEXT.encode())
ENVELOPE = de_xml(
    cap_xml(resource=resource(b"abc")),
    content(data=b"xyz"),
    content(b'<note xmlns="urn:example:note"/>'),
    target_area=target_area(circle="1,2 3", polygon="1,2 3,4 3,2 1,2", country="NZ"),
    recipient_role={"urn:roles": "siren"},
    distribution_reference="a,b,2026-03-01T11:00:00Z",
)


def declared(label):
    return f'<?xml version="1.0" encoding="{label}"?>\n{TEXT}'


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + TEXT.encode(),
        codecs.BOM_UTF8 + declared("utf-8").encode(),
        declared("UTF-16").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        declared("UTF-16LE").encode("utf-16-le"),
        TEXT.encode("utf-16-be"),
        TEXT.encode("utf-32"),
        declared("windows-1252").encode("cp1252"),
        declared("ISO-8859-1").encode("cp1252"),
        declared("ISO-8859-1").encode("latin-1", "xmlcharrefreplace"),
        declared("GB18030").encode("gb18030"),
        declared("GB2312").encode("gb18030"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        f"<!-- saved by hand -->\n<!DOCTYPE alert>\n{TEXT}".encode(),
        TEXT.replace("Évacuez", "<![CDATA[Éva]]><!-- -->cuez").encode(),
    ],
    ids=range(16),
)
def test_any_legal_way_of_saving_gives_the_same_payload_quietly(data):
    document = loads(data, strict=True)
    assert (document.payload, document.warnings) == (CLEAN.payload, [])


@pytest.mark.parametrize(
    ("data", "warning"),
    [
        (declared("UTF-8").encode("utf-16"), "declared as 'UTF-8' but saved as UTF-16"),
        (declared("utf-16").encode(), "declared as 'utf-16' but saved as UTF-8"),
        (declared("ISO-8859-1").encode(), "declared as 'ISO-8859-1' but saved as UTF-8"),
        (declared("UTF-8").encode("cp1252"), "byte 0xC9 is not UTF-8"),
        (TEXT.encode("cp1252"), "read as Windows-1252"),
        (b"\n\n" + declared("UTF-8").encode(), "before the XML declaration"),
        (TEXT.encode() + b"\0\0\x1a", "padding"),
        (TEXT.replace(" “", "\v“").encode(), "XML forbids the character"),
        (TEXT.replace(" “", "&#11;“").encode(), "XML forbids the character"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrongly_saved_file_gives_the_same_payload_with_a_warning(data, warning):
    document = loads(data)
    assert document.payload == CLEAN.payload
    (line,) = document.warnings
    assert warning in line
    with pytest.raises(InputError):
        loads(data, strict=True)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "the file is empty"),
        (codecs.BOM_UTF8 + b"\r\n", "the file is empty"),
        (b'{"alert": 1}', "text that is not XML"),
        (cap_xml()[:300], "cut off"),
        (cap_xml()[:300] + bytes(99), "cut off"),
        (cap_xml() * 2, "Extra content"),
        (cap_xml().replace(b"Tsunami", b"Wind & rain"), r"line \d+: .*written as &amp;"),
        (b'<feed xmlns="http://www.w3.org/2005/Atom"/>', "<feed> of .* is neither a CAP <alert>"),
        (declared("klingon").encode("cp1252"), "unknown encoding 'klingon'"),
        (declared("zlib").encode("cp1252"), "unknown encoding 'zlib'"),
        (TEXT.encode("utf-16")[:-1], "not valid UTF-16"),
        (b"<alert>" + b"<a>" * 5000 + b"</a>" * 5000 + b"</alert>", "depth"),
        (CLEAN.payload[:-9], "ends too soon"),
        (CLEAN.payload + b"\r\n", "2 stray bytes"),
        (CLEAN.as_de().payload[:-9], "compact DE: CBOR is cut off"),
        (CLEAN.as_de().payload + b"\n", "compact DE: 1 stray bytes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line_with_the_file_and_the_cause(data, cause):
    with pytest.raises(InputError, match=f"^a.xml: .*{cause}") as error:
        loads(data, "a.xml")
    assert str(error.value).isprintable()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused_and_nothing_outside_the_file_is_read(tmp_path, encoding):
    private = tmp_path / "private.txt"
    private.write_text("not for the air")
    body = TEXT.replace("Tsunami", "&e;")
    for doctype, cause in [
        (f'<!DOCTYPE alert [<!ENTITY e SYSTEM "{private.as_uri()}">]>', "declares entities"),
        ('<!-- --><!DOCTYPE alert [<!ENTITY e "x">]>', "declares entities"),
        (f'<!DOCTYPE alert SYSTEM "{private.as_uri()}">', "Entity 'e' not defined"),
        ('<!DOCTYPE alert><!DOCTYPE alert [<!ENTITY e "x">]>', "DOCTYPE"),
    ]:
        with pytest.raises(InputError, match=cause):
            loads((doctype + body).encode(encoding))


def test_a_file_past_the_limit_is_refused_without_being_read(tmp_path):
    with open(tmp_path / "huge.xml", "wb") as file:
        file.truncate(MAX_INPUT_BYTES * 1000)
    with pytest.raises(InputError, match="larger than the limit of 16 MiB"):
        load(tmp_path / "huge.xml")


def test_uper_that_begins_like_a_tag_is_not_taken_for_xml():
    fields = {"addresses": "a", "note": "n", "references": reference(), "incidents": "i"}
    payload = loads(cap_xml(identifier="a14" + "x" * 16, **fields)).payload
    assert payload.startswith(b"<M")
    assert loads(payload).alerts[0]["note"] == "n"


def test_uper_that_begins_like_a_cbor_map_is_not_taken_for_one():
    payload = loads(cap_xml(source="s", addresses="a")).payload
    assert payload[0] >> 5 == 5
    assert loads(payload).kind == KIND_CAP


@given(
    st.text(st.characters(min_codepoint=33, codec="utf-8"), min_size=1, max_size=200),
    st.sets(
        st.sampled_from(["source", "restriction", "addresses", "note", "references", "incidents"])
    ),
)
def test_any_alert_is_recognised_bare_and_in_an_envelope(identifier, optional):
    payload = cap.encode(
        CLEAN.alerts[0] | dict.fromkeys(optional, "x") | {"identifier": identifier}
    )
    assert binary_kind(payload, "a") == KIND_CAP
    assert binary_kind(loads(payload).as_de().payload, "a") == KIND_DE


@pytest.mark.parametrize(
    "sound", [ENVELOPE, loads(ENVELOPE).payload, CLEAN.payload], ids=["xml", "de", "uper"]
)
@given(
    st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 2), st.binary(max_size=2)), max_size=3)
)
def test_a_damaged_file_is_refused_or_can_be_shown_in_every_form(sound, edits):
    data = bytearray(sound)
    for offset, length, new in edits:
        data[offset % len(data) : offset % len(data) + length] = new
    try:
        document = loads(bytes(data))
    except InputError as error:
        assert str(error).isprintable()
        return
    assert document.to_xml().startswith(b"<?xml")
    assert len(to_json(document)["alerts"]) == len(document.alerts)
    assert list(summarise(document))


def test_binary_input_is_passed_on_without_the_slow_libraries(tmp_path):
    (tmp_path / "a").write_bytes(CLEAN.payload)
    script = (
        "import sys; from tocsin_host.formats.detect import read_payload; "
        "print(len(read_payload(sys.argv[1])[1]), {'asn1tools', 'lxml'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script, tmp_path / "a"], text=True)
    assert printed == f"{len(CLEAN.payload)} set()\n"
