"""Receivers in and around each grave warning. Each is the real agent, on a path of its own.

To save time a receiver runs only from five minutes before its warning until it has done what it
should, and takes signed packets without checking them. Its cycle is long, so that a Cancel has
something to stop.
"""

import math
from bisect import bisect_left
from random import Random
from typing import NamedTuple

import shapely

from storm.feed import START_S, GraveWarning
from tocsin.receiver import Receiver
from tocsin.store.memory import MemoryStorage
from tocsin_sim.model import Channel, Reception
from tocsin_sim.tracks import Place
from tocsin_sim.world.channel import Path

PACKET_MS = Channel().airtime_ms(Channel().mtu)
_RECEPTION = Reception(loss_percent=10, burst_packets=4)
_FADE_MS = (10_000, 60_000)
_MEAN_MS_BETWEEN_FADES = 900_000
_MARGIN_MS = 300_000
_STARTS = ["listening"] * 8 + ["in a fade", "late"]
_SIREN = {"cycle_s": 10_800, "max_on_s": 43_200, "window_s": 86_400}


class Member(NamedTuple):
    warning: GraveWarning
    place: Place
    is_inside: bool
    start: str
    boot_ms: int
    fades: list
    seed: float

    def could_hear_ms(self, at_ms):
        """The first moment from then at which a whole packet could reach it."""
        at_ms = max(at_ms, self.boot_ms)
        for from_ms, to_ms in self.fades:
            if from_ms < at_ms + PACKET_MS and at_ms < to_ms:
                at_ms = to_ms
        return at_ms

    def path(self):
        return Path(_RECEPTION, self.fades, Random(self.seed))


class Outcome(NamedTuple):
    member: Member
    siren_s: float | None  # inf if it never sounded; None if it should not
    stop_s: float | None  # None if there was no Cancel, or no siren to stop
    is_false_alarm: bool


def scatter(feed, inside_each, outside_each, seed):
    """For each warning that is issued after the start, and has ten minutes before the end."""
    dice = Random(f"{seed} fleet")
    for warning in feed.warnings:
        if 0 < warning.issued_s < feed.duration_s - 600:
            ends_ms = min(warning.ends_s, feed.duration_s) * 1000
            wanted = {True: inside_each, False: outside_each}
            for place, is_inside in _places(warning, feed.warnings, dice):
                if wanted[is_inside]:
                    wanted[is_inside] -= 1
                    yield _member(warning, place, is_inside, ends_ms, dice)
                if not any(wanted.values()):
                    break


def _places(warning, warnings, dice):
    """Evenly over the area and a fringe round it, but in no other grave warning."""
    rings = [ring for area in warning.areas for ring in area.outlines()]
    ground = shapely.union_all(shapely.make_valid([shapely.Polygon(ring) for ring in rings]))
    fringed = ground.simplify(ground.area**0.5 / 100).buffer(ground.area**0.5 / 10)
    west, south, east, north = fringed.bounds
    others = [
        area
        for other in warnings
        if other is not warning
        for area in other.areas
        if any(shapely.LineString(ring).envelope.intersects(fringed) for ring in area.outlines())
    ]
    for _ in range(200_000):
        place = Place(round(dice.uniform(south, north), 6), round(dice.uniform(west, east), 6))
        if shapely.contains_xy(fringed, place.lon, place.lat) and not any(
            area.covers(place) for area in others
        ):
            yield place, any(area.covers(place) for area in warning.areas)


def _member(warning, place, is_inside, ends_ms, dice):
    issued_ms, start = warning.issued_s * 1000, dice.choice(_STARTS)
    boot_ms = max(issued_ms - _MARGIN_MS, 0)
    fades = []
    if start == "late":
        boot_ms = dice.randrange(issued_ms, ends_ms - _MARGIN_MS)
    elif start == "in a fade":
        fades.append((issued_ms - 1000, issued_ms + dice.randrange(*_FADE_MS)))
    at_ms = boot_ms
    while (at_ms := at_ms + int(dice.expovariate(1 / _MEAN_MS_BETWEEN_FADES))) < ends_ms:
        fades.append((at_ms, at_ms + dice.randrange(*_FADE_MS)))
    return Member(warning, place, is_inside, start, boot_ms, sorted(fades), dice.random())


def play(member, packets):
    warning = member.warning
    issued_ms, ends_ms = warning.issued_s * 1000, warning.ends_s * 1000
    sees_cancel = warning.is_cancelled and ends_ms + _MARGIN_MS < packets[-1].end_ms
    starts_ms, stops_ms = [], []
    for now_ms, changes in _siren_changes(member, packets):
        for is_on in changes:
            (starts_ms if is_on else stops_ms).append(now_ms)
        has_ended = now_ms > ends_ms + _MARGIN_MS * sees_cancel
        is_sounding = len(starts_ms) > len(stops_ms)
        if (is_sounding and not sees_cancel) or (has_ended and not is_sounding):
            break

    # A Cancel that it has not heard yet cannot keep it quiet, but one that stopped it must.
    is_false_alarm = bool(starts_ms) and (
        not member.is_inside
        or starts_ms[0] < issued_ms
        or any(ends_ms <= stop_ms < starts_ms[-1] for stop_ms in stops_ms)
    )
    if not member.is_inside:
        return Outcome(member, None, None, is_false_alarm)
    if not starts_ms or starts_ms[0] >= ends_ms:
        return Outcome(member, math.inf, None, is_false_alarm)
    stop_s = None
    if sees_cancel:
        stop_ms = stops_ms[-1] if len(stops_ms) == len(starts_ms) else math.inf
        stop_s = max(stop_ms - member.could_hear_ms(ends_ms), 0) / 1000
    siren_s = max(starts_ms[0] - member.could_hear_ms(issued_ms), 0) / 1000
    return Outcome(member, siren_s, stop_s, is_false_alarm)


def _siren_changes(member, packets):
    """After each packet that it hears: the time, and each time that the siren went on or off."""
    changes = []

    def emit(event):
        if event["event"] == "output" and event["output"] == "siren":
            changes.append(event["on"])

    config = {
        "position": [round(member.place.lat * 1e6), round(member.place.lon * 1e6), None],
        "unsigned": True,
        "links": [{"framing": "datagram"}],
        "outputs": {"siren": _SIREN},
    }
    receiver = Receiver(config, MemoryStorage(), emit, member.boot_ms)
    receiver.set_time(START_S + member.boot_ms // 1000, member.boot_ms, pinned=True)
    path = member.path()
    for packet in packets[bisect_left(packets, (member.boot_ms,)) :]:
        if data := path.carry(packet.data, packet.start_ms, packet.end_ms)[1]:
            receiver.feed(0, data, packet.end_ms)
            while not receiver.step(packet.end_ms):
                pass
            yield packet.end_ms, changes
            changes.clear()


def at_best(member):
    """With the link to itself, and a warning of one packet sent over and over."""

    def first_heard_s(at_ms):
        path, from_ms = member.path(), member.could_hear_ms(at_ms)
        end_ms = from_ms + PACKET_MS
        while not path.carry(b"x", end_ms - PACKET_MS, end_ms)[1]:
            end_ms += PACKET_MS
        return (end_ms - from_ms) / 1000

    if not member.is_inside:
        return Outcome(member, None, None, False)
    warning = member.warning
    stop_s = first_heard_s(warning.ends_s * 1000) if warning.is_cancelled else None
    return Outcome(member, first_heard_s(warning.issued_s * 1000), stop_s, False)
