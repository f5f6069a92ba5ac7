"""Adds the other spellings by which receivers know a place, role or address: see `spellings`."""

import re

from tocsin_host.formats.cap import Alert
from tocsin_host.formats.envelope import Envelope, ValueList
from tocsin_host.habits.blocks import Note
from tocsin_host.spellings import composed, folded, unlike

_FORMS = (composed, folded)  # the first is for receivers whose config has no folded form
_ADDRESS = re.compile(r'"([^"]*)"|([^\s"]+)', re.ASCII)
_CHANGE = "names of places, roles or addresses are also sent in their standard spelling"


def respell_alert(alert: Alert, note: Note) -> None:
    changed = False
    for area in [area for info in alert["info-list"] for area in info["area-list"]]:
        pairs = [[pair["valueName"], pair["value"]] for pair in area["geocode-list"]]
        for scheme, value in _respelt([p for p in pairs if folded(p[0]) != "exclude_polygon"]):
            area["geocode-list"].append({"valueName": scheme, "value": value})
            changed = True
    written = [quoted or bare for quoted, bare in _ADDRESS.findall(alert.get("addresses", ""))]
    others = unlike(written, [form(address) for form in _FORMS for address in written])
    if others := [f'"{address}"' for address in others if address and '"' not in address]:
        alert["addresses"] = " ".join([*others, alert["addresses"]])
        changed = True
    if changed:
        note(_CHANGE)


def respell_envelope(envelope: Envelope, note: Note) -> None:
    named = [envelope.recipient_roles, envelope.addresses]
    named += [content.consumer_roles for content in envelope.contents]
    named += [area.codes for group in envelope.groups for area in group.areas]
    added = [(lists, _respelt(lists)) for lists in named]
    for lists, others in added:
        lists += others
    if any(others for _, others in added):
        note(_CHANGE)


def _respelt(lists: list[ValueList]) -> list[ValueList]:
    """A scheme and a value for each spelling that the lists lack."""
    written = [f"{scheme}\0{value}" for scheme, *values in lists for value in values]
    spellings = [
        f"{form(scheme).strip()}\0{form(value).strip()}"
        for form in _FORMS
        for scheme, *values in lists
        for value in values
        if not (scheme + value).isascii()
    ]
    return [pair.split("\0", 1) for pair in unlike(written, spellings)]
