"""What a trusted key may sign: it can be limited to named senders and to some statuses."""

from tocsin.errors import NotTrusted
from tocsin.records.identity import SENDER_BYTES, sender_key, split_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.records.alert import Alert


class Grant:
    """None is no limit."""

    def __init__(self, key_id: str, senders: list[str] | None, statuses: list[str] | None) -> None:
        self.key_id = key_id
        self._senders = None if senders is None else [sender_key(s.encode()) for s in senders]
        self._statuses = None if statuses is None else [status.lower() for status in statuses]

    def refusal(self, alert: "Alert") -> str | None:
        if self._statuses is not None and alert.status not in self._statuses:
            return "status " + alert.status
        own_keys = alert.key + alert.envelope_key
        if self._within_reach(own_keys) != own_keys:
            return "sender " + (alert.sender or "of this brief")
        return None

    def limit_references(self, alert: "Alert") -> None:
        if self._senders is not None:
            alert.references = self._within_reach(alert.references)
            alert.envelope_references = self._within_reach(alert.envelope_references)

    def _within_reach(self, keys: bytes) -> bytes:
        if self._senders is None:
            return keys
        return b"".join([key for key in split_keys(keys) if key[:SENDER_BYTES] in self._senders])


class Permissions:
    def __init__(self, grants: list[Grant], takes_unsigned: bool) -> None:
        self.grants = grants
        self._takes_unsigned = takes_unsigned

    def enforce(self, key_id: str, alerts: "list[Alert]") -> None:
        """Refuse the message, or strip the references that reach beyond its key's senders."""
        grants = [grant for grant in self.grants if grant.key_id == key_id]
        if not grants:
            if not self._takes_unsigned:  # stored before its key was withdrawn
                raise NotTrusted("its key is no longer trusted")
            return
        for alert in alerts:
            allowing = [grant for grant in grants if not grant.refusal(alert)]
            if not allowing:
                raise NotTrusted(f"its key is not trusted for {grants[-1].refusal(alert)}")
            allowing[0].limit_references(alert)
