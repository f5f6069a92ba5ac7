"""The messages of several packets that are on their way, and which gives way when room is short.

The half of them that holds the most packets is safe. A count halves with every ten minutes of
silence, so nothing stays safe for ever. Of the other half, the one heard longest ago goes.
"""

from tocsin.link.assembly import Assembly
from tocsin.link.gate import MISMATCH
from tocsin.link.layout import Layout
from tocsin.link.spool import Spool

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job, Storage
    from tocsin.link.gate import Gate
    from tocsin.seal.payload import Payload

    Entry = Assembly | Spool

_HALF_LIFE_MS = 600_000
_ABANDONED_MS = 7_200_000


def _weakest(candidates: "list[Entry]", now_ms: int) -> "Entry":
    def strength(one: "Entry") -> "tuple[int, int]":
        # Of equals the older is safe: where messages take turns, it is the next to be heard.
        return one.packets >> min(24, (now_ms - one.heard_ms) // _HALF_LIFE_MS), -one.heard_as

    exposed = sorted(candidates, key=strength)[: (len(candidates) + 1) // 2]
    return min(exposed, key=lambda one: one.heard_as)


class Assembler:
    def __init__(
        self,
        ram_message_bytes: int,
        max_partial: int,
        heap_bytes: int,
        storage: "Storage",
        gate: "Gate",
    ) -> None:
        self.entries: list[Entry] = []
        self.storage_error: str | None = None
        self._ram_message_bytes = ram_message_bytes
        self._max_partial = max_partial
        self._heap_bytes = heap_bytes
        self._storage = storage
        self._gate = gate
        self._storage_error_ms = 0
        self._unstorable = b""
        try:
            for name in storage.names():
                if name.startswith("spool-"):
                    storage.remove(name)
        except OSError as error:
            self.storage_error = f"cannot clear old spool files: {error}"

    def find(self, key: bytes, symbol_bytes: int) -> "Entry | None":
        """At another MTU the same message has other symbols, and is assembled apart."""
        for entry in self.entries:
            if entry.key == key and entry.layout.symbol_bytes == symbol_bytes:
                return entry
        return None

    def add(self, key: bytes, length: int, block: int, record: bytes) -> "Assembly | None":
        """Returns an assembly in RAM that this record makes worth a `rebuild`."""
        gate = self._gate
        entry = self.find(key, len(record) - 1)
        layout = entry.layout if entry else Layout(length, len(record) - 1)
        if not layout.needed(block):
            gate.counts["noise_bytes"] += len(record)
            return None
        if key == self._unstorable:
            if not layout.is_in_first_group(block):
                return None  # the rest of this pass would only fill storage again
            self._unstorable = b""
        adds_to_backlog = entry.claimed if entry else length > self._ram_message_bytes
        if adds_to_backlog and self._backlog_bytes() > self._heap_bytes:
            return None
        entry = entry or self._open(key, layout)
        entry.heard_ms, entry.heard_as = gate.now_ms, gate.counts["packets"]
        ready = None
        if entry.is_in_ram:
            if entry.add(block, record) and not entry.claimed:
                entry.claimed = True
                ready = entry
        else:
            try:
                entry.add(block, record)
            except OSError as error:
                self._storage_failed(entry, error)
        self._make_room(entry)
        return ready

    def rebuild(self, assembly: Assembly, guess: bool = False) -> "Job[Payload | None]":
        message = yield from assembly.rebuild(guess)
        if message is None and assembly.failures == 1:
            self._gate.reject_once(MISMATCH, assembly.key)
            message = yield from assembly.rebuild(False)
        if message is None:
            return None
        self.drop(assembly)
        return (yield from self._gate.accept(message))

    def next_job(self, large: bool) -> "Job[Payload | None] | None":
        """A stored message to check, or else a guess at one with false packets."""
        for entry in self.entries:
            if not entry.is_in_ram:
                if large and entry.claimed:
                    return self._accept_stored(entry)
            elif not large and entry.failures and entry.guesses:
                entry.guesses -= 1
                return self.rebuild(entry, True)
        return None

    def tidy(self, silence_ms: int = _ABANDONED_MS) -> None:
        """Drop what has been abandoned, or delivered at another MTU."""
        gate = self._gate
        for entry in [one for one in self.entries if not one.claimed]:
            if gate.now_ms - entry.heard_ms > silence_ms:
                gate.counts["evicted"] += 1
                self.drop(entry)
            elif gate.delivered.recall(entry.key):
                self.drop(entry)
        if gate.now_ms - self._storage_error_ms > _HALF_LIFE_MS:
            self.storage_error = None

    def drop(self, entry: "Entry") -> None:
        if entry in self.entries:
            self.entries.remove(entry)
            entry.discard()

    def _open(self, key: bytes, layout: Layout) -> "Entry":
        entry: Entry
        if layout.length <= self._ram_message_bytes:
            entry = Assembly(key, layout)
        else:
            entry = Spool(key, layout, self._storage, f"spool-{self._gate.counts['packets']}")
        self.entries.append(entry)
        return entry

    def _backlog_bytes(self) -> int:
        return sum([one.heap_bytes for one in self.entries if one.claimed])

    def _make_room(self, favoured: "Entry") -> None:
        while True:
            partial = [one for one in self.entries if not one.claimed]
            held_bytes = sum([one.heap_bytes for one in partial])
            if len(partial) <= self._max_partial and held_bytes <= self._heap_bytes:
                return
            self._gate.counts["evicted"] += 1
            others = [one for one in partial if one is not favoured]
            self.drop(_weakest(others or partial, self._gate.now_ms))

    def _accept_stored(self, spool: Spool) -> "Job[Payload | None]":
        gate = self._gate
        payload = None
        try:
            digest = yield from spool.digest()
            if digest is None:
                gate.reject_once(MISMATCH, spool.key)
                return None
            if not gate.is_known(digest, spool.layout.length):
                yield from spool.write_out()
                file = self._storage.open(spool.name, "rb")
                try:
                    payload = yield from gate.unseal(file, spool.layout.length, digest)
                finally:
                    file.close()
        except (OSError, MemoryError) as error:
            self._storage_failed(spool, error)
            return None
        payload = gate.deliver(payload, spool.key)
        if payload:
            payload.name = spool.name
            self.entries.remove(spool)  # its file now belongs to the payload
            self.storage_error = None
        self.drop(spool)
        return payload

    def _storage_failed(self, spool: Spool, error: Exception) -> None:
        self._storage_error_ms = self._gate.now_ms
        self._unstorable = spool.key
        self.drop(spool)
        self.tidy(_HALF_LIFE_MS)
        self.storage_error = f"cannot store a message of {spool.layout.length} bytes: {error}"
        self._gate.reject_once(self.storage_error, spool.key)
