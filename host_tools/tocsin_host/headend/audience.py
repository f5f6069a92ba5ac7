"""Whom a message is for, so far as that shows whether it reaches everyone that another did."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from tocsin.judge.words import Words
from tocsin_host.formats import cap
from tocsin_host.formats.envelope import Content, Envelope, ValueList

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_ROUNDING_UDEG = 10


class Patch(NamedTuple):
    """One area. Angles are in microdegrees, latitude first."""

    rings: tuple[tuple[tuple[int, int], ...], ...] = ()
    circles: tuple[tuple[int, int, float], ...] = ()
    codes: tuple[str, ...] = ()
    oddity: str = ""  # what takes away from it, such as holes: then it covers only its own kind


Ground = tuple[Patch, ...]  # their union


class Audience(NamedTuple):
    """A receiver must have one value of each limit, and stand on each ground."""

    limits: tuple[tuple[str, tuple[str, ...]], ...] = ()
    grounds: tuple[Ground, ...] = ()

    def within(self, other: "Audience") -> "Audience":
        return Audience(self.limits + other.limits, self.grounds + other.grounds)

    def includes(self, other: "Audience") -> bool:
        """False where that cannot be shown, which leaves a warning on air."""
        theirs = dict(other.limits)
        return all(
            name in theirs and set(theirs[name]) <= set(values) for name, values in self.limits
        ) and all(any(_covers(ours, one) for one in other.grounds) for ours in self.grounds)


def of_scope(alert: cap.Alert) -> Audience:
    if alert["scope"] == "restricted":
        return Audience((("restricted", ("",)),))
    if alert["scope"] != "private":
        return Audience()
    addresses: list[bytes] = []
    Words(addresses.append, quoted=True).feed(alert.get("addresses", "").encode() + b" ")
    return Audience((("private", tuple(one.lower().decode() for one in addresses)),))


def of_areas(infos: Iterable[cap.Info]) -> Audience:
    from tocsin_host.brief.areas import read_area  # slow to import, and seldom needed

    patches = []
    for info in infos:
        if not info["area-list"]:
            return Audience()
        for given in info["area-list"]:
            area = read_area(given)
            codes = tuple((b"%s=%s" % code).decode(errors="replace") for code in area.geocodes)
            is_odd = area.holes or given.get("altitude") or given.get("ceiling")
            oddity = repr((area.holes, area.band_m)) if is_odd else ""
            patches.append(Patch(area.rings, area.circles, codes, oddity))
    return Audience(grounds=(tuple(dict.fromkeys(patches)),)) if patches else Audience()


def of_recipients(envelope: Envelope, content: Content | None) -> Audience:
    lists = {
        "roles": envelope.recipient_roles,
        "addresses": envelope.addresses,
        "consumer roles": content.consumer_roles if content else [],
    }
    limits = ((name, _values(given)) for name, given in lists.items())
    return Audience(tuple((name, values) for name, values in limits if values))


def of_targets(envelope: Envelope) -> Audience:
    patches = []
    for group in envelope.groups:
        if group.kind == "SourceTargetArea":
            continue
        is_odd = group.grouping != "Union" or any(
            len(polygon) > 1 for area in group.areas for polygon in area.polygons
        )
        if is_odd:
            patches.append(Patch(oddity=repr(group), codes=(repr(group),)))
            continue
        for area in group.areas:
            rings = tuple(tuple(map(tuple, polygon[0])) for polygon in area.polygons)
            circles = tuple(map(tuple, area.circles))
            patches.append(Patch(rings, circles, _values(area.codes)))  # type: ignore[arg-type]
    return Audience(grounds=(tuple(patches),)) if patches else Audience()


def from_json(saved: Any) -> Audience:
    limits, grounds = _frozen(saved)
    return Audience(
        tuple((str(name), tuple(map(str, values))) for name, values in limits),
        tuple(tuple(Patch(*patch) for patch in ground) for ground in grounds),
    )


def _frozen(item: Any) -> Any:
    return tuple(map(_frozen, item)) if isinstance(item, list) else item


def _values(lists: list[ValueList]) -> tuple[str, ...]:
    return tuple(f"{name}={value}".lower() for name, *values in lists for value in values)


def _covers(outer: Ground, inner: Ground) -> bool:
    whole = [patch for patch in outer if not patch.oddity]
    rest = [patch for patch in inner if patch not in outer]
    codes = {code for patch in whole for code in patch.codes}
    if not all(set(patch.codes) <= codes and any(patch[:3]) for patch in rest):
        return False
    shaped = [patch for patch in rest if patch.rings or patch.circles]
    return not shaped or bool(_shape(whole).buffer(_ROUNDING_UDEG).covers(_shape(shaped)))


def _shape(patches: list[Patch]) -> "BaseGeometry":
    import shapely  # slow to import, and seldom needed

    from tocsin_host.brief.region import bounding_paths, even_odd, unwrap

    paths = [unwrap((*ring, ring[0])) for patch in patches for ring in patch.rings if ring]
    paths += [bounding_paths(one)[1] for patch in patches for one in patch.circles if one[2] > 0]
    return shapely.union_all([shapely.Polygon(), *(even_odd([path]) for path in paths)])
