"""Areas are judged rightly by the deployed bytecode, in the Pico's own floats."""

import csv
import os
import random
from collections import defaultdict

import pytest
from pyproj import Geod

from support.deployed import deployed_flash
from support.pico import Pico
from tocsin_host.board.connection import Connection
from tocsin_host.formats import cap
from tocsin_host.linux.nmea import fix_sentences

pytestmark = pytest.mark.board

# Longer polygons add minutes of emulation. tests/agent judges those, in double precision.
POLYGON_BYTES = int(os.environ.get("TOCSIN_PICO_POLYGON_BYTES", "2000"))
WGS84 = Geod(ellps="WGS84")

JUDGE = """
import binascii, gc, io
gc.threshold(4096)
from tocsin.config import complete
from tocsin.records.verdict import VERDICT_NAMES
from tocsin.judge import readers
from tocsin.judge.judge import Judge
from tocsin.judge.reading import Reading
from tocsin.jobs import finish
gc.threshold(-1)
judge = Judge(complete({}))
def verdict(position):
    __import__('tocsin_board.safety').safety.begin_maintenance()
    reading = Reading(judge, position)
    with open('/alert', 'rb') as file:
        finish(readers.read(reading, 0, file))
    return VERDICT_NAMES[reading.alerts[0].verdict]
"""


@pytest.fixture(scope="module")
def board(firmware):
    with Pico(deployed_flash(firmware)) as pico, Connection(pico.port) as connection:
        pico.wait_event("boot")
        connection.stop_agent()
        yield connection


def udeg(degrees):
    return round(float(degrees) * 1e6)


def areas_only(alert):
    """The alert without the prose and attachments, which would take most of the time."""
    bare = {"description": "", "instruction": "", "parameter-list": [], "resource-list": []}
    infos = [info | bare for info in alert["info-list"]]
    return cap.encode(alert | {"info-list": infos})


def test_corpus_probes_get_their_verdicts(board, corpus):
    rows = defaultdict(list)
    with open(corpus / "probes.tsv") as table:
        for row in csv.DictReader(table, delimiter="\t"):
            rows[row["file"]].append(((udeg(row["lat"]), udeg(row["lon"]), None), row["verdict"]))
    board.run(JUDGE)
    judged = 0
    for name, probes in rows.items():
        alert = cap.decode((corpus / "uper" / f"{name}.uper").read_bytes())
        areas = [area for info in alert["info-list"] for area in info.get("area-list", [])]
        polygons = [polygon for area in areas for polygon in area.get("polygon-list", [])]
        if sum(map(len, polygons)) > POLYGON_BYTES:
            continue
        payload = areas_only(alert)
        board.run("file = open('/alert', 'wb')")
        for start in range(0, len(payload), 2048):
            board.run(f"file.write({payload[start : start + 2048]!r})")
        board.run("file.close()")
        verdicts = [board.evaluate(f"verdict({position})") for position, _ in probes]
        assert verdicts == [expected for _, expected in probes], name
        judged += len(probes)
    assert judged > 800


def test_circles_are_right_to_a_thousandth_or_five_metres_poles_included(board):
    chance = random.Random(5)
    centres = [(90, 0), (-90, 0), (89.9999, 10), (0, 180), (-16.5, -179.9999), (0, 0)]
    centres += [(chance.uniform(-90, 90), chance.uniform(-180, 180)) for _ in range(24)]
    board.run("from tocsin.geo.ring import Probe")
    for lat, lon in centres:
        cases, expected = [], []
        for radius_m in (20, 1000, 50_000, 3_000_000):
            for side in (-1, 1):
                distance_m = radius_m + side * max(5, radius_m / 1000)
                to_lon, to_lat, _ = WGS84.fwd(lon, lat, chance.uniform(0, 360), distance_m)
                cases.append((udeg(to_lat), udeg(to_lon), radius_m))
                expected.append(side < 0)
        inside = f"Probe(lat, lon).in_circle({udeg(lat)}, {udeg(lon)}, radius_m)"
        assert board.evaluate(f"[{inside} for lat, lon, radius_m in {cases}]") == expected, cases


def test_a_metre_decides_a_polygon_far_from_the_origin(board):
    # A float holds longitude 179 only to 1.7 m.
    triangle = b"-60.000001,179.000001 -60.5,179.700003 -61.2,179.000001"
    board.run(
        "from tocsin.geo.ring import Probe\nfrom tocsin.geo.shape_text import PolygonText\n"
        "def inside(lat, lon):\n text = PolygonText(Probe(lat, lon))\n"
        f" text.feed({triangle!r})\n return text.close()"
    )
    beside_west_edge = [(-60_600_000, 179_000_001 + step) for step in (-10, 0, 10)]
    beside_slope = [(-60_250_000 + step, 179_350_002) for step in (-9, 9)]
    verdicts = board.evaluate(f"[inside(*at) for at in {beside_west_edge + beside_slope}]")
    assert verdicts == [False, True, True, True, False]


def test_a_fix_keeps_its_microdegrees(board):
    sentences = fix_sentences(45.783410, -112.140405, 0, None)
    board.run(
        f"from tocsin.gps.nmea import NmeaReader\ngps = NmeaReader()\ngps.feed({sentences!r})"
    )
    assert board.evaluate("(gps.lat_udeg, gps.lon_udeg)") == (45_783_410, -112_140_405)
