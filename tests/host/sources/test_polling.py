import asyncio
import gzip
import zlib

import pytest

from support.feeds import Page, Time, atom, cap, index, source, until
from tocsin_host.sources.health import Clock

TAGGED = {"ETag": '"1"', "Last-Modified": "Sun, 01 Mar 2026 15:00:00 GMT"}


def test_linked_and_embedded_alerts_arrive_once_as_they_were_written(site, taker):
    site.pages["/cap/a"] = cap("a")
    site.pages["/cap/index"] = atom('<link href="a"/>', b"<content>%s</content>" % cap("b"))
    head = taker(f"{site.url}/cap/index")
    assert sorted(head.read()) == [cap("a"), cap("b")]
    assert head.read() == []
    assert site.paths == ["/cap/index", "/cap/a", "/cap/index"]
    assert head.log == [] and head.health.last_success_s


def test_a_restart_asks_conditionally_and_delivers_nothing_again(site, taker, tmp_path):
    site.pages |= {"/": Page(index("a"), headers=TAGGED), "/a": cap("a")}
    assert taker(site.url, folder=tmp_path).read() == [cap("a")]
    assert taker(site.url, folder=tmp_path).read() == []
    asked = site.requests[-1].headers
    assert [asked["If-None-Match"], asked["If-Modified-Since"]] == list(TAGGED.values())
    assert asked["User-Agent"].startswith("tocsin/")


def test_nothing_is_remembered_until_it_is_durable(site, taker, tmp_path):
    page = atom('<link href="a"/>', cap("b"))
    site.pages |= {"/": Page(page, headers=TAGGED), "/a": cap("a")}
    head = taker(site.url, folder=tmp_path)
    head.is_full = True
    assert head.read() == []
    assert head.unstored == {cap("a"), cap("b")}
    assert "could not be stored: no space left" in head.health.last_error
    assert sorted(taker(site.url, folder=tmp_path).read()) == [cap("a"), cap("b")]


def test_an_entry_that_failed_is_tried_again_though_the_index_is_unchanged(site, taker):
    site.pages |= {"/": Page(index("a", "b"), headers=TAGGED), "/a": cap("a")}
    time = Time()
    head = taker(site.url, clock=time.clock)
    assert head.read() == [cap("a")]
    assert head.health.unread == 1 and head.health.last_error.endswith("/b: HTTP 404 Not Found")
    site.pages["/b"] = cap("b")
    time.now_s += 60
    assert head.read() == [cap("b")]
    assert head.health.unread == 0 and site.paths.count("/a") == 1
    assert "If-None-Match" not in site.requests[-2].headers


def test_a_feed_that_answers_is_behind_while_an_entry_stays_out_of_reach(site, taker):
    site.pages["/"], time, was_behind = index("a"), Time(), []
    head = taker(site.url, clock=time.clock)
    for _ in range(3):
        head.read()
        was_behind.append(head.health.is_behind)
        time.now_s += 200
    site.pages["/a"] = cap("a")
    assert was_behind == [False, False, True] and head.read() and not head.health.is_behind


def test_an_entry_that_left_before_it_could_be_read_is_a_gap(site, taker):
    site.pages |= {"/": index("a", "b"), "/a": cap("a")}
    head = taker(site.url)
    head.read()
    site.pages["/"] = index()
    assert head.read() == []
    assert (head.health.gaps, head.health.unread) == (1, 0)
    assert head.health.last_gap.startswith("1 of its entries")


def test_an_entry_that_changes_is_fetched_again_at_the_same_link(site, taker):
    head = taker(site.url)
    for day in "12":
        site.pages["/"] = atom(f'<link href="a"/><updated>2026-03-0{day}T00:00:00Z</updated>')
        site.pages["/a"] = cap(day)
        assert head.read() == [cap(day)]


def test_a_time_of_change_is_not_relied_on_within_its_own_second(site, taker):
    stamp = TAGGED["Last-Modified"]
    site.pages["/"] = Page(cap("a"), headers={"Last-Modified": stamp, "Date": stamp})
    head = taker(site.url)
    assert (head.read(), head.read()) == ([cap("a")], [])
    assert "If-Modified-Since" not in site.requests[-1].headers


def test_a_new_edition_of_the_settings_has_all_delivered_again(site, taker, tmp_path):
    site.pages["/"] = Page(cap("a"), headers=TAGGED)
    assert taker(site.url, folder=tmp_path, edition="1").read() == [cap("a")]
    assert taker(site.url, folder=tmp_path, edition="2").read() == [cap("a")]


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"version": 2}', b'{"version": 1, "seen": 4}'])
def test_a_damaged_state_costs_only_a_second_reading(site, taker, tmp_path, damage):
    site.pages["/"] = cap("a")
    taker(site.url, folder=tmp_path).read()
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage)
    head = taker(site.url, folder=tmp_path)
    assert head.read() == [cap("a")] and "saved state cannot be used" in head.log[0]


def test_slow_entries_and_a_slow_source_hold_up_nothing(site, taker):
    slow = [f"slow?{number}" for number in range(6)]
    site.pages |= {"/": index(*slow, "a"), "/slow": site.hang, "/a": cap("a"), "/b": cap("b")}
    others = [source("hung", url=f"{site.url}/slow", timeout_s=600)]
    head = taker(site.url, others, timeout_s=600, clock=Clock(sleep=lambda _: asyncio.sleep(0.05)))
    head.gatherer.start()
    until(lambda: head.documents == [cap("a")])
    site.pages["/"] = index(*slow, "a", "b")
    until(lambda: head.documents == [cap("a"), cap("b")])
    assert site.paths.count("/slow?0") == 1


def test_an_answer_that_drips_is_given_up_on(site, taker):
    def drip(request):
        request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        while not site.closing.wait(0.05):
            request.wfile.write(b" ")

    site.pages["/"] = drip
    head = taker(site.url, timeout_s=1)
    assert head.read() == [] and head.log == ["test: no whole answer in 1 s (timeout_s)"]


def endless(request):
    request.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
    while True:
        request.wfile.write(bytes(4096))


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        (bytes(5000), "larger than the limit of 4,096 bytes"),
        (endless, "larger than the limit"),
        (Page(gzip.compress(bytes(10**6)), headers={"Content-Encoding": "gzip"}), "larger than"),
        (Page(zlib.compress(bytes(10**6)), headers={"Content-Encoding": "deflate"}), "larger than"),
        (gzip.compress(cap("a"))[:-20], "its compression is damaged"),
        (b"<html><body>Sign in</body></html>", "it is a web page"),
        (b"", "it is empty"),
        (cap("a")[:-9], "it is cut off"),
        (lambda request: request.wfile.write(b"\x16 nonsense\r\n\r\n") and None, "is not HTTP"),
        (Page(status=302, headers={"Location": "/"}), "more than 5 redirects"),
        (Page(status=503), "HTTP 503 Service Unavailable"),
    ],
    ids=range(11),
)
def test_a_bad_answer_is_a_failure_with_its_cause(site, taker, page, cause):
    site.pages["/"] = page
    head = taker(site.url, max_bytes=4096)
    assert head.read() == []
    assert cause in head.health.last_error and head.health.last_success_s is None
    site.pages["/"] = Page(gzip.compress(cap("a")), headers={"Content-Encoding": "gzip"})
    assert head.read() == [cap("a")] and head.log[-1] == "test: it answers again"


def test_a_feed_that_is_cut_off_gives_what_it_has_and_is_asked_for_again(site, taker):
    site.pages["/"] = Page(atom(cap("a"), cap("b"))[:-60], headers=TAGGED)
    head = taker(site.url)
    assert head.read() == [cap("a")] and head.health.last_error == "it is cut off"
    site.pages["/"] = Page(atom(cap("a"), cap("b")), headers=TAGGED)
    assert head.read() == [cap("b")]


def test_failures_are_met_with_longer_waits_and_the_source_goes_quiet(site, taker):
    busy = Page(status=429, headers={"Retry-After": "700"})
    answers = [*[Page(status=500)] * 5, busy, index(), index()]
    site.pages["/"] = lambda _request: answers.pop(0)
    time, waits, quiet = Time(), [], []

    async def sleep(wait_s):
        time.now_s += wait_s
        quiet.append(head.health.is_quiet)
        waits.append(wait_s)
        await asyncio.sleep(0 if answers else 1000)

    head = taker(site.url, clock=time.clock._replace(sleep=sleep))
    head.gatherer.start()
    until(lambda: len(waits) == 8)
    assert waits == pytest.approx([60, 120, 240, 300, 300, 700, 60, 60], rel=0.051)
    assert quiet == [False, False, True, True, True, True, False, False]
    assert len(head.log) == 3  # each cause once, and the recovery


def test_what_is_remembered_does_not_grow_with_what_has_passed(site, taker, tmp_path):
    head, sizes = taker(site.url, folder=tmp_path), []
    for number in range(4):
        site.pages["/"] = atom(cap(number), cap(number + 1))
        assert head.read()[-1] == cap(number + 1)
        sizes += [file.stat().st_size for file in tmp_path.iterdir()]
    assert len(sizes) == 4 and len(set(sizes)) == 1
