"""A document as a person reads it. Every piece of alert text passes through `printable`."""

import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from tocsin_host.errors import printable
from tocsin_host.formats import cap, shapes, times
from tocsin_host.formats.attachments import Attachment
from tocsin_host.formats.document import Document, attachments_of, model_of
from tocsin_host.formats.envelope import Content, Envelope, Group, ValueList
from tocsin_host.phrases import counted, first_few

Row = tuple[str, str | None]  # label and text; a row without text is left out
Section = tuple[str, list[Row]]

_LABEL_COLUMNS = 14
_MAX_COLUMNS = 100
_MAX_ITEMS = 6
_MAX_TEXT_CHARS = 4000
_VERDICTS = {True: "digest verified", False: "DIGEST DOES NOT MATCH", None: "no digest"}


def summarise(document: Document, folder: Path | None = None, columns: int = 100) -> Iterator[str]:
    width = max(40, min(columns, _MAX_COLUMNS))
    for index, (title, rows) in enumerate(_sections(document, folder)):
        if index:
            yield ""
        for line in _wrap(title[:_MAX_TEXT_CHARS], width):
            yield click.style(line, bold=True)
        for label, text in rows:
            yield from _row(label, text or "", width)


def _wrap(text: str, width: int) -> list[str]:
    """Identifiers and links stay whole, so that they can be copied."""
    words = printable(" ".join(text.split()))
    return textwrap.wrap(words, width, break_long_words=False, break_on_hyphens=False)


def _row(label: str, text: str, width: int) -> Iterator[str]:
    if len(text) > _MAX_TEXT_CHARS:
        text = f"{text[:_MAX_TEXT_CHARS]}... ({len(text):,} characters in all)"
    # Issuers wrap their lines by hand: only a blank line or a bullet starts a new one here.
    for paragraph in re.split(r"\n\s*\n|\n[ \t]*(?=[*•-] )", text):
        for line in _wrap(paragraph, width - _LABEL_COLUMNS - 2):
            yield f"  {label:<{_LABEL_COLUMNS}}{line}"
            label = ""


def _sections(document: Document, folder: Path | None) -> Iterator[Section]:
    alerts = iter(document.alerts)
    envelope = model_of(document)
    if envelope:
        yield _envelope(envelope, len(document.payload))
        for content in envelope.contents:
            roles = [("For roles", _lists(content.consumer_roles))]
            for _ in content.alerts:
                yield from _alert(next(alerts), roles)
            if content.xml or (content.mime_type and content.data is None):
                yield _other_content(content, roles)
    else:
        yield from _alert(next(alerts), [("Payload", f"{len(document.payload):,} bytes of UPER")])
    for attachment in attachments_of(document):
        yield _attachment(attachment, folder)


def _few(items: Iterable[str], separator: str = ", ") -> str:
    return first_few(list(dict.fromkeys(items)), _MAX_ITEMS, separator)


def _lists(lists: Sequence[ValueList]) -> str:
    return _few((f"{_few(values)} ({name or 'no list'})" for name, *values in lists), "; ")


def _pairs(pairs: Iterable[dict[str, str]]) -> str:
    grouped: dict[str, list[str]] = {}
    for pair in pairs:
        if pair["value"]:
            value = pair["value"] if len(pair["value"]) <= 60 else pair["value"][:57] + "..."
            grouped.setdefault(pair["valueName"], []).append(value)
    return _few((f"{name} = {_few(values)}" for name, values in grouped.items()), "\n\n")


def _readable(time: str) -> str:
    return f"{time[:10]} {time[11:19]} {'UTC' if time[19:] == '-00:00' else time[19:]}"


def _time(value: times.DateTime) -> str:
    return _readable(times.format_value(value))


def _span(seconds: int) -> str:
    if seconds <= 0:
        return "never in force"
    minutes = -(-seconds // 60)
    parts = ((minutes // 1440, "d"), (minutes // 60 % 24, "h"), (minutes % 60, "min"))
    return " ".join(f"{number} {unit}" for number, unit in parts if number)


def _alert(alert: cap.Alert, more: Sequence[Row]) -> Iterator[Section]:
    status, kind, scope = (cap.xml_name(alert[name]) for name in ("status", "msgType", "scope"))
    references = [one.split(",") for one in alert.get("references", "").split()]
    rows: list[Row] = [
        ("From", alert["sender"]),
        ("Sent", _time(alert["sent"])),
        ("Refers to", _few(parts[min(1, len(parts) - 1)] for parts in references)),
        ("Addresses", alert.get("addresses")),
        ("Restriction", alert.get("restriction")),
        ("Note", alert.get("note")),
    ]
    yield f"{kind} {alert['identifier']} ({status}, {scope})", [*rows, *more]
    for info in alert["info-list"]:
        yield _info(alert, info)


def _info(alert: cap.Alert, info: cap.Info) -> Section:
    grades = (f"{name} {cap.xml_name(info[name])}" for name in ("severity", "urgency", "certainty"))
    span = _span(cap.end_s(alert, info) - cap.start_s(alert, info))
    until = f"to {_time(info['expires'])} ({span})" if "expires" in info else "with no expiry given"
    rows: list[Row] = [
        ("Event", f"{info['event']} ({', '.join(map(cap.xml_name, info['category-list']))})"),
        ("Gravity", ", ".join(grades)),
        ("Response", ", ".join(map(cap.xml_name, info["responseType-list"]))),
        ("In force", f"{_time(info.get('effective') or alert['sent'])} {until}"),
        ("Onset", _time(info["onset"]) if "onset" in info else None),
        *_areas(info["area-list"]),
        ("Description", info.get("description")),
        ("Instruction", info.get("instruction")),
        ("Issued by", info.get("senderName")),
        ("Contact", info.get("contact")),
        ("Web", info.get("web")),
        ("Event codes", _pairs(info["eventCode-list"])),
        ("Parameters", _pairs(info["parameter-list"])),
    ]
    for resource in info["resource-list"]:
        where = "attached" if "derefUri" in resource else resource.get("uri", "not attached")
        rows.append(("Resource", f"{resource['resourceDesc']} ({resource['mimeType']}): {where}"))
    return f"[{info['language']}] {info.get('headline') or info['event']}", rows


def _areas(areas: Sequence[dict[str, Any]]) -> Iterator[Row]:
    if not areas:
        yield "Area", "none given, which means everywhere"
    for area in areas[:_MAX_ITEMS]:
        rings = list(_readable_shapes(area["polygon-list"], shapes.read_polygon))
        circles = list(_readable_shapes(area["circle-list"], shapes.read_circle))
        given = sum(1 for text in area["polygon-list"] + area["circle-list"] if text.strip())
        unreadable = given - len(rings) - len(circles)
        parts = [area["areaDesc"], *_shapes(rings, circles, unreadable), _heights(area)]
        yield "Area", "\n\n".join([*parts, _pairs(area["geocode-list"])]).strip() or "empty"
    if len(areas) > _MAX_ITEMS:
        yield "", f"and {counted(len(areas) - _MAX_ITEMS, 'more area')}"


def _readable_shapes(texts: Sequence[str], read: Callable[[str], Any]) -> Iterator[Any]:
    for text in texts:
        with suppress(ValueError):
            yield read(text)


def _heights(area: dict[str, Any]) -> str:
    limits = (("from", area.get("altitude")), ("up to", area.get("ceiling")))
    return " ".join(f"{word} {feet:,.10g} ft" for word, feet in limits if feet is not None)


def _shapes(
    rings: Sequence[shapes.Ring], circles: Sequence[shapes.Circle], unreadable: int
) -> Iterator[str]:
    if rings:
        points = [point for ring in rings for point in ring]
        lats, lons = sorted(lat for lat, _ in points), sorted(lon for _, lon in points)
        eastward = sorted(lons, key=lambda lon: lon % (2 * shapes.HALF_TURN_UDEG))
        if (eastward[-1] - eastward[0]) % (2 * shapes.HALF_TURN_UDEG) < lons[-1] - lons[0]:
            lons = eastward if lons[-1] - lons[0] < 2 * shapes.HALF_TURN_UDEG else lons
        south_west, north_east = (f"{lats[i] / 1e6:.6g},{lons[i] / 1e6:.6g}" for i in (0, -1))
        yield (
            f"{counted(len(rings), 'polygon')} with {counted(len(points), 'corner')}, "
            f"within {south_west} to {north_east}"
        )
    yield _few(
        (
            f"{shapes.decimal_text(radius_m, 3)} km round {shapes.point_text((lat, lon))}"
            for lat, lon, radius_m in circles
        ),
        "; ",
    )
    if unreadable:
        yield counted(unreadable, "unreadable shape")


def _envelope(envelope: Envelope, payload_bytes: int) -> Section:
    expires = None
    if envelope.lifetime_s is not None:
        end = times.format_instant(envelope.sent_s + envelope.lifetime_s)
        expires = f"{_readable(end)} ({_span(envelope.lifetime_s)})"
    grades = ((name, getattr(envelope, name)) for name in ("severity", "urgency", "certainty"))
    alerts = counted(sum(len(content.alerts) for content in envelope.contents), "CAP alert")
    rows: list[Row] = [
        ("From", envelope.sender),
        ("Sent", _readable(times.format_instant(envelope.sent_s))),
        ("Expires", expires),
        ("Refers to", _few(identifier for identifier, _, _ in envelope.references)),
        ("Gravity", ", ".join(f"{name} {grade}" for name, grade in grades if grade)),
        ("Incident", "; ".join(envelope.incident_descriptions + envelope.incident_ids)),
        ("For roles", _lists(envelope.recipient_roles)),
        ("Addresses", _lists(envelope.addresses)),
        ("Keywords", _lists(envelope.keywords)),
        *map(_group, envelope.groups),
        ("Named areas", _few(envelope.named_areas)),
        ("Handling", envelope.confidentiality),
        ("Payload", f"{payload_bytes:,} bytes of compact DE, with {alerts}"),
    ]
    return f"Envelope {envelope.id} ({envelope.status}, {envelope.kind})", rows


def _group(group: Group) -> Row:
    rings = [polygon[0] for area in group.areas for polygon in area.polygons]
    circles = [circle for area in group.areas for circle in area.circles]
    parts = [
        "" if group.grouping == "Union" else f"{group.grouping} of:",
        *_shapes(rings, circles, sum(len(area.unreadable) for area in group.areas)),
        _lists([code for area in group.areas for code in area.codes]),
    ]
    labels = {"DistributionTargetArea": "Target area", "SourceTargetArea": "Source area"}
    return labels.get(group.kind, "Other area"), "\n\n".join(parts)


def _other_content(content: Content, more: Sequence[Row]) -> Section:
    roots = (re.match(r"\s*<?([^\s/>]*)", text) for text in content.xml)
    rows: list[Row] = [
        ("XML", _few(f"<{root[1]}>, which receivers do not act on" for root in roots if root)),
        ("Type", content.mime_type),
        ("Uri", content.uri),
    ]
    return ": ".join(filter(None, ("Other content", content.description))), [*rows, *more]


def _attachment(attachment: Attachment, folder: Path | None) -> Section:
    rows: list[Row] = [("Type", attachment.mime_type), ("Uri", attachment.uri)]
    if attachment.data is None:
        rows.append(("Data", "NOT BASE64"))
    else:
        rows.append(("Data", f"{len(attachment.data):,} bytes, {_VERDICTS[attachment.verified]}"))
        rows.append(("Saved as", str(folder / attachment.file_name) if folder else None))
    return ": ".join(filter(None, ("Attachment", attachment.description))), rows
