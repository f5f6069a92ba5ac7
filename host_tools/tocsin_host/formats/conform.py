"""What receivers tolerate in an alert, rewritten as CAP 1.2 allows it.

The schema takes any text for identities, references and shapes. The standard's prose does not.
"""

import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from tocsin_host.formats import cap, digests, shapes, times
from tocsin_host.formats.report import quoted

Note = Callable[[str], None]

_NOT_IN_A_NAME = re.compile(r"[\s,<&]")
_WHOLE_REFERENCE = re.compile(r",\s*+\d{4}-\d\d-\d\d[^\s,]*+")


def conform(alert: cap.Alert, note: Note) -> None:
    """Changes `alert`, and tells `note` of each change that is more than spelling."""
    for field in ("identifier", "sender"):
        alert[field] = _name(alert[field], note)
    if "references" in alert:
        _conform_references(alert, note)
    if alert["scope"] == "private" and not alert.get("addresses", "").strip():
        note("a Private alert must have addresses: written as 'nobody'")
        alert["addresses"] = "nobody"
    for resource in cap.resources(alert):
        if digests.decode_base64(resource.get("derefUri", "")) is None:
            note(f"the derefUri of {quoted(resource['resourceDesc'])} is not base64: left out")
            del resource["derefUri"]
    for info in alert["info-list"]:
        info["area-list"] = [part for one in info["area-list"] for part in _areas(one, note)]


def _name(text: str, note: Note) -> str:
    escaped = _NOT_IN_A_NAME.sub(lambda found: quote(found[0]), text.strip()) or "-"
    if escaped != text.strip():
        note(f"{quoted(text)} is not allowed as a name in CAP: written as {quoted(escaped)}")
    return escaped


def split_references(text: str) -> list[str]:
    """A name may hold spaces, so a reference runs up to its time if it has one."""
    references: list[str] = []
    words: list[str] = []
    for word in text.split():
        if word.strip(",").count(",") >= 2 and any("," in one for one in words):
            references += words  # they had no time
            words = []
        words.append(word)
        if _WHOLE_REFERENCE.search(" ".join(words[-2:])):
            references.append(" ".join(words))
            words = []
    return references + words


def _conform_references(alert: cap.Alert, note: Note) -> None:
    written = []
    for reference in split_references(alert.pop("references")):
        sender, *rest = (part.strip() for part in reference.strip(", ").split(","))
        if not rest:
            note(f"the reference {quoted(reference)} names no message: left out")
            continue
        try:
            sent = times.parse(rest[-1])
        except ValueError:
            note(f"the reference {quoted(reference)} has no sound time: given the alert's own")
            sent = alert["sent"]
        names = (_name(one, note) for one in (sender, ",".join(rest[:-1]) or rest[0]))
        written.append(",".join([*names, times.format_value(sent)]))
    if written:
        alert["references"] = " ".join(written)


def _areas(area: dict[str, Any], note: Note) -> list[dict[str, Any]]:
    """The area; and its description alone if a shape is lost, so that nobody is ruled out."""
    if "ceiling" in area:
        area.setdefault("altitude", 0.0)  # which is no limit
    lost = False
    for kind in ("polygon", "circle"):
        written = []
        for text in filter(str.strip, area[f"{kind}-list"]):
            try:
                written.append(_shape(kind, text))
            except ValueError as error:
                note(f"the {kind} {quoted(text)} is left out: {error}")
                lost = True
        area[f"{kind}-list"] = written
    if lost and (area["polygon-list"] or area["circle-list"] or area["geocode-list"]):
        return [area, area | {"polygon-list": [], "circle-list": [], "geocode-list": []}]
    return [area]


def _shape(kind: str, text: str) -> str:
    forbidden_flaws = []

    def on_flaw(problem: str, _remedy: str, forbidden: bool) -> None:
        if forbidden:
            forbidden_flaws.append(problem)

    if kind == "polygon":
        rewritten = shapes.polygon_text(shapes.read_polygon(text, on_flaw))
    else:
        rewritten = shapes.circle_text(shapes.read_circle(text, on_flaw))
    return rewritten if forbidden_flaws else text
