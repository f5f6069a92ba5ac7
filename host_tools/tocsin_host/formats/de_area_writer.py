"""Target areas as DE 1.0 and CS02 XML."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

from tocsin_host.errors import InputError
from tocsin_host.formats import de_fields, shapes, xml_input
from tocsin_host.formats import envelope as model
from tocsin_host.formats.de_areas import political_twin
from tocsin_host.formats.envelope import Area, Group
from tocsin_host.formats.report import Element, Report, quoted
from tocsin_host.formats.xml_output import add

_GML = f"{{{de_fields.GML}}}"
_ADDRESS = f"{{{de_fields.COMMON_TYPES}}}Address"
_ELEMENTS_1 = {"country": "country", "subdivision": "subdivision", "locode": "locCodeUN"}


def write_areas_1(root: Element, groups: Sequence[Group], lost: Callable[[str], None]) -> None:
    for area in (area for group in groups for area in group.areas):
        element = add(root, "targetArea")
        for circle in area.circles:
            add(element, "circle", shapes.circle_text(circle))
        for (ring,) in area.polygons:
            add(element, "polygon", shapes.polygon_text(ring))
        for text in area.unreadable:
            add(element, "polygon", f"unreadable: {text.removeprefix('unreadable: ')}")
        for scheme, name in _ELEMENTS_1.items():
            for value in (value for code in area.codes if code[0] == scheme for value in code[1:]):
                add(element, name, value)
        for scheme, *_ in area.codes:
            if scheme not in _ELEMENTS_1:
                lost(f"DE 1.0 has no geocodes: those of {quoted(scheme)} are left out")


def write_areas_2(parent: Element, groups: Sequence[Group], lost: Callable[[str], None]) -> None:
    ids = count(1)
    for group in groups:
        element = add(parent, "targetAreas")
        add(element, "areaKind", group.kind if group.kind in model.AREA_KINDS else model.NO_DEFAULT)
        known = group.grouping in model.GROUPINGS
        add(element, "areaGrouping", group.grouping if known else model.NO_DEFAULT)
        for area in group.areas or [Area()]:
            before = len(element)
            _write_area(element, area, ids)
            if len(element) - before > 1 and group.grouping in ("Intersection", "ExclusiveOr"):
                lost(f"CS02 has one shape to an area, which changes this {group.grouping}")


def _write_area(group: Element, area: Area, ids: Iterator[int]) -> None:
    def geometry(name: str) -> Element:
        location = add(add(group, "targetArea"), f"{{{de_fields.GEO_SIMPLE}}}EDXLGeoLocation")
        shape = add(location, f"{_GML}{name}")
        if name != "CircleByCenterPoint":
            shape.set(f"{_GML}id", f"target-area-{next(ids)}")
        return shape

    def political() -> Element:
        return add(add(group, "targetArea"), "geoPoliticalLocation")

    for polygon in area.polygons:
        ring = add(add(geometry("Polygon"), "exterior"), "LinearRing")
        for point in shapes.joined_ring(polygon):  # CS02's profile of GML has no interior rings
            add(ring, "pos", shapes.point_text(point, " "))
    for lat, lon, radius_m in area.circles:
        circle = geometry("CircleByCenterPoint" if radius_m else "Point")
        add(circle, "pos", shapes.point_text((lat, lon), " "))
        if radius_m:
            circle.set("numArc", "1")
            add(circle, "radius", radius_m).set("uom", "m")
    if (original := _original(area)) is not None:
        if original.tag == _ADDRESS:
            political().append(original)
        else:
            geometry("LineString").extend(list(original))
        return
    twins = [political_twin(code) for code in area.codes]
    codes = [code for code in area.codes if code not in twins]
    if area.unreadable or not (codes or area.polygons or area.circles):
        codes.append([de_fields.OWN_UNREADABLE, *(area.unreadable or ["empty"])])
    for code in codes:
        de_fields.add_value_list(political(), f"{{{de_fields.COMMON_TYPES}}}GeoCode", code)


def _original(area: Area) -> Element | None:
    """The address or line that the area's codes came from, if they came from nothing else."""
    if not area.xml or len(area.codes) > 1 or len(area.unreadable) > 1:
        return None
    try:
        element = xml_input.parse_text(area.xml, Report(""))
    except InputError:
        return None
    return element if element.tag in (_ADDRESS, f"{_GML}LineString") else None
