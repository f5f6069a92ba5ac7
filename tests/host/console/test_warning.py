import csv
import io
import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.alerts import cap_xml, de_xml, target_area
from support.consoles import MARKUP, PASSWORD, Officer
from tocsin_host import formats
from tocsin_host.console import preview, shelf
from tocsin_host.errors import InputError

LIVE, CANCELLED = [("alert", "on air")], [("alert", "off air"), ("cancel", "on air")]


def scene(officer):
    return json.loads(officer.page.xpath("//@data-scene")[0])


def test_the_preview_says_what_will_happen_and_just_that_is_sent(station, alice):
    alice.preview(**{"headline-en": "Run uphill"})
    assert "1 of 2 sirens will sound Harbour 1 sign will read Run uphill" in alice.text
    assert "Size3.1 km²" in alice.text and "s to reach the poles" in alice.text
    assert [pole["look"] for pole in scene(alice)["poles"]] == ["sounds real", ""]
    assert station.held() == []
    stored = json.loads((station.folder / "state/console/previews.json").read_text())
    (draft,) = stored["entries"].values()
    station.now_s += 30
    alice.form("Send the REAL warning")(**{"headline-en": "Something else", "radius": "50 km"})
    (message,) = station.head.messages()
    assert message.document.payload == formats.loads(draft["xml"].encode(), strict=True).payload
    assert message.who == "alice" and "Not transmitted yet" in alice.text


def test_each_way_to_give_an_area_without_a_pointer(alice):
    for fields, poles in [
        ({"area": "named:Uplands"}, "Hill"),
        ({"area": "coverage"}, "Harbour, Hill"),
        ({"area": "poles", "pole": ["Hill"]}, "Hill"),
        ({"centre": "41.29 S, 174.78 E", "radius": "5 km"}, "Harbour, Hill"),
        (
            {"area": "outline", "corners": "-41.28,174.77\r\n-41.28,174.8\r\n-41.31,174.78"},
            "Harbour",
        ),
    ]:
        assert alice.preview(**fields).page.findtext(".//*[@id='forecast']/p") == poles


def test_a_slip_is_explained_and_loses_nothing_that_was_typed(alice):
    for fields, problem in [
        ({"area": ""}, "Choose where"),
        ({"area": "same"}, "Choose where"),
        ({"area": "poles", "pole": "Nowhere"}, "Tick the poles"),
        ({"centre": "Harbor"}, "neither a pole"),
        ({"centre": "174.78,-41.29"}, "latitude comes first"),
        ({"radius": "5"}, "no unit"),
        ({"for": "soon"}, "not a duration"),
        ({"area": "outline", "corners": "1,1 2,2"}, "fewer than three"),
        ({"area": "outline", "corners": "1,1 2,2 1,2 2,1"}, "crosses itself"),
        ({"instruction-en": "\x07"}, "control character"),
    ]:
        alice.preview(**fields, **{"headline-en": "My own words"})
        assert alice.reply.status_code == 422 and problem in alice.text, fields
        assert alice.page.findtext(".//textarea[@name='headline-en']") == "My own words"


def test_what_a_guard_takes_for_a_slip_goes_only_if_it_is_meant(station, alice):
    send = alice.preview(centre="41.29,174.78").form("Send the")
    assert "is a minus sign missing?" in alice.text and "No siren will sound" in alice.text
    assert "Not sent yet" in send().text and station.held() == []
    assert "Sent." in send(meant="on").text


def test_a_double_click_sends_one_warning_and_one_cancel(station, alice):
    for button, held in (("Send the", LIVE), ("Cancel this", CANCELLED)):
        if held is LIVE:
            alice.preview()
        (form,) = [one for one in alice.page.forms if button in one.text_content()]
        action, data = form.action or alice.reply.request.url, dict(form.form_values())
        with ThreadPoolExecutor(4) as pool:
            clicks = [pool.submit(alice.client.post, action, data=data) for _ in range(4)]
        assert sorted("already" in one.result().location for one in clicks) == [False] + [True] * 3
        assert station.held() == held
        alice.open("/")


@pytest.mark.parametrize("is_noted", [True, False], ids=["restart", "power cut while sending"])
def test_a_warning_is_not_sent_again_after_a_restart_or_once_cancelled(station, alice, is_noted):
    send = alice.preview().form("Send the")
    send().form("Cancel this")()
    if not is_noted:
        (station.folder / "state/console/sent.json").unlink()
    station.restart()
    assert "sent already" in send().text and station.held() == CANCELLED


def test_back_to_the_form_cannot_send_it_again(station, alice):
    fill = alice.open("/warn/tsunami").form("Next")
    first, second = (fill(area="coverage").form("Send the") for _ in range(2))
    first()
    assert "sent already" in second().text and "sent already" in fill(area="coverage").text
    assert station.held() == LIVE
    assert "on air already" in alice.preview(area="coverage").text


def test_an_old_preview_is_looked_over_again(station, alice):
    send = alice.preview(**{"headline-en": "My own words"}).form("Send the")
    station.now_s += 601
    assert "nothing was sent" in send().text and station.held() == []
    alice.follow("Look it over again").form("Next")().form("Send the")()
    assert "My own words" in alice.text and station.held() == LIVE


def test_an_update_shows_who_starts_and_stops_and_an_all_clear_ends_it(station, alice):
    alice.warn().follow("Update").form("Next")(area="coverage")
    assert "1 of 2 sirens will sound Hill 1 siren warned already Harbour" in alice.text
    alice.follow("Change").form("Next")(area="named:Uplands")
    assert "The warning ends at 1 siren Harbour" in alice.text
    alice.form("Send the update")().form("All-clear")()
    assert "The warning ends at 1 siren Hill" in alice.text
    assert "1 sign will read All clear: the danger has passed" in alice.text
    assert "No warning on air" in alice.form("Send the all-clear")().text
    assert "All-clear: Tsunami, from alice" in alice.text
    assert [state for _, state in station.held()] == ["off air", "off air", "on air"]


def test_a_preview_knows_the_other_warnings_as_a_real_pole_does(station, desk):
    def sign_and_siren():
        for number, message in enumerate(station.head.messages()):
            (station.folder / f"{number}.xml").write_bytes(message.document.to_xml())
        did = desk.heard(" ".join(f"{one}.xml" for one in range(number + 1)))
        return did["sign"][-1].splitlines()[0], did["siren"]

    station.now_s = int(time.time()) - 10  # the receiver has the real clock
    alice = Officer(station).log_in()
    alice.warn(**{"headline-en": "Wave"})
    alice.preview("/warn/storm", area="coverage", **{"headline-en": "Wind"})
    assert "2 of 2 sirens will sound Harbour, Hill 1 sign will read Wind" in alice.text
    assert "1 sign will read another warning instead Wave Harbour" in alice.text
    alice.form("Send the")()
    assert sign_and_siren()[0] == "Wave"
    (_, wave) = alice.page.xpath("//@action[starts-with(., '/all-clear/')]")
    alice.open(wave, method="POST", data={"csrf": alice.page.xpath("//*[@name='csrf']/@value")[0]})
    assert "at 1 of these, and holds the all-clear back: Wind Harbour" in alice.text
    assert "instead Wind Harbour" in alice.text and alice.text.count("will read") == 1
    alice.form("Send the")()
    sign, siren = sign_and_siren()
    assert sign == "Wind" and "all_clear" not in siren


def test_a_preview_says_when_it_had_no_time_for_the_other_warnings(station, alice, monkeypatch):
    station.head.submit(cap_xml(), "feed")
    monkeypatch.setattr(preview, "_OTHERS_S", 0)
    assert "leaves out 1 other warning on air" in alice.preview().text


def test_what_was_just_sent_comes_first_among_other_warnings(alice):
    alice.warn().warn("/warn/storm")
    assert alice.page.xpath("//article/h3/text()")[0].startswith("Severe storm")
    assert alice.open("/").page.xpath("//article/h3/text()")[0].startswith("Tsunami")
    cancel = alice.page.xpath("//article//@action")[0]
    alice.open(
        cancel, method="POST", data={"csrf": alice.page.xpath("//*[@name='csrf']/@value")[0]}
    )
    assert alice.text.index("Cancel: Tsunami") < alice.text.index("Severe storm")
    assert "A real warning is on air" in alice.preview("/warn/flood?drill=on").text


def test_two_officers_with_stale_pages(station, accounts, alice):
    accounts.add("bob", "officer", PASSWORD)
    alice.warn()
    cancel_the_first = Officer(station).log_in("bob").form("Cancel this")
    alice.follow("Update").form("Next")(severity="Severe").form("Send the")()
    update_again = alice.follow("Update").form("Next")(area="coverage").form("Send the")
    assert "No warning on air" in cancel_the_first().text
    assert "has changed since this preview" in update_again().text
    assert station.held() == [("alert", "off air"), ("update", "off air"), ("cancel", "on air")]


@pytest.mark.parametrize(
    "xml",
    [cap_xml(), de_xml(cap_xml()), de_xml(target_area=target_area(circle="-41.29,174.78 2"))],
    ids=["CAP", "CAP in an envelope", "an envelope alone"],
)
def test_another_senders_warning_can_be_cancelled(station, alice, xml):
    station.head.submit(xml, "feed")
    assert scene(alice.open("/"))["areas"]
    assert "No warning on air" in alice.form("Cancel this")().text
    assert [message.state for message in station.head.messages()] == ["off air", "on air"]


def test_an_exercise_in_an_envelope_cannot_be_updated_into_a_real_warning(station, alice):
    station.head.submit(de_xml(cap_xml(), distribution_status="Exercise"), "feed")
    assert "limits who acts on it" in alice.open("/").follow("Update").text


def test_a_drill_is_marked_throughout_and_judged_by_the_poles_config(station, alice):
    assert "No siren will sound" in alice.preview("/warn/flood?drill=on").text
    (station.folder / "pole.toml").write_text("decide.exercises = true")
    with open(station.folder / "head.toml", "a") as config:
        config.write('pole_config = "pole.toml"')
    station.restart()
    alice.open("/").follow("Run a drill").follow("Flood").form("Next")(area="coverage")
    assert "2 of 2 sirens" in alice.text and "EXERCISE: Flood" in alice.text
    assert "DRILL: NOT A REAL WARNING" in alice.form("Send the DRILL")().text
    assert "No warning on air, and 1 drill" in alice.text
    alice.form("Cancel this drill")()
    assert {one.document.alerts[0]["status"] for one in station.head.messages()} == {"exercise"}


def test_with_no_roster_or_coverage_and_in_two_languages(station, alice):
    (station.folder / "own.toml").write_text('sender = "duty@a.example"\nlanguages = ["en", "fr"]')
    config = '[[links]]\nto = "air.bin"\n[console]\ntemplates = "own.toml"'
    (station.folder / "head.toml").write_text(config)
    station.restart()
    alice.preview("/write", centre="-16,179.999", **{"event-en": "Ash", "headline-en": "Stay in"})
    assert (
        "Sirens in the area will sound" in alice.text and "in fr: it has that in en" in alice.text
    )
    alice.form("Send the")()
    (alert,) = station.head.messages()[0].document.alerts
    assert alert["sender"] == "duty@a.example" and len(alert["info-list"]) == 2


def test_alert_text_stays_text_in_pages_and_in_the_export(station, alice):
    station.head.submit(cap_xml(headline=MARKUP, event=MARKUP, area_desc=MARKUP), "=1+1")
    pages = [alice.open("/").page, alice.follow("Update").page, alice.form("Next")().page]
    alice.form("Send the")().warn(**{"headline-en": 'Ā;=HYPERLINK("x"),@a'})
    station.restart()
    for page in [*pages, alice.open("/log").page]:
        assert MARKUP in page.text_content() and not page.xpath(
            "//*[@id='x'] | //script[not(@src)]"
        )
    rows = list(csv.DictReader(io.StringIO(alice.client.get("/log.csv").data.decode("utf-8-sig"))))
    assert len(rows) == len(station.head.audit()) and "'=1+1" in [row["who"] for row in rows]
    deeds = [row["text"] for row in rows if row["who"] == "alice"]
    assert 'sent warning: Ā;\'=HYPERLINK("x"),@a; Within 1 km of Harbour' in deeds


def test_the_whole_of_a_long_log_can_be_read(station, alice):
    for number in range(600):
        station.head.record("note", f"entry {number}.", "")
    station.restart()
    assert "entry 499." in alice.open("/log").follow("Older").text
    assert alice.client.get("/log.csv").text.count("entry ") == 600


def test_a_full_disk_stops_neither_a_login_nor_a_warning(station, monkeypatch):
    def fail(*_, **__):
        raise InputError("no space left")

    monkeypatch.setattr(shelf, "write_atomically", fail)
    assert "Sent." in Officer(station).log_in().warn().text and station.held() == LIVE


def test_faults_lead_the_first_page_and_a_failing_page_says_so(station, alice, monkeypatch):
    station.head.faults.append("link radio: it takes no packets")
    assert "1 fault: link radio: it takes no packets" in alice.open("/").text
    assert "Link radio: it takes no packets" in alice.preview().text
    monkeypatch.setattr(station.head, "audit", lambda *_: 1 / 0)
    assert "What is on air stays on air" in alice.open("/log").text


def test_a_growl_is_for_the_poles_that_are_ticked_and_goes_once(station, alice):
    send = alice.follow("Test poles").form("Send the test")
    assert "Tick the poles" in send(kind="growl", area="poles").text
    assert "The test is sent" in send(kind="growl", area="poles", pole="Hill").text
    station.restart()
    assert "sent already" in send(kind="growl", area="all").text
    (entry,) = [one for one in station.head.audit() if "growl" in one.text]
    assert entry.who == "alice" and entry.text.endswith("for Hill")
