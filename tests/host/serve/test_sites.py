"""A gateway, real mosquitto, and transmitter sites that have no private key."""

import time

import pytest
from paho.mqtt import publish, subscribe

from support import orders
from support.alerts import SENT_S, cap_time
from support.head_end import alert, cancel, drop, heard, identifiers
from support.links import free_udp_port
from support.mosquitto import mosquitto  # noqa: F401
from support.receivers import AT_INSIDE, switches, wait_until
from support.stories import tell
from support.tls import server_identity
from tocsin_host import formats
from tocsin_host.orders.making import make_test
from tocsin_host.serve import parcels
from tocsin_host.wire import keys

pytestmark = pytest.mark.service


@pytest.fixture
def town(home, serve, mosquitto):  # noqa: F811
    return Town(home, serve, mosquitto)


class Town:
    """Its processes run by the real clock, on which they have to agree."""

    def __init__(self, home, serve, broker):
        self.home, self.broker, self._serve = home, broker, serve
        self.url = f"{broker.url}/town"
        self.after_s = int(time.time()) - SENT_S

    def gateway(self, **link):
        return self._serve(links=[{"to": self.url, "heartbeat": 1} | link], time=())

    def site(self, name, source=(), **link):
        return self._serve(
            f"{name}.toml",
            time=(),
            key=None,
            state_dir=name,
            sources=[{"url": self.url, "trust": "head.pub"} | dict(source)],
            links=[{"to": f"{name}.air", "heartbeat": 1} | link],
        )

    def warn(self, name):
        drop(self.home / "live" / f"{name}.xml", alert(name, self.after_s))

    def cancel(self, name):
        named = f"warnings@harbour.example,{name},{cap_time(SENT_S + self.after_s)}"
        drop(
            self.home / "live" / f"not-{name}.xml", cancel(name, self.after_s + 1, references=named)
        )

    def air(self, name):
        path = self.home / f"{name}.air"
        return heard(path.read_bytes() if path.exists() else b"", self.home / "head.pub")

    def hears(self, name, *wanted):
        def has_them():
            time.sleep(0.2)
            return set(wanted) <= set(identifiers(self.air(name)))

        wait_until(has_them, lambda: f"{name} has sent {identifiers(self.air(name))}")


def test_a_siren_beyond_a_site_starts_and_stops_though_the_broker_restarts(town, start):
    link = f"udp://127.0.0.1:{free_udp_port()}"
    receiver = start("run", "--json", *AT_INSIDE, "--from", link, "--trust", "head.pub")
    gateway, site = town.gateway(), town.site("hill", to=link)
    receiver.reports(event="heartbeat")
    town.warn("a")
    receiver.reports(event="output", output="siren", on=True)

    town.broker.stop()
    site.reports(event="fault")
    gateway.reports(event="fault")
    town.cancel("a")
    gateway.reports(event="off_air")
    town.broker.start()
    wait_until(lambda: switches(receiver.events(), "siren") == [True, False], receiver.text)
    site.reports(event="recovered")
    assert (gateway.stop(), site.stop()) == (0, 0)


def test_a_late_site_and_one_that_was_away_send_what_is_live_and_nothing_cancelled(town):
    town.warn("a")
    town.warn("b")
    gateway, away = town.gateway(), town.site("away")
    town.hears("away", "a", "b")
    away.popen.kill()
    away.finish()
    (town.home / "away.air").unlink()
    town.cancel("a")
    gateway.reports(event="aired", alert="live/not-a.xml")
    town.broker.restart()  # and it has lost all that it retained
    # A site waits only 10 s for this, and the gateway may be slower to come back.
    subscribe.simple("town/lineup", hostname="127.0.0.1", port=town.broker.port)
    town.site("away")
    town.site("late", mtu=100, air_rate=100_000, duty=10)
    for name in ("away", "late"):
        town.hears(name, "b", "cancel-a")
        assert "a" not in identifiers(town.air(name))


def test_a_site_that_is_cut_off_carries_on_from_its_disk_but_sends_no_heartbeat(town):
    town.warn("a")
    gateway, site = town.gateway(), town.site("hill")
    town.hears("hill", "a")
    wait_until(lambda: any(not one.alerts for one in town.air("hill")))
    gateway.stop()
    site.stop()
    (town.home / "hill.air").unlink()
    town.broker.restart()
    town.site("hill")
    town.hears("hill", "a")
    assert all(one.alerts for one in town.air("hill"))


def test_a_site_relays_a_key_list_and_a_test_as_they_are(town):
    now_s = SENT_S + town.after_s
    drop(town.home / "live" / "list", orders.key_list(add=[orders.NEW]))
    drop(town.home / "live" / "test", make_test("silent", orders.OLD, now_s))
    town.gateway(), town.site("hill")

    def obeyed():
        time.sleep(0.5)
        air = town.home / "hill.air"
        step = ["send", air.read_bytes().hex() if air.exists() else ""]
        did = tell(None, step, time_s=now_s, **orders.POLE)
        return did.of("keys") and did.of("test")

    assert wait_until(obeyed)[0]["result"] == "passed"


def test_a_message_that_the_broker_has_dropped_is_asked_for(town):
    town.warn("a")
    gateway = town.gateway(stages="whole")
    gateway.reports(event="aired")
    one = parcels.id_of(formats.loads(alert("a", town.after_s)).payload)
    time.sleep(1)  # for the parcel that completes it
    cleared = [(f"town/{topic}", b"", 1, True) for topic in ("lineup", f"alerts/{one.hex()}")]
    publish.multiple(cleared, "127.0.0.1", town.broker.port)
    town.site("hill")
    town.hears("hill", "a")


def test_a_site_sends_nothing_that_another_key_signed(town):
    keys.generate(town.home / "other")
    town.warn("a")
    town.gateway()
    site = town.site("hill", {"trust": "other.pub"})
    assert "not signed by a key in trust" in site.reports(event="refused")["text"]
    assert site.stop() == 0 and not site.events(event="on_air")


def test_over_tls_a_site_takes_only_a_broker_that_it_trusts(town, once):
    identity = server_identity(town.home)
    town.broker.require_tls(identity.certificate_file, identity.key_file)
    town.broker.restart()
    town.url, trusting = f"{town.broker.url}/town", {"ca_file": "server.pem"}
    town.warn("a")
    town.gateway(**trusting), town.site("hill", trusting)
    town.hears("hill", "a")
    town.broker.restart()
    town.cancel("a")
    town.hears("hill", "cancel-a")
    source = {"url": town.url, "trust": "head.pub"}
    doubter = once(key=None, state_dir="doubter", sources=[source], links=[{"to": "air"}])
    assert doubter.sent == [] and "its certificate is not trusted" in doubter.said("fault")[0]


def test_once_at_both_ends_with_a_login_that_no_log_shows(home, once, mosquitto):  # noqa: F811
    mosquitto.require_login("town", "hush-hush")
    mosquitto.restart()
    drop(home / "live/a.xml", alert("a"))
    url = mosquitto.url.replace("://", "://town:hush-hush@")
    wrong = once(links=[{"to": mosquitto.url, "username": "town", "password": "hush"}])
    assert wrong.status == 1 and "refuses" in wrong.errors
    gateway = once(links=[{"to": url}])
    source = {"url": url, "kind": "gateway", "trust": ["head.pub"]}
    site = once(key=None, state_dir="site", sources=[source], links=[{"to": "air"}])
    assert (gateway.status, site.status, site.sent) == (0, 0, ["a"])
    assert "hush" not in "".join(one.log + one.errors for one in (wrong, gateway, site))
