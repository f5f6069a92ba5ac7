"""Germany's MoWaS, whose warnings have no `expires` and stand for days."""

from tocsin_host.formats import cap, times
from tocsin_host.habits.blocks import Note


def give_lifetime(alert: cap.Alert, lifetime_s: int, note: Note) -> None:
    """Written into the alert, since a receiver's own default is an hour."""
    if alert["msgType"] not in ("alert", "update"):
        return
    for info in alert["info-list"]:
        if "expires" not in info:
            begins_s = max(cap.instant_s(alert["sent"]), cap.start_s(alert, info))
            info["expires"] = times.from_instant(begins_s + lifetime_s)
            note(f"it gives no expiry: sent with {times.format_value(info['expires'])}")
