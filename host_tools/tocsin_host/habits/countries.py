"""Within one target area, a shape, locode or subdivision narrows the country beside it.

Early receivers take every part of an area for one more place that it covers.
"""

import re
from dataclasses import replace

from tocsin_host.formats.envelope import Area, Envelope, Group
from tocsin_host.habits.blocks import Note

_FINER_FORMS = {
    "subdivision": re.compile(r"[A-Z]{2}-[A-Z0-9]{1,3}", re.IGNORECASE),
    "locode": re.compile(r"[A-Z]{2} ?[A-Z2-9]{3}", re.IGNORECASE),
}
_LOCAL_SUBDIVISION = re.compile(r"[A-Z0-9]{1,3}")


def narrow(envelope: Envelope, note: Note) -> None:
    groups = []
    for group in envelope.groups:
        areas, intersections = [], []
        for area in group.areas:
            if group.kind == "SourceTargetArea" or not _is_narrowed(area):
                areas.append(area)
                continue
            note("a target area's country is narrowed to the shapes and places beside it")
            narrowed = _narrowed(area)
            if group.grouping != "Union" or _has_extent(area):
                areas.append(narrowed)
                continue
            # The country must still rule out a foreign receiver that knows no finer code.
            wide = replace(
                narrowed, codes=[*narrowed.codes, ["country", *_values(area, "country")]]
            )
            intersections.append(Group([wide, narrowed], group.kind, "Intersection"))
            if whole := _countries_left_whole(area):
                areas.append(Area(codes=[["country", *whole]]))
        groups += [replace(group, areas=areas)] if areas else []
        groups += intersections
    envelope.groups = groups


def _countries_left_whole(area: Area) -> list[str]:
    """In `US, CA, US-TX`, Texas says nothing of Canada."""
    countries = {country.upper() for country in _values(area, "country")}
    finer = [(form, value) for name, form in _FINER_FORMS.items() for value in _values(area, name)]
    named = {value[:2].upper() if form.fullmatch(value) else "" for form, value in finer}
    return sorted(countries - named) if named <= countries else []


def _values(area: Area, scheme: str) -> list[str]:
    return [value for code in area.codes if code[0] == scheme for value in code[1:]]


def _has_extent(area: Area) -> bool:
    return bool(area.polygons or area.unreadable or any(c.radius_m for c in area.circles))


def _is_narrowed(area: Area) -> bool:
    has_finer_part = _has_extent(area) or any(_values(area, scheme) for scheme in _FINER_FORMS)
    return has_finer_part and bool(_values(area, "country"))


def _narrowed(area: Area) -> Area:
    countries = _values(area, "country")
    codes = [code for code in area.codes if code[0] != "country"]
    unreadable = list(area.unreadable)
    for scheme, form in _FINER_FORMS.items():
        for value in _values(area, scheme):
            if scheme == "subdivision" and _LOCAL_SUBDIVISION.fullmatch(value):
                codes.append([scheme, *(f"{country}-{value}" for country in countries)])
            elif not form.fullmatch(value):  # "California" must not rule out US-CA
                unreadable.append(value)
    return replace(area, codes=codes, unreadable=unreadable)
