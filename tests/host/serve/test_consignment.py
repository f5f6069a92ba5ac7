"""What a site believes, of all that a broker could hand it."""

import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from support.onair import Station
from tocsin_host.errors import InputError
from tocsin_host.serve import parcels
from tocsin_host.serve.consignment import Consignment
from tocsin_host.serve.parcels import Listing, Parcel, Pulse

KEY, OTHER_KEY = (ec.derive_private_key(number, ec.SECP256R1()) for number in (7, 8))
A, B = b"a" * 8, b"b" * 8
UTC_S = 1_000_000
BEATS = {60: b"minute", 300: b"five"}


class Site:
    def __init__(self):
        self.held, self.now_s = Consignment("town", [KEY.public_key()]), 1

    def take(self, topic, fields, is_live=True, key=KEY, signed_for=None):
        message = parcels.wrap(f"town/{signed_for or topic}", fields, key)
        self.held.take(topic, message, is_live, self.now_s, UTC_S + self.now_s)

    def parcel(self, one, serial, stages=2, seal=b"", **how):
        sealed = [("brief", seal + one, 0), ("whole", one * 2, 0)][:stages]
        fields = Parcel(
            serial, chr(one[0]), 1, True, False, 0, UTC_S + 100, [], sealed, stages == 2
        )
        self.take(f"alerts/{one.hex()}", fields, **how)

    def listing(self, serial, *ids):
        self.take("lineup", Listing(serial, b"".join(ids)))

    def pulse(self, serial, listing_serial=0, late_s=0, **how):
        self.take(
            "pulse", Pulse(serial, UTC_S + self.now_s - late_s, listing_serial, True, BEATS), **how
        )

    @property
    def items(self):
        return self.held.items(self.now_s, UTC_S + self.now_s)

    @property
    def on_air(self):
        return "".join(item.name for item in self.items)

    def beat(self, interval_s=60):
        return self.held.heartbeat(interval_s, self.now_s)


@pytest.fixture
def site():
    return Site()


def test_a_listing_ends_a_parcel_and_no_recording_brings_it_back(site):
    site.listing(1, A)
    site.parcel(A, 2)
    site.parcel(B, 3)
    assert site.on_air == "ab"
    site.listing(4, B)
    site.listing(1, A)
    site.parcel(A, 2)
    assert site.on_air == "b"


def test_clearing_a_topic_ends_nothing(site):
    site.parcel(A, 1)
    site.held.take(f"alerts/{A.hex()}", b"", True, 1, UTC_S)
    assert site.on_air == "a"


@pytest.mark.parametrize("how", [{"key": OTHER_KEY}, {"signed_for": f"alerts/{B.hex()}"}])
def test_what_was_signed_by_another_or_for_another_topic_is_refused(site, how):
    with pytest.raises(InputError, match="not signed"):
        site.parcel(A, 1, **how)
    assert site.on_air == ""


def test_a_parcel_grows_and_a_restarted_gateway_does_not_shrink_it(site):
    sizes = []
    for serial, stages in enumerate((1, 2, 1), 1):
        site.parcel(A, serial, stages)
        sizes.append(len(site.items[0].sealed))
    assert sizes == [1, 2, 2]


def test_a_carousel_takes_up_later_stages_and_drops_what_an_old_key_signed(site):
    station = Station(heartbeat_s=0)
    station.review = lambda _: site.items
    site.parcel(A, 1, stages=1)
    assert set(station.run(5)) == {"a brief"}
    site.parcel(A, 2)
    assert set(station.run(5)) == {"a brief", "a whole"}
    site.parcel(A, 3, stages=1, seal=b"new")
    station.run(5)
    assert [one.transmission.stage.message for one in station.carousel.tracks()] == [b"new" + A]


def test_the_sites_clock_ends_a_parcel_only_while_the_gateway_is_silent(site):
    site.parcel(A, 1)
    site.now_s = 200
    assert site.on_air == ""
    site.pulse(2, late_s=150)
    assert site.on_air == "a" and site.beat() is None and "-150 s" in site.held.trouble(200)


def test_a_heartbeat_is_given_only_while_fresh_and_lasts_for_the_sites_interval(site):
    site.pulse(1, is_live=False)
    assert site.beat() is None
    site.pulse(2)
    assert [site.beat(one) for one in (10, 60, 61, 9999)] == [b"minute"] * 2 + [b"five"] * 2
    site.now_s += 7
    site.pulse(2, late_s=7)  # again
    assert site.beat() is None


@pytest.mark.parametrize("listing_serial", [1, 2], ids=["a-parcel", "the-listing"])
def test_a_site_that_lacks_something_asks_and_then_stops_its_heartbeats(site, listing_serial):
    site.listing(1, *[A] * (listing_serial == 1))
    site.pulse(3, listing_serial)
    assert site.held.is_behind() and site.beat()
    site.now_s += 20
    site.pulse(4, listing_serial)
    assert site.beat() is None
    site.listing(5, A)
    site.parcel(A, 6)
    site.pulse(7, 5)
    assert site.beat() and not site.held.is_behind()


def test_a_gateway_whose_clock_was_put_back_is_followed(site):
    site.listing(10**12, A)
    site.parcel(A, 10**12 + 1)
    site.pulse(2, 1, late_s=60)
    site.listing(1)
    assert site.on_air == "a"  # that was a recording
    site.pulse(3, 1)
    site.listing(4)
    assert site.on_air == ""
