"""The briefs in a compact DE, for `tocsin decode`."""

import io
from collections.abc import Iterator
from typing import Any

import cbor2

from tocsin.codec.cap_names import CATEGORIES, RESPONSE_TYPES
from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin.geo.circle import wrap_udeg
from tocsin.jobs import finish
from tocsin.judge import readers
from tocsin.judge.judge import Judge
from tocsin.judge.read_brief import KINDS, SCOPES
from tocsin.judge.reading import Reading
from tocsin.records.alert import STATUSES, gravity_names
from tocsin.records.identity import CODE_BYTES, KEY_BYTES, SENDER_BYTES, split_keys
from tocsin_host.brief.blocks import ALL_CLEAR
from tocsin_host.brief.message import BRIEF_KEY, BRIEFS_KEY, CONTENTS_KEY
from tocsin_host.errors import InputError, printable
from tocsin_host.formats import KIND_DE
from tocsin_host.formats.cap import xml_name
from tocsin_host.formats.times import format_instant

Json = dict[str, Any]


def briefs_in(payload: bytes, name: str) -> list[Json]:
    """Raises InputError for what a receiver would reject."""
    try:
        finish(readers.read(Reading(Judge(complete({})), None), KIND_DE, io.BytesIO(payload)))
        items = cbor2.loads(payload)
        found = [one for part in items.get(CONTENTS_KEY, ()) for one in part.get(BRIEFS_KEY, ())]
        return [_brief(one) for one in ([items[BRIEF_KEY]] if BRIEF_KEY in items else found)]
    except (Rejected, cbor2.CBORError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: {error}") from None


def summarise(brief: Json) -> Iterator[str]:
    yield "Brief {key}: {type}, {status}, {scope}, sent {sent}".format(**brief)
    if brief["references"]:
        yield f"  refers to {', '.join(brief['references'])}"
    for block in brief["blocks"]:
        yield printable("  {event}: {severity}, {urgency}, {certainty}".format(**block))
        yield f"    from {block['effective']} until {block['expires'] or 'the default expiry'}"
        outline = block["outline"]
        if outline is None:
            yield "    everywhere"
        else:
            counts = (f"{part} {len(outline[part])}" for part in ("rings", "circles", "geocodes"))
            yield f"    {', '.join(counts)}; tolerance {outline['tolerance_m']:,} m"


def _brief(items: list[Any]) -> Json:
    key, sent_s, head, own, blocks = items[:5]
    others, addresses = _optional(items[5:], b"", b"")
    tails = split_keys(own, KEY_BYTES - SENDER_BYTES)
    return {
        "key": key.hex(),
        "sent": format_instant(sent_s),
        "type": xml_name(KINDS[head % 3]),
        "status": xml_name(STATUSES[head // 3 % 3]),
        "scope": xml_name(SCOPES[head // 9]),
        "references": [(key[:SENDER_BYTES] + one).hex() for one in tails] + _hex(others, KEY_BYTES),
        "addresses": _hex(addresses),
        "blocks": [_block(block, sent_s) for block in blocks],
    }


def _optional(given: list[Any], *defaults: Any) -> list[Any]:
    return [*given[: len(defaults)], *defaults[len(given) :]]


def _hex(keys: bytes, size: int = CODE_BYTES) -> list[str]:
    return [key.hex() for key in split_keys(keys, size)]


def _block(items: list[Any], sent_s: int) -> Json:
    codes, starts_s, ends_s, event, event_codes, outline = items[:6]
    named = [n for bit, n in enumerate(RESPONSE_TYPES + CATEGORIES) if codes & ALL_CLEAR << bit]
    severity, urgency, certainty = map(xml_name, gravity_names(codes % ALL_CLEAR))
    return {
        "event": event,
        "severity": severity,
        "urgency": urgency,
        "certainty": certainty,
        "response_types": [xml_name(name) for name in named if name in RESPONSE_TYPES],
        "categories": [xml_name(name) for name in named if name in CATEGORIES],
        "effective": format_instant(sent_s + starts_s),
        "expires": format_instant(sent_s + ends_s) if ends_s else None,
        "event_codes": _hex(event_codes) if isinstance(event_codes, bytes) else None,
        "outline": _outline(outline) if isinstance(outline, list) else None,
    }


def _outline(items: list[Any]) -> Json:
    flags, tolerance_m, grid_udeg, shapes = items[:4]
    geocodes, floor_m, ceiling_m = _optional(items[4:], b"", 0, 0)
    rings, circles = [], []
    lat_udeg = lon_udeg = 0
    for shape in shapes:
        numbers, points = list(_numbers(shape)), []
        for north, east in zip(numbers[::2], numbers[1::2], strict=False):
            lat_udeg, lon_udeg = lat_udeg + north * grid_udeg, lon_udeg + east * grid_udeg
            points.append([lat_udeg / 1e6, wrap_udeg(lon_udeg) / 1e6])
        if len(numbers) == 3:
            circles.append({"centre": points[0], "radius_m": numbers[2]})
        else:
            rings.append(points)
    return {
        "flags": flags,
        "tolerance_m": tolerance_m,
        "rings": rings,
        "circles": circles,
        "geocodes": _hex(geocodes),
        "floor_m": floor_m or None,
        "ceiling_m": ceiling_m or None,
    }


def _numbers(varints: bytes) -> Iterator[int]:
    zigzag = shift = 0
    for byte in varints:
        zigzag |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            yield zigzag >> 1 ^ -(zigzag & 1)
            zigzag = shift = 0
