import pytest

from support.feeds import Page, cap, notification, until
from support.mosquitto import Mosquitto

pytestmark = pytest.mark.service

TOPIC = "cache/a/wis2/xx-test/data/core/weather/advisories-warnings"


@pytest.fixture
def listener(taker):
    def start(url, **keys):
        head = taker(url, kind="wis2", **keys)
        head.gatherer.start()
        until(lambda: head.health.last_success_s)
        return head

    return start


def test_inline_and_linked_alerts_arrive_once(mosquitto, site, listener):
    mosquitto.require_login("everyone", "everyone")
    mosquitto.restart()
    site.pages |= {"/d": cap("d"), "/e": cap("e"), "/f": cap("f")}
    head = listener(mosquitto.url)
    damaged = notification("f", cap("f"), f"{site.url}/f", encoding="utf-8")
    messages = [
        b"[1",
        b'{"properties": {"data_id": 4}}',
        notification("gone", href=f"{site.url}/gone", rel="deletion"),
        notification("a", cap("a"), f"{site.url}/a"),
        notification("b", cap("b"), encoding="utf-8"),
        notification("c", cap("c"), encoding="gzip"),
        notification("d", cap("d"), f"{site.url}/d", inline=False),
        notification("e", href=f"{site.url}/e", rel="update"),
        damaged.replace(b"Public", b"Pxblic"),
    ]
    login = {"username": "everyone", "password": "everyone"}
    mosquitto.publish(TOPIC, *messages * 3, notification("z", cap("z")), auth=login)
    until(lambda: len(head.documents) >= 7)
    assert sorted(head.documents) == [cap(name) for name in "abcdefz"]
    assert sorted(site.paths) == ["/d", "/e", "/f"]
    assert len(head.log) == 1 and "no WIS2 notification" in head.log[0]


def test_another_cache_makes_up_for_a_slow_or_damaged_one(mosquitto, site, listener):
    site.pages |= {"/slow": site.hang, "/bad": cap("x"), "/good": cap("a")}
    head = listener(mosquitto.url, timeout_s=600)
    for path in site.pages:
        mosquitto.publish(TOPIC, notification("a", cap("a"), site.url + path, inline=False))
        until(lambda: path in site.paths)  # noqa: B023
    until(lambda: head.documents == [cap("a")])


def test_either_of_two_brokers_is_enough(mosquitto, listener, tmp_path):
    second = Mosquitto(tmp_path)
    head = listener([second.url, mosquitto.url])
    mosquitto.publish(TOPIC, notification("a", cap("a")))
    until(lambda: head.documents and head.log)
    assert head.log[0].endswith("connection refused") and not head.health.is_quiet


def test_nothing_is_lost_to_a_full_disk_a_dead_link_or_a_restart(
    mosquitto, site, listener, tmp_path
):
    site.default = Page(status=503)
    head = listener(mosquitto.url, folder=tmp_path)
    mosquitto.publish(TOPIC, notification("a", href=f"{site.url}/a"))
    until(lambda: head.health.unread and "/a" in "".join(map(_text, tmp_path.glob("*.json"))))
    head.is_full = True
    for burst in (range(30), [30]):  # more than a broker sends unacknowledged by default
        mosquitto.publish(TOPIC, *(notification(f"b{n}", cap(n)) for n in burst))
        until(lambda: cap(burst[-1]) in head.unstored)  # noqa: B023
    head.gatherer.close()
    mosquitto.publish(TOPIC, notification("c", cap("c")))
    site.pages["/a"] = cap("a")
    head = listener(mosquitto.url, folder=tmp_path)
    until(lambda: set(head.documents) == set(map(cap, ["a", "c", *range(31)])))
    assert head.health.gaps == 0
    mosquitto.restart()
    until(lambda: head.health.gaps == 1)


def test_one_reading_waits_only_so_long(mosquitto, taker):
    mosquitto.publish(TOPIC, notification("a", cap("a")), retain=True)
    assert taker(mosquitto.url, kind="wis2", wait_s=2).read() == [cap("a")]
    mosquitto.stop()
    head = taker(mosquitto.url, kind="wis2", wait_s=1)
    assert head.read() == [] and head.health.last_success_s is None and head.log


def _text(path):
    return path.read_text()
