"""Tsunami centres and fire services mark an epicentre or a fire with a circle of radius 0."""

from tocsin_host.formats import cap, shapes
from tocsin_host.habits.blocks import Note


def is_point(circle: str) -> bool:
    try:
        return shapes.read_circle(circle).radius_m == 0
    except ValueError:
        return False


def drop_beside_geocodes(alert: cap.Alert, note: Note) -> None:
    """Early receivers take the point for the area, and rule themselves out of its geocodes."""
    for info in alert["info-list"]:
        for area in info["area-list"]:
            circles = area["circle-list"]
            only_points = circles and not area["polygon-list"] and all(map(is_point, circles))
            if only_points and area["geocode-list"]:
                circles.clear()
                note("a circle of radius 0 beside geocodes is left out: they give the area")
