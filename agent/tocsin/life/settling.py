"""Applies the rules of `thread` to the table, when messages arrive or take effect."""

from tocsin.life.message import CANCELLED, STANDING, SUPERSEDED, UNREAD
from tocsin.life.thread import Thread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.life.message import Message
    from tocsin.life.table import Table
    from tocsin.life.thread import Note
    from tocsin.life.warning import LocalWarning


class Settling:
    """All of one payload settle together, since an envelope may share out one alert among many."""

    def __init__(self, table: "Table", newcomers: "list[Message]") -> None:
        self._table = table
        self._newcomers = newcomers
        self._notes = {message: message.notes() for message in newcomers}
        self._from_past = table.past.reader()
        self._lapsed = [warning.last for warning in table.warnings() if warning.last]
        keys = [key for notes in self._notes.values() for note in notes for key in note.all_keys()]
        self._thread = Thread(keys, self._notes_with)

    def run(self) -> None:
        thread = self._thread
        for message in self._newcomers:
            self._join(message)
            for note in self._notes[message]:
                if note.references or note.kind == "cancel":
                    self._table.remember(note)
        endings = thread.endings([note for note in thread.notes if note.acts])
        enders = [(message, self._ender(message, endings)) for message in self._notes]
        ended = [(message, ender) for message, ender in enders if ender]
        leaving = [message for message, _ in ended]
        causes = self._lapsed_causes(endings)
        for message, ender in ended:
            for heir in self._heirs(message, ender, leaving):
                heir.alert.borrow_text(message.alert)
                if heir.warning is not message.warning:
                    heir.warning.take_over(message.warning)
                    causes[heir.warning] = ender
            if message not in self._newcomers or message.is_recorded:
                causes[message.warning] = ender
        for message, ender in ended:
            state = CANCELLED if ender.kind == "cancel" else SUPERSEDED
            self._table.remove(message, state)
        for message in self._newcomers:
            lull, has_just_come = message.warning.lull, message.is_live and not message.is_recorded
            if lull and has_just_come and self._is_beside(message, lull):
                message.warning.undo_lull(message.alert)
        for warning, cause in causes.items():
            forget_what_is_over(self._table, warning, cause)

    def _is_beside(self, message: "Message", note: "Note") -> bool:
        return not any(self._thread.follows(own, note) for own in self._notes[message])

    def _notes_with(self, key: bytes) -> "list[Note]":
        notes = self._from_past(key)
        for message in self._table.messages:
            if message.mentions(key):
                if message not in self._notes:
                    self._notes[message] = message.notes()
                notes += self._notes[message]
        return notes + [note for note in self._lapsed if note.key == key]

    def _join(self, newcomer: "Message") -> None:
        """Make one warning of all that the newcomer links."""
        note, table = self._notes[newcomer][0], self._table
        if note.kind == "cancel":
            return
        keys = self._thread.warning_keys(note)

        def is_linked(other: "Note | None") -> bool:
            if not other or other.kind == "cancel":
                return False
            return other.key in keys and other.status == note.status

        lapsed = [warning for warning in table.lapsed if is_linked(warning.last)]
        live = [message.warning for message, notes in self._notes.items() if is_linked(notes[0])]
        linked = lapsed + [w for w in live if w is not newcomer.warning] + [newcomer.warning]
        for warning in lapsed:
            table.lapsed.remove(warning)
        for other in linked:
            if other is not linked[0]:
                linked[0].take_over(other)
                for message in table.of(other):
                    message.warning = linked[0]

    def _ender(self, message: "Message", endings: "dict[Note, Note]") -> "Note | None":
        """What ends it, if anything does. The note that is ended is remembered as such."""
        for note in self._notes[message]:
            if note in endings or self._thread.is_over(note):
                note.is_over = True
                self._table.remember(note)
                return endings.get(note, note)
        return None

    def _lapsed_causes(self, endings: "dict[Note, Note]") -> "dict[LocalWarning, Note]":
        """A message that has expired can still be cancelled or replaced."""
        causes = {}
        for warning in self._table.warnings():
            if warning.last in endings:
                causes[warning] = endings[warning.last]
                if warning not in self._table.lapsed:
                    warning.last = None
        return causes

    def _heirs(self, ended: "Message", ender: "Note", leaving: "list[Message]") -> "list[Message]":
        """The rest of its warning; or else the alerts of the envelope that replaces its own."""
        staying = [m for m in self._notes if m.state == STANDING and m not in leaving]
        own = [message for message in staying if message.warning is ended.warning]
        if own or ender.key == ended.alert.key:
            return own
        return [
            message
            for message in staying
            if message.alert.status == ended.alert.status
            and any(note.key == ender.key for note in self._notes[message][1:])
        ]


def forget_what_is_over(table: "Table", warning: "LocalWarning", cause: "Note | None") -> None:
    members = table.of(warning)
    if all(message.state != UNREAD for message in members):  # or there is no telling
        warning.forget_beyond([message.alert for message in members], cause)
        table.is_changed = table.is_changed or warning.has_sounded
