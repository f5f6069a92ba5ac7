import asyncio
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.feeds import Stream, cap, heartbeat, index, until
from support.tls import server_identity
from tocsin_host.sources.health import Clock
from tocsin_host.sources.naads import Cutter, archive_paths

HURRIED = Clock(sleep=lambda _wait_s: asyncio.sleep(0.05))
DECLARED = b"<?xml version='1.0' encoding='UTF-8'?>"


def archived(identifier):
    return f"/2026-03-01/2026_03_01T10_00_00_05_00I{identifier}.xml"


@pytest.fixture
def listener(taker):
    def start(url, **keys):
        head = taker(url, kind="naads", clock=HURRIED, **keys)
        head.gatherer.start()
        return head

    return start


@given(st.lists(st.integers(0, 1000), max_size=8))
def test_documents_are_cut_out_however_the_stream_is_split(cuts):
    data = b"tail</alert>" + DECLARED + cap("a") + b"\0\r\n" + cap("x")[:90] + DECLARED + cap("b")
    data += cap("c")
    cutter, edges = Cutter(1024), [0, *sorted(cuts), len(data)]
    fed = [cutter.feed(data[start:end]) for start, end in pairwise(edges)]
    assert [one for documents, _ in fed for one in documents] == [cap("a"), cap("b"), cap("c")]


def test_a_document_that_is_too_large_is_skipped_and_the_next_is_read():
    cutter, data = Cutter(1024), cap("big", more="x" * 5000) + cap("a")
    fed = [cutter.feed(data[at : at + 100]) for at in range(0, len(data), 100)]
    assert [one for documents, _ in fed for one in documents] == [cap("a")]
    assert "larger than the limit" in next(flaws[0] for _, flaws in fed if flaws)


def test_each_spelling_of_an_archive_path_is_tried():
    assert archive_paths("urn:a-b/c", "2026-03-01T01:00:00+02:00") == [
        f"{date}/2026_03_01T01_00_00{plus}02_00Iurn_a_b%2Fc.xml"
        for date in ("2026-03-01", "2026-02-28")
        for plus in "p_"
    ]


def test_two_hosts_give_each_alert_once_and_no_heartbeat(closing, stream, listener, tmp_path):
    identity = server_identity(tmp_path)
    second = closing(Stream(tls=identity.context))
    head = listener([stream.url, second.url], ca_file=str(identity.certificate_file))
    stream.send(DECLARED + cap("a") + heartbeat("a"))
    until(lambda: head.documents)
    second.send(cap("a") + heartbeat("a") + cap("b"))
    until(lambda: cap("b") in head.documents)
    assert head.documents == [cap("a"), cap("b")] and head.log == []


def test_a_heartbeat_recovers_what_was_missed_or_garbled(stream, site, listener):
    site.pages |= {archived("b"): cap("b"), archived("c"): cap("other")}
    head = listener(stream.url, archive=site.url)
    stream.send(cap("a") + cap("b", more="<<") + heartbeat("a", "b", "c"))
    until(lambda: head.health.unread == 1 and len(head.documents) == 2)
    assert head.health.last_error.endswith("it is not the alert that was missed")
    site.pages[archived("c")] = cap("c")
    until(lambda: head.documents == [cap("a"), cap("b"), cap("c")])
    assert archived("a") not in site.paths


def test_what_is_still_wanted_outlives_a_restart(stream, site, taker, tmp_path):
    keys = {"kind": "naads", "archive": site.url, "wait_s": 1, "folder": tmp_path}
    stream.greeting = cap("a") + heartbeat("a", "b")
    assert taker(stream.url, **keys).read() == [cap("a")]
    stream.greeting, site.pages[archived("b")] = cap("a"), cap("b")
    head = taker(stream.url, **keys)
    head.gatherer.start()
    until(lambda: head.health.last_success_s and head.documents)
    assert head.documents == [cap("b")]


def test_the_index_is_read_at_the_start_and_after_a_gap(stream, site, listener):
    site.pages |= {"/": index("old"), "/old": cap("old"), "/lost": cap("lost")}
    head = listener(stream.url, index=site.url, archive=site.url)
    stream.send(cap("a"))
    until(lambda: len(head.documents) == 2)
    site.pages |= {archived(n): cap(n) for n in range(10)} | {"/": index("old", "lost")}
    stream.send(heartbeat(*range(10)))
    until(lambda: len(head.documents) == 13)
    assert cap("lost") in head.documents and head.health.gaps == 1


def test_with_no_archive_a_missed_alert_is_a_gap_once(stream, listener):
    head = listener(stream.url)
    stream.send(heartbeat("a") + heartbeat("a") + cap("b"))
    until(lambda: head.health.last_success_s)
    assert head.health.gaps == 1 and "no archive" in head.health.last_gap


def test_a_stream_that_closes_or_falls_silent_is_opened_again(stream, listener):
    head = listener(stream.url, quiet_s=1)
    stream.send(cap("a")[:50])
    stream.clients[0].close()
    until(lambda: len(stream.clients) >= 3)
    assert head.health.is_quiet and "no alert or heartbeat for 1 s" in head.health.last_error
    stream.greeting = cap("b")
    until(lambda: head.documents == [cap("b")])
