"""Environment and Climate Change Canada, known by the names of its layer, EC-MSC-SMC."""

import re
from typing import Any

from tocsin_host.formats import cap
from tocsin_host.habits import storm_area
from tocsin_host.habits.blocks import Note, stand_down, values_of

_LOCATION_STATUS = re.compile(r"layer:EC-MSC-SMC:[\d.]+:Alert_Location_Status", re.IGNORECASE)
_THREAT_AREA = re.compile(r"layer:EC-MSC-SMC:DLC:[\d.]+", re.IGNORECASE)
_OVER = ("ended", "cancelled", "transitioned_out")


def edit(alert: cap.Alert, note: Note) -> None:
    if alert["msgType"] not in ("alert", "update"):
        return
    for info in alert["info-list"]:
        areas = info["area-list"]
        if _is_over(values_of(info["parameter-list"], _LOCATION_STATUS)):
            stand_down(info, "Alert_Location_Status", note)
        elif areas and all(_is_over(_threat_status(area)) for area in areas):
            stand_down(info, "the status of its threat area", note)
        elif any(map(_threat_status, areas)):
            _keep_to_the_threat(info, note)


def _is_over(statuses: list[str]) -> bool:
    return bool(statuses) and all(status.lower() in _OVER for status in statuses)


def _threat_status(area: dict[str, Any]) -> list[str]:
    return values_of(area["geocode-list"], _THREAT_AREA)


def _keep_to_the_threat(info: cap.Info, note: Note) -> None:
    """A storm warning lists the zones that it touches, and marks the area that it means."""
    areas = [area for area in info["area-list"] if not _is_over(_threat_status(area))]
    if len(areas) < len(info["area-list"]):
        note("a threat area that has ended is left out")
    info["area-list"] = areas
    threats = [area for area in areas if _threat_status(area)]
    zones = [area for area in areas if not _threat_status(area)]
    if not zones or not threats or not all(map(storm_area.rings_of, threats)):
        return
    merged = {
        "areaDesc": ", ".join(zone["areaDesc"] for zone in zones),
        "polygon-list": [text for threat in threats for text in threat["polygon-list"]],
        "circle-list": [],
        "geocode-list": [pair for zone in zones for pair in zone["geocode-list"]],
    }
    storm_area.confine_geocodes(merged)
    info["area-list"] = [merged]
    note("forecast zones beside a threat area: they count only where it holds")
