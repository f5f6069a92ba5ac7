"""Where some sources have to sign, a feed that does not may add warnings, but take none away.

1. It cannot use the identifier of a signed message that is live, nor end one. An Update that
   would end one goes as an Alert beside it, as it may warn more people.
2. A signed message replaces an unsigned one that differs under the same name and time.
3. It cannot speak for a sender to which a signer is tied, nor name that sender's messages. Only
   this stops it from ending a signed message ahead of time, which receivers would remember.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace

from tocsin.life.thread import Note, Thread
from tocsin.records.identity import sender_key
from tocsin_host.errors import InputError
from tocsin_host.formats import cap, times
from tocsin_host.formats.document import model_of, rebuilt
from tocsin_host.headend.index import Index
from tocsin_host.headend.ledger import Ledger, Record
from tocsin_host.headend.notices import Link, notices_of
from tocsin_host.serve.inlet import Arrival
from tocsin_host.serve.settings import AnySource, FolderSettings, NetworkSettings

IsLive = Callable[[str], bool]  # of a name that is held


class Seniority:
    def __init__(self, sources: Sequence[AnySource] = ()) -> None:
        """A folder without `trust` and the console are the operator's own, and rank with both."""
        policies = {
            one.name: one.reading.policy
            for one in sources
            if isinstance(one, FolderSettings | NetworkSettings)
            and one.reading.policy.mode == "require"
        }
        feeds = [one for one in sources if isinstance(one, NetworkSettings)]
        others = {one.name for one in feeds if not one.may_end_signed} - policies.keys()
        self._signed, self._unsigned = set(policies), others if policies else set()
        tied = [name for one in policies.values() for pin in one.pins for name in pin.senders]
        self._tied = {sender_key(name.encode()).hex(): name for name in tied}  # as keys begin
        self._held: dict[str, Arrival] = {}
        self._names: Index[str, str] = Index()  # by each of their keys

    def hold(self, arrival: Arrival) -> None:
        self.drop(arrival.name)
        if self._unsigned:
            self._held[arrival.name] = arrival
            self._names.add({link.name.key for link in _links(arrival)}, arrival.name)

    def drop(self, name: str) -> None:
        if arrival := self._held.pop(name, None):
            self._names.remove({link.name.key for link in _links(arrival)}, name)

    def is_junior(self, arrival: Arrival) -> bool:
        return arrival.source in self._unsigned

    def overrules(self, arrival: Arrival, other: Arrival) -> bool:
        """Rule 2, of two messages that receivers would take for copies."""
        differs = (arrival.origin, arrival.identity) != (other.origin, other.identity)
        return arrival.source in self._signed and self.is_junior(other) and differs

    def settled(self, arrival: Arrival, ledger: Ledger, is_live: IsLive) -> Arrival:
        """As it may go on air, with any change among its warnings. Raises InputError."""
        if not self.is_junior(arrival):
            return self._after_its_rivals(arrival, is_live)
        self._refuse_tied_senders(arrival)
        signed = self._signed_in_its_way(arrival, ledger, is_live)
        if signed is None:
            return arrival
        if not any(notice.calls_off for notice in arrival.notices):
            alerts = [alert | {"msgType": "alert"} for alert in arrival.document.alerts]
            change = f"is unsigned, so it goes as an Alert, and the signed {signed.name} stands"
            beside = _changed(arrival, alerts, 0, change)
            if self._signed_in_its_way(beside, ledger, is_live) is None:
                return beside
        raise _refusal(arrival, f"it would end the signed {signed.name}")

    def _refuse_tied_senders(self, arrival: Arrival) -> None:
        keys = [name.key for link in _links(arrival) for name in (link.name, *link.references)]
        for start, sender in self._tied.items():
            if any(key.startswith(start) for key in keys):
                raise _refusal(arrival, f"a signer is tied to the sender {sender}")

    def _signed_in_its_way(
        self, arrival: Arrival, ledger: Ledger, is_live: IsLive
    ) -> Arrival | None:
        keys = [link.name.key for link in _links(arrival)]
        keys += [note.key.hex() for note in _ended_by(arrival, ledger)]
        return next((one for one in self._live(keys, is_live) if one.source in self._signed), None)

    def _after_its_rivals(self, arrival: Arrival, is_live: IsLive) -> Arrival:
        """A receiver that heard the unsigned one would take it for a repeat. A Cancel keeps its
        time, or it would end the Update that was sent with it."""
        links = _links(arrival)
        names = {link.name for link in links}
        rivals = [
            one
            for one in self._live([name.key for name in names], is_live)
            if self.overrules(arrival, one) and any(link.name in names for link in _links(one))
        ]
        if not rivals or any(link.kind == "cancel" for link in links):
            return arrival
        alerts = [
            alert | {"sent": times.from_instant(cap.instant_s(alert["sent"]) + 1)}
            for alert in arrival.document.alerts
        ]
        change = f"differs from the unsigned {rivals[0].name}: dated a second later, to replace it"
        return _changed(arrival, alerts, 1, change)

    def _live(self, keys: Collection[str], is_live: IsLive) -> Iterator[Arrival]:
        return (self._held[name] for key in keys for name in self._names[key] if is_live(name))


def _links(arrival: Arrival) -> list[Link]:
    return [link for notice in arrival.notices for link in notice.links]


def _ended_by(arrival: Arrival, ledger: Ledger) -> Iterator[Note]:
    for notice in arrival.notices:
        for record in (Record(notice, link) for link in notice.links):
            thread = Thread(record.all_keys(), ledger.records_with)
            yield from thread.replaced_by(record) + thread.cancelled_after(record)


def _changed(arrival: Arrival, alerts: list[cap.Alert], later_s: int, change: str) -> Arrival:
    envelope = model_of(arrival.document)
    envelope = envelope and replace(envelope, sent_s=envelope.sent_s + later_s)
    document = rebuilt(arrival.document, alerts, envelope, [f"{arrival.name}: {change}"])
    return arrival._replace(document=document, notices=notices_of(document))


def _refusal(arrival: Arrival, cause: str) -> InputError:
    return InputError(f"{arrival.name}: it is unsigned, and {cause} (see may_end_signed)")
