"""Alerts that are slow to prepare, each made for any number of parts."""

import math
from random import Random

from support.alerts import INSIDE, SENT_S, area, cap_xml, de_xml, info, reference, resource
from support.briefs import polygon, ragged


def _about(random, spread=0.5):
    return tuple(number + random.uniform(-spread, spread) for number in INSIDE)


def _blob(centre, radius, corners):
    angles = (2 * math.pi * at / corners for at in range(corners))
    return polygon(
        [(centre[0] + radius * math.sin(a), centre[1] + radius * math.cos(a)) for a in angles]
    )


def ragged_ring(count):
    return cap_xml(polygon=polygon(ragged(INSIDE, 0.25, count)))


def noisy_ring(count):
    """Every vertex is a spike."""
    random = Random(1)
    spokes = ((2 * math.pi * at / count, random.uniform(0.2, 0.25)) for at in range(count))
    points = [(INSIDE[0] + r * math.sin(a), INSIDE[1] + r * math.cos(a)) for a, r in spokes]
    return cap_xml(polygon=polygon(points))


def tangled_ring(count):
    random = Random(1)
    return cap_xml(polygon=polygon([_about(random) for _ in range(count)]))


def terse_ring(count):
    """The most vertices that a file can hold."""
    random = Random(1)
    return cap_xml(
        polygon=" ".join(f"{random.randrange(9)},{random.randrange(9)}" for _ in range(count))
    )


def circles(count):
    random = Random(1)
    places = (_about(random, 0.3) for _ in range(count))
    return cap_xml(circle=[f"{y:.4f},{x:.4f} {random.uniform(3, 9):.1f}" for y, x in places])


def islands(count):
    random = Random(1)
    return cap_xml(polygon=[_blob(_about(random), 0.3 / count**0.5, 5) for _ in range(count)])


def districts(count):
    """Neighbours that share their winding borders, each an area with a geocode."""
    side = math.isqrt(count)

    def district(row, column):
        steps = [at / 10 for at in range(10)]
        rim = [(0, s) for s in steps] + [(s, 1) for s in steps]
        rim += [(1, 1 - s) for s in steps] + [(1 - s, 0) for s in steps]
        places = [(round(row + y, 1), round(column + x, 1)) for y, x in rim]
        return polygon(
            [
                (
                    INSIDE[0] + (y + 0.05 * math.sin(9 * x)) / side - 0.45,
                    INSIDE[1] + (x + 0.05 * math.sin(9 * y)) / side - 0.45,
                )
                for y, x in places
            ]
        )

    cells = [(row, column) for row in range(side) for column in range(side)]
    areas = [area(polygon=district(*at), geocode={"zone": str(at)}) for at in cells]
    return cap_xml(info=info(area=areas))


def holes(count):
    random = Random(1)
    lakes = [_blob(_about(random, 0.3), 0.1 / count**0.5, 5) for _ in range(count)]
    return cap_xml(polygon=_blob(INSIDE, 0.5, 40), geocode={"EXCLUDE_POLYGON": lakes})


def geocodes(count):
    return cap_xml(geocode={"SAME": [f"{number:06}" for number in range(count)]})


def infos(count):
    random = Random(1)
    return cap_xml(info=[info(polygon=_blob(_about(random), 0.02, 4)) for _ in range(count)])


def eight_blocks(count):
    rings = [polygon(ragged(INSIDE, 0.1 + at / 50, count // 8)) for at in range(8)]
    return cap_xml(info=[info(expires=SENT_S + 600 + at, polygon=rings[at]) for at in range(8)])


def envelope(count):
    random = Random(1)
    rings = (polygon(ragged(_about(random), 0.1, 100)) for _ in range(count))
    return de_xml(*(cap_xml(identifier=f"a{at}", polygon=ring) for at, ring in enumerate(rings)))


def references(count):
    named = " ".join(reference(f"a{number}") for number in range(count))
    return cap_xml(msg_type="Update", references=named)


def audio(count):
    return cap_xml(resource=resource(Random(1).randbytes(count)))


# With as many parts as 1 MiB holds.
LARGEST = {
    ragged_ring: 47_000,
    noisy_ring: 47_000,
    tangled_ring: 47_000,
    terse_ring: 260_000,
    circles: 26_000,
    islands: 6900,
    districts: 900,
    holes: 4900,
    geocodes: 15_000,
    infos: 2200,
    eight_blocks: 47_000,
    envelope: 320,
    references: 18_000,
    audio: 780_000,
}
