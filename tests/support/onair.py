"""A head-end's carousel in virtual time, on a link with a real airtime."""

import itertools
from typing import NamedTuple

from support.alerts import SENT_S, cap_xml, reference
from tocsin_host import formats
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.duty import Budget
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.link import Link
from tocsin_host.headend.transmitter import Transmitter
from tocsin_sim.world.air import key_for

KEY = key_for(1, "trusted")
LASTING = {"expires": SENT_S + 86_400}


class Sent(NamedTuple):
    start_s: float
    end_s: float
    label: str
    packet: bytes


def at_1200_bps(packet):
    return 0.1 + len(packet) * 8 / 1200


def alert(name, severity="Extreme", **fields):
    return cap_xml(identifier=name, severity=severity, **LASTING | fields)


def cancel(name, **fields):
    fields = {"info": None, "msg_type": "Cancel", "sent": SENT_S + 1} | fields
    return cap_xml(identifier=f"cancel-{name}", references=reference(name), **fields)


def crowd(count, severity="Minor"):
    return {f"{severity}{n}": alert(f"{severity}{n}", severity) for n in range(count)}


class Station:
    """`settings` are the transmitter's."""

    clock_error_s = 0

    def __init__(
        self, airtime_s=at_1200_bps, duty=None, heartbeat_s=60, workshop=None, notices=(), key=KEY,
        **settings,
    ):  # fmt: skip
        self.now_s = 0.0
        self.sent, self.notes, self.warnings = [], [], []
        self.note, self.warn = self.notes.append, self.warnings.append
        self.lineup = Lineup(Ledger(notices), self)
        budget = duty and Budget(duty, airtime_s(bytes(222)))
        link = self._link = Link(airtime_s, airtime_s, budget)
        transmitter = Transmitter(key, **settings)
        self.carousel = Carousel(self, transmitter, self, 60, heartbeat_s, "test", link, workshop)

    def review(self, utc_s):
        return self.lineup.review(utc_s)

    def stages(self, title, transmissions):
        self.note(title)

    def put(self, **files):
        for name, xml in files.items():
            self.lineup.offer(name, formats.loads(xml, name))

    def run(self, seconds):
        """The labels of the packets sent."""
        first, until_s = len(self.sent), self.now_s + seconds
        while self.now_s < until_s:
            packet = self.carousel.next_packet(self.now_s, SENT_S + self.now_s + self.clock_error_s)
            end_s = self.now_s + (self._link.airtime_s(packet) if packet else 1)
            if packet:
                track = self.carousel.last_track
                self.sent.append(
                    Sent(self.now_s, end_s, track.label if track else "heartbeat", packet)
                )
            self.now_s = end_s
        return [one.label for one in self.sent[first:]]

    def times_s(self, label):
        return [one.start_s for one in self.sent if one.label == label]

    def gaps_s(self, label, from_s=0, to_s=float("inf")):
        """Those that begin in this time. The wait since the last counts too."""
        pairs = itertools.pairwise([*self.times_s(label), self.now_s])
        return [after - before for before, after in pairs if from_s <= before < to_s]


def busiest_hour_s(spans):
    """The most time on air in any hour, of (start, end) pairs in order."""
    return max(
        sum(min(end_s, from_s + 3600) - at_s for at_s, end_s in spans if 0 <= at_s - from_s < 3600)
        for from_s, _ in spans
    )
