"""Real Chromium, the real `tocsin serve`, and a real receiver at the harbour."""

import re
import signal
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from support.consoles import MARKUP, PASSWORD, lay_out, served
from support.links import Process, free_udp_port
from support.receivers import AT_INSIDE, wait_until

pytestmark = pytest.mark.browser

DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 360, "height": 640}, "is_mobile": True, "has_touch": True}
# So long after the button appears. The second half of a double tap must miss it.
TAKES_TAPS = """(ms) => {
  const button = document.querySelector("#send"), copy = button.cloneNode();
  button.replaceWith(copy);
  copy.getAnimations()[0].currentTime = ms;
  return getComputedStyle(copy).pointerEvents !== "none";
}"""


@pytest.fixture(scope="module")
def town(tmp_path_factory, chromium):
    folder, link = tmp_path_factory.mktemp("town"), f"udp://127.0.0.1:{free_udp_port()}"
    lay_out(folder, link, hill=MARKUP)
    listen = ("run", "--from", link, "--trust", "head.pub", *AT_INSIDE, "--json")
    with Process(*listen, cwd=folder) as pole, served(folder) as (head, url):
        pole.reports(event="started")
        yield SimpleNamespace(pole=pole, head=head, url=url)


@contextmanager
def switching(town, on):
    """The receiver's siren goes that way, once the block has run."""
    wanted = {"event": "output", "output": "siren", "on": on}
    count = len(town.pole.events(**wanted))
    yield
    town.pole.reports(count + 1, **wanted)


@contextmanager
def frozen(process):
    process.popen.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        process.popen.send_signal(signal.SIGCONT)


@contextmanager
def browsing(chromium, url, password=PASSWORD, name="alice", **device):
    """Logs in with the keyboard. No script may fail, be refused, or ask another site."""
    complaints = []
    with chromium.new_context(**device) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("console", lambda line: "Content Security" in line.text and complaints.append(line))
        page.on("request", lambda sent: sent.url.startswith(url) or complaints.append(sent.url))
        page.goto(url)
        page.wait_for_selector("[name=name]:focus")
        page.keyboard.type(name)
        page.keyboard.press("Tab")
        page.keyboard.type(f"{password}\n")
        page.wait_for_selector("#warn")
        yield page
    assert complaints == []


def fits(page, control):
    page.wait_for_selector(control)
    page.wait_for_load_state()
    return page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]


def tab_to(page, selector):
    page.wait_for_selector(selector)
    page.wait_for_load_state()
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.locator(selector).and_(page.locator(":focus")).count():
            return page.keyboard
    pytest.fail(f"Tab never reaches {selector}")


def test_a_silent_test_reaches_the_receiver(chromium, town):
    """First, since no test goes on air in a grave warning's first quarter of an hour."""
    with browsing(chromium, town.url, **PHONE) as page:
        for control in ("#test", "[value=silent]", "[value=all]", "text=Send the test"):
            page.tap(control)
        assert town.pole.reports(event="test")["test"] == "silent"


def test_on_a_desktop_an_outline_is_drawn_and_a_double_click_sends_it_once(chromium, town):
    with browsing(chromium, town.url, **DESKTOP) as page:
        page.click("#warn")
        page.click("text=Tsunami")
        page.check("[value=outline]")
        box = page.wait_for_selector(".map").bounding_box()
        for x, y in ((-60, -50), (60, -50), (200, 100), (0, 70)):
            if x == 0:
                page.click("#undo")
            page.click(".map", position={"x": box["width"] / 2 + x, "y": box["height"] / 2 + y})
        assert len(page.input_value("[name=corners]").split()) == 3
        page.fill("[name=headline-en]", MARKUP)
        page.click("text=Next")
        assert "1 of 2 sirens will sound" in page.text_content("#forecast")
        assert page.text_content(".sign") == MARKUP
        with switching(town, on=True):
            page.hover("#send")
            box = page.locator("#send").bounding_box()
            with frozen(town.head):  # so that both clicks find the button, on any machine
                page.mouse.dblclick(box["x"] + 20, box["y"] + 20, delay=40)
            page.wait_for_selector("article >> .good")
        town.pole.reports(event="output", output="sign", text=MARKUP)
        page.go_back()
        page.wait_for_selector("text=sent already")
        page.wait_for_selector(".pole.sounds")
        names = "[...document.querySelectorAll('.leaflet-tooltip')].map(one => one.textContent)"
        wait_until(lambda: page.evaluate(names) == ["Harbour", MARKUP])  # redrawn ones fade out
        assert page.locator("article").count() == 1 and page.locator("#x").count() == 0
        with switching(town, on=False):
            page.click("text=Cancel this warning")


def test_on_a_phone_by_touch(chromium, town):
    with browsing(chromium, town.url, **PHONE) as page:
        for control in ("#warn", "text=Flood", ".map", "text=Next"):
            assert fits(page, control)
            page.tap(control)
        assert fits(page, "#send")
        assert [page.evaluate(TAKES_TAPS, ms) for ms in (0, 600, 750)] == [False, False, True]
        page.reload()
        with switching(town, on=True):
            page.tap("#send")
        assert fits(page, "article >> .good")
        box = page.evaluate("document.querySelector('[id^=cancel]').getBoundingClientRect()")
        assert box["height"] >= 44 and box["y"] + box["height"] <= 640  # with no scrolling
        with switching(town, on=False):
            page.tap("text=Cancel this warning")
        page.tap("header >> text='Log'")
        row = "tr:has-text('alice'):has-text('sent Cancel: Flood')"
        page.wait_for_selector("table")
        wait_until(lambda: page.reload() and page.locator(row).count())  # it is saved a tick later
        assert fits(page, row)


def test_by_keyboard_alone(chromium, town):
    with browsing(chromium, town.url, **DESKTOP) as page:
        tab_to(page, "#warn").press("Enter")
        tab_to(page, "text=Wildfire").press("Enter")
        keyboard = tab_to(page, ".map")
        keyboard.press("Enter")
        assert re.fullmatch(r"-41\.2\d+,174\.7\d+", page.input_value("[name=centre]"))
        tab_to(page, "text=Next").press("Enter")
        with switching(town, on=True):
            tab_to(page, "#send").press("Enter")
        tab_to(page, "[id^=cancel]")
        page.wait_for_selector("article >> .good")  # the focus outlasts a refresh
        with switching(town, on=False):
            keyboard.press("Enter")


def test_with_no_script(chromium, town):
    with browsing(chromium, town.url, java_script_enabled=False, **DESKTOP) as page:
        page.click("#warn")
        page.click("text=Tornado")
        page.check("[value=poles]")
        page.check("[name=pole][value=Harbour]")
        page.click("text=Next")
        with switching(town, on=True):
            page.press("#send", "Enter")
        with switching(town, on=False):
            page.press("[id^=cancel]", "Enter")


def test_the_page_says_when_it_has_lost_touch_and_when_it_is_logged_out(chromium, town):
    with browsing(chromium, town.url, **PHONE) as page:
        assert page.is_hidden("#lost")
        with frozen(town.head):
            page.wait_for_selector("#lost")
            assert page.title().startswith("NO CONTACT")
        page.wait_for_selector("#lost", state="hidden")
        page.context.clear_cookies()
        page.wait_for_selector("text=You are logged out")


def test_the_demos_poles_are_seen_to_sound(chromium, tmp_path):
    with Process("demo", "--console", cwd=tmp_path) as demo:
        demo.says("Ctrl-C")
        url, password = re.search(r"Open (\S+) .* password (\S+)", demo.text()).groups()
        with browsing(chromium, url, password, "demo", **DESKTOP) as page:
            for control in ("#warn", "text=Tsunami", "[value='named:Waterfront']", "text=Next"):
                page.click(control)
            page.click("#send")
            for pole in ("Harbour", "Ferry wharf"):
                page.wait_for_selector(f"#town li:has-text('{pole}: SIREN ON')")
            assert page.locator(".pole.heard").count() == 2
            page.click("text=Cancel this warning")
            page.wait_for_selector("text=No warning on air")
            page.wait_for_selector("#town:not(:has(.sounding, .sign))")
        assert demo.stop() == 0
