"""The NWS API and IPAWS, as their documentation and other clients describe them."""

import json

import pytest

from support.feeds import Page, Time, cap, index

API = "https://api.weather.gov"


def page(*names, following=None):
    features = [{"id": f"{API}/alerts/{name}", "properties": {"id": name}} for name in names]
    more = {"pagination": {"next": following}} if following else {}
    return json.dumps({"features": features} | more).encode()


def only_as_cap(request):
    is_asked = request.headers["Accept"].startswith("application/cap+xml")
    return cap(request.path.rpartition("/")[2]) if is_asked else b"{}"


def wrapper(*documents):
    tags = b'<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed">%s</ns1:alerts>'
    return tags % b"".join(documents)


def test_nws_pages_are_followed_and_each_alert_is_fetched_as_cap(site, taker):
    site.default = only_as_cap
    site.pages |= {
        "/alerts/active?area=OK": Page(
            page("a", following=f"{API}/alerts?2"), headers={"ETag": "1"}
        ),
        "/alerts?2": page("urn:oid:b", following="?3"),
        "/alerts?3": page(following="?4"),
    }
    head = taker(f"{site.url}/alerts/active?area=OK", kind="nws", contact="ops@example.org")
    assert sorted(head.read()) == [cap("a"), cap("urn:oid:b")]
    assert site.requests[0].headers["User-Agent"].endswith("(ops@example.org)")
    site.pages["/alerts?2"] = page("urn:oid:b", "c", following="?2")
    assert head.read() == [cap("c")] and head.log == []


@pytest.mark.parametrize(
    "listing",
    [
        b'{"@graph": [{"@id": "https://api.weather.gov/alerts/a", "id": "a"}]}',
        b'{"features": [null, {"properties": {}}, {"id": 4}, {"properties": {"id": "a"}}]}',
        b'{"type": "Feature", "id": "a", "properties": {}}',
        index("/mirror/alerts/a"),
    ],
    ids=["json-ld", "garbled", "one", "atom"],
)
def test_nws_indexes_of_each_form_are_read(site, taker, listing):
    site.pages |= {"/mirror/alerts/active": listing, "/mirror/alerts/a": only_as_cap}
    assert taker(f"{site.url}/mirror/alerts/active", kind="nws").read() == [cap("a")]


def test_an_nws_error_with_status_200_is_not_an_empty_list(site, taker):
    site.default = b'{"title": "Unexpected Problem", "status": 500}'
    head = taker(site.url, kind="nws")
    assert head.read() == [] and head.health.last_success_s is None
    assert "answers with an error" in head.health.last_error


@pytest.mark.parametrize("path", ["", "/", "/recent", "/recent/2020-01-01T00:00:00Z"])
def test_ipaws_is_first_asked_for_the_last_half_hour(site, taker, path):
    site.default = wrapper(cap("a"), cap("b"))
    head = taker(f"{site.url}/rest/eas{path}", kind="ipaws", pin="1&2", clock=Time().clock)
    assert head.read() == [cap("a"), cap("b")]
    assert site.paths == ["/rest/eas/recent/2026-03-01T14:30:00Z?pin=1%262"]


def test_ipaws_polls_overlap_and_a_longer_outage_is_a_gap(site, taker, tmp_path):
    time = Time()

    def restarted(minutes, answer, is_full=False):
        time.now_s += 60 * minutes
        site.default = answer
        head = taker(site.url, kind="ipaws", folder=tmp_path, clock=time.clock)
        head.is_full = is_full
        return head.read(), site.paths[-1][-9:-4], head.health.last_gap

    assert restarted(0, wrapper(cap("a"))) == ([cap("a")], "14:30", None)
    assert restarted(2, wrapper(cap("a"), cap("b")), is_full=True) == ([], "14:55", None)
    assert restarted(2, wrapper(cap("a"), cap("b"))) == ([cap("b")], "14:55", None)
    _, since, gap = restarted(40, wrapper())
    assert since == "15:14" and "2026-03-01T15:04:00Z to 2026-03-01T15:14:00Z" in gap


def test_a_fast_clock_does_not_ask_ipaws_for_the_future(site, taker):
    site.default = Page(wrapper(), headers={"Date": "Sun, 01 Mar 2026 13:00:00 GMT"})
    head = taker(site.url, kind="ipaws", clock=Time().clock)
    head.read()
    head.read()
    assert [path[-9:-4] for path in site.paths] == ["14:30", "12:30", "12:55"]
