"""Whether the target areas of a compact DE cover the receiver."""

from tocsin.geo.ring import Ring, readable
from tocsin.judge.area import Area
from tocsin.judge.de_items import read_code, read_map, read_value_lists
from tocsin.records import verdict
from tocsin.records.verdict import IN_TARGET, INSIDE, NOT_TARGETED, OUTSIDE, TARGET_UNKNOWN, UNKNOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.codec.cbor import Reader
    from tocsin.hints import Job
    from tocsin.judge.reading import Reading

# The keys of docs/compact-de.cddl: a group's, then an area's.
_GROUP_KIND, _GROUPING, _AREAS = range(3)
_POLYGONS, _CIRCLES, _CODES, _UNREADABLE = range(4)
_TARGET_AREA, _SOURCE_AREA = range(2)
_UNION, _INTERSECTION, _EXCLUSIVE_OR, _COMPLEMENT = range(4)


def read_targets(reading: "Reading", reader: "Reader") -> "Job[None]":
    targets = _Targets(reading, reader)
    best = -1
    for _ in range(reader.array()):
        best = max(best, (yield from targets.group()))
        yield
    if best >= 0:
        reading.envelope_finding = (NOT_TARGETED, TARGET_UNKNOWN, IN_TARGET)[best]
    if targets.probe:
        reading.envelope_clearance_m = targets.probe.clearance_m


def _combine(grouping: int, counts: list[int]) -> int:
    """`counts` are the areas with each verdict. An unknown one leaves open what it could sway."""
    union = INSIDE if counts[INSIDE] else UNKNOWN if counts[UNKNOWN] else OUTSIDE
    intersection = OUTSIDE if counts[OUTSIDE] else UNKNOWN if counts[UNKNOWN] else INSIDE
    if grouping == _UNION:
        return union
    if grouping == _INTERSECTION:
        return intersection
    if grouping == _COMPLEMENT:
        return INSIDE - union
    if grouping == _EXCLUSIVE_OR and not counts[UNKNOWN]:
        return INSIDE if counts[INSIDE] % 2 else OUTSIDE
    return UNKNOWN


class _Targets:
    _area: Area  # all of the target area but its countries
    _countries: Area

    def __init__(self, reading: "Reading", reader: "Reader") -> None:
        self._judge = reading.judge
        self._reader = reader
        self.probe = reading.probe()

    def group(self) -> "Job[int]":
        """The group's verdict, or -1 if it does not target."""
        self._kind, self._grouping = _TARGET_AREA, _UNION
        self._counts = [0, 0, 0]  # of the areas, by verdict
        yield from read_map(self._reader, self._group_field)
        return _combine(self._grouping, self._counts) if sum(self._counts) else -1

    def _group_field(self, key: int) -> "Job[bool]":
        if key == _GROUP_KIND:
            self._kind = yield from read_code(self._reader)
        elif key == _GROUPING:
            self._grouping = yield from read_code(self._reader)
        elif key == _AREAS and self._kind != _SOURCE_AREA:
            for _ in range(self._reader.array()):
                self._area = Area(self.probe)
                self._countries = Area(None)
                self._has_finer_code = False
                yield from read_map(self._reader, self._area_field)
                self._counts[self._verdict()] += 1
                yield
        else:
            return False
        return True

    def _area_field(self, key: int) -> "Job[bool]":
        reader, found = self._reader, self._area
        if key == _CODES:
            yield from read_value_lists(reader, self._code)
        elif key in (_POLYGONS, _CIRCLES, _UNREADABLE):
            for _ in range(reader.array()):
                if key == _POLYGONS:
                    found.shape((yield from self._polygon()))
                elif key == _CIRCLES:
                    found.circle(self._circle())
                else:
                    yield from reader.skip()
                    found.shape(None)
                yield
        else:
            return False
        return True

    def _code(self, scheme: bytes, code: bytes) -> None:
        scheme = scheme.strip().lower()
        self._has_finer_code = self._has_finer_code or scheme in (b"subdivision", b"locode")
        part = self._countries if scheme == b"country" else self._area
        part.geocode(self._judge.geocodes, scheme, code)

    def _verdict(self) -> int:
        """A shape, locode or subdivision narrows the country beside it."""
        country = self._countries.finding(False)
        rest = self._area.finding(self._judge.shapes_first)
        is_narrowed = self._has_finer_code or self._area.is_drawn
        if country is verdict.CODE_MATCHES and not is_narrowed:
            return INSIDE
        if country is verdict.ONLY_WORDS or self._area.is_drawn:
            return rest.verdict
        # Where the rest tells this receiver nothing, another country still rules it out.
        if rest.verdict == UNKNOWN or rest is verdict.BEYOND_SHAPES:
            return OUTSIDE if country is verdict.NO_CODE_MATCHES else UNKNOWN
        return rest.verdict

    def _circle(self) -> tuple[int, int, float] | None:
        reader = self._reader
        if reader.array() != 3:
            raise reader.error("has a circle that is not three numbers")
        lat_udeg, lon_udeg, radius_m = reader.integer(), reader.integer(), reader.integer()
        if radius_m < 0 or not readable(lat_udeg, lon_udeg):
            return None
        return lat_udeg, lon_udeg, radius_m

    def _polygon(self) -> "Job[bool | None]":
        reader = self._reader
        inside = None
        for ring_index in range(reader.array()):
            numbers = reader.array()
            if numbers % 2:
                raise reader.error("has a ring with half a vertex")
            ring = Ring(self.probe)
            lat_udeg = lon_udeg = 0
            for vertex in range(numbers // 2):
                lat_udeg += reader.integer()
                lon_udeg += reader.integer()
                ring.add(lat_udeg, lon_udeg)
                if vertex % 16 == 15:
                    yield
            in_ring = ring.close()
            if not ring_index:
                inside = in_ring
            elif inside and in_ring and not ring.on_edge:
                inside = False
            yield
        return inside
