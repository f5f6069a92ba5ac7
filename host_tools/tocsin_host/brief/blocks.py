"""What a brief says of an alert's info blocks, once translations are merged."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from tocsin.codec.cap_names import CATEGORIES, RESPONSE_TYPES
from tocsin.judge.defaults import QUIET_KEYS
from tocsin.judge.read_brief import (
    CODES_BESIDE_SHAPES,
    MAX_STRING_BYTES,
    NEEDS_SCHEME,
    UNLISTED_CODES,
    UNTOLD,
)
from tocsin.records.alert import CERTAINTIES, SEVERITIES, URGENCIES, gravity_of
from tocsin.records.identity import CODE_BYTES, code_key
from tocsin.records.text import clean
from tocsin_host.brief.areas import Area, Code, read_area, read_code
from tocsin_host.formats.cap import Alert, Info, instant_s, start_s

ALL_CLEAR = 1 << 7
MAX_CODES = MAX_STRING_BYTES // CODE_BYTES
_MAX_HEIGHT_M = 10_000_000


class Meaning(NamedTuple):
    """The fields that two blocks must share to be one block of a brief."""

    codes: int  # gravity, then a bit for each response type and category
    starts_s: int  # after `sent`
    ends_s: int  # likewise; 0 if the block gives no expiry


class Shapes(NamedTuple):
    tolerance_m: int
    grid_udeg: int
    shapes: list[bytes]


class Drawing(NamedTuple):
    """A block's shapes. Each part travels as a block of its own, and the area is their union."""

    parts: list[Shapes]
    veil: Shapes | None = None  # leaves in doubt whatever the parts do not draw
    is_partial: bool = False  # it draws some of the area, with no veil over the rest
    is_verified: bool = False  # if not, its tolerances are guesses


@dataclass(eq=False)
class Block:
    """The fields with defaults say how much of it the brief has room for."""

    meaning: Meaning
    event: str
    event_codes: frozenset[Code] | None  # None if its translations disagree
    areas: dict[Area, None] | None  # in order; None for everywhere
    has_quiet_code: bool  # a test's or a child abduction's, in any translation
    max_parts: int = 1  # the veil is one
    event_bytes: int = 0
    lists_event_codes: bool = False
    listed_geocodes: int = 0
    drawing: Drawing | None = field(default=None, repr=False)
    names_veil: bool = False

    @property
    def gravity(self) -> int:
        return self.meaning.codes % ALL_CLEAR

    @cached_property
    def shaped_areas(self) -> list[Area]:
        return [area for area in self.areas or () if area.has_extent]

    def items(self) -> list[list[Any]]:
        """Its parts as CBOR holds them."""
        event_codes = None
        if self.event_codes is not None and (
            self.lists_event_codes or self.has_quiet_code or not self.event_codes
        ):
            event_codes = b"".join(sorted(code_key(*code) for code in self.event_codes))
        event = _shorten(self.event, self.event_bytes)
        if self.areas is None:
            return [self._part(event, event_codes, True)]
        drawing = self.drawing or Drawing([Shapes(0, 1, [])])
        (first, *others), veil = drawing.parts, drawing.veil
        flags, keys = self._flags_and_geocodes()
        outlines = [[flags, *first, *trimmed(keys, *self._band_m)]]
        outlines += [[0, *shapes, *trimmed(b"", *self._band_m)] for shapes in others]
        parts = [self._part(event, event_codes, outline) for outline in outlines]
        if veil:  # nobody is inside it, so only a sign that tires of waiting misses its name
            event, event_codes = (event, event_codes) if self.names_veil else ("", None)
            parts.append(self._part(event, event_codes, [0, *veil]))
        return parts

    def _part(self, event: str, event_codes: bytes | None, outline: list[Any] | bool) -> list[Any]:
        items = [*self.meaning, event, event_codes, outline]
        # Without its codes, this is what makes the default rules wait for them.
        return [*items, True] if event_codes is None and self.has_quiet_code else items

    @cached_property
    def geocodes(self) -> list[Code]:
        """Those that put a receiver inside by themselves, the scheme with fewest values first."""
        areas = [area for area in self.areas or () if area.geocodes]
        if not all(area.has_extent for area in areas):  # `shapes_first` would overrule the others
            areas = [area for area in areas if not area.has_extent]
        schemes: dict[bytes, dict[Code, None]] = {}
        for area in areas:
            for code in () if area.holes else area.geocodes:
                if code[1]:
                    schemes.setdefault(code[0], {})[code] = None
        return [code for codes in sorted(schemes.values(), key=len) for code in codes]

    @property
    def rules_out_by_place(self) -> bool:
        """Whether a receiver without geocodes can be outside it at all."""
        return not self._rest.flags & UNTOLD and self._rest.schemes is None

    def told_geocodes(self) -> int:
        """How many geocodes and schemes its outline lists."""
        return len(self._flags_and_geocodes()[1]) // CODE_BYTES

    @cached_property
    def _rest(self) -> "_Rest":
        return _rest_of(list(self.areas or ()))

    @cached_property
    def _band_m(self) -> tuple[int, int]:
        return _common_band_m(list(self.areas or ()))

    def _flags_and_geocodes(self) -> tuple[int, bytes]:
        listed, rest = self.geocodes[: self.listed_geocodes], self._rest
        flags = rest.flags
        if len(listed) < rest.geocode_count:
            flags |= UNLISTED_CODES
        if self.shaped_areas and (not self.drawing or self.drawing.is_partial):
            flags |= UNTOLD
        if rest.schemes is not None:
            has_room = self.listed_geocodes >= len(listed) + len(rest.schemes)
            if rest.schemes and has_room and not flags & (UNTOLD | UNLISTED_CODES):
                flags |= NEEDS_SCHEME
                listed += [(scheme, b"") for scheme in sorted(rest.schemes)]
            else:
                flags |= UNTOLD
        return flags, b"".join(code_key(*code) for code in listed)


class _Rest(NamedTuple):
    """What there is to a block's areas besides their shapes."""

    flags: int  # those that no amount of room would clear
    geocode_count: int
    # An area without a shape rules a receiver out only if they have a scheme in common.
    schemes: set[bytes] | None  # those that all such areas have; None if there are no such areas


def _rest_of(areas: list[Area]) -> _Rest:
    coded = [area for area in areas if area.geocodes]
    flags = CODES_BESIDE_SHAPES if coded and all(area.has_extent for area in coded) else 0
    if any(area.has_bad_shape for area in areas):
        flags |= UNTOLD
    geocodes = {code for area in coded for code in area.geocodes}
    shapeless = [{code[0] for code in area.geocodes} for area in areas if not area.has_shape]
    return _Rest(flags, len(geocodes), set.intersection(*shapeless) if shapeless else None)


def trimmed(*optional: Any) -> list[Any]:
    """Without those at the end that are empty or 0."""
    items = list(optional)
    while items and not items[-1]:
        items.pop()
    return items


def blocks_of(alert: Alert) -> list[Block]:
    """Translations become one block, and so do the blocks that say the same of different areas."""
    sent_s = instant_s(alert["sent"])
    distinct: dict[tuple[Meaning, frozenset[Area]], Block] = {}
    for info in alert["info-list"]:
        areas = dict.fromkeys(map(read_area, info["area-list"]))
        event_codes = frozenset(map(read_code, info["eventCode-list"]))
        block = Block(
            _meaning(info, sent_s, start_s(alert, info)),
            clean(info["event"].encode()).strip(),
            event_codes,
            areas or None,
            any(code_key(*code) in QUIET_KEYS for code in event_codes),
        )
        _merge(distinct.setdefault((block.meaning, frozenset(areas)), block), block)
    merged: dict[tuple[Meaning, str], Block] = {}
    for block in distinct.values():
        _merge(merged.setdefault((block.meaning, block.event), block), block)
    return list(merged.values())


def _merge(kept: Block, other: Block) -> None:
    if kept.event_codes != other.event_codes or len(kept.event_codes or ()) > MAX_CODES:
        kept.event_codes = None
    kept.has_quiet_code |= other.has_quiet_code
    if kept.areas is None or other.areas is None:
        kept.areas = None
    else:
        kept.areas |= other.areas


def _meaning(info: Info, sent_s: int, effective_s: int) -> Meaning:
    codes = gravity_of(
        SEVERITIES.index(info["severity"]),
        URGENCIES.index(info["urgency"]),
        CERTAINTIES.index(info["certainty"]),
    )
    for bit, name in enumerate(RESPONSE_TYPES + CATEGORIES):
        if name in info["responseType-list"] + info["category-list"]:
            codes |= ALL_CLEAR << bit
    # An expiry at `sent` and one just before it mean the same: never in force.
    ends_s = (instant_s(info["expires"]) - sent_s or -1) if "expires" in info else 0
    return Meaning(codes, effective_s - sent_s, ends_s)


def _common_band_m(areas: list[Area]) -> tuple[int, int]:
    """The heights that are within every area's band, rounded inwards. Zero is no limit."""
    floor_m = min(max(area.band_m[0] for area in areas), _MAX_HEIGHT_M)
    ceiling_m = max(min(area.band_m[1] for area in areas), -_MAX_HEIGHT_M)
    return (
        (math.ceil(floor_m + 0.01) or 1) if floor_m > -_MAX_HEIGHT_M else 0,
        (math.floor(ceiling_m - 0.01) or -1) if ceiling_m < _MAX_HEIGHT_M else 0,
    )


def _shorten(text: str, limit_bytes: int) -> str:
    """Dots mark a cut, since the words that are lost may change the sense."""
    if len(text.encode()) <= limit_bytes:
        return text
    start = text.encode()[: limit_bytes - 3].decode(errors="ignore")
    words = start.rpartition(" ")[0]
    at_a_word = text[len(start)] == " " or 2 * len(words) < len(start)
    return (start if at_a_word else words).rstrip() + "..."
