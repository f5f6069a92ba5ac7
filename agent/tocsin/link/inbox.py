"""Bytes from the links go in; each message that can be trusted comes out once.

deframe -> check the CRC -> assemble and repair -> match the id -> check the seal
"""

import hashlib
import sys
from binascii import unhexlify

from tocsin.errors import Rejected
from tocsin.link.assembler import Assembler
from tocsin.link.framing import Deframer
from tocsin.link.gate import MISMATCH, Gate
from tocsin.link.lobby import Lobby
from tocsin.link.packet import message_key, parse
from tocsin.records.keys import TABLES_FILE
from tocsin.seal.cose import UNSIGNED, Keyring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Emit, Job, Json, Opener, Storage
    from tocsin.link.assembly import Assembly
    from tocsin.seal.payload import Payload

__all__ = ["Inbox"]

SHORT_BYTES = 256  # a brief, a Cancel or a heartbeat
_COUNTS = "packets noise_bytes repeats delivered verifications verified rejected evicted"
_SMALL, _GUESS, _LARGE = 0, 1, 2
_OVERHEAD_BYTES = 64
_IS_BOARD = sys.implementation.name == "micropython" and sys.maxsize < 1 << 32
_LEAST_SHARE_BYTES = 15_000 if _IS_BOARD else 1 << 22


class _Whole:
    """A message that waits for its seal to be checked."""

    def __init__(self, message: "bytes | Assembly", size: int, is_bare: bool) -> None:
        self.message = message
        self.heap_bytes = size + _OVERHEAD_BYTES
        self.is_bare = is_bare


class Inbox:
    def __init__(
        self, config: "Json", storage: "Storage", emit: "Emit", open_tables: "Opener | None" = None
    ) -> None:
        limits = config["limits"]
        ram_bytes: int = limits["ram_message_bytes"]
        self.counts = dict.fromkeys(_COUNTS.split(), 0)
        self._takes_unsigned: bool = config["unsigned"]
        self._max_message_bytes: int = limits["message_bytes"]
        # What partial messages may hold, and again what whole ones may while they wait.
        self._share_bytes: int = limits.get("inbox_bytes") or max(3 * ram_bytes, _LEAST_SHARE_BYTES)
        self._links = [
            Deframer(link["framing"], ram_bytes if link["bare"] else 0, self.counts)
            for link in config["links"]
        ]
        keys_hex = [trusted["key"] for trusted in config["trust"]]
        self.keyring = Keyring(
            keys_hex, self._takes_unsigned, self.counts, open_tables, config["roots"],
            (lambda: storage.open(TABLES_FILE, "rb")) if config["roots"] else None,
        )  # fmt: skip
        self._gate = Gate(self.keyring, emit, self.counts)
        self._lobby = Lobby(self._share_bytes // 5)
        self._assembler = Assembler(
            ram_bytes, limits["assembling"], self._share_bytes, storage, self._gate
        )
        self._waiting: list[_Whole] = []
        self._waiting_bytes = 0
        self._jobs: list[Job[Payload | None] | None] = [None, None, None]  # by lane
        self._shared_lanes = [_GUESS, _LARGE]
        self._is_short = False  # the message in the small lane
        if keys_hex:
            self._jobs[_SMALL] = self.keyring.warm_up()

    @property
    def busy(self) -> bool:
        if not (self._waiting or self._assembler.entries):
            return any(self._jobs)
        return self._ready(_SMALL) or self._ready(_GUESS) or self._ready(_LARGE)

    @property
    def is_mid_frame(self) -> bool:
        return any(link.is_mid_frame for link in self._links)

    @property
    def has_short_message(self) -> bool:
        """Whether a short message is having its seal checked."""
        return self._ready(_SMALL) and self._is_short

    @property
    def is_assembling(self) -> bool:
        return bool(self._assembler.entries)

    @property
    def storage_error(self) -> str | None:
        return self._assembler.storage_error

    def feed(self, link_index: int, data: bytes, now_ms: int) -> None:
        self._gate.now_ms = now_ms
        link = self._links[link_index]
        take = self._take_bare if link.is_bare else self._take_packet
        for frame in link.frames(bytes(data)):
            try:
                take(frame)
            except Rejected as error:
                self._gate.reject_once(str(error), b"")
        self._assembler.tidy()

    def work(self, now_ms: int) -> "Payload | None":
        """Run one slice. Small messages go first; guessing and large ones share what is left."""
        self._gate.now_ms = now_ms
        self._shared_lanes.reverse()
        for lane in [_SMALL] + self._shared_lanes:
            if self._ready(lane):
                job, self._jobs[lane] = self._jobs[lane], None
                try:
                    next(job)  # type: ignore[arg-type]
                    self._jobs[lane] = job
                except StopIteration as end:
                    self._assembler.tidy()
                    return end.value  # type: ignore[no-any-return]
                break
        return None

    def forget(self, message_id: str) -> None:
        """Deliver this message again when it is next repeated."""
        self._gate.delivered.discard(unhexlify(message_id))

    def forget_all(self) -> None:
        self._gate.delivered.clear()
        self._gate.refused.clear()

    def _take_bare(self, frame: bytes) -> None:
        if not self._takes_unsigned:
            raise Rejected(UNSIGNED)
        if self._is_wanted(message_key(hashlib.sha256(frame).digest(), len(frame)), len(frame)):
            self._line_up(frame, len(frame), True)

    def _take_packet(self, frame: bytes) -> None:
        packet = parse(frame)
        if packet is None:
            self.counts["noise_bytes"] += len(frame)
            return
        key, length, block, record = packet
        if not self._is_wanted(key, length):
            return
        if len(record) > length:  # one symbol holds it all
            message = record[1 : length + 1]
            if hashlib.sha256(message).digest()[:4] == key[:4]:
                self._line_up(message, length)
            else:
                self._gate.reject_once(MISMATCH, key)
            return
        begun = self._assembler.find(key, len(record) - 1)
        for one in [(block, record)] if begun else self._lobby.admit(key, block, record):
            assembly = self._assembler.add(key, length, *one)
            if assembly:
                self._line_up(assembly, assembly.heap_bytes)

    def _is_wanted(self, key: bytes, length: int) -> bool:
        self.counts["packets"] += 1
        limit = self._max_message_bytes
        if length > limit:
            self._gate.reject_once(f"a message of {length} bytes is past the limit of {limit}", key)
        elif self._gate.delivered.recall(key):
            self.counts["repeats"] += 1
        else:
            return True
        return False

    def _line_up(self, message: "bytes | Assembly", size: int, is_bare: bool = False) -> None:
        if any(one.message == message and one.is_bare == is_bare for one in self._waiting):
            return
        self._waiting.append(_Whole(message, size, is_bare))
        self._waiting_bytes += self._waiting[-1].heap_bytes
        while self._waiting_bytes > self._share_bytes and len(self._waiting) > 1:
            self.counts["evicted"] += 1
            oldest = self._take_oldest().message
            if not isinstance(oldest, bytes):
                self._assembler.drop(oldest)

    def _take_oldest(self) -> _Whole:
        oldest = self._waiting.pop(0)
        self._waiting_bytes -= oldest.heap_bytes
        return oldest

    def _ready(self, lane: int) -> bool:
        """Whether the lane has a job, after giving it one if any is due."""
        job = self._jobs[lane]
        if job is None and lane != _SMALL:
            job = self._assembler.next_job(lane == _LARGE)
        elif job is None and self._waiting:
            whole = self._take_oldest()
            self._is_short = isinstance(whole.message, bytes) and len(whole.message) <= SHORT_BYTES
            if isinstance(whole.message, bytes):
                job = self._gate.accept(whole.message, whole.is_bare)
            else:
                job = self._assembler.rebuild(whole.message)
        self._jobs[lane] = job
        return job is not None
