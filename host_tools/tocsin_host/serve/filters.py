"""Which alerts a head-end wants for their own sake. `desk` lets through whatever ends one."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from tocsin.records.alert import CERTAINTIES, SEVERITIES, URGENCIES
from tocsin_host.config.values import Choice, ListOf, Table, Text
from tocsin_host.formats import Document, cap
from tocsin_host.formats.document import model_of

GRADES = {"severity": SEVERITIES, "urgency": URGENCIES, "certainty": CERTAINTIES}  # least first
_LISTS = ("senders", "exclude_senders", "event_codes", "exclude_event_codes")
FILTER = Table(
    {f"min_{grade}": Choice(*names) for grade, names in GRADES.items()}
    | dict.fromkeys(_LISTS, ListOf(Text(), most=4096))
)


class Filter(NamedTuple):
    min_severity: str = "unknown"
    min_urgency: str = "unknown"
    min_certainty: str = "unknown"
    senders: Sequence[str] = ()  # patterns with * and ?, in any letter case
    exclude_senders: Sequence[str] = ()
    event_codes: Sequence[str] = ()  # a value, or NAME=VALUE
    exclude_event_codes: Sequence[str] = ()

    def why_not_sender(self, document: Document) -> str | None:
        envelope = model_of(document)
        senders = [alert["sender"] for alert in document.alerts]
        senders = senders or ([envelope.sender] if envelope else [])
        if any(_passes([one], self.senders, self.exclude_senders) for one in senders):
            return None
        return f"its sender, {senders[0][:80]}, is filtered out"

    def why_not_content(self, document: Document) -> str | None:
        """One block that passes is enough."""
        blocks = [info for alert in document.alerts for info in alert["info-list"]]
        if not document.alerts and (envelope := model_of(document)):
            blocks = [{grade: getattr(envelope, grade) for grade in GRADES}]
        reasons = [self._why_not_block(block) for block in blocks]
        return reasons[0] if reasons and all(reasons) else None

    def _why_not_block(self, block: cap.Info) -> str | None:
        for grade, names in GRADES.items():
            given, least = (block[grade] or names[-1]).lower(), getattr(self, f"min_{grade}")
            if given in names and names.index(given) < names.index(least):
                return f"its {grade}, {given.capitalize()}, is below {least.capitalize()}"
        pairs = block.get("eventCode-list", ())
        codes = [f"{pair['valueName'].strip()}={pair['value'].strip()}" for pair in pairs]
        values = [pair["value"].strip() for pair in pairs]
        if _passes(codes + values, self.event_codes, self.exclude_event_codes):
            return None
        return f"its event code, {', '.join(codes)[:80] or 'none'}, is filtered out"


def _passes(words: list[str], wanted: Sequence[str], unwanted: Sequence[str]) -> bool:
    def any_matches(patterns: Sequence[str]) -> bool:
        return any(fnmatchcase(word.lower(), one.lower()) for word in words for one in patterns)

    return (not wanted or any_matches(wanted)) and not any_matches(unwanted)
