"""When orders go. They are no part of the lineup, so they end, delay and shed no alert.

A key list goes after the grave briefs that are pressing, since nothing that a new key signs is of
use without it. A test has only airtime that nothing else wants.
"""

import math
from collections.abc import Callable, Sequence

from tocsin_host.errors import InputError
from tocsin_host.headend.duty import Claim
from tocsin_host.headend.lineup import Log
from tocsin_host.headend.link import Link
from tocsin_host.headend.notices import iso
from tocsin_host.headend.transmitter import Transmission, Transmitter
from tocsin_host.orders.order import Order

Orders = Callable[[], Sequence[Order]]

_MOST_OF_LINK = 0.05  # for the repeats of key lists, and again of tests
_FIRST_REPEAT_S = 5  # doubles from there, up to the interval


class Errand:
    def __init__(self, order: Order, transmission: Transmission) -> None:
        self.order = order
        self.transmission = transmission
        self.packets = transmission.endless()
        self.due_s = -math.inf
        self.sent = 0
        self.state = ""


class Courier:
    def __init__(
        self, orders: Orders, transmitter: Transmitter, link: Link, log: Log, interval_s: float
    ) -> None:
        self.key_lists: list[Errand] = []
        self.tests: list[Errand] = []  # that are within their time
        self._orders = orders
        self._transmitter = transmitter
        self._link = link
        self._log = log
        self._interval_s = interval_s
        self._errands: dict[bytes, Errand | None] = {}  # by message; None if it cannot go

    def follow(self, utc_s: float) -> None:
        """Takes in changes, and reports them."""
        self._errands = {
            order.message: self._errands[order.message]
            if order.message in self._errands
            else self._begin(order)
            for order in self._orders()
        }
        self.key_lists, self.tests = [], []
        for errand in filter(None, self._errands.values()):
            test = errand.order.test
            if test is None:
                self.key_lists.append(errand)
                state = "on air"
            elif utc_s < test.from_s:
                state = f"held until {iso(test.from_s)}"
            elif utc_s < test.until_s:
                self.tests.append(errand)
                state = f"on air until {iso(test.until_s)}, when no warning needs the link"
            else:
                state = "off air" if errand.sent else "not sent: its time has run out"
            if state != errand.state:
                errand.state = state
                self._log.note(f"{errand.order.name}: {errand.order.title} is {state}")

    def _begin(self, order: Order) -> Errand | None:
        try:
            return Errand(order, self._transmitter.of_order(order))
        except InputError as error:
            self._log.warn(f"{error}; it is not sent")
            return None

    def take(self, errands: list[Errand], now_s: float) -> tuple[Order, bytes] | None:
        """The next packet of one of these, if any is due and the link allows it."""
        errand = min(errands, key=lambda one: one.due_s, default=None)
        if errand is None or now_s < errand.due_s:
            return None
        transmission = errand.transmission
        turn_packets = transmission.packets_per_interval
        is_news = errand.order.key_list and errand.sent < turn_packets
        claim = Claim.FOLLOW_UP if is_news else Claim.ROUTINE
        if not self._link.allows(now_s, transmission.sample, claim):
            return None
        packet = next(errand.packets)
        self._link.spend(now_s, packet, claim)
        errand.sent += 1
        turns, into_turn = divmod(errand.sent, turn_packets)
        if not into_turn:
            gap_s = min(self._interval_s, _FIRST_REPEAT_S * 2 ** min(turns - 1, 20))
            cost_s = self._link.cost_s(packet) * turn_packets * len(errands)
            errand.due_s = now_s + max(gap_s, cost_s / _MOST_OF_LINK)
        return errand.order, packet
