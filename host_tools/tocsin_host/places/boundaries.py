"""Boundaries of geocodes, from GeoJSON, so that a receiver with only a position can judge them."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import shapely
from shapely.geometry.base import BaseGeometry

from tocsin_host.config.values import ListOf, Mistake, Table, Text
from tocsin_host.errors import InputError
from tocsin_host.formats import Document, shapes
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.places.coverage import Coverage
from tocsin_host.places.geocodes import Scheme, load_scheme
from tocsin_host.places.ground import M_PER_DEG, widened
from tocsin_host.spellings import folded

MAX_CORNERS = 1000  # some 20 KB of the whole alert
_FIRST_MARGIN_M, _LAST_MARGIN_M = 25, 200_000
_KEYS = ("scheme", "file", "property")
BOUNDARIES = ListOf(Table(dict.fromkeys(_KEYS, Text()), required=_KEYS), least=0)

_Area = dict[str, Any]
_Codes = frozenset[tuple[str, str]]  # scheme and value, folded


class _Known(NamedTuple):
    parts: list[shapely.Polygon]
    is_whole: bool  # every code of one of the area's schemes has a boundary


class _Outline(NamedTuple):
    polygons: list[str]
    margin_m: int  # at most this far beyond the boundary, where receivers can be


class Boundaries:
    def __init__(self, schemes: Mapping[str, Scheme], coverage: Coverage | None = None) -> None:
        self.schemes = schemes  # by folded name
        self._coverage = coverage
        self._outline = lru_cache(maxsize=128)(self._draw)

    def outlined(self, document: Document) -> Document:
        """With outlines for the areas that have only geocodes, and each change in its warnings."""
        if not self.schemes:
            return document
        alerts, changes = copy.deepcopy(document.alerts), []
        for alert in alerts:
            for info in alert["info-list"] if alert["msgType"] != "cancel" else ():
                changes += [self._outline_area(one, info) for one in list(info["area-list"])]
        said = [f"{document.name}: {change}" for change in dict.fromkeys(changes) if change]
        return rebuilt(document, alerts, model_of(document), said) if said else document

    def without_distant_codes(self, document: Document) -> Document:
        """For `may_touch` alone, to which any geocode might be a receiver's in the coverage."""
        if not self.schemes or self._coverage is None:
            return document
        alerts, ground = copy.deepcopy(document.alerts), self._coverage.ground
        infos = [info for alert in alerts for info in alert["info-list"]]
        for area in (area for info in infos for area in info["area-list"]):
            known = self._known(_codes_of(area))
            if known.is_whole and not any(map(ground.intersects, known.parts)):
                area["geocode-list"] = []
        return replace(document, alerts=alerts)

    def _outline_area(self, area: _Area, info: dict[str, Any]) -> str | None:
        codes = _codes_of(area)
        known = self._known(codes)
        if area["polygon-list"] or area["circle-list"] or not known.parts:
            return None
        outline = self._outline(codes)
        change = "an area of geocodes is given their outline"
        if outline.margin_m:
            change += f", up to {outline.margin_m} m wider"
        if known.is_whole:
            area["polygon-list"] = list(outline.polygons)
            return change
        # Beside a shape, the codes that have no boundary would rule their own people out.
        info["area-list"].append(area | {"polygon-list": list(outline.polygons)})
        return change + "; it may be larger, as not every code has a boundary of its own"

    def _known(self, codes: _Codes) -> _Known:
        parts, whole = {}, set()
        for name, scheme in self.schemes.items():
            values = sorted(value for its_scheme, value in codes if its_scheme == name)
            parts[name] = [part for value in values for part in scheme.ground_of(value)]
            if values and all(map(scheme.has_all_of, values)):
                whole.add(name)
        if "ugc" in whole:  # the NWS lists every county that its zones touch, and means the zones
            parts.pop("same", None)
        return _Known([part for each in parts.values() for part in each], bool(whole))

    def _draw(self, codes: _Codes) -> _Outline:
        ground = shapely.union_all(shapely.make_valid(self._known(codes).parts))
        outline, margin_m = _fitted(ground)
        if margin_m and self._coverage:  # the edge matters most where the receivers are
            near = self._coverage.ground.envelope
            if not (part := ground.intersection(near)).is_empty:
                close, margin_m = _fitted(part)
                outline = shapely.union(close, outline.difference(near))
        polygons = [one for one in shapely.get_parts(outline) if isinstance(one, shapely.Polygon)]
        return _Outline([text for one in polygons if (text := _polygon_text(one))], margin_m)


def read_boundaries(
    tables: Sequence[Mapping[str, str]], folder: Path, coverage: Coverage | None = None
) -> Boundaries:
    """`tables` have been read by BOUNDARIES, and their files are in `folder`. Raises Mistake."""
    schemes: dict[str, Scheme] = {}
    for index, table in enumerate(tables):
        name = folded(table["scheme"])
        scheme = schemes.setdefault(name, Scheme(table["scheme"]))
        try:
            load_scheme(scheme, folder / table["file"], table["property"])
        except InputError as error:
            raise Mistake(f"boundaries[{index}]", str(error)) from None
    return Boundaries(schemes, coverage)


def _codes_of(area: _Area) -> _Codes:
    pairs = (one for one in area["geocode-list"] if len(one["value"]) < 100)  # not DWD's holes
    return frozenset((folded(one["valueName"]), folded(one["value"])) for one in pairs)


def _fitted(ground: BaseGeometry) -> tuple[BaseGeometry, int]:
    """With few enough corners, and never smaller; and how many metres larger it may be."""
    outline, margin_m = ground, 0
    while shapely.get_num_coordinates(outline) > MAX_CORNERS and margin_m < _LAST_MARGIN_M:
        margin_m = 2 * margin_m or _FIRST_MARGIN_M
        margin_deg = margin_m / M_PER_DEG
        outline = widened(ground, margin_deg, give_deg=0.8 * margin_deg)
    return outline, 2 * margin_m


def _polygon_text(polygon: shapely.Polygon) -> str | None:
    rings = [
        [shapes.point(min(max(lat, -90), 90), lon) for lon, lat in ring.coords[:-1]]
        for ring in shapely.get_rings(polygon)
    ]
    if len(set(rings[0])) < 3:
        return None
    for hole in rings[1:]:  # an edge counts as inside, so the line to a hole must not cross it
        nearest = hole.index(min(hole, key=lambda corner: math.dist(corner, rings[0][0])))
        hole[:] = hole[nearest:] + hole[:nearest]
    return " ".join(map(shapes.point_text, shapes.joined_ring(rings)))
