"""What would happen if a draft were sent."""

from collections.abc import Sequence
from typing import NamedTuple

import shapely

from tocsin_host.checking import PoleVerdict
from tocsin_host.console.forecast import looks
from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Card, cards_of
from tocsin_host.console.outbox import Draft
from tocsin_host.console.scene import Json
from tocsin_host.headend.extent import Extent, path_of
from tocsin_host.places.roster import Pole
from tocsin_host.serve.radio import Airtime


class Preview(NamedTuple):
    card: Card
    cautions: list[str]
    starting: list[str]  # the poles whose sirens start
    staying: list[str]  # those that the earlier message sounded too
    stopping: list[str]  # those that only it sounded
    signs: dict[str, list[str]]  # poles, by what their signs read
    silent: list[PoleVerdict]
    size_km2: float
    airtime: list[Airtime]
    scene: Json


def preview(office: Office, draft: Draft, previous: Sequence[Card]) -> Preview:
    """Of the message as the head-end would send it. Raises InputError if it would not."""
    head, forecaster = office.head, office.forecaster
    document = head.preview(draft.xml.encode())
    (card,) = cards_of(document)
    extent = card.extent
    earlier = [one for old in previous for one in forecaster.verdicts(old.document) or ()]
    before = dict.fromkeys(one.pole.name for one in earlier if one.sounds)
    verdicts = [
        forecaster.judge(document, pole, has_sounded=pole.name in before or not head.roster)
        for pole in head.roster or _sample_pole(extent)
    ]
    after = dict.fromkeys(one.pole.name for one in verdicts if one.sounds)
    signs: dict[str, list[str]] = {}
    for verdict in verdicts:
        for text in dict.fromkeys(verdict.signs.values()):
            signs.setdefault(text, []).append(verdict.pole.name)
    cautions = [line.removeprefix(f"{document.name}: ") for line in document.warnings]
    cautions += [fault for fault in head.health().faults if fault.startswith("link ")]
    if card.kind == "warning" and any(_is_like(card, o.card) for o in office.held() if o.is_live):
        cautions.append(f"a warning of {card.event} for this area is on air already")
    return Preview(
        card=card,
        cautions=list(dict.fromkeys([*draft.notes, *cautions])),
        starting=[name for name in after if name not in before],
        staying=[name for name in after if name in before],
        stopping=[name for name in before if name not in after],
        signs=signs,
        silent=[verdict for verdict in verdicts if not verdict.sounds],
        size_km2=extent.size_km2(),
        airtime=head.airtime(document),
        scene=office.chart.scene(
            office.chart.shapes(extent, card.look), looks(verdicts, card.look)
        ),
    )


def _sample_pole(extent: Extent) -> list[Pole]:
    """One inside the area, to stand in for a roster."""
    points = [shapely.Point(one.lon_udeg / 1e6, one.lat_udeg / 1e6) for one in extent.circles]
    points += [shapely.Polygon(path_of(ring)).representative_point() for ring in extent.rings[:1]]
    return [
        Pole("A pole in the area", point.y, (point.x + 180) % 360 - 180) for point in points[:1]
    ]


def _is_like(new: Card, old: Card) -> bool:
    same = (new.event, new.is_drill, new.areas) == (old.event, old.is_drill, old.areas)
    return same and old.is_warning
