"""What would happen if a draft were sent."""

import time
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import shapely

from tocsin_host.checking import PoleVerdict
from tocsin_host.console.forecast import looks
from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Card, cards_of
from tocsin_host.console.outbox import Draft
from tocsin_host.console.scene import Json
from tocsin_host.headend.extent import Extent, path_of
from tocsin_host.phrases import counted
from tocsin_host.places.roster import Pole
from tocsin_host.serve.radio import Airtime

# Of other warnings, the gravest are judged. The first page has judged most of those already.
_MOST_OTHERS, _OTHERS_S = 50, 2
_SOON_S = 60


class Rival(NamedTuple):
    """Another warning that is in force, at one pole."""

    card: Card
    verdict: PoleVerdict


class _Sign(NamedTuple):
    pole: str
    text: str
    is_own: bool


class Preview(NamedTuple):
    card: Card
    cautions: list[str]
    starting: list[str]  # the poles whose sirens start
    staying: list[str]  # those that the earlier message sounded too
    stopping: list[str]  # those that only it sounded
    still_warned: dict[str, list[str]]  # poles that it leaves to another warning, by its headline
    signs: dict[str, list[str]]  # poles, by the words of this message that their signs read
    kept_signs: dict[str, list[str]]  # poles, by another warning's words, which come before them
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
    stopping = [name for name in before if name not in after]
    live = [one.card for one in office.held() if one.is_live and one.card.is_warning]
    replaced = {one.key for one in previous}
    rivals, unjudged = _rivals(office, [one for one in live if one.key not in replaced])
    still_warned = (
        (rival.card.headline, name)
        for name in stopping
        for rival in rivals.get(name, ())
        if rival.verdict.sounds
    )
    shown = [
        one for verdict in verdicts for one in _signs(verdict, rivals.get(verdict.pole.name, ()))
    ]
    cautions = [line.removeprefix(f"{document.name}: ") for line in document.warnings]
    if unjudged:
        cautions.append(f"this preview leaves out {counted(unjudged, 'other warning')} on air")
    return Preview(
        card=card,
        cautions=list(dict.fromkeys([*draft.notes, *cautions, *_cautions(office, card, live)])),
        starting=[name for name in after if name not in before],
        staying=[name for name in after if name in before],
        stopping=stopping,
        still_warned=_grouped(still_warned),
        signs=_grouped((one.text, one.pole) for one in shown if one.is_own),
        kept_signs=_grouped((one.text, one.pole) for one in shown if not one.is_own),
        silent=[verdict for verdict in verdicts if not verdict.sounds],
        size_km2=extent.size_km2(),
        airtime=head.airtime(document),
        scene=office.chart.scene(
            office.chart.shapes(extent, card.look), looks(verdicts, card.look)
        ),
    )


def _cautions(office: Office, card: Card, live: Sequence[Card]) -> Iterator[str]:
    yield from (fault for fault in office.head.health().faults if fault.startswith("link "))
    if card.kind == "warning" and any(_is_like(card, one) for one in live):
        yield f"a warning of {card.event} for this area is on air already"
    if card.kind == "warning" and card.is_drill and any(one.look == "real" for one in live):
        yield "a real warning is on air, and a drill could be taken for part of it"


def _rivals(office: Office, others: Sequence[Card]) -> tuple[dict[str, list[Rival]], int]:
    """By pole, and how many warnings are left unjudged."""
    cards = [one for one in others if one.notice.begins_s <= office.head.utc_s() + _SOON_S]
    rivals: dict[str, list[Rival]] = {}
    unjudged, until_s = len(cards), time.monotonic() + _OTHERS_S
    for card in sorted(cards, key=lambda card: -card.notice.gravity)[:_MOST_OTHERS]:
        verdicts = office.forecaster.verdicts(card.document, until_s)
        unjudged -= verdicts is not None
        for verdict in verdicts or ():
            rivals.setdefault(verdict.pole.name, []).append(Rival(card, verdict))
    return rivals, unjudged


def _signs(own: PoleVerdict, rivals: Sequence[Rival]) -> Iterator[_Sign]:
    """What each sign that the message calls for will read."""
    for sign in own.signs:
        callers = [own, *(one.verdict for one in rivals if sign in one.verdict.signs)]
        _, first = max(((one.sign_ranks[sign], one) for one in callers), key=itemgetter(0))
        yield _Sign(own.pole.name, first.signs[sign], first is own)


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for words, pole in dict.fromkeys(pairs):
        groups.setdefault(words, []).append(pole)
    return groups


def _sample_pole(extent: Extent) -> list[Pole]:
    """One inside the area, to stand in for a roster."""
    points = [shapely.Point(one.lon_udeg / 1e6, one.lat_udeg / 1e6) for one in extent.circles]
    points += [shapely.Polygon(path_of(ring)).representative_point() for ring in extent.rings[:1]]
    return [
        Pole("A pole in the area", point.y, (point.x + 180) % 360 - 180) for point in points[:1]
    ]


def _is_like(new: Card, old: Card) -> bool:
    return (new.event, new.is_drill, new.areas) == (old.event, old.is_drill, old.areas)
