"""The compact DE: an envelope as CBOR. docs/compact-de.cddl is its specification."""

import io
from collections.abc import Callable, Sequence
from dataclasses import MISSING, fields
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import cbor2

from tocsin.codec.cbor import Reader
from tocsin.errors import Rejected
from tocsin_host.formats import envelope as model
from tocsin_host.formats import shapes, times
from tocsin_host.formats.envelope import Envelope

VERSION = 1
BRIEFS_KEY = 21  # of a content object, in the first stage of a broadcast
_VERSION_KEY, _BRIEF_KEY = 0, 22


class _Form(NamedTuple):
    """How one kind of value is written and read. Reading takes the place, for its errors."""

    write: Callable[[Any], Any]
    read: Callable[[Any, str], Any]


def _expect(good: bool, place: str, wanted: str) -> None:
    if not good:
        raise ValueError(f"{place or 'the envelope'} is not {wanted}")


def _plain(kind: type, wanted: str) -> _Form:
    def read(value: Any, place: str) -> Any:
        _expect(type(value) is kind, place, wanted)
        return value

    return _Form(lambda value: value, read)


def _integer(low: int, high: int, wanted: str) -> _Form:
    def read(value: Any, place: str) -> Any:
        _expect(type(value) is int and low <= value <= high, place, wanted)
        return value

    return _Form(int, read)


def _array(item: _Form, at_least: int = 0) -> _Form:
    def read(values: Any, place: str) -> list[Any]:
        _expect(isinstance(values, list), place, "an array")
        _expect(len(values) >= at_least, place, f"an array of {at_least} or more")
        return [item.read(value, f"{place}[{index}]") for index, value in enumerate(values)]

    return _Form(lambda values: [item.write(value) for value in values], read)


def _record(build: Callable[..., Any], *items: _Form) -> _Form:
    def read(values: Any, place: str) -> Any:
        size = len(items)
        _expect(isinstance(values, list) and len(values) == size, place, f"an array of {size}")
        return build(*(item.read(value, place) for item, value in zip(items, values, strict=True)))

    return _Form(list, read)


def _named(item: _Form) -> _Form:
    """A map with text keys travels as [key, value] pairs: every CBOR map here has integer keys."""
    pairs = _array(_record(lambda *pair: pair, _TEXT, item))
    return _Form(
        lambda named: [[key, item.write(value)] for key, value in named.items()],
        lambda values, place: dict(pairs.read(values, place)),
    )


def _code(names: Sequence[str]) -> _Form:
    """A number, or text for a value from the sender's own list."""

    def read(value: Any, place: str) -> str:
        if isinstance(value, str):
            # Receivers act on numbers only, so text must not turn into a code when it is rewritten.
            return model.NO_DEFAULT if value in names else value
        _expect(type(value) is int and value >= 0, place, "a code")
        return names[value] if value < len(names) else model.NO_DEFAULT

    return _Form(lambda name: names.index(name) if name in names else name, read)


def _map(part: type[model.Part], keys: dict[int, tuple[str, _Form]]) -> _Form:
    defaults = {
        one.name: one.default if one.default_factory is MISSING else one.default_factory()
        for one in fields(part)
    }

    def write(value: model.Part) -> dict[int, Any]:
        written = {
            key: form.write(getattr(value, name))
            for key, (name, form) in keys.items()
            if getattr(value, name) != defaults[name]
        }
        return dict(sorted((value.unknown | written).items()))

    def read(value: Any, place: str) -> model.Part:
        _expect(isinstance(value, dict), place, "a map")
        _expect(all(type(key) is int for key in value), place, "a map with integer keys")
        _expect(list(value) == sorted(value), place, "a map with its keys in ascending order")
        known = {}
        for key, (name, form) in keys.items():
            if key in value:
                known[name] = form.read(value[key], f"{place}.{name}".lstrip("."))
            elif defaults[name] is MISSING:
                raise ValueError(f"{place or 'the envelope'} lacks key {key} ({name})")
        return part(**known, unknown={key: value[key] for key in value if key not in keys})

    return _Form(write, read)


def _write_ring(ring: shapes.Ring) -> list[int]:
    steps = pairwise([(0, 0), *ring])
    return [delta for here, there in steps for delta in (there[0] - here[0], there[1] - here[1])]


def _read_ring(value: Any, place: str) -> shapes.Ring:
    whole = isinstance(value, list) and all(type(number) is int for number in value)
    _expect(whole and len(value) >= 6 and len(value) % 2 == 0, place, "three or more points")
    points = zip(accumulate(value[::2]), accumulate(value[1::2]), strict=True)
    return [(_LATITUDE.read(lat, place), _LONGITUDE.read(lon, place)) for lat, lon in points]


_TEXT = _plain(str, "text")
_BYTES = _plain(bytes, "a byte string")
_TEXTS = _array(_TEXT)
_VALUE_LISTS = _array(_array(_TEXT, at_least=1))
_ATTRIBUTES = _named(_TEXT)
_SPAN_S = times.LAST_S - times.FIRST_S
_TIME = _integer(times.FIRST_S, times.LAST_S, f"a time in {times.FIRST_YEAR} to {times.LAST_YEAR}")
_COUNT = _integer(0, (1 << 64) - 1, "a number of zero or more")
_LATITUDE = _integer(-90_000_000, 90_000_000, "within 90 degrees of latitude")
_LONGITUDE = _integer(-360_000_000, 360_000_000, "within 360 degrees of longitude")

_PARAMETER = _map(
    model.Parameter, {0: ("name", _TEXT), 1: ("values", _VALUE_LISTS), 2: ("xpath", _TEXT)}
)
_EXTENSION = _map(
    model.Extension,
    {0: ("community", _TEXT), 1: ("id", _TEXT), 2: ("parameters", _array(_PARAMETER))},
)
_AREA = _map(
    model.Area,
    {
        0: ("polygons", _array(_array(_Form(_write_ring, _read_ring), at_least=1))),
        1: ("circles", _array(_record(shapes.Circle, _LATITUDE, _LONGITUDE, _COUNT))),
        2: ("codes", _VALUE_LISTS),
        3: ("unreadable", _TEXTS),
        4: ("xml", _TEXT),
    },
)
_GROUP = _map(
    model.Group,
    {
        0: ("kind", _code(model.AREA_KINDS)),
        1: ("grouping", _code(model.GROUPINGS)),
        2: ("areas", _array(_AREA)),
    },
)
_CONTENT = _map(
    model.Content,
    {
        0: ("description", _TEXT),
        1: ("consumer_roles", _VALUE_LISTS),
        2: ("keywords", _VALUE_LISTS),
        3: ("originator_roles", _VALUE_LISTS),
        4: ("ids", _TEXTS),
        5: ("confidentiality", _TEXT),
        6: ("language", _TEXT),
        7: ("incident_id", _TEXT),
        8: ("incident_description", _TEXT),
        9: ("extensions", _array(_EXTENSION)),
        10: ("xlink", _ATTRIBUTES),
        11: ("resource_uri", _TEXT),
        15: ("mime_type", _TEXT),
        16: ("size", _COUNT),
        17: ("digest", _TEXT),
        18: ("uri", _TEXT),
        19: ("data", _BYTES),
        20: ("alerts", _array(_BYTES)),
        22: ("xml", _TEXTS),
        23: ("key_xml", _TEXTS),
        24: ("other_xml", _TEXTS),
    },
)
_ENVELOPE = _map(
    Envelope,
    {
        1: ("id", _TEXT),
        2: ("sender", _TEXT),
        3: ("sent_s", _TIME),
        4: ("status", _code(model.STATUSES)),
        5: ("kind", _code(model.KINDS)),
        6: ("lifetime_s", _integer(-_SPAN_S, _SPAN_S, "a span of seconds")),
        7: ("references", _array(_record(lambda *parts: parts, _TEXT, _TEXT, _TIME))),
        8: ("recipient_roles", _VALUE_LISTS),
        9: ("addresses", _VALUE_LISTS),
        10: ("urgency", _code(model.URGENCIES)),
        11: ("severity", _code(model.SEVERITIES)),
        12: ("certainty", _code(model.CERTAINTIES)),
        13: ("incident_descriptions", _TEXTS),
        14: ("language", _TEXT),
        15: ("groups", _array(_GROUP)),
        16: ("sender_roles", _VALUE_LISTS),
        17: ("keywords", _VALUE_LISTS),
        18: ("confidentiality", _TEXT),
        19: ("incident_ids", _TEXTS),
        20: ("dialect", _code(model.DIALECTS)),
        21: ("extensions", _array(_EXTENSION)),
        23: ("contents", _array(_CONTENT)),
        24: ("links", _array(_ATTRIBUTES)),
        25: ("other_xml", _TEXTS),
        26: ("xlink", _named(_ATTRIBUTES)),
        27: ("named_areas", _TEXTS),
        28: ("own_lists", _array(_array(_TEXT, at_least=3))),
    },
)


def to_items(envelope: Envelope) -> dict[int, Any]:
    """The envelope as cbor2 holds it."""
    return {_VERSION_KEY: VERSION, **_ENVELOPE.write(envelope)}


def from_items(items: Any) -> Envelope:
    """Raises ValueError with the place and the cause."""
    _expect(isinstance(items, dict), "", "a map")
    if (version := items.get(_VERSION_KEY)) != VERSION or type(version) is not int:
        raise ValueError(f"its version is {version!r:.20}; this program reads version {VERSION}")
    if items.keys() == {_VERSION_KEY, _BRIEF_KEY}:
        raise ValueError("it holds only a brief, the first stage of a broadcast")
    envelope: Envelope = _ENVELOPE.read(items, "")
    del envelope.unknown[_VERSION_KEY]
    return envelope


def load_items(payload: bytes) -> Any:
    """Raises ValueError with the cause."""
    reader = Reader(io.BytesIO(payload))
    try:
        for _ in reader.skip():  # a receiver's view: definite lengths and shallow nesting
            pass
        if spare := len(payload) - reader.offset:
            raise ValueError(f"{spare} stray bytes follow byte {reader.offset}")
        return cbor2.loads(payload)
    except Rejected as error:
        raise ValueError(str(error)) from None
    except (cbor2.CBORError, RecursionError, MemoryError, ArithmeticError, TypeError) as error:
        raise ValueError(f"bad CBOR: {error}") from None
