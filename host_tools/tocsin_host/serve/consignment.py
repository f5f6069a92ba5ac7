"""What a site holds of its gateway's lineup. No I/O and no clock: parcels go in, items come out."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.formats import KIND_DE, Document
from tocsin_host.headend.lineup import Item
from tocsin_host.headend.stages import Stage
from tocsin_host.serve import parcels
from tocsin_host.serve.parcels import Listing, Parcel, Pulse
from tocsin_host.wire.keys import PublicKey

MOST_SKEW_S = 15  # a heartbeat that is further than this from the site's clock may be a recording
_FRESH_S = parcels.PULSE_EVERY_S + 1
_IN_TOUCH_S = 6 * parcels.PULSE_EVERY_S
_BEHIND_S = 3 * parcels.PULSE_EVERY_S  # for this long, a site that lacks something is catching up
_WENT_BACK_US = 2 * MOST_SKEW_S * 10**6


class _Held(NamedTuple):
    parcel: Parcel
    item: Item


class Consignment:
    def __init__(self, prefix: str, keys: Sequence[PublicKey]) -> None:
        self.unsaved: dict[str, bytes | None] = {}  # by topic; None for one that is to be removed
        self.pulse_s: float | None = None  # when the last came, by the monotonic clock
        self.has_listing = False
        self._prefix, self._keys = prefix, keys
        self._held: dict[bytes, _Held] = {}
        self._listing_serial = 0
        self._listed: set[bytes] = set()
        self._pulse: Pulse | None = None
        self._skew_s = 0.0
        self._behind_since_s: float | None = None
        self._items: tuple[Item, ...] = ()
        self._is_changed, self._was_in_touch, self._expiry_s = False, False, math.inf

    def take(self, topic: str, message: bytes, is_live: bool, now_s: float, utc_s: float) -> None:
        """`topic` is below the prefix. Raises InputError for what the gateway did not sign."""

        def fields(count: int) -> list[Any]:
            return parcels.unwrap(f"{self._prefix}/{topic}", message, self._keys, count)

        if not message:  # anyone could have cleared it: only a listing ends a parcel
            return
        if topic == "pulse":
            if is_live:
                self._take_pulse(Pulse(*fields(len(Pulse._fields))), now_s, utc_s)
        elif topic == "lineup":
            self._take_listing(Listing(*fields(len(Listing._fields))), message)
        elif topic.startswith("alerts/"):
            parcel = Parcel(*fields(len(Parcel._fields)))
            self._take_parcel(bytes.fromhex(topic.removeprefix("alerts/")), parcel, message)
        else:
            raise InputError(f"{topic}: unknown topic")

    def items(self, now_s: float, utc_s: float) -> tuple[Item, ...]:
        """The gateway says what has expired. Only when it is silent does the site's clock."""
        is_in_touch = self.is_in_touch(now_s)
        if self._is_changed or is_in_touch != self._was_in_touch or utc_s >= self._expiry_s:
            self._is_changed, self._was_in_touch = False, is_in_touch
            every = (one.item for one in self._held.values())
            self._items = tuple(one for one in every if is_in_touch or one.until_s > utc_s)
            expiries_s = () if is_in_touch else (one.until_s for one in self._items)
            self._expiry_s = min(expiries_s, default=math.inf)
        return self._items

    def is_in_touch(self, now_s: float) -> bool:
        return self.pulse_s is not None and now_s < self.pulse_s + _IN_TOUCH_S

    def missing(self) -> list[bytes]:
        held = self._held
        return [one for one in self._listed if one not in held or not held[one].parcel.is_complete]

    def is_behind(self) -> bool:
        """As of the last pulse, it lacked something that the gateway had published."""
        return self._behind_since_s is not None

    def trouble(self, now_s: float) -> str | None:
        """Why its heartbeats would tell receivers something untrue."""
        if abs(self._skew_s) > MOST_SKEW_S:
            return f"the gateway's time is {self._skew_s:+.0f} s from this clock"
        if self._behind_since_s is not None and now_s > self._behind_since_s + _BEHIND_S:
            return "some of the gateway's messages have not come"
        return None

    def heartbeat(self, interval_s: int, now_s: float) -> bytes | None:
        """A sealed one that is fresh, and lasts for this interval."""
        pulse = self._pulse
        if not pulse or not self.pulse_s or now_s > self.pulse_s + _FRESH_S or self.trouble(now_s):
            return None
        fitting = [one for one in pulse.heartbeats if one >= interval_s]
        interval_s = min(fitting, default=max(pulse.heartbeats, default=0))
        return pulse.heartbeats.get(interval_s)

    def _take_pulse(self, pulse: Pulse, now_s: float, utc_s: float) -> None:
        earlier, is_timely = self._pulse, abs(pulse.utc_s - utc_s) <= MOST_SKEW_S
        newest = max(self._listing_serial, earlier.serial if earlier else 0)
        if is_timely and pulse.serial < newest - _WENT_BACK_US:
            self._forget_serials()
        elif earlier and pulse.serial <= earlier.serial:
            return
        self._pulse, self.pulse_s, self._skew_s = pulse, now_s, pulse.utc_s - utc_s
        lacks = pulse.is_settled and not self._listed <= self._held.keys()
        if not (lacks or pulse.listing_serial > self._listing_serial):
            self._behind_since_s = None
        elif self._behind_since_s is None:
            self._behind_since_s = now_s

    def _forget_serials(self) -> None:
        """The gateway's clock was ahead, and has been put right."""
        self._listing_serial = 0
        for one, held in self._held.items():
            self._held[one] = held._replace(parcel=held.parcel._replace(serial=0))

    def _take_listing(self, listing: Listing, message: bytes) -> None:
        self.has_listing |= listing.serial >= self._listing_serial
        if listing.serial <= self._listing_serial:
            return
        self._listing_serial, self._listed = listing.serial, set(parcels.split_ids(listing.ids))
        self.unsaved["lineup"] = message
        for one in self._held.keys() - self._listed:
            if self._held[one].parcel.serial < listing.serial:
                del self._held[one]
                self.unsaved[f"alerts/{one.hex()}"], self._is_changed = None, True

    def _take_parcel(self, one: bytes, parcel: Parcel, message: bytes) -> None:
        held, topic = self._held.get(one), f"alerts/{one.hex()}"
        if one not in self._listed and parcel.serial < self._listing_serial:
            return
        if held and parcel.serial <= held.parcel.serial:
            return
        stages = tuple(Stage(*stage) for stage in parcel.stages)
        # A gateway that has started again sends the opening alone, at first.
        if held and not parcel.is_complete and held.item.sealed[:1] == stages:
            return
        item = Item(
            parcel.name,
            Document(parcel.name, KIND_DE, one, [], []),  # its ID stands for its payload
            parcel.gravity,
            parcel.is_grave,
            parcel.calls_off,
            parcel.sent_s,
            tuple(parcel.after),
            parcel.until_s,
            stages,
        )
        self._held[one] = _Held(parcel._replace(stages=()), item)
        self.unsaved[topic], self._is_changed = message, True
