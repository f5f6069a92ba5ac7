import base64
import io
import json
import re
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from lxml import etree

from support.alerts import cap_xml, de_xml, target_area
from support.desk import NEW, WELLINGTON
from support.paths import ROOT
from tocsin.outputs.wav import Wav
from tocsin_host import authoring, formats
from tocsin_host.authoring import Details, areas
from tocsin_host.formats import cap
from tocsin_host.quantities import distance_m, duration_s

ON, OFF = ["siren", "sign"], []


def read(name):
    document = formats.load(name, strict=True)
    assert document.warnings == []
    return document.alerts[0]


def box(west, south, east, north):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def test_every_kind_of_message_meets_the_schema(desk, corpus):
    schema = etree.XMLSchema(file=str(corpus / "schema/CAP-v1.2.xsd"))
    soundfile.write("say.wav", np.sin(np.arange(800)) / 2, 8000)
    desk(f"{NEW} {WELLINGTON} --headline '<b> & ō' --audio say.wav --geocode SAME=1 -o a.xml")
    desk("alert update a.xml --in mi event Tai --severity severe -o u.xml")
    desk("alert all-clear u.xml -o clear.xml")
    desk("alert cancel u.xml -o c.xml")
    desk("alert cancel u.xml --headline 'Sent in error' -o words.xml")
    for path in Path().glob("*.xml"):
        schema.assertValid(etree.parse(path))
        read(path)


def test_a_new_alert_is_the_gravest_and_sent_now(desk):
    before_s = int(time.time())
    assert "78.5 km² round 41.29°S 174.78°E" in desk(f"{NEW} {WELLINGTON} -o a.xml").out
    alert = read("a.xml")
    (info,) = alert["info-list"]
    assert before_s <= cap.instant_s(alert["sent"]) <= time.time()
    assert cap.end_s(alert, info) - cap.start_s(alert, info) == 7200
    grades = [alert["status"], info["severity"], info["urgency"], info["certainty"]]
    assert grades == ["actual", "extreme", "immediate", "observed"]


def test_times_keep_their_instant_in_any_zone(desk, tmp_path):
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TZ", "<+1345>-13:45")
            time.tzset()
            desk(f"{NEW} {WELLINGTON} --time 2026-03-01T12:00Z -o a.xml")
    finally:
        time.tzset()
    assert "<sent>2026-03-02T01:45:00+13:45</sent>" in (tmp_path / "a.xml").read_text()


def test_a_receiver_follows_messages_that_were_written_in_one_second(desk):
    now = f"--time {time.strftime('%FT%TZ', time.gmtime())}"
    desk(f"{NEW} {WELLINGTON} {now} -o a.xml")
    desk(f"alert update a.xml --headline Go {now} -o u.xml")
    for ending in ("cancel", "all-clear"):  # from the wrong file, too
        assert "u.xml follows a.xml" in desk(f"alert {ending} a.xml {now} -o {ending}.xml").err
    assert desk.heard("a.xml u.xml cancel.xml") == {
        "siren": ["warning", "off"],
        "sign": ["Tsunami", "Go", "off"],
    }
    did = desk.heard("a.xml u.xml all-clear.xml")
    assert did["siren"] == ["warning", "all_clear"] and did["sign"][-1].startswith("All clear")


def test_a_long_chain_names_all_of_itself_and_ends_where_only_its_start_was_heard(desk):
    now_s = int(time.time())
    details = Details({"": {"event": "Flood"}}, {}, [areas.circle("-41.29,174.78,5km")], None, 7200)
    chain = [authoring.new("duty@town.example", details, now_s)]
    for _ in range(40):
        chain.append(authoring.update(chain[-1].alerts[0], Details(), now_s))
    cancel = authoring.cancel(chain[-1].alerts[0], Details(), now_s)
    named = [one.split(",")[1] for one in cancel.alerts[0]["references"].split()]
    assert named == [one.alerts[0]["identifier"] for one in chain] and len(set(named)) == 41
    Path("a.xml").write_bytes(chain[0].to_xml())
    Path("c.xml").write_bytes(cancel.to_xml())
    assert desk.heard("a.xml c.xml")["siren"] == ["warning", "off"]


@pytest.mark.parametrize("ahead_s", [300, 13 * 3600])
def test_a_message_dated_ahead_is_replaced_and_ended_at_once(desk, ahead_s):
    Path("a.xml").write_bytes(cap_xml(sent=int(time.time()) + ahead_s))
    desk("alert update a.xml --headline Now -o u.xml")
    desk("alert cancel u.xml -o c.xml")
    # A receiver of the first release is reached by nothing that is dated before its alert.
    first_s, second_s, last_s = (cap.instant_s(read(f"{one}.xml")["sent"]) for one in "auc")
    assert first_s < second_s < last_s
    desk("send a.xml u.xml --stages whole --to together")
    assert "siren ON" in desk("run --from together --unsigned --at -41.29,174.78").out
    did = desk.heard("a.xml u.xml c.xml a.xml")
    assert did["siren"] == ["warning", "off"] and did["sign"][-2:] == ["Now", "off"]


def test_an_all_clear_for_a_part_leaves_the_rest_warned(desk):
    desk(f"{NEW} {WELLINGTON} -o a.xml")
    done = desk("alert all-clear a.xml --circle -41.29,174.78,1km -o part.xml")
    assert "3.1 km² round 41.29°S" in done.out
    assert desk.heard("a.xml part.xml")["siren"] == ["warning", "all_clear"]
    assert desk.heard("a.xml part.xml", "-41.31,174.78") == {
        "siren": ["warning"],
        "sign": ["Tsunami"],
    }


def test_an_ending_finds_the_updates_in_the_folder_that_it_is_written_to(desk):
    Path("live").mkdir()
    desk(f"{NEW} {WELLINGTON} -o 1.xml")
    desk("alert update 1.xml --headline Stay -o live/2.xml")
    assert "2.xml follows 1.xml" in desk("alert all-clear 1.xml -o live/3.xml").err
    assert desk.heard("1.xml live/2.xml live/3.xml")["siren"] == ["warning", "all_clear"]


def test_following_a_stale_file_is_told_what_comes_of_it(desk):
    desk(f"{NEW} {WELLINGTON} -o 1.xml")
    desk("alert update 1.xml --headline One -o 2.xml")
    assert "2.xml already follows" in desk("alert update 1.xml --headline Two -o 3.xml").err
    assert "2.xml is another branch" in desk("alert cancel 3.xml -o 4.xml").err
    assert desk.heard("1.xml 2.xml 3.xml 4.xml")["sign"][-1] == "One"
    assert desk("alert cancel 2.xml -o 5.xml").err == ""
    assert desk.heard("1.xml 2.xml 3.xml 4.xml 5.xml")["sign"][-1] == "off"
    assert "this raises it again" in desk("alert update 2.xml -o 6.xml").err


NOW = {"sent": int(time.time())}
DATED = {"date_time_sent": NOW["sent"]}
TARGET = target_area(circle="-41.29,174.78 2")


@pytest.mark.parametrize(
    ("xml", "refusal"),
    [
        (de_xml(cap_xml(**NOW), **DATED), None),
        (de_xml(cap_xml(**NOW), target_area=TARGET, **DATED), "limits who acts on it"),
    ],
    ids=["a wrapper", "targeted"],
)
def test_an_envelope_is_cancelled_and_updated_only_if_that_widens_nothing(desk, xml, refusal):
    Path("a.xml").write_bytes(xml)
    desk("alert cancel a.xml -o c.xml")
    assert desk.heard("a.xml c.xml")["siren"] == ["warning", "off"]
    if refusal:
        assert refusal in desk("alert update a.xml --headline Go -o u.xml", 1).err
    else:
        desk("alert update a.xml --headline Go -o u.xml")
        did = desk.heard("a.xml u.xml")
        assert did["siren"] == ["warning"] and did["sign"][-1] == "Go"


def test_an_envelope_without_cap_is_cancelled(desk):
    bare = ROOT / "tests/cases/messages/de2-bare-warning.xml"
    when = "--time 2026-03-01T12:02Z"
    assert desk(f"alert cancel {bare} {when} -o c.xml").err == ""
    desk(f"send {bare} c.xml --stages whole --to air")
    log = desk(f"run --from air --unsigned --config {bare.with_name('bay.toml')} {when}").out
    assert "siren off: the alert was cancelled" in log


def test_another_issuers_far_expiry_and_event_code(desk):
    fields = {"expires": "9999-12-31T23:59:59-00:00", "event_code": {"SAME": "RMT"}}
    Path("a.xml").write_bytes(cap_xml(**NOW | fields))
    assert "for 366 days" in desk("alert update a.xml -o u.xml").out
    assert "its old code: RMT" in desk("alert update u.xml --event Tornado -o v.xml").err


def test_a_later_start_stands_out(desk):
    times = "--time 2026-03-01T12:00+13:00 --effective 2026-03-01T12:00Z"
    assert "which is 13 h LATER, for 2 h" in desk(f"{NEW} {WELLINGTON} {times} -o a.xml").out


def test_an_effective_time_that_has_passed_is_not_dropped_in_silence(desk):
    late = "--time 2026-03-01T20:00Z --effective 2026-03-01T12:00Z"
    for line in (f"{NEW} {WELLINGTON}", "alert update a.xml"):
        assert "was 8 h ago, so it acts at once" in desk(f"{line} {late} -o a.xml").err
        assert "effective" not in read("a.xml")["info-list"][0]


def test_a_drill_stays_a_drill(desk):
    desk(f"{NEW} {WELLINGTON} --drill -o a.xml")
    assert "DRILL Update" in desk("alert update a.xml -o u.xml").out
    assert read("u.xml")["status"] == "exercise"
    assert desk.outputs_at("u.xml", "-41.29,174.78") == [OFF]


@pytest.mark.parametrize(
    "circle", ["-33.45,-70.66,2km", "33.45S,70.66W,2000m", "−33.45, −70.66, 1.25 miles"]
)
def test_south_and_west(desk, circle):
    desk(f"{NEW} --circle '{circle}' -o a.xml")
    assert desk.outputs_at("a.xml", "-33.465,-70.66", "-33.47,-70.66") == [ON, OFF]


@pytest.mark.parametrize("winding", [1, -1])
def test_geojson_with_holes_islands_and_the_180th_meridian(desk, winding):
    holed = [box(10, 50, 11, 51), box(10.2, 50.2, 10.4, 50.4), box(10.6, 50.2, 10.8, 50.8)]
    parts = [holed, [box(10.65, 50.4, 10.75, 50.5)], [box(179.5, -17, 180.5, -16)]]
    coordinates = [[ring[::winding] for ring in part] for part in parts]
    Path("f.json").write_text(json.dumps({"type": "MultiPolygon", "coordinates": coordinates}))
    desk(f"{NEW} --area f.json -o a.xml")
    read("a.xml")
    inside = ["50.1,10.1", "50.1,10.3", "50.9,10.7", "50.45,10.7", "-16.5,179.9", "-16.5,-179.9"]
    outside = ["50.3,10.3", "50.7,10.7", "49,10", "-16.5,0"]
    assert desk.outputs_at("a.xml", *inside, *outside) == [ON] * 6 + [OFF] * 4


def test_an_area_is_described_by_its_features_names_as_shapefiles_spell_them():
    geometry = {"type": "Polygon", "coordinates": [box(10, 50, 11, 51)]}
    feature = {"type": "Feature", "properties": {"NAME": " Tern  County"}, "geometry": geometry}
    assert areas.from_geojson(json.dumps(feature))["areaDesc"] == "Tern County"


def test_every_shipped_template_sounds_in_every_language(desk):
    for name, template in authoring.load_templates().items():
        assert list(template.details.texts) == ["en", "es", "fr", "de"]
        desk(f"alert new --sender s --template {name} --language es,de {WELLINGTON} -o a.xml")
        assert [one["language"] for one in read("a.xml")["info-list"]] == ["es", "de"]
        assert desk.outputs_at("a.xml", "-41.29,174.78") == [ON]


def test_a_language_that_is_added_has_the_templates_own_words(desk):
    desk(f"alert new --sender s --template flood --in fr headline Vite {WELLINGTON} -o a.xml")
    english, french = read("a.xml")["info-list"]
    assert (english["event"], french["event"], french["headline"]) == (
        "Flood",
        "Inondation",
        "Vite",
    )


def test_no_language_keeps_words_that_were_replaced(desk):
    desk(f"alert new --sender s --template flood --language en,es,fr {WELLINGTON} -o a.xml")
    done = desk("alert update a.xml --headline Stay --in fr headline Restez -o u.xml")
    assert [one["headline"] for one in read("u.xml")["info-list"]] == ["Stay", "Stay", "Restez"]
    assert "no headline in es" in done.err
    assert "old headline: Stay" in desk("alert update u.xml --event Fire -o v.xml").err


@pytest.mark.parametrize(("name", "subtype"), [("say.wav", "PCM_24"), ("say.mp3", None)])
def test_a_recording_becomes_a_wav_that_a_board_plays(desk, name, subtype):
    tone = np.sin(np.arange(44_100) * 2 * np.pi * 440 / 44_100) / 2
    soundfile.write(name, np.column_stack([tone, tone]), 44_100, subtype)
    desk(f"{NEW} {WELLINGTON} --audio {name} -o a.xml")
    (resource,) = cap.resources(read("a.xml"))
    wav = Wav(io.BytesIO(base64.b64decode(resource["derefUri"])))
    samples = np.frombuffer(b"".join(iter(lambda: bytes(wav.read()), b"")), "<i2")
    assert np.argmax(abs(np.fft.rfft(samples))) * wav.rate_hz / len(samples) == pytest.approx(
        440, 0.01
    )
    assert samples.max() == pytest.approx(16_384, 0.1) and resource["size"] < 9000
    assert "digest verified" in desk("check a.xml --at -41.29,174.78").out
    desk("alert update a.xml --for 3h -o longer.xml")
    assert list(cap.resources(read("longer.xml"))) == [resource]
    desk("alert update longer.xml --headline Stay -o other.xml")
    assert list(cap.resources(read("other.xml"))) == []
    done = desk(f"alert update longer.xml --headline Stay --audio {name} -o new.xml")
    assert "left out" not in done.err
    assert list(cap.resources(read("new.xml"))) == [resource]


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        (f"{NEW} --circle -41.29,174.78,5000", 2, "5000 has no unit: write one of 5000m"),
        (f"{NEW} --circle -41.29,174.78,5,000m", 2, "is not LAT,LON,RADIUS"),
        (f"{NEW} --circle -41.29,174.78,-5km", 2, "not a distance"),
        (f"{NEW} --circle -41.29,174.78,0km", 2, "is not from 1 m"),
        (f"{NEW} --circle 174.78,-41.29,5km", 2, "latitude comes first"),
        (f"{NEW} --area swapped.json", 1, "longitude first"),
        (f"{NEW} --area point.json", 1, "a Point covers no ground"),
        (NEW, 2, "give an area"),
        (f"{NEW} {WELLINGTON} --event Flood", 2, "--event is given more than once"),
        (f"{NEW} {WELLINGTON} --audio point.json", 1, "not a recording"),
        (f"{NEW} {WELLINGTON} --headline 'a\x1b[2J'", 1, "control character"),
        (f"{NEW} {WELLINGTON} --language English", 1, "not a language tag"),
        (f"{NEW} {WELLINGTON} --template tsunamy", 2, "did you mean tsunami"),
        (f"{NEW} {WELLINGTON} --template flood --language mi", 1, "no text in mi"),
        (f"alert new --sender 'Town Hall' --template flood {WELLINGTON}", 1, "no space"),
        (f"alert new --sender s --event E {WELLINGTON}", 2, "give --for"),
        (f"alert new --sender s --event E {WELLINGTON} --for 2", 2, "2 has no unit"),
        (f"alert new --sender s --event E {WELLINGTON} --for 0s", 1, "expire before"),
        ("alert update old.xml", 1, "the warning expired"),
        ("alert update cancel.xml", 1, "is no warning"),
        ("alert cancel cancel.xml", 1, "is of type Cancel"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(desk, line, status, cause):
    swapped = {"type": "Polygon", "coordinates": [box(-41.4, 174.7, -41.2, 174.9)]}
    Path("swapped.json").write_text(json.dumps(swapped))
    Path("point.json").write_text('{"type": "Point", "coordinates": [1, 2]}')
    Path("old.xml").write_bytes(cap_xml(sent=1_600_000_000))
    Path("cancel.xml").write_bytes(cap_xml(msg_type="Cancel"))
    (error,) = desk(f"{line} -o out.xml", status).err.splitlines()
    assert cause in error and not Path("out.xml").exists()


def test_it_replaces_no_file_but_an_alert(desk):
    Path("head.key").write_text("secret")
    assert "is not an alert" in desk(f"{NEW} {WELLINGTON} -o head.key", 1).err
    assert Path("head.key").read_text() == "secret"
    desk(f"{NEW} {WELLINGTON} -o a.xml")
    assert desk("alert update a.xml -o a.xml").err == ""
    assert "stands until it expires" in desk(f"{NEW} {WELLINGTON} -o a.xml").err


def test_quantities():
    assert [duration_s(one) for one in ("1h30m", "90 Minutes", "1.5 h")] == [5400] * 3
    assert [distance_m(one) for one in ("1.852km", "1852 metres", "1nmi")] == [1852] * 3


def test_the_operators_page_works_as_written(desk):
    page = (ROOT / "docs/operating.md").read_text("utf-8")
    Path("live").mkdir()
    Path("poles.csv").write_text("name,latitude,longitude\nharbour,-41.2889,174.78\n")
    for line in re.findall(r"(?m)^tocsin ((?:alert|check) [^#\n]*)", page):
        assert desk(line).err == ""
    assert desk.heard("1.xml live/2.xml live/3.xml")["siren"] == ["warning", "all_clear"]
    reference = (ROOT / "docs/alerts.md").read_text("utf-8")
    Path("town.toml").write_text(re.findall(r"(?s)```toml\n(sender.*?)```", reference)[0])
    desk("alert new --templates town.toml --template tsunami -o a.xml")
    assert [one["language"] for one in read("a.xml")["info-list"]] == ["en", "es"]
    done = desk(f"alert new --templates town.toml --template landslide {WELLINGTON} -o b.xml")
    assert "leave Hill Road" in done.out
