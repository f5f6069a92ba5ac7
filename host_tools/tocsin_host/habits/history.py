"""The messages seen on each topic, such as an incident, for issuers that give no references."""

from collections.abc import Iterable
from typing import NamedTuple

from tocsin_host.formats import cap, times
from tocsin_host.habits.blocks import Note

Topic = tuple[str, ...]

_MAX_TOPICS = 4096
_MAX_PER_TOPIC = 64
# The last message is named for this long after it expires, so that its successor does not sound.
_LAPSE_S = 86_400


class Seen(NamedTuple):
    identifier: str
    sent_s: int
    ends_s: int
    replaces_until_s: int | None  # it replaces what was sent up to then; None if it stands beside
    places: frozenset[str] = frozenset()  # if both have some, they must share one to be tied

    def replaces(self, other: "Seen") -> bool:
        return (
            self.replaces_until_s is not None
            and other.sent_s <= self.replaces_until_s
            and self.sent_s < other.ends_s + _LAPSE_S
            and (self.identifier, self.sent_s) != (other.identifier, other.sent_s)
            and bool(self.places & other.places or not self.places or not other.places)
        )


class Ties(NamedTuple):
    earlier: list[Seen]  # what the message should name
    replaced_at_s: int | None  # set if its successor came first, and so could not name it


class History:
    def __init__(self) -> None:
        self._topics: dict[Topic, list[Seen]] = {}  # the least recently used first

    def add(self, topics: Iterable[Topic], message: Seen) -> Ties:
        others: list[Seen] = []
        for topic in topics:
            known = self._topics.pop(topic, [])
            others += known
            self._topics[topic] = list(dict.fromkeys([*known, message]))[-_MAX_PER_TOPIC:]
            if len(self._topics) > _MAX_TOPICS:
                del self._topics[next(iter(self._topics))]
        earlier = sorted(
            filter(message.replaces, dict.fromkeys(others)), key=lambda one: one.sent_s
        )
        later_s = [one.sent_s for one in others if one.replaces(message)]
        return Ties(
            [one for one in earlier[:-1] if one.ends_s > message.sent_s] + earlier[-1:],
            None if message in others else min(later_s, default=None),
        )


def tie_alert(
    alert: cap.Alert,
    topics: Iterable[str],
    history: History,
    note: Note,
    *,
    because: str,
    continues: bool = True,
    places: frozenset[str] = frozenset(),
) -> None:
    """If it `continues` and has no references, it gets them: to what came before on its topics."""
    if alert["msgType"] not in ("alert", "update", "cancel"):
        return
    sent_s, sender = cap.instant_s(alert["sent"]), alert["sender"]
    ends_s = max((cap.end_s(alert, info) for info in alert["info-list"]), default=sent_s)
    until_s = sent_s if alert["msgType"] == "cancel" else sent_s - 1
    needs_ties = continues and "references" not in alert
    seen = Seen(alert["identifier"], sent_s, ends_s, until_s if needs_ties else None, places)
    ties = history.add([(because, sender, alert["status"], topic) for topic in topics], seen)
    if ties.earlier:
        names = (f"{sender},{e.identifier},{times.format_instant(e.sent_s)}" for e in ties.earlier)
        continue_from(alert, list(names), because, note)
    if ties.replaced_at_s is not None and ties.replaced_at_s < ends_s:
        for info in alert["info-list"]:
            info["expires"] = times.from_instant(min(cap.end_s(alert, info), ties.replaced_at_s))
        note(f"{because} ties it to a later message: it expires as that one is sent")


def continue_from(alert: cap.Alert, references: list[str], because: str, note: Note) -> None:
    named = list(dict.fromkeys(references + alert.get("references", "").split()))
    alert["references"] = " ".join(named)
    if alert["msgType"] == "alert":
        alert["msgType"] = "update"
    kind = cap.xml_name(alert["msgType"])
    note(f"{because} ties it to earlier messages: its type is {kind}, and it names {len(named)}")
