"""Gives a message's attachments to its live alerts, under the quota."""

from tocsin.records.stored_file import StoredFile
from tocsin.store.attachments import MAX_ATTACHMENTS, Attachment, Extractor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.life.message import Message
    from tocsin.life.table import Table
    from tocsin.store.keeper import Keeper


class Filing:
    """Read the message with `extractor`, have that `verify`, then call `file`."""

    def __init__(
        self, owners: "list[Message]", table: "Table", keeper: "Keeper",
        mime_types: list[str], quota_bytes: int,
    ) -> None:  # fmt: skip
        self._owners = owners
        self._table = table
        self._keeper = keeper
        self._quota_bytes = quota_bytes
        self.extractor = Extractor(
            mime_types, quota_bytes, keeper.storage, keeper.new_name, self._make_room
        )

    def _make_room(self, size: int) -> int:
        rank = max([message.alert.rank() for message in self._owners])
        while True:
            holders = [message for message in self._table.messages if message.files]
            sizes = {file.name: file.size for message in holders for file in message.files}
            room = self._quota_bytes - sum(sizes.values())
            lesser = [m for m in holders if m.alert.rank() < rank and not m.warning.cycles]
            if room >= size or not lesser:
                return room
            self._table.set_files(min(lesser, key=lambda message: message.alert.rank()), ())

    def file(self) -> "list[Json]":
        """Returns the events."""
        events = [event for event in map(self._file, self.extractor.attachments) if event]
        if self.extractor.left_out:
            reason = f"attachments past the limit of {MAX_ATTACHMENTS} were left out"
            events.append({"event": "rejected", "reason": reason})
        if self.extractor.storage_failed:
            self._keeper.error = "an attachment cannot be stored"
        return events

    def _file(self, attachment: Attachment) -> "Json | None":
        name, mime_type, verified = attachment.name, attachment.mime_type, attachment.verified
        if not name:
            reason = f"an attachment ({mime_type}) was left out: {attachment.problem}"
            return {"event": "rejected", "reason": reason}
        path, size = self._keeper.storage.path(name), attachment.size
        live = [message for message in self._owners if message in self._table.messages]
        served = [message for message in live if attachment.serves(message.alert.key)]
        for message in served:
            indexes = attachment.block_indexes(message.alert.key)
            file = StoredFile(name, path, mime_type, verified, size, indexes)
            self._table.set_files(message, list(message.files) + [file])
        event = {"event": "resource", "path": path}
        return dict(event, verified=verified, mime_type=mime_type, size=size) if served else None
