"""Builds briefs, and compares what the agent makes of them and of their complete alerts."""

import io
import math
from functools import cache, partial

import shapely

from support.alerts import area
from tocsin.config import complete
from tocsin.jobs import finish
from tocsin.judge import readers
from tocsin.judge.judge import Judge
from tocsin.judge.reading import Reading
from tocsin.records.verdict import VERDICT_NAMES
from tocsin.seal.payload import KIND_DE
from tocsin_host import brief, formats
from tocsin_host.brief.region import ellipsoid
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.roster import Pole
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal, sealed_bytes


@cache
def _packets_for(message_bytes, mtu):
    return Packetiser(bytes(message_bytes), mtu, loss_percent=0).source_packets


def signed_packets(payload, mtu=222):
    return _packets_for(sealed_bytes(len(seal(KIND_DE, payload, None)) - 1, True), mtu)


def brief_of(source, mtu=222):
    document = formats.loads(source, "alert.xml") if isinstance(source, bytes) else source
    return brief.build(document, lambda payload: signed_packets(payload, mtu))


def briefs_of(source, mtu=222, coverage=None, roster=(), complete_packets=10_000):
    """The first brief and the finer ones, as if the complete message were long."""
    document = formats.loads(source, "alert.xml") if isinstance(source, bytes) else source
    fits = partial(signed_packets, mtu=mtu)
    return list(brief.briefs_of(document, fits, complete_packets, coverage, roster))


def box_coverage(centre, half_side, geocodes=None):
    """In degrees."""
    lat, lon = centre
    south, north = max(lat - half_side, -90), min(lat + half_side, 90)
    return Coverage(shapely.box(lon - half_side, south, lon + half_side, north), geocodes)


def scattered_poles(random, centre, radius_m, count=40):
    """Spread evenly over a disc."""
    poles = []
    for number in range(count):
        bearing, distance_m = random.uniform(0, 360), radius_m * math.sqrt(random.random())
        lon, lat, _ = ellipsoid().fwd(centre[1], centre[0], bearing, distance_m)
        poles.append(Pole(f"pole {number}", lat, lon))
    return poles


def read(kind, payload, position, judge=None):
    """The alerts of a payload as the agent judges them. `position` is in microdegrees."""
    reading = Reading(judge or Judge(complete({})), position)
    finish(readers.read(reading, kind, io.BytesIO(payload)))
    return reading.alerts


def verdict(kind, payload, position, judge=None):
    (alert,) = read(kind, payload, position, judge)
    return "waits" if alert.undecided else VERDICT_NAMES[alert.verdict]


def polygon(points):
    return " ".join(f"{lat:.6f},{lon:.6f}" for lat, lon in [*points, points[0]])


def ragged(centre, radius, corners):
    """A ring with teeth of three sizes. Distances are in degrees of latitude."""
    points = []
    for index in range(corners):
        angle = 2 * math.pi * index / corners
        teeth = (
            0.15 * math.sin(7 * angle) + 0.05 * math.sin(61 * angle) + 0.02 * math.sin(293 * angle)
        )
        reach = radius * (1 + teeth)
        east = reach * math.cos(angle) / math.cos(math.radians(centre[0]))
        points.append((centre[0] + reach * math.sin(angle), wrap(centre[1] + east)))
    return points


def wrap(lon):
    return (lon + 180) % 360 - 180


def star(random, centre, radius, corners, roughness=0.4):
    """Corners round `centre`, in order. Distances are in degrees."""
    points, reach = [], 1
    for index in range(corners):
        angle = 2 * math.pi * index / corners
        reach = min(max(reach + random.uniform(-roughness, roughness), 0.2), 1.3)
        lat = centre[0] + radius * reach * math.sin(angle)
        points.append((min(max(lat, -90), 90), wrap(centre[1] + radius * reach * math.cos(angle))))
    return points


class Ground:
    """Random shapes of every awkward kind near one place, and positions that try them."""

    def __init__(self, random, centre=None, radius=None):
        self.random = random
        lat = random.choice([random.uniform(-70, 70), 0, random.uniform(80, 90), -88])
        self.centre = centre or (lat, random.choice([random.uniform(-180, 180), 180, -179.99, 0]))
        self.radius = radius or 10 ** random.uniform(-3, 1.6)
        self.edges = []

    def near(self, spread=1):
        lat, lon = (one + self.random.uniform(-1, 1) * spread * self.radius for one in self.centre)
        return min(max(lat, -90), 90), wrap(lon)

    def _text(self, points):
        self.edges += zip(points, points[1:] + points[:1], strict=True)
        return polygon(points)

    def ring(self, size=1):
        random = self.random
        kind = random.choice(["star"] * 6 + ["tie", "tie", "line", "spike", "twice", "cap", "belt"])
        corners = random.choice([3, 5, 12, 40, 150])
        points = star(random, self.near(), self.radius * size * random.uniform(0.05, 1), corners)
        if kind == "tie":
            points = [self.near(size) for _ in range(random.randint(4, 9))]
        elif kind == "line":
            points = [points[0], points[1], points[0], points[1]]
        elif kind == "spike":
            points += [points[0], self.near(3)]
        elif kind == "twice":
            points += points[: random.randint(2, corners)]
        elif kind == "cap" and self.radius > 1:
            way = random.choice([1, -1])
            points = [(self.near(0.3)[0], wrap(way * 360 * at / corners)) for at in range(corners)]
        elif kind == "belt" and self.radius > 1:
            one, other = self.near()[0], self.near()[0]
            points = [(one, -180), (one, 180), (other, 180), (other, -180)]
        return self._text(points)

    def tiles(self):
        """Neighbours that share edges, with a few missing."""
        corner = {(y, x): self.near(0.05) for y in range(4) for x in range(4)}
        for (y, x), (lat, lon) in corner.items():
            step = self.radius / 3
            corner[y, x] = (min(lat + y * step, 90), wrap(lon + x * step))
        cells = [(y, x) for y in range(3) for x in range(3) if self.random.random() < 0.8]
        sides = ((0, 0), (0, 1), (1, 1), (1, 0))
        return [self._text([corner[y + dy, x + dx] for dy, dx in sides]) for y, x in cells]

    def circle(self):
        lat, lon = self.near()
        radius = self.radius * self.random.choice([0, 0.01, 0.3, 0.5, 1, 3])
        for north in (lat - radius, lat + radius):
            self.edges.append(((north, lon), (north, lon)))
        return f"{lat:.6f},{lon:.6f} {radius * 111.1:.4f}"

    def area(self):
        random = self.random

        def some(make, *counts):
            return [make() for _ in range(random.choice(counts))]

        polygons = self.tiles() if random.random() < 0.1 else some(self.ring, 0, 1, 1, 1, 2, 6)
        polygons += some(lambda: random.choice(["138,1 2,2 3,1 138,1", ""]), *[0] * 12, 1)
        geocodes = {
            "EXCLUDE_POLYGON": some(lambda: self.ring(0.5), 0, 0, 0, 1, 2),
            "SAME": some(lambda: random.choice(["006113", "106113", "006115"]), 0, 0, 0, 1, 2),
            "UGC": some(lambda: random.choice(["CAZ017", "caz018"]), 0, 0, 0, 0, 1),
        }
        band = random.choice([(None, None)] * 8 + [(0, 0), (0, 1000), (500, None), (2000, 300)])
        return area(
            polygon=polygons,
            circle=some(self.circle, 0, 0, 0, 0, 1, 2, 12),
            geocode=geocodes,
            altitude=band[0],
            ceiling=band[1],
        )

    def position(self, tolerance_m=0):
        """In microdegrees: anywhere about, on an edge, or a tolerance or so from one."""
        random = self.random
        lat, lon = self.near(random.choice([1, 2, 6]))
        if self.edges and random.random() < 0.8:
            start, end = random.choice(self.edges)
            along = random.choice([0, random.random()])
            lat = start[0] + along * (end[0] - start[0])
            lon = start[1] + along * wrap(end[1] - start[1])
            away = random.choice([0, 2, tolerance_m / 30, tolerance_m, 2 * tolerance_m]) / 111_320
            lat, lon = lat + random.uniform(-away, away), lon + random.uniform(-away, away)
        height_m = random.choice([None, None, 0, 100, 140, 360, 5000])
        return round(min(max(lat, -90), 90) * 1e6), round(wrap(lon) * 1e6), height_m


def place_config(random):
    geocodes = random.choice(
        [{}, {}, {"SAME": ["006113"]}, {"same": ["206115"], "UGC": ["CAZ018"]}, {"UGC": ["NVZ001"]}]
    )
    return {"geocodes": geocodes, "decide": {"shapes_first": random.random() < 0.4}}
