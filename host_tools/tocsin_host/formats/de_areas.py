"""A DE's target areas, in every dialect.

An envelope with no target area goes everywhere, so what cannot be read is kept as unreadable:
receivers then say `unknown` where they would have said `outside`, and never `inside` by mistake.
"""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from tocsin_host.formats import de_fields, gml, shapes
from tocsin_host.formats import envelope as model
from tocsin_host.formats.envelope import Area, Envelope, Group, ValueList
from tocsin_host.formats.fields import Dialect, Fields, raw_text, read_shape, shape_text
from tocsin_host.formats.report import Element, local_name, namespace, quoted

_PARTS = (
    "*circle *polygon *country *subdivision *locCodeUN|locCode *namedArea *geoCode *address "
    "*point *circleByCenterPoint *envelope *lineString"
)
_WRAPPERS = ("edxlgeolocation", "geopoliticallocation", "edxlgeopoliticallocation")
_SCHEMES = {"country": "country", "subdivision": "subdivision", "locCodeUN": "locode"}
_KNOWN_LISTS = (
    (re.compile(r"locode|loccode", re.I), "locode"),
    (re.compile(r"3166\W?2\b", re.I), "subdivision"),
    (re.compile(r"3166(\W?1)?\b", re.I), "country"),
)
_UNREADABLE_CHARS = 200  # enough to recognise it by; a receiver only counts it


def read_areas(fields: Fields, envelope: Envelope) -> None:
    """Adds them to `envelope`, which has its contents already."""
    envelope.named_areas += filter(None, map(_area_name, fields.all("namedArea")))
    if areas := _areas(fields, envelope):
        envelope.groups.append(Group(areas))
    for element in fields.all("targetAreas"):
        parts = Fields(element, "areaKind areaGrouping targetArea", fields.dialect)
        kind = _group_code(parts, "areaKind", model.AREA_KINDS, envelope)
        grouping = _group_code(parts, "areaGrouping", model.GROUPINGS, envelope)
        areas = _areas(parts, envelope)
        areas += [Area(unreadable=[_excerpt(unknown)]) for unknown in parts.unknown]
        if areas:
            envelope.groups.append(Group(areas, kind, grouping))
        else:
            fields.report.repair(element, "no area in it", "dropped")
    # A misspelt <targetArea> would otherwise widen the envelope to everywhere.
    for element in fields.unknown:
        if any(re.search("area|polygon|circle", local_name(one), re.I) for one in element.iter()):
            fields.report.notice(element, "looks like a target area; kept as an unreadable one")
            envelope.groups.append(Group([Area(unreadable=[_excerpt(element)])]))


def _group_code(fields: Fields, name: str, allowed: tuple[str, ...], envelope: Envelope) -> str:
    element = fields.one(name)
    if element is None:
        fields.report.repair(fields.element, f"no <{name}>", f"sent as {allowed[0]}")
        return allowed[0]
    holder, own_list = de_fields.chosen_value(element, fields.dialect)
    if own_list:
        envelope.own_lists.append([name, own_list, fields.value(holder)])
    if code := fields.code(holder, allowed):
        return code
    # An unknown kind still limits the envelope; an unknown grouping is not guessed.
    code = allowed[0] if name == "areaKind" and not own_list else model.NO_DEFAULT
    fields.report.repair(
        holder, fields.not_a_code(holder, allowed), f"sent as {code}", not own_list
    )
    return code


def _areas(fields: Fields, envelope: Envelope) -> list[Area]:
    areas = []
    for element in fields.all("targetArea"):
        parts = Fields(element, _PARTS, fields.dialect, _WRAPPERS)
        names = [_area_name(one) for one in parts.all("namedArea")]
        envelope.named_areas += filter(None, names)
        if (area := _area(parts)) != Area():
            areas.append(area)
        elif names:
            continue
        elif len(element) and not any(content.alerts for content in envelope.contents):
            # No alert inside has an area of its own, so nothing else would limit this envelope.
            fields.report.repair(element, "empty", "kept as unreadable", forbidden=False)
            areas.append(Area(unreadable=["empty"]))
        else:
            fields.report.repair(element, "empty", "dropped", forbidden=False)
    return areas


def _area_name(element: Element) -> str:
    """The draft names an area by text, or by a value from a list with shapes beside it."""
    values = [child for child in element if local_name(child).lower() == "value"]
    return " ".join(word for one in values or [element] for word in raw_text(one).split())


def _excerpt(element: Element) -> str:
    return " ".join(raw_text(element).split())[:_UNREADABLE_CHARS] or local_name(element)


def _area(fields: Fields) -> Area:
    area = Area(unreadable=[_excerpt(element) for element in fields.unknown])
    if text := (fields.element.text or "").strip():
        fields.report.repair(fields.element, f"bare text {quoted(text)}", "kept as unreadable")
        area.unreadable.append(text[:_UNREADABLE_CHARS])
    readers: tuple[tuple[str, list[Any], Callable[[Element, shapes.OnFlaw], Any]], ...] = (
        ("polygon", area.polygons, _polygon),
        ("envelope", area.polygons, gml.read_envelope),
        ("circle", area.circles, _circle),
        ("circleByCenterPoint", area.circles, gml.read_circle),
        ("point", area.circles, gml.read_point),
    )
    for name, found, read in readers:
        for element in fields.all(name):
            for part in element.iter():
                if not len(part):
                    part.text = shape_text(part, fields.report)
            if not len(element) and not raw_text(element).strip():
                fields.report.repair(element, "empty", "dropped")
            elif shape := read_shape(element, partial(read, element), fields.report):
                found.append(shape)
            else:
                area.unreadable.append(_excerpt(element))
    _add_codes(fields, area)
    for element in fields.all("lineString"):
        fields.report.notice(element, "a line covers no area; receivers decide unknown")
        area.unreadable.append(_excerpt(element))
        area.xml = de_fields.opaque_xml(element)
    for element in fields.all("address"):
        _add_address(element, area, fields.dialect)
    return area


def _circle(element: Element, on_flaw: shapes.OnFlaw) -> shapes.Circle:
    return shapes.read_de_circle(raw_text(element), on_flaw)


def _polygon(element: Element, on_flaw: shapes.OnFlaw) -> model.Polygon:
    if len(element) or "opengis" in namespace(element):
        return gml.read_polygon(element, on_flaw)
    return [shapes.read_polygon(raw_text(element), on_flaw)]


def _add_codes(fields: Fields, area: Area) -> None:
    for name, scheme in _SCHEMES.items():
        values = []
        for element in fields.all(name):
            if len(element):  # the draft's value list
                values += (de_fields.value_list(element, fields.dialect) or [])[1:]
            elif text := fields.value(element):
                values.append(text)
        if values:
            area.codes.append([scheme, *values])
    for code in de_fields.value_lists(fields, "geoCode"):
        if code[0] == de_fields.OWN_UNREADABLE:
            area.unreadable += code[1:]
        else:
            area.codes += filter(None, [code, political_twin(code)])


def political_twin(code: ValueList) -> ValueList | None:
    """A geocode from a UN/LOCODE or ISO 3166 list, again under the scheme that receivers use."""
    if code[0] in _SCHEMES.values():
        return None
    scheme = next((scheme for uri, scheme in _KNOWN_LISTS if uri.search(code[0])), None)
    return [scheme, *("".join(value.split()).upper() for value in code[1:])] if scheme else None


def _add_address(element: Element, area: Area, dialect: Dialect) -> None:
    """An address narrows step by step, so only its last step may target."""
    steps = {
        local_name(child).lower(): [" ".join(raw_text(name).split()) for name in child]
        for child in element
        if raw_text(child).strip()
    }
    if not steps:
        return
    area.xml = de_fields.opaque_xml(element)
    country = next(iter(steps.pop("country", [])), "")
    regions = steps.pop("administrativearea", [])
    subdivided = any(local_name(one).lower() == "subadministrativearea" for one in element.iter())
    exact = False
    if regions and not steps and not subdivided:
        is_local = re.compile(r"[A-Z0-9]{1,3}").fullmatch
        codes = [
            f"{country}-{one}" if len(country) == 2 and is_local(one) else one for one in regions
        ]
        area.codes.append(["subdivision", *codes])
        exact = any(re.fullmatch(r"[A-Z]{2}-[A-Z0-9]{1,3}", code) for code in codes)
    elif country and not regions and not steps:
        area.codes.append(["country", country])
        exact = len(country) == 2
    if not exact:
        dialect.report.notice(element, "not an ISO 3166 code, so it rules no receiver out")
        area.unreadable.append(_excerpt(element))
