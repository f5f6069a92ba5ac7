"""Lets each whole message that can be trusted through once, and reports the others.

An id is only a claim until the seal has been checked. So nothing is shut out by its id unless a
message with that id was delivered, and a refusal is remembered by the whole message's hash.
"""

import hashlib
import io
from binascii import hexlify

from tocsin.errors import Rejected
from tocsin.link.packet import message_key
from tocsin.link.recent import Recent
from tocsin.seal.payload import Payload, bare_payload

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Emit, File, Job
    from tocsin.seal.cose import Keyring

MISMATCH = "a message does not match its id: a packet is false or damaged"
_EVENT_BURST = 20
_EVENT_INTERVAL_MS = 3000


class Gate:
    def __init__(self, keyring: "Keyring", emit: "Emit", counts: "dict[str, int]") -> None:
        self.counts = counts
        self.now_ms = 0
        self._keyring = keyring
        self.delivered = Recent(8, 128)  # by key
        self.refused = Recent(16, 32)  # by hash
        self._reported = Recent(8, 16)
        self._emit = emit
        self._debt_paid_ms = 0

    def accept(self, message: bytes, bare: bool = False) -> "Job[Payload | None]":
        """The whole path of a message in RAM."""
        digest = hashlib.sha256(message).digest()
        if self.is_known(digest, len(message)):
            return None
        payload: Payload | None
        if bare:
            payload = bare_payload(message)
        else:
            payload = yield from self.unseal(io.BytesIO(message), len(message), digest)
        if payload:
            payload.data = message
        return self.deliver(payload, message_key(digest, len(message)))

    def is_known(self, digest: bytes, length: int) -> bool:
        if self.delivered.recall(message_key(digest, length)) or self.refused.recall(digest[:16]):
            self.counts["repeats"] += 1
            return True
        return False

    def unseal(self, message: "File", length: int, digest: bytes) -> "Job[Payload | None]":
        try:
            return (yield from self._keyring.unseal(message, length))
        except Rejected as error:
            self.refused.add(digest[:16])
            self._reject(str(error))
            return None

    def deliver(self, payload: "Payload | None", key: bytes) -> "Payload | None":
        if payload is None or self.delivered.recall(key):  # another job may have been quicker
            return None
        self.delivered.add(key)
        self.counts["delivered"] += 1
        payload.message_id = hexlify(key).decode()
        return payload

    def reject_once(self, reason: str, key: bytes) -> None:
        """For faults that every packet of a message would report."""
        mark = hashlib.sha256(key + reason.encode()).digest()[:8]
        if not self._reported.recall(mark):
            self._reported.add(mark)
            self._reject(reason)

    def _reject(self, reason: str) -> None:
        """Each event adds to a debt that time pays off. Past a limit, refusals are only counted."""
        self.counts["rejected"] += 1
        paid_ms = max(self.now_ms, self._debt_paid_ms or self.now_ms)
        if paid_ms - self.now_ms < _EVENT_BURST * _EVENT_INTERVAL_MS:
            self._debt_paid_ms = paid_ms + _EVENT_INTERVAL_MS
            self._emit({"event": "rejected", "reason": reason})
