"""Puts a key list into effect, and undoes what the keys that it withdraws have done."""

from binascii import unhexlify

from tocsin.intake import grants_of
from tocsin.lanes import LARGE, Task
from tocsin.life.message import DROPPED
from tocsin.life.settling import forget_what_is_over
from tocsin.orders.files import write_record
from tocsin.orders.key_list import ids, successor, trusted
from tocsin.orders.reading import KEY_BYTES, bytes_of, read_key_list
from tocsin.records.keys import KEY_LIST_FILE, TABLES_FILE
from tocsin.seal.tables import RECORD_BYTES, checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job, Storage
    from tocsin.orders.parts import Parts
    from tocsin.records.payload import Kept, Payload


def obey(kept: "Kept", parts: "Parts") -> "Job[None]":
    """Raises Rejected."""
    keys, payload = parts.keys, kept.payload
    key_list = successor(keys, read_key_list(bytes_of(payload, parts.storage)), payload.key_id)
    trust = trusted(keys, key_list)
    parts.inbox.keyring.trust([one["key"] for one in trust])  # which also frees the root's table
    if key_list is not keys.key_list:
        before, after = ids(trusted(keys, keys.key_list)), ids(trust)
        parts.permissions.grants = grants_of(trust)
        parts.inbox.forget_all()  # what was refused, or a thief had ended, acts when it is repeated
        withdrawn = [one for one in before if one not in after]
        if withdrawn:
            _forget_messages(withdrawn, parts)
            _forget_heartbeats(after, parts)
        keys.key_list, keys.is_stored = key_list, False
        parts.emit(
            {
                "event": "keys",
                "serial": key_list["serial"],
                "added": [one for one in after if one not in before],
                "withdrawn": withdrawn,
                "trusted": after,
            }
        )
        parts.signal()
        yield  # a false alarm stops before flash is written
    if not keys.is_stored:
        _store(payload, parts)
    added = [unhexlify(one["key"]) for one in trust if one not in keys.configured]
    parts.tasks.append(Task(LARGE, kept, _store_tables(added, parts)))


def _forget_messages(withdrawn: list[str], parts: "Parts") -> None:
    """The past does not say who signed what, and a thief's Cancel may be in it. So it all goes."""
    table = parts.table
    for task in [one for one in parts.tasks if one.kept.payload.key_id in withdrawn]:
        parts.tasks.remove(task)
        task.job.close()
    for message in [one for one in table.messages if one.kept.payload.key_id in withdrawn]:
        table.remove(message, DROPPED)
        forget_what_is_over(table, message.warning, None)
    table.lapsed, table.past.pages = [], []
    parts.signals.off_reason = "its key was withdrawn"


def _forget_heartbeats(still_trusted: list[str], parts: "Parts") -> None:
    parts.health.heartbeat_sent_s = 0
    if parts.keys.time_key_id not in still_trusted:
        parts.clock.forget_heartbeats()
        parts.warnings.clock_went_back(parts.now_ms())
        parts.health.set("clock", parts.clock.disagreement())


def _store_tables(added: list[bytes], parts: "Parts") -> "Job[None]":
    """A Pico takes seconds to build one, which would delay the first warning after each boot."""
    storage, partial = parts.storage, TABLES_FILE + ".new"
    try:
        if not added or _owners(storage) == added:
            return
        for key in added:
            table = yield from parts.inbox.keyring.tables.for_key(key)
            file = storage.open(partial, "wb" if key is added[0] else "ab")
            try:
                file.write(key + checksum(key, table))
                file.write(table)
            finally:
                file.close()
        storage.rename(partial, TABLES_FILE)
    except OSError:
        pass  # they are built when they are needed


def _owners(storage: "Storage") -> list[bytes]:
    if TABLES_FILE not in storage.names():
        return []
    owners, file = [], storage.open(TABLES_FILE, "rb")
    try:
        for offset in range(0, storage.size(TABLES_FILE), RECORD_BYTES):
            file.seek(offset)
            owners.append(file.read(KEY_BYTES))
    finally:
        file.close()
    return owners


def _store(payload: "Payload", parts: "Parts") -> None:
    """The state goes first: a list that outlived a power cut would not be obeyed again."""
    fault = "the key list cannot be stored, and would not outlast a restart"
    try:
        if parts.saver.save(parts.now_ms()):
            write_record(parts.storage, KEY_LIST_FILE, parts.keys.key_list or {})
            parts.keys.is_stored = True
    except OSError:
        pass
    parts.health.set("keys", None if parts.keys.is_stored else fault)
    if payload.message_id and not parts.keys.is_stored:
        parts.inbox.forget(payload.message_id)  # try again when it is repeated
