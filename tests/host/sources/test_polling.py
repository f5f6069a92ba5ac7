from support.feeds import Page, atom, cap, index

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
