"""Australia's fire services."""

import re

from tocsin_host.formats import cap
from tocsin_host.habits.blocks import Note
from tocsin_host.habits.history import History, tie_alert

_INCIDENT = re.compile(r'"([^"]+)"|(\S+)')  # a name with spaces stands in double quotes


def drop_empty_expiry(alert: cap.Alert, note: Note) -> None:
    """Some give a new alert the time at which it begins for an expiry that they do not know.

    An Update that does so is ending a warning, and a block that is Past reports an old one.
    """
    if alert["msgType"] != "alert":
        return
    sent_s = cap.instant_s(alert["sent"])
    for info in alert["info-list"]:
        begins_s = (sent_s, max(sent_s, cap.start_s(alert, info)))
        if info["urgency"] != "past" and cap.end_s(alert, info) in begins_s and "expires" in info:
            del info["expires"]
            note("an Alert that expires as it begins is sent with no expiry")


def tie_incidents(alert: cap.Alert, history: History, note: Note) -> None:
    """Several give each re-issue a new identifier and no references; only `incidents` ties them."""
    incidents = ["".join(found) for found in _INCIDENT.findall(alert.get("incidents", ""))]
    tie_alert(alert, incidents, history, note, because="its incident")
