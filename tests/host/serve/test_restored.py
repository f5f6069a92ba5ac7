"""After a restart, what a feed gave waits for that feed."""

import contextlib
import io
import threading

import pytest

from support.alerts import SENT_S
from support.feeds import Page, Stream, index, until
from support.head_end import alert, cancel, heard, identifiers
from tocsin_host.serve import config, service
from tocsin_host.serve.logbook import Logbook

pytestmark = pytest.mark.service


@pytest.fixture
def restart(home, monkeypatch):
    """Starts the last config again, and gives a function that says what has gone on air since."""
    with contextlib.ExitStack() as stack:

        def start(wait_s):
            monkeypatch.setattr(service, "_FIRST_LOOK_S", wait_s)
            air = home / "air"
            air.write_bytes(b"")
            settings = config.load(home / "head.toml", pytest.fail)
            logbook = Logbook(io.StringIO(), True, lambda: SENT_S)
            stack.enter_context(service.HeadEnd(settings, logbook, lambda: SENT_S)).start()
            return lambda: set(identifiers(heard(air.read_bytes(), home / "head.pub")))

        yield start


def test_what_was_cancelled_meanwhile_never_sounds_and_nothing_else_waits(
    once, restart, site, feed, put
):
    site.pages |= {"/": index("/a", "/b"), "/a": alert("a"), "/b": alert("b")}
    once(sources=[{"url": site.url, "timeout_s": 600}, feed(alert("other")), {"folder": "live"}])
    answer = threading.Event()
    site.pages |= {"/": index("/c"), "/c": lambda _: answer.wait(60) and cancel("a")}
    put(new=alert("new"))
    sent = restart(wait_s=600)
    until(lambda: sent() == {"new", "other"})
    answer.set()
    until(lambda: sent() == {"new", "other", "b", "cancel-a"})


@pytest.mark.parametrize("has_hung", [False, True], ids=["failed", "hung"])
def test_a_feed_that_is_away_keeps_nothing_off_the_air(once, restart, site, has_hung):
    site.pages["/"] = alert("a")
    once(sources=[{"url": site.url, "timeout_s": 600}])
    site.pages["/"] = site.hang if has_hung else Page(status=503)
    sent = restart(wait_s=0.2 if has_hung else 600)
    until(lambda: sent() == {"a"})


def test_a_silent_stream_is_waited_for_as_long_as_one_reading_takes(once, restart, site):
    site.pages["/"] = alert("a")
    with contextlib.closing(Stream()) as stream:
        once(sources=[{"url": stream.url, "kind": "naads", "index": site.url, "wait_s": 1}])
        sent = restart(wait_s=600)
        until(lambda: sent() == {"a"})
