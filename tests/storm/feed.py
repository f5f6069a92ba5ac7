"""Corpus alerts, re-dated as a national feed on a bad day.

There are always 150 warnings live, a tenth of them grave. Each is a chain of Updates with one area,
and another takes its place when it ends. A grave one is moved east or west to a place of its own.
"""

import copy
import re
from decimal import Decimal
from random import Random
from typing import NamedTuple

from lxml import etree

from support.alerts import SENT_S, cap_time
from tocsin_host import formats
from tocsin_sim import truth

START_S = SENT_S
LIVE, GRAVE = 150, 15
_CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"
_POINT = re.compile(r"(?<![\d.,+-])([+-]?[\d.]+),\s*([+-]?[\d.]+)")  # a height may follow
_MINUTE_S = 60
_CANCELLED_SHARE = 1 / 3


class Kind(NamedTuple):
    severities: tuple
    life_minutes: tuple
    update_minutes: tuple


_GRAVE = Kind(("Severe", "Severe", "Extreme"), (60, 120), (20, 40))
_LESSER = Kind(("Minor", "Moderate"), (120, 480), (60, 180))


class Message(NamedTuple):
    at_s: int  # after the start; one that was issued earlier is in the folder at 0
    name: str
    xml: bytes


class GraveWarning(NamedTuple):
    template: str
    issued_s: int
    ends_s: int
    is_cancelled: bool
    areas: list


class Feed(NamedTuple):
    duration_s: int
    messages: list
    warnings: list


class _Template(NamedTuple):
    name: str
    root: etree._Element
    longitudes: list  # of its outlines; empty if an area has none


def build(corpus, duration_s, seed):
    dice = Random(f"{seed} feed")
    templates = list(_templates(corpus))
    movable = [one for one in templates if one.longitudes and max(map(abs, one.longitudes)) < 179]
    feed = Feed(duration_s, [], [])
    decks = {_GRAVE: _deck(movable, dice), _LESSER: _deck(templates, dice)}
    for slot in range(LIVE):
        kind = _GRAVE if slot < GRAVE else _LESSER
        at_s = -dice.randrange(kind.life_minutes[0] * _MINUTE_S)
        while at_s < duration_s:
            at_s = _add_warning(feed, kind, next(decks[kind]), f"w{slot}{at_s:+}", at_s, dice)
    feed.messages.sort()
    return feed


def _deck(templates, dice):
    """Every one is used before any is used again."""
    while True:
        yield from dice.sample(templates, len(templates))


def _templates(corpus):
    for path in sorted(corpus.glob("cap/*.xml")):
        if path.name.startswith("edge-"):  # invented
            continue
        document = formats.load(path)
        if document.alerts[0]["info-list"]:
            areas = _areas(document)
            is_drawn = areas and all(area.outlines() for area in areas)
            rings = [ring for area in areas for ring in area.outlines()] if is_drawn else []
            longitudes = [longitude for ring in rings for longitude, _ in ring]
            yield _Template(path.stem, etree.fromstring(document.to_xml()), longitudes)


def _areas(document):
    """Each once, though translations repeat them."""
    areas = {repr(a): a for info in document.alerts[0]["info-list"] for a in info["area-list"]}
    return [truth.cap_area(area) for area in areas.values()]


def _add_warning(feed, kind, template, name, issued_s, dice):
    """Returns when it ends."""

    def seconds(minutes):
        return dice.randrange(minutes[0] * _MINUTE_S, minutes[1] * _MINUTE_S)

    ends_s = expires_s = issued_s + seconds(kind.life_minutes)
    is_cancelled = dice.random() < _CANCELLED_SHARE
    if is_cancelled:
        ends_s = dice.randrange(max(issued_s, 0) + 10 * _MINUTE_S, expires_s + 10 * _MINUTE_S)
        is_cancelled, ends_s = ends_s < expires_s - 5 * _MINUTE_S, min(ends_s, expires_s)
        ends_s = ends_s if is_cancelled else expires_s
    root = _plain(template.root, dice.choice(kind.severities), expires_s)
    # Under one sender, an issuer's habits would tie the copies of an alert into one warning.
    root.find(_CAP + "sender").text = f"{name}@feed.example"
    if kind is _GRAVE:
        west, east = min(template.longitudes), max(template.longitudes)
        _move(root, dice.randint(int(-178 - west), int(178 - east)))
        areas = _areas(formats.loads(etree.tostring(root)))
        feed.warnings.append(GraveWarning(template.name, issued_s, ends_s, is_cancelled, areas))

    times_s = [issued_s]
    while (next_s := times_s[-1] + seconds(kind.update_minutes)) < ends_s:
        times_s.append(next_s)
    types = ["Alert"] + ["Update"] * (len(times_s) - 1) + ["Cancel"] * is_cancelled
    references = []
    for number, (at_s, msg_type) in enumerate(zip([*times_s, ends_s], types, strict=False)):
        xml, reference = _message(root, f"{name}-{number}", at_s, msg_type, references)
        references.append(reference)
        if at_s < feed.duration_s:
            feed.messages.append(Message(max(at_s, 0), f"{name}-{number}", xml))
    return ends_s


def _plain(template, severity, expires_s):
    """A public warning that is in force from when it is sent."""
    root = copy.deepcopy(template)
    gone = "references restriction addresses incidents effective onset expires responseType"
    etree.strip_elements(root, *(_CAP + tag for tag in gone.split()), with_tail=False)
    values = {"status": "Actual", "scope": "Public", "severity": severity}
    for tag, value in (values | {"urgency": "Immediate", "certainty": "Observed"}).items():
        for element in root.iter(_CAP + tag):
            element.text = value
    for info in root.iter(_CAP + "info"):
        before = list(
            info.iterchildren(*(_CAP + t for t in ("certainty", "audience", "eventCode")))
        )
        before[-1].addnext(_element("expires", cap_time(START_S + expires_s)))
    return root


def _move(root, east_degrees):
    def moved(point):
        return f"{point[1]},{Decimal(point[2]) + east_degrees}"

    holes = [
        code.find(_CAP + "value")
        for code in root.iter(_CAP + "geocode")
        if code.findtext(_CAP + "valueName") == "EXCLUDE_POLYGON"
    ]
    for element in [*root.iter(_CAP + "polygon", _CAP + "circle"), *holes]:
        element.text = _POINT.sub(moved, element.text)


def _message(template, identifier, at_s, msg_type, references):
    root, sent = copy.deepcopy(template), cap_time(START_S + at_s)
    for tag, value in (("identifier", identifier), ("sent", sent), ("msgType", msg_type)):
        root.find(_CAP + tag).text = value
    if references:
        root.find(_CAP + "info").addprevious(_element("references", " ".join(references)))
    return etree.tostring(root), f"{root.findtext(_CAP + 'sender')},{identifier},{sent}"


def _element(tag, text):
    element = etree.Element(_CAP + tag)
    element.text = text
    return element
