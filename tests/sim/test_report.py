import re

import pytest
from lxml import html

import tocsin_sim
from support.scenarios import ALERT, scenario, write_alerts
from tocsin_sim.report.page import render

MARKUP = "</title></script><img src=x onerror=alert(1)>\"'&amp;"


@pytest.fixture(scope="module")
def bus():
    return tocsin_sim.run("bus")


def test_it_has_the_map_the_timeline_the_signs_and_the_reasons(bus):
    page = html.fromstring(render([bus]))
    chart, timeline = page.find_class("map")[0], page.find_class("timeline")[0]
    assert chart.xpath(".//path[contains(@class, 'area')]/title/text()") == ["River crossing"]
    assert {"bus", "parked"} < {name.text for name in chart.find_class("name")}
    assert len(chart.find_class("track")) == len(chart.find_class("stretch")) == 1
    assert all(timeline.find_class(style) for style in ("whole", "heard", "siren", "sign"))
    assert "Flash flood: do not\ndrive through water" in page.xpath("//ol//samp/text()")
    decisions = [event for event in bus.events("bus") if event["event"] == "decision"]
    assert len(decisions) >= 3
    for verdict, _, why in (one["reason"].partition(": ") for one in decisions):
        assert re.search(rf"\({verdict}, [^)]*\): {re.escape(why)}", page.text_content())


def test_it_refers_to_nothing_outside_itself(bus):
    text = render([bus, bus])
    assert [link for _, _, link, _ in html.fromstring(text).iterlinks()] == ["#s1", "#s2"]
    assert not re.search(r"https?:|url\(|@import", text)


def test_alert_text_stays_text(tmp_path):
    write_alerts(tmp_path, headline=MARKUP, area_desc=MARKUP, event=MARKUP, identifier='x">y')
    config = {"outputs": {"sign": {"driver": "text", "port": "x", "columns": 80}}}
    expect = f'the harbour sign reads "{MARKUP} not" within 9 s'
    given = scenario(tmp_path, ALERT, title=MARKUP, description=MARKUP + "\x1b", config=config)
    result = tocsin_sim.run(given)
    result.outcomes.append(result.check(expect))
    page = html.fromstring(render([result]))
    assert not page.xpath("//img | //@onerror") and len(page.xpath("//script")) == 1
    assert page.text_content().count(MARKUP) >= 5 and "\x1b" not in page.text_content()


def test_an_area_across_180_degrees_is_drawn_in_one_piece(tmp_path):
    write_alerts(tmp_path, polygon="-16,179 -16,-179 -17,-179 -17,179 -16,179")
    receivers = {"west": {"at": [-16.5, 179.5]}, "east": {"at": [-16.5, -179.5]}}
    page = html.fromstring(render([tocsin_sim.run(scenario(tmp_path, ALERT, receivers=receivers))]))
    xs = [float(re.findall(r"[\d.]+", at)[0]) for at in page.xpath("//g/@transform")]
    assert xs == pytest.approx([320 - 138, 320 + 138], abs=1)


@pytest.mark.browser
def test_in_a_browser_the_slider_moves_the_bus_and_switches_its_outputs(bus, tmp_path, chromium):
    bus.write_report(tmp_path / "report.html")
    seen = []
    with chromium.new_page() as page:
        page.goto((tmp_path / "report.html").as_uri())
        for ms in (0, 120_000, 230_000):
            page.fill("input", str(ms))
            is_on = "on" in page.get_attribute(".lamp", "class").split()
            place = page.get_attribute("[data-route]", "transform")
            seen.append([page.text_content("output"), is_on, page.text_content("samp"), place])
    assert [moment[:3] for moment in seen] == [
        ["0.0 s", False, ""],
        ["2 min", True, "Flash flood: do not\ndrive through water"],
        ["3 min 50 s", False, ""],
    ]
    assert len({moment[3] for moment in seen}) == 3
