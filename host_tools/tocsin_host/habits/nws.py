"""The US National Weather Service and its tsunami centres, known by their VTEC codes.

A code reads /class.action.office.phenomenon.significance.number.begins-ends/ (NWS Directive
10-1703). The codes say what has become of a warning, often while CAP's own fields do not.
"""

import re
from typing import NamedTuple

from tocsin_host.formats import cap
from tocsin_host.habits import storm_area
from tocsin_host.habits.blocks import Note, stand_down, values_of
from tocsin_host.habits.history import History, continue_from, tie_alert

_VTEC_NAME = re.compile(r"(NWS|P-?)?VTEC", re.IGNORECASE)
_EXPIRED_NAME = re.compile("expiredReferences", re.IGNORECASE)
_VTEC = re.compile(r"\b([OTEX])\.([A-Z]{3})\.([A-Z]{4}\.[A-Z]{2}\.[A-Z]\.\d{4})\b")
_ENDING = ("CAN", "EXP", "UPG")
_STARTING = ("NEW", "ROU")
_MAX_EXPIRED_REFERENCES = 8  # each takes room in the brief


class _Code(NamedTuple):
    product_class: str
    action: str
    event: str


def edit(alert: cap.Alert, history: History, note: Note) -> None:
    codes = [code for info in alert["info-list"] for code in _codes(info)]
    if codes and alert["status"] == "actual" and all(c.product_class == "T" for c in codes):
        alert["status"] = "test"
        note("VTEC marks it as a test product: sent with the status Test")
    _tie(alert, codes, history, note)
    if alert["msgType"] in ("alert", "update"):
        for info in alert["info-list"]:
            _edit_block(info, note)


def _codes(info: cap.Info) -> list[_Code]:
    text = " ".join(values_of(info["parameter-list"], _VTEC_NAME)).upper()
    return [_Code(*found) for found in _VTEC.findall(text)]


def _tie(alert: cap.Alert, codes: list[_Code], history: History, note: Note) -> None:
    """A re-issue is often an Alert with no references, above all once the last one has expired."""
    continues = not codes or any(code.action not in _STARTING for code in codes)
    is_untied = alert["msgType"] == "alert" or "references" not in alert
    if codes:
        places = frozenset(
            pair["value"]
            for info in alert["info-list"]
            for area in info["area-list"]
            for pair in area["geocode-list"]
        )
        events = sorted({code.event for code in codes})
        tie_alert(alert, events, history, note, because="VTEC", continues=continues, places=places)
    if not (continues and is_untied) or alert["msgType"] in ("ack", "error"):
        return
    if expired := _expired_references(alert):
        continue_from(alert, expired, "expiredReferences", note)
    elif codes and alert["msgType"] == "alert" and "references" in alert:
        continue_from(alert, [], "VTEC", note)


def _expired_references(alert: cap.Alert) -> list[str]:
    named = {
        reference
        for info in alert["info-list"]
        for value in values_of(info["parameter-list"], _EXPIRED_NAME)
        for reference in value.split()
        if reference.count(",") == 2
    }
    by_time = sorted(named, key=lambda reference: reference.split(",")[::-1])
    return by_time[-_MAX_EXPIRED_REFERENCES:]


def _edit_block(info: cap.Info, note: Note) -> None:
    actions = [code.action for code in _codes(info)]
    if not actions:
        return
    if all(action in _ENDING for action in actions):  # UPG beside NEW is the graver warning
        stand_down(info, f"VTEC action {actions[0]}", note)
        return
    for area in info["area-list"]:
        if storm_area.confine_geocodes(area):
            note("whole counties beside a storm polygon: they count only where it holds")
