"""Which messages end which. The receiver and the head-end both go by this module.

1. An Update or Cancel names the messages in its references that were sent no later than itself,
   and those whose exact time it gives. Any message names the earlier ones under its identifier.
2. Messages that name or mention one another, directly or through others, are one warning. An
   Alert only mentions its references.
3. A message ends what it names, what those name, and so on.
4. A Cancel also ends the Updates that follow from what it names and were sent before it, and what
   those name. Where it names both a message and its Update, it follows only the Update.
5. A message that does not act (not yet, or not here) ends nothing, but still links the others.
6. Only an Actual message names one of another status. Nothing ends a Cancel.
7. A head-end traces links that a receiver may have missed, and lists them last in a Cancel's
   references. Those name only what was sent before the Cancel, and rule 4 does not follow them.
"""

from tocsin.records.identity import divider_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence

    Keys = Callable[["Note"], list[bytes]]

# An Update sent no more than this after another message of its warning was sent with it.
TOGETHER_S = 60


class Note:
    """All that these rules need to know of a message. An all-clear is of kind "update"."""

    acts = True
    is_over = False  # it has been ended once, which is for good
    named_times_s: "Sequence[int]" = ()  # the times in its references that are after its own
    traced: "Sequence[bytes]" = ()  # rule 7; they are among its references too
    ends_s = 0  # when it expires, if that is known

    def __init__(
        self, key: bytes, sent_s: int, status: str, kind: str, references: "Sequence[bytes]" = ()
    ) -> None:
        self.key = key
        self.sent_s = sent_s
        self.status = status
        self.kind = kind
        self.references = references
        if kind == "cancel" and divider_key(key) in references:
            at = references.index(divider_key(key))
            self.traced = references[at + 1 :]
            self.references = list(references[:at]) + list(self.traced)

    def as_issued(self) -> "Note":
        """Without the references that were traced."""
        given = [key for key in self.references if key not in self.traced]
        note = Note(self.key, self.sent_s, self.status, self.kind, given)
        note.named_times_s = self.named_times_s
        return note

    def all_keys(self) -> list[bytes]:
        return [self.key] + list(self.references)

    def named_keys(self) -> list[bytes]:
        return [self.key] if self.kind == "alert" else self.all_keys()

    def outranks(self, other: "Note") -> bool:
        """Rule 6."""
        return other.kind != "cancel" and self.status in ("actual", other.status)

    def names(self, other: "Note") -> bool:
        """Rule 1."""
        if not self.outranks(other):
            return False
        if self._names_exactly(other):
            return True
        if other.key != self.key:
            latest_s = self.sent_s - 1 if other.key in self.traced else self.sent_s
            return other.sent_s <= latest_s and self._refers_to(other)
        if self.kind == "cancel":
            return other.sent_s <= self.sent_s
        return other.sent_s < self.sent_s and not other._names_exactly(self)

    def _names_exactly(self, other: "Note") -> bool:
        return other.sent_s in self.named_times_s and self._refers_to(other)

    def _refers_to(self, other: "Note") -> bool:
        return self.kind != "alert" and other.key in self.references


class Thread:
    """The notes that bear on `keys`. `notes_with(key)` gives those that have or name a key."""

    def __init__(
        self, keys: "Iterable[bytes]", notes_with: "Callable[[bytes], Iterable[Note]]"
    ) -> None:
        self.notes: list[Note] = []
        self._by_key: dict[bytes, list[Note]] = {}
        seen_keys, seen_notes = set(keys), set()
        unseen = list(seen_keys)
        while unseen:
            for note in notes_with(unseen.pop()):
                if note not in seen_notes:
                    seen_notes.add(note)
                    self._by_key.setdefault(note.key, []).append(note)
                    self.notes.append(note)
                    if note.kind != "cancel":  # one Cancel may serve many warnings
                        unseen += set(note.all_keys()) - seen_keys
                        seen_keys.update(note.all_keys())

    def endings(self, acting: "Iterable[Note]") -> dict[Note, Note]:
        """Each note that has been ended, with one of the `acting` notes that ended it."""
        newest_first = sorted(acting, key=lambda note: (-note.sent_s, note.kind != "cancel"))
        ended: dict[Note, Note] = {}
        for note in newest_first:
            if note not in ended:  # or all that it replaces is in there already
                for other in self.replaced_by(note):
                    ended.setdefault(other, note)
        for note in newest_first:
            for other in self.cancelled_after(note):
                ended.setdefault(other, note)
        return ended

    def replaced_by(self, *notes: Note) -> list[Note]:
        """Rule 3."""
        found: list[Note] = []
        unfound: dict[bytes, list[Note]] = {}  # by key
        unvisited = list(notes)
        while unvisited:
            child = unvisited.pop()
            for key in child.named_keys():
                candidates, unfound[key] = unfound.get(key, self._by_key.get(key, ())), []
                for other in candidates:
                    if other not in notes and child.names(other):
                        found.append(other)
                        unvisited.append(other)
                    else:
                        unfound[key].append(other)
        return found

    def cancelled_after(self, note: Note) -> list[Note]:
        """Rule 4."""
        if note.kind != "cancel":
            return []
        before = [one for one in self.notes if note.outranks(one) and one.sent_s < note.sent_s]
        later = _reached(before, self.followed_by(note), Note.named_keys, lambda one: [one.key])
        return later + self.replaced_by(*later)

    def followed_by(self, cancel: Note) -> set[bytes]:
        """The keys from which rule 4 starts."""
        issued = cancel.as_issued()
        keys = set(issued.all_keys())
        for earlier in self.replaced_by(issued):
            keys -= {key for key in earlier.named_keys() if key != earlier.key}
        return keys

    def warning_keys(self, note: Note) -> set[bytes]:
        """Rule 2: the keys of all messages of this one's warning, heard or not."""
        keys = set(note.all_keys())
        alike = [one for one in self.notes if one.status == note.status and one.kind != "cancel"]
        _reached(alike, keys, Note.all_keys, Note.all_keys)
        return keys

    def follows(self, note: Note, earlier: Note) -> bool:
        """Whether `note` comes after `earlier`, as opposed to beside it."""
        return note.sent_s > earlier.sent_s + TOGETHER_S or any(
            one.names(earlier) for one in [note] + self.replaced_by(note)
        )

    def is_over(self, note: Note) -> bool:
        return any(
            twin.is_over and twin.sent_s == note.sent_s and twin.outranks(note)
            for twin in self._by_key.get(note.key, ())
        )


def _reached(notes: list[Note], keys: set[bytes], follow: "Keys", leads_to: "Keys") -> list[Note]:
    """The notes that `follow` one of `keys`, which grow by what each of those `leads_to`."""
    reached: list[Note] = []
    left = sorted(notes, key=lambda note: note.sent_s)
    while True:
        count = len(reached)
        others = []
        for note in left:
            if keys.isdisjoint(follow(note)):
                others.append(note)
            else:
                reached.append(note)
                keys.update(leads_to(note))
        if len(reached) == count:
            return reached
        left = others
