"""Keeps the receiver's memory across power cuts.

Payloads are written before the state that names them and removed after it, so a cut at any point
leaves the old state or the new, and at worst a stray file for `sweep`.
"""

from tocsin.store import state, state_file
from tocsin.store.journal_files import give_way
from tocsin.store.saving import write_state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin.hints import Storage
    from tocsin.life.table import Table
    from tocsin.records.payload import Payload

_PREFIXES = ("alert", "file")


class Keeper:
    def __init__(
        self, storage: "Storage", table: "Table", sirens: list[str], max_unstored_bytes: int
    ) -> None:
        self.storage = storage
        self.error: str | None = None  # until the next save that succeeds
        self._table = table
        self._sirens = sirens
        self._max_unstored_bytes = max_unstored_bytes
        self._last_number = 0

    def new_name(self, prefix: str, extension: str = "") -> str:
        self._last_number += 1
        return f"{prefix}-{self._last_number}{extension}"

    def _own_files(self) -> list[str]:
        return [name for name in self.storage.names() if name.split("-")[0] in _PREFIXES]

    def restore(self, now_ms: int) -> state.OwnState:
        """Bring back the live and ended alerts, and give the receiver's own record."""
        try:
            for name in self._own_files():
                number = name.partition("-")[2].split(".")[0]
                self._last_number = max(self._last_number, int(number) if number.isdigit() else 0)
            if state_file.NAME in self.storage.names():
                return self._read_state(now_ms)
        except Exception as error:  # whatever is wrong with it, the next warning must sound
            self.error = f"the stored state cannot be read: {error}"
            self._table.clear()
            try:
                self.storage.rename(state_file.NAME, state_file.NAME + ".bad")
            except OSError:
                pass
        return state.OwnState()

    def _read_state(self, now_ms: int) -> state.OwnState:
        file = self.storage.open(state_file.NAME, "rb")
        try:
            version, lines = state_file.read_version(file), state_file.read_records(file)
            if version == 1:
                from tocsin.store.state_1 import upgraded  # a reader, chosen by the file

                lines = upgraded(lines, self._sirens)
            return state.restore(lines, self._table, self.storage, now_ms)
        finally:
            file.close()

    def adopt(self, payload: "Payload") -> None:
        """Take over a payload that was spooled, which the next boot would otherwise clear."""
        name = self.new_name("alert")
        self.storage.rename(payload.name or "", name)
        payload.name = name

    def save(self, own: state.OwnState, now_ms: int) -> bool:
        """Returns whether the state was written. Sets or clears `error`."""
        self.error = None
        messages = self._table.messages
        for message in messages:
            try:
                self._making_room(self._store, message.kept.payload)
            except (OSError, MemoryError, ImportError) as error:
                self.error = f"an alert cannot be stored: {error}"
        self._shed_unstored()
        try:
            self._making_room(
                lambda: write_state(self.storage, own, self._table, self._sirens, now_ms)
            )
        except (OSError, MemoryError, ImportError) as error:  # its code may be on that flash
            self.error = f"the state cannot be saved: {error}"
            return False
        return True

    def _making_room(self, write: "Callable[..., None]", *arguments: "Any") -> None:
        """In full storage the journal gives way."""
        while True:
            try:
                return write(*arguments)
            except OSError as error:
                if not give_way(self.storage, error):
                    raise

    def _store(self, payload: "Payload") -> None:
        if payload.data is not None:
            name = self.new_name("alert")
            file = self.storage.open("alert-new", "wb")
            try:
                file.write(memoryview(payload.data)[payload.start : payload.start + payload.size])
            finally:
                file.close()
            self.storage.rename("alert-new", name)  # which also flushes it
            payload.name, payload.start, payload.data = name, 0, None

    def holds_too_much_unstored(self) -> bool:
        payloads = {message.kept.payload for message in self._table.messages}
        return sum([p.size for p in payloads if p.data is not None]) > self._max_unstored_bytes

    def _shed_unstored(self) -> None:
        for message in sorted(self._table.messages, key=lambda one: one.alert.rank()):
            if message.kept.payload.data is not None and self.holds_too_much_unstored():
                message.kept.lose()

    def sweep(self, in_use: "list[str | None]") -> None:
        """Remove the files that neither a live alert nor `in_use` names."""
        for message in self._table.messages:
            in_use += [message.kept.payload.name] + [file.name for file in message.files]
        try:
            for name in self._own_files():
                if name not in in_use:
                    self.storage.remove(name)
        except OSError as error:
            self.error = f"old files cannot be removed: {error}"
