"""How soon receivers near the edge of each corpus outline decide, with and without a roster."""

import statistics
import sys
import time
from functools import cache
from pathlib import Path
from random import Random

import numpy as np
import shapely

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.briefs import box_coverage, read, scattered_poles
from support.paths import CORPUS, NO_CORPUS
from support.released import NO_HISTORY, find_release
from support.wire import KEY
from tocsin.records.verdict import VERDICT_NAMES
from tocsin.seal.payload import KIND_DE
from tocsin_host import brief, formats
from tocsin_host.brief.describe import briefs_in
from tocsin_host.brief.message import Message, NoBriefError
from tocsin_host.brief.region import ellipsoid, region_of
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal

CLEAR_M = 100
ROSTERS = 5  # for each alert
RELEASED_BRIEFS = """
    import sys
    sys.path.append(given["tests"])
    from support.briefs import brief_of
    from tocsin_host import formats
    result = [brief_of(formats.load(path)).payload.hex() for path in given["paths"]]
"""


def packets_of(kind, payload):
    return Packetiser(seal(kind, payload, KEY), loss_percent=0).next_pass()


def fits(payload):
    return len(packets_of(KIND_DE, payload))


class Alert:
    def __init__(self, path):
        self.name, self.whole = path.name, formats.load(path)
        try:
            self.areas = [b.shaped_areas for b in Message(self.whole).blocks if b.shaped_areas]
        except NoBriefError:
            self.areas = []
        self.regions = list(map(region_of, self.areas))
        lean = self.whole.without_attachments() or self.whole
        self.lean_packets = packets_of(lean.kind, lean.payload)
        self.whole_packets = packets_of(self.whole.kind, self.whole.payload)
        self.truth = cache(self._truth)

    def _truth(self, place):
        alerts = read(self.whole.kind, self.whole.payload, place)
        return {alert.key: VERDICT_NAMES[alert.verdict] for alert in alerts}

    def briefs(self, **audience):
        found = brief.briefs_of(self.whole, fits, len(self.lean_packets), **audience)
        return (one.payload for one in found)

    def waits(self, payload, place):
        """The true verdict, if the brief leaves a receiver waiting for one that is certain."""
        undecided = [alert.key for alert in read(KIND_DE, payload, place) if alert.undecided]
        truths = {self.truth(place)[key] for key in undecided} - {"unknown"}
        return min(truths, default=None)

    def clear_places(self):
        """Longitudes and latitudes all along both sides of the edge, 100 m from it."""
        found = []
        for areas, region in zip(self.areas, self.regions, strict=True):
            sides = [region.possibly.buffer(CLEAR_M), region.surely.buffer(-CLEAR_M)]
            spacing_m = max(region.possibly.length / 20_000, 20)
            points = shapely.get_coordinates(shapely.segmentize(sides, spacing_m))
            found.append(points / region.m_per_udeg / 1e6)
            circles = [circle for area in areas for circle in area.circles]
            if len(circles) == 1 and not any(area.rings for area in areas):
                lat, lon, radius_m = circles[0]
                for beyond_m in (-CLEAR_M, CLEAR_M):
                    for bearing in range(0, 360, 10):
                        at = ellipsoid().fwd(lon / 1e6, lat / 1e6, bearing, radius_m + beyond_m)
                        found.append([at[:2]])
        places = np.vstack(found)
        places[:, 0] = (places[:, 0] + 180) % 360 - 180
        return places

    def edge_place(self, random):
        region = random.choice(self.regions)
        spot = region.possibly.boundary.interpolate(random.random(), normalized=True)
        return tuple(spot.coords[0] / region.m_per_udeg / 1e6)[::-1]


def udeg(lat, lon):
    return round(lat * 1e6), round(lon * 1e6), None


def worst_places(places, payload):
    """Those nearest to the brief's own rings, and a sample of the others."""
    blocks = [block for one in briefs_in(payload, "brief") for block in one["blocks"]]
    rings = [ring for block in blocks if block["outline"] for ring in block["outline"]["rings"]]
    chosen = list(range(0, len(places), -(-len(places) // 60)))
    if rings:
        scale = [np.cos(np.radians(places[:, 1].mean())), 1]
        paths = [np.array([*ring, ring[0]])[:, ::-1] * scale for ring in rings]
        edges = np.vstack([np.stack([path[:-1], path[1:]], axis=1) for path in paths])
        tree = shapely.STRtree(shapely.linestrings(edges))
        spots = shapely.points(places * scale)
        _, gaps = tree.query_nearest(spots, return_distance=True, all_matches=False)
        chosen = [*np.argsort(gaps)[:60], *chosen]
    return [udeg(*places[index, ::-1]) for index in chosen]


def airtime_to_decide(alert, payloads, places):
    """The packets until the worst place has decided, and their share of the whole alert's bytes."""
    heard = []
    for payload in payloads:
        heard += packets_of(KIND_DE, payload)
        if not any(alert.waits(payload, place) for place in worst_places(places, payload)):
            break
    else:
        heard += alert.lean_packets
    return len(heard), sum(map(len, heard)) / sum(map(len, alert.whole_packets))


def near_the_edge(alerts, released):
    print(f"Decided at the worst place {CLEAR_M} m from the edge, of {len(alerts)} outlines:")
    places = {alert: alert.clear_places() for alert in alerts}
    ladders = {"today": {alert: alert.briefs() for alert in alerts}}
    ladders |= {"the release": {alert: [released[alert]] for alert in alerts}} if released else {}
    for name, ladder in ladders.items():
        found = {a.name: airtime_to_decide(a, ladder[a], places[a]) for a in alerts}
        late = {at: one for at, one in found.items() if one[0] > 4 and one[1] > 0.25}
        print(
            f"  {name}: {len(found) - len(late)} within a quarter of the whole alert's airtime or "
            f"four packets (target all: {'MISSED' if late else 'met'}); "
            f"at most {max(packets for packets, _ in found.values())} packets; those over four "
            f"take at most {max(share for packets, share in found.values() if packets > 4):.0%}"
        )
        for at, (packets, share) in late.items() if name == "today" else ():
            print(f"    {at}: {packets} packets, {share:.0%}")


def with_coverage(alerts):
    def packets(alert, coverage):
        """Until the tolerance is 50 m."""
        total = 0
        for one in brief.briefs_of(alert.whole, fits, len(alert.lean_packets), coverage):
            total += fits(one.payload)
            if one.tolerance_m <= CLEAR_M / 2:
                break
        return total

    coverages = {a: box_coverage(a.edge_place(Random(a.name)), 0.135) for a in alerts}
    most = max(packets(alert, coverage) for alert, coverage in coverages.items())
    print(f"  with a coverage 30 km across, astride the edge: at most {most} packets")


def with_rosters(alerts, released, radius_m):
    trials = [(alert, Random(f"{alert.name} {n}")) for alert in alerts for n in range(ROSTERS)]
    left = {"today": [], "the release, which has no roster": []}
    seconds, packets_for_all, missed = [], [], {}
    for alert, random in trials:
        roster = scattered_poles(random, alert.edge_place(random), radius_m)
        places = [udeg(pole.latitude, pole.longitude) for pole in roster]
        began_s = time.process_time()
        ladder = alert.briefs(roster=roster)
        first = next(ladder, None)
        seconds.append(time.process_time() - began_s)
        if first is None:  # the whole alert is one packet
            for waiting in left.values():
                waiting.append(set())
            continue
        for waiting, payload in zip(left.values(), (first, released.get(alert)), strict=True):
            if payload:
                waiting.append({alert.waits(payload, place) for place in places} - {None})
                assert fits(payload) == 1
        if left["today"][-1]:
            missed[alert.name] = missed.get(alert.name, 0) + 1
            second = next(ladder, None)
            decides = second and not any(alert.waits(second, place) for place in places)
            packets_for_all.append(1 + fits(second) if decides else None)

    print(
        f"40 poles in {radius_m / 500:.0f} km, {ROSTERS} rosters for each of {len(alerts)} alerts:"
    )
    for name, waiting in left.items() if released else [("today", left["today"])]:
        share = 100 * waiting.count(set()) / len(waiting)
        inside = 100 * sum("inside" not in one for one in waiting) / len(waiting)
        print(
            f"  {name}: every pole decides from one packet for {share:.1f} % "
            f"(target 95: {'met' if share >= 95 else 'MISSED'}); every pole inside, {inside:.1f} %"
        )
    decided = [packets for packets in packets_for_all if packets]
    print(
        f"  of the {len(packets_for_all)} others, the next brief decides {len(decided)}, "
        f"by packet {max(decided, default=0)} at the latest"
    )
    print(f"  the brief takes {statistics.median(seconds):.2f} s; {max(seconds):.2f} s at worst")
    print(f"  missed: {', '.join(f'{name} {count}' for name, count in missed.items())}")


def main():
    if not CORPUS.is_dir():
        print(NO_CORPUS)
        return
    paths = sorted([*CORPUS.glob("cap/*.xml"), *CORPUS.glob("de/*.xml")])
    alerts = [alert for alert in map(Alert, paths) if alert.areas]
    released = {}
    if release := find_release():
        given = {"tests": str(release.root / "tests"), "paths": [a.whole.name for a in alerts]}
        payloads = map(bytes.fromhex, release.run(RELEASED_BRIEFS, given))
        released = dict(zip(alerts, payloads, strict=True))
    else:
        print(NO_HISTORY)
    near_the_edge(alerts, released)
    with_coverage(alerts)
    plain = [alert for alert in alerts if not alert.whole.envelope]  # an envelope takes two packets
    for radius_m in (15_000, 30_000):
        with_rosters(plain, released, radius_m)


if __name__ == "__main__":
    main()
