"""What a warning has done at this receiver, and when it has news. All its messages share this.

An output sounds again for a warning that is graver than what it announced, asks for another
pattern, or comes back after an hour out of force. What the warning stops calling for here is
forgotten, so that it counts as news when a later message calls for it again.
"""

from tocsin.records.alert import NO_GRAVITY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.life.thread import Note
    from tocsin.records.alert import Alert

OUT_OF_FORCE_S = 3600
# The states of a cycle. A reboot interrupts one, and it resumes once.
FIRST, INTERRUPTED, RESUMED, ALL_CLEAR = range(4)


class Cycle:
    def __init__(self, state: int, start_ms: int, length_ms: int) -> None:
        self.state = state
        self.start_ms = start_ms
        self.length_ms = length_ms

    @property
    def is_warning(self) -> bool:
        return self.state in (FIRST, RESUMED)

    def left_ms(self, now_ms: int) -> int:
        return self.length_ms - (0 if self.state == INTERRUPTED else now_ms - self.start_ms)


class Announcement:
    """What one output has told people. A `pattern` of None stands for any."""

    def __init__(
        self, gravity: int, pattern: str | None, until_s: int, before_lull: int = NO_GRAVITY
    ) -> None:
        self.gravity = gravity
        self.pattern = pattern
        self.until_s = until_s  # when the block that calls for it expires
        self.before_lull = before_lull  # its gravity until the warning's last lull


class LocalWarning:
    is_changed = False  # since the table last asked
    is_confirmed = True  # False after a reboot, until it is known to be still in force
    lull: "Note | None" = None  # the message that last made it forget something
    last: "Note | None" = None  # a message that has left the table, by which it can still be found

    def __init__(self) -> None:
        self.announced: dict[str, Announcement] = {}  # by output
        self.cycles: dict[str, Cycle] = {}  # by output
        # The sirens that have sounded. Each has the `sent` of the message that it last sounded
        # for, or None once it has given the all-clear.
        self.sirens: dict[str, int | None] = {}

    @property
    def has_sounded(self) -> bool:
        return bool(self.announced or self.sirens)

    def owes_all_clear(self, siren: str, all_clear: "Alert") -> bool:
        """An all-clear from before the last cycle says nothing of that."""
        sounded_s = self.sirens.get(siren)
        sent_s = max((all_clear.sent_s,) + all_clear.named_times_s)
        return sounded_s is not None and sent_s >= sounded_s

    def is_news(self, output: str, gravity: int, pattern: str, begins_s: int) -> bool:
        said = self.announced.get(output)
        return (
            not said
            or gravity > said.gravity
            or said.pattern not in (pattern, None)
            or begins_s >= said.until_s + OUT_OF_FORCE_S
        )

    def sound(self, output: str, said: Announcement, cycle: Cycle, sent_s: int | None) -> None:
        """`sent_s` is that of the message, if the output is a siren."""
        self.announced[output] = said
        if sent_s is not None:
            self.sirens[output] = sent_s
        self.set_cycle(output, cycle)

    def goes_on(self, output: str, gravity: int, pattern: str, until_s: int) -> None:
        """A block that is no news calls for the output."""
        said = self.announced[output]
        if gravity == said.gravity and (pattern, until_s) != (said.pattern, said.until_s):
            said.pattern, said.until_s, self.is_changed = pattern, until_s, True

    def give_all_clear(self, siren: str, cycle: Cycle) -> None:
        self.sirens[siren] = None
        self.set_cycle(siren, cycle)

    def set_cycle(self, output: str, cycle: Cycle | None) -> None:
        if cycle:
            self.cycles[output] = cycle
        else:
            del self.cycles[output]
        self.is_changed = True

    def forget_beyond(self, standing: "list[Alert]", cause: "Note | None") -> None:
        """Forget whatever is graver than the `standing` alerts may call for here."""
        lull = self.lull
        is_same = cause and lull and (cause.key, cause.sent_s) == (lull.key, lull.sent_s)
        for output, said in self.announced.items():
            blocks = [block for alert in standing for block in alert.may_call(output)]
            gravity = max([NO_GRAVITY] + [block.gravity for block in blocks])
            if gravity < said.gravity:
                said.before_lull = max(said.gravity, said.before_lull if is_same else NO_GRAVITY)
                said.gravity, self.lull = gravity, cause
            if blocks:
                said.until_s = min(said.until_s, max([block.expires_s for block in blocks]))
            self.is_changed = True

    def undo_lull(self, alert: "Alert") -> None:
        """`alert` was sent with what seemed to call the warning off, so it is no news."""
        for output, said in self.announced.items():
            gravity = max([NO_GRAVITY] + [block.gravity for block in alert.may_call(output)])
            said.gravity = max(said.gravity, min(gravity, said.before_lull))

    def take_over(self, other: "LocalWarning") -> None:
        """Add what `other` has done."""
        for output, theirs in other.announced.items():
            ours = self.announced.get(output, theirs)
            graver = max(ours, theirs, key=lambda said: (said.gravity, said.until_s))
            # Where both have sounded, neither's pattern is news.
            pattern = graver.pattern if ours.pattern == theirs.pattern else None
            self.announced[output] = Announcement(
                graver.gravity, pattern, graver.until_s, graver.before_lull
            )
        for output, cycle in other.cycles.items():
            if output not in self.cycles or cycle.start_ms > self.cycles[output].start_ms:
                self.cycles[output] = cycle
        for siren, sent_s in other.sirens.items():
            owed_s = [one for one in (sent_s, self.sirens.get(siren)) if one is not None]
            self.sirens[siren] = max(owed_s) if owed_s else None
        self.lull, self.last = self.lull or other.lull, self.last or other.last
        self.is_confirmed = self.is_confirmed and other.is_confirmed
        self.is_changed = self.is_changed or other.has_sounded
