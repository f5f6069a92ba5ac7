"""When to write the state: soon after a change, and otherwise as seldom as will do."""

# How old the stored state may grow while nothing changes.
IN_A_CYCLE_MS = 60_000  # so that a short power cut can be told from a long one
AFTER_FAILURE_MS = 60_000
ON_THE_MOVE_MS = 900_000
WITH_ALERTS_MS = 3_600_000
WHEN_IDLE_MS = 6 * 3_600_000

# A board's UART drops bytes while flash is written, so a save waits a little for a lull.
LULL_MS = 250
LULL_WITHIN_MS = 3000


class SaveSchedule:
    def __init__(self, needs_lull: bool, now_ms: int) -> None:
        self.saved_ms = self.heard_ms = now_ms
        self.is_changed = False
        self._needs_lull = needs_lull
        self._deadline_ms: int | None = None

    def wait_ms(self, max_age_ms: int, now_ms: int) -> int:
        """Until a save is wanted; 0 if it is."""
        if self._deadline_ms is None:
            left_ms = self.saved_ms + max_age_ms - now_ms
            if left_ms > 0 and not self.is_changed:
                return left_ms
            self._deadline_ms = now_ms + LULL_WITHIN_MS
        return 0

    def lull_ms(self, is_receiving: bool, now_ms: int) -> int:
        """How much longer a save that is wanted should wait for a lull."""
        if not self._needs_lull or self._deadline_ms is None:
            return 0
        # While a signature is being checked, the siren comes first.
        quiet_in_ms = max(self.heard_ms + LULL_MS - now_ms, 1 if is_receiving else 0)
        return max(0, min(quiet_in_ms, self._deadline_ms - now_ms))

    def note_save(self, now_ms: int) -> None:
        self.saved_ms, self.is_changed, self._deadline_ms = now_ms, False, None
