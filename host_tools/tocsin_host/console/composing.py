"""From the fields of the form to what its author means. Each function raises InputError."""

from collections.abc import Mapping, Sequence

import shapely
from werkzeug.datastructures import MultiDict

from tocsin_host.authoring import Details, areas
from tocsin_host.authoring.areas import Area
from tocsin_host.authoring.details import Text
from tocsin_host.console.office import Office
from tocsin_host.errors import InputError
from tocsin_host.formats import shapes
from tocsin_host.headend.extent import extent_of_areas, path_of
from tocsin_host.places.roster import Pole
from tocsin_host.quantities import duration_s

Form = MultiDict[str, str]

FIELDS = ("event", "headline", "instruction")
_AROUND_A_POLE = "100m"
_MOST_CORNERS = 500


class AreaChoices:
    """The areas that can be picked, by the value of their button."""

    def __init__(self, office: Office) -> None:
        self._poles = {pole.name: pole for pole in office.head.roster}
        self.named = {f"named:{name}": area for name, area in office.settings.areas.items()}
        if coverage := office.head.coverage:
            everywhere = areas.from_geojson(shapely.to_geojson(coverage.ground))
            self.named["coverage"] = everywhere | {"areaDesc": "The whole district"}
        poles = {f"pole:{name}": _around(one, _AROUND_A_POLE) for name, one in self._poles.items()}
        self.shapes = {
            key: office.chart.shapes(extent_of_areas([area]))
            for key, area in (self.named | poles).items()
        }

    def read(self, form: Form, has_own: bool) -> Sequence[Area]:
        """Nothing, where the template or the warning keeps its own."""
        choice = form.get("area", "")
        if choice == "same" and has_own:
            return []
        if choice in self.named:
            return [self.named[choice]]
        if choice == "circle":
            return [self._circle(form.get("centre", "").strip(), form.get("radius", ""))]
        if choice == "outline":
            return [_outline(form.get("corners", ""))]
        if choice == "poles":
            return [self._near(form.getlist("pole"))]
        raise InputError("choose where the warning is for")

    def _circle(self, centre: str, radius: str) -> Area:
        if not centre:
            raise InputError("the circle has no centre: touch the map, or type one")
        for name, pole in self._poles.items():
            if name.casefold() == centre.casefold():
                return _around(pole, radius) | {"areaDesc": f"Within {radius} of {name}"}
        if "," not in centre:
            raise InputError(f"{centre[:60]!r} is neither a pole nor like -41.29,174.78")
        return areas.circle(f"{centre},{radius}")

    def _near(self, names: list[str]) -> Area:
        if not names or not self._poles.keys() >= set(names):
            raise InputError("tick the poles that are to sound")
        each = [_around(self._poles[name], _AROUND_A_POLE) for name in names]
        circles = [circle for area in each for circle in area["circle-list"]]
        return each[0] | {"areaDesc": ", ".join(names)[:200], "circle-list": circles}


def details(form: Form, texts: Mapping[str, Text], chosen: Sequence[Area]) -> Details:
    """`texts` are the words that the form began with. Those that stay keep their recording."""
    changed = {}
    for language, text in texts.items():
        typed = {name: form.get(f"{name}-{language}") for name in FIELDS}
        if words := {
            name: words
            for name, words in typed.items()
            if words is not None and words.split() != text.get(name, "").split()
        }:
            changed[language] = words
    lasts = form.get("for")
    return Details(
        texts=changed,
        areas=chosen,
        duration_s=round(duration_s(lasts)) if lasts else None,
        severity=form.get("severity") or None,
    )


def _around(pole: Pole, radius: str) -> Area:
    return areas.circle(f"{pole.latitude:.6f},{pole.longitude:.6f},{radius}")


def _outline(corners: str) -> Area:
    try:
        ring = shapes.read_polygon(corners)
    except ValueError as error:
        raise InputError(f"the outline: {error}") from None
    if len(ring) > _MOST_CORNERS:
        raise InputError(f"the outline has more than {_MOST_CORNERS} corners")
    polygon = shapely.Polygon(path_of(ring))
    if not polygon.is_valid:  # corners in the wrong order leave out ground that was meant
        raise InputError("the outline crosses itself: give its corners in order, round the edge")
    return areas.from_geojson(shapely.to_geojson(polygon), "the outline") | {
        "areaDesc": "The area drawn on the map"
    }
