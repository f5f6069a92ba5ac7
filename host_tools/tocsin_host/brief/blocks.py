"""What a brief says of an alert's info blocks, once translations are merged."""

import math
from dataclasses import dataclass, field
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


@dataclass
class Block:
    """The last four fields say how much of it the brief has room for."""

    meaning: Meaning
    event: str
    event_codes: frozenset[Code] | None  # None if its translations disagree
    areas: list[Area] | None  # None for everywhere
    has_quiet_code: bool  # a test's or a child abduction's, in any translation
    event_bytes: int = 0
    lists_event_codes: bool = False
    listed_geocodes: int = 0
    shapes: Shapes | None = field(default=None, repr=False)

    @property
    def shaped_areas(self) -> list[Area]:
        return [area for area in self.areas or () if area.has_extent]

    def items(self) -> list[Any]:
        """The block as CBOR holds it."""
        event_codes = None
        if self.event_codes is not None and (
            self.lists_event_codes or self.has_quiet_code or not self.event_codes
        ):
            event_codes = b"".join(sorted(code_key(*code) for code in self.event_codes))
        outline = True if self.areas is None else self._outline(self.areas)
        items = [*self.meaning, _shorten(self.event, self.event_bytes), event_codes, outline]
        # Without its codes, this is what lets the default rules decide.
        return [*items, True] if event_codes is None and not self.has_quiet_code else items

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

    def _outline(self, areas: list[Area]) -> list[Any]:
        listed = self.geocodes()[: self.listed_geocodes] if self.listed_geocodes else []
        coded = [area for area in areas if area.geocodes]
        flags = CODES_BESIDE_SHAPES if coded and all(area.has_extent for area in coded) else 0
        if {code for area in coded for code in area.geocodes} - set(listed):
            flags |= UNLISTED_CODES
        if any(area.has_bad_shape for area in areas) or (self.shaped_areas and not self.shapes):
            flags |= UNTOLD
        # An area without a shape rules a receiver out only if they have a scheme in common.
        shapeless = [{code[0] for code in area.geocodes} for area in areas if not area.has_shape]
        if shapeless:
            schemes = set.intersection(*shapeless)
            has_room = self.listed_geocodes >= len(listed) + len(schemes)
            if schemes and has_room and not flags & (UNTOLD | UNLISTED_CODES):
                flags |= NEEDS_SCHEME
                listed += [(scheme, b"") for scheme in sorted(schemes)]
            else:
                flags |= UNTOLD
        keys = b"".join(code_key(*code) for code in listed)
        optional = [keys, *_common_band_m(areas)]
        while optional and not optional[-1]:
            optional.pop()
        return [flags, *(self.shapes or Shapes(0, 1, [])), *optional]


def blocks_of(alert: Alert) -> list[Block]:
    """Translations become one block, and so do the blocks that say the same of different areas."""
    sent_s = instant_s(alert["sent"])
    distinct: dict[tuple[Meaning, frozenset[Area]], Block] = {}
    for info in alert["info-list"]:
        areas = list(dict.fromkeys(map(read_area, info["area-list"])))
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
        kept.areas = list(dict.fromkeys(kept.areas + other.areas))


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
