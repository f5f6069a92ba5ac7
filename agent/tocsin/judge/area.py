"""Whether one area covers the receiver: its shapes, holes, geocodes and altitude band together."""

from tocsin.geo.ring import Probe
from tocsin.records import verdict

_M_PER_FOOT = 0.3048


class Area:
    """Tell it about each part of the area, then ask for the `finding`."""

    def __init__(self, probe: Probe | None) -> None:
        self.probe = probe
        self.in_shape = False
        self.in_hole = False
        self._has_shape = False
        self._has_extent = False
        self._bad_shape = False
        self._code = verdict.ONLY_WORDS

    def shape(self, inside: bool | None, has_extent: bool = True) -> None:
        """`inside` is None for a shape that cannot be read."""
        if inside is None:
            self._bad_shape = True
        else:
            self._has_shape = True
            self._has_extent = self._has_extent or has_extent
            self.in_shape = self.in_shape or inside

    def circle(self, circle: tuple[int, int, float] | None) -> None:
        if circle is None:
            self.shape(None)
        else:
            self.shape(bool(self.probe and self.probe.in_circle(*circle)), circle[2] > 0)

    def geocode(self, ours: dict[bytes, list[bytes]], scheme: bytes, value: bytes) -> None:
        values = ours.get(scheme.strip().lower())
        if values is None:
            if self._code is verdict.ONLY_WORDS:
                self._code = verdict.FOREIGN_CODES
        elif value.strip().lower() in values:
            self._code = verdict.CODE_MATCHES
        elif self._code is not verdict.CODE_MATCHES:
            self._code = verdict.NO_CODE_MATCHES

    @property
    def is_drawn(self) -> bool:
        return self._has_extent or self._bad_shape

    def finding(self, shapes_first: bool) -> verdict.Finding:
        if self.in_hole:
            return verdict.IN_HOLE
        if self.in_shape:
            return verdict.IN_SHAPE
        if self._code is verdict.CODE_MATCHES and not (shapes_first and self._has_extent):
            return verdict.CODE_MATCHES
        if self._bad_shape:
            return verdict.BAD_SHAPE
        # A circle of radius 0 marks an epicentre: any geocodes beside it give the area.
        if self._has_extent or (self._has_shape and self._code is verdict.ONLY_WORDS):
            return verdict.BEYOND_SHAPES if self.probe else verdict.NO_POSITION
        return self._code


def band_m(altitude_ft: float | None, ceiling_ft: float | None) -> tuple[float, float]:
    """The floor and ceiling that CAP's fields mean. Zero, like absence, is no limit."""
    floor_ft, top_ft = altitude_ft or 0, ceiling_ft or 0
    if floor_ft and top_ft and floor_ft > top_ft:
        floor_ft, top_ft = top_ft, floor_ft
    # abs(x) > 0 is false for a NaN too.
    return (
        floor_ft * _M_PER_FOOT if abs(floor_ft) > 0 else -1e9,
        top_ft * _M_PER_FOOT if abs(top_ft) > 0 else 1e9,
    )
