"""FEMA's IPAWS, which passes on the weather service's alerts under altered identifiers."""

import re

from tocsin_host.formats import cap
from tocsin_host.habits.blocks import Note

_ALTERED = re.compile(r"(urn:oid:2\.49\.0\.1\.840\.[0-9a-f.]+)\.IPAWS\b")


def restore_identifiers(alert: cap.Alert, note: Note) -> None:
    """So that the two copies of a warning are one, and a Cancel by either path ends it."""
    for field in ("identifier", "references"):
        if _ALTERED.search(alert.get(field, "")):
            alert[field] = _ALTERED.sub(r"\1", alert[field])
            note(f"the ending .IPAWS is taken off its {field}")
