"""What a key list changes here, and how the work of the keys that it withdraws is undone."""

from binascii import unhexlify

from tocsin.life.message import DROPPED
from tocsin.life.settling import forget_what_is_over
from tocsin.orders.files import write_record
from tocsin.orders.key_list import ids, successor, trusted
from tocsin.orders.reading import KEY_BYTES, bytes_of, read_key_list
from tocsin.records.keys import KEY_LIST_FILE, TABLES_FILE
from tocsin.seal.tables import RECORD_BYTES, checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job, Json, Storage
    from tocsin.life.table import Table
    from tocsin.records.keys import Keys
    from tocsin.records.payload import Payload
    from tocsin.seal.tables import Tables


class KeyChange:
    """`trust` is as in a config; `trusted` and `withdrawn` are key ids. Raises Rejected."""

    def __init__(self, keys: "Keys", payload: "Payload", storage: "Storage") -> None:
        self._keys = keys
        self._storage = storage
        self._list = successor(keys, read_key_list(bytes_of(payload, storage)), payload.key_id)
        self._before = ids(trusted(keys, keys.key_list))
        self.is_new = self._list is not keys.key_list
        self.trust = trusted(keys, self._list)
        self.trusted = ids(self.trust)
        self.withdrawn = [one for one in self._before if one not in self.trusted]

    def forget_messages(self, table: "Table") -> None:
        """The past does not say who signed what, and may hold a thief's Cancel. So it all goes."""
        for message in [one for one in table.messages if one.kept.payload.key_id in self.withdrawn]:
            table.remove(message, DROPPED)
            forget_what_is_over(table, message.warning, None)
        table.lapsed, table.past.pages = [], []

    def commit(self) -> "Json":
        """Make it the list that is held, once it has had its effects. Returns the event."""
        self._keys.key_list, self._keys.is_stored = self._list, False
        return {
            "event": "keys",
            "serial": self._list["serial"],
            "added": [one for one in self.trusted if one not in self._before],
            "withdrawn": self.withdrawn,
            "trusted": self.trusted,
        }

    def store(self, is_state_saved: bool) -> str | None:
        """Returns a fault, if there is one.

        The state goes first: a list that outlived a power cut would not be obeyed again.
        """
        if is_state_saved:
            try:
                write_record(self._storage, KEY_LIST_FILE, self._list)
                self._keys.is_stored = True
                return None
            except OSError:
                pass
        return "the key list cannot be stored, and would not outlast a restart"

    def store_tables(self, tables: "Tables") -> "Job[None]":
        """A Pico takes seconds to build one, which would delay the first warning of each boot."""
        storage, partial = self._storage, TABLES_FILE + ".new"
        added = [unhexlify(one["key"]) for one in self.trust if one not in self._keys.configured]
        try:
            if not added or _owners(storage) == added:
                return
            for key in added:
                table = yield from tables.for_key(key)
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
