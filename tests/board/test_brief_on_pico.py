"""A brief's tolerance leaves room for the Pico's single-precision floats."""

from itertools import pairwise
from random import Random

import pytest

from support.alerts import cap_xml
from support.briefs import Ground, brief_of, polygon, star, verdict
from support.deployed import deployed_flash
from support.pico import Pico
from tocsin_host import formats
from tocsin_host.board.connection import Connection

pytestmark = pytest.mark.board

JUDGE = """
import gc, io
gc.threshold(4096)
from tocsin.config import complete
from tocsin.records.verdict import VERDICT_NAMES
from tocsin.judge import readers
from tocsin.judge.judge import Judge
from tocsin.judge.reading import Reading
from tocsin.jobs import finish
judge = Judge(complete({}))
def verdict(brief, position):
    __import__('tocsin_board.safety').safety.begin_maintenance()
    reading = Reading(judge, position)
    finish(readers.read(reading, 1, io.BytesIO(brief)))
    return VERDICT_NAMES[reading.alerts[0].verdict]
"""


def cases():
    """Exact outlines, where the band is a metre wide, and simplified ones."""
    random = Random(1)
    for centre, radius, corners in [
        ((-41.3, 174.8), 0.002, 40),
        ((64, 180), 9, 4),
        ((-17, -179.9), 30, 3),
        ((86, 20), 2, 60),
    ]:
        points = star(random, centre, radius, corners, 0.1)
        ground = Ground(random, centre, radius)
        ground.edges = list(pairwise(points))
        yield ground, cap_xml(polygon=polygon(points))
    ground = Ground(random, (0, 100), 3)
    yield ground, cap_xml(circle=[ground.circle() for _ in range(3)])


def test_brief_on_a_pico_gives_the_true_verdict_or_waits(firmware):
    decided = 0
    with Pico(deployed_flash(firmware)) as pico, Connection(pico.port) as board:
        pico.wait_event("boot")
        board.stop_agent()
        board.run(JUDGE)
        for ground, xml in cases():
            whole, brief = formats.loads(xml), brief_of(xml)
            places = [ground.position(brief.tolerance_m) for _ in range(24)]
            said = board.run(f"for at in {places}: print(verdict({brief.payload}, at))").split()
            for place, early in zip(places, said, strict=True):
                assert early in ("unknown", verdict(whole.kind, whole.payload, place)), place
                decided += early != "unknown"
    assert decided > 30
