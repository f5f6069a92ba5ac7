"""The bounded memory behind `Warnings`: live messages, warnings that have lapsed, and the past."""

from tocsin.life.message import DROPPED, EXPIRED, REPEATED, UNREAD
from tocsin.life.past import Past

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from tocsin.life.message import Message
    from tocsin.life.thread import Note
    from tocsin.life.warning import LocalWarning
    from tocsin.records.alert import Alert
    from tocsin.records.stored_file import StoredFile

_FEWEST_LIVE = 6  # a message that no heap could hold must not empty the table
_MAX_LAPSED = 8


class Table:
    def __init__(self, max_live: int, max_ended: int) -> None:
        self.messages: list[Message] = []
        self.lapsed: list[LocalWarning] = []  # that have sounded and have no live message
        self.past = Past(max_ended)
        self.room = self._max_live = max_live
        self.is_changed = False
        self.now_s = 0  # near enough to tell which of the past is still needed

    def clear(self) -> None:
        self.messages, self.lapsed, self.past.pages = [], [], []

    def find(self, alert: "Alert") -> "Message | None":
        for message in self.messages:
            if message.is_copy_of(alert):
                return message
        return None

    def of(self, warning: "LocalWarning") -> "list[Message]":
        return [message for message in self.messages if message.warning is warning]

    def warnings(self) -> "list[LocalWarning]":
        found = list(self.lapsed)
        for message in self.messages:
            if message.warning not in found:
                found.append(message.warning)
        return found

    def take_changes(self) -> bool:
        """Whether anything worth saving has happened since the last call."""
        is_changed, self.is_changed = self.is_changed, False
        for message in self.messages:
            is_changed = is_changed or message.warning.is_changed or not message.is_recorded
            message.warning.is_changed, message.is_recorded = False, True
        return is_changed

    def remember(self, note: "Note") -> None:
        is_new = self.past.add(note, self.now_s)
        # A plain alert that has merely expired is not worth a write to flash.
        matters = note.references or note.is_over or note.kind == "cancel"
        self.is_changed = self.is_changed or bool(is_new and matters)

    def remove(self, message: "Message", state: int) -> None:
        """The one way out of the table."""
        warning, note = message.warning, message.notes()[0]
        self.messages.remove(message)
        message.state, message.in_force = state, ()
        self.is_changed = self.is_changed or message.is_recorded
        if state == REPEATED or not warning.has_sounded:
            return
        others = self.of(warning)
        covered = message.alert.inside_indexes and (state in (EXPIRED, DROPPED) or not others)
        if not (others or warning.last) or (covered and not _is_later(warning.last, note)):
            warning.last, note.references = note, ()
        if others:
            return
        warning.cycles = {}
        self.lapsed.append(warning)
        if len(self.lapsed) > _MAX_LAPSED:
            forgotten = self.lapsed.pop(0).last
            if forgotten:  # a repeat of it would sound again
                forgotten.is_over = True
                self.remember(forgotten)

    def set_files(self, message: "Message", files: "Sequence[StoredFile]") -> None:
        message.files = files
        self.is_changed = True

    def shrink(self) -> None:
        """A message did not fit in memory: hold fewer alerts until the table has emptied."""
        if len(self.messages) > _FEWEST_LIVE:
            self.room = min(self.room, max(len(self.messages) * 2 // 3, _FEWEST_LIVE))

    def trim(self, driving: "Sequence[Message]") -> "list[Message]":
        """Drop what there is no room for, but none of `driving`. Returns what has gone."""
        if not self.messages:
            self.room = self._max_live
        dropped = []
        while len(self.messages) > self.room:
            idle = [message for message in self.messages if message not in driving]
            if not idle or any(message.state == UNREAD for message in idle):  # rank unknown
                break
            idle.reverse()  # among equals the newcomer goes, or each repeat would push out another
            dropped.append(
                min(idle, key=lambda m: (m.alert.rank(), bool(m.in_force), m.alert.sent_s))
            )
            self.remove(dropped[-1], DROPPED)
        return dropped


def _is_later(note: "Note | None", other: "Note") -> bool:
    return bool(note and note.sent_s > other.sent_s)
