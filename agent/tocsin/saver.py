"""Gathers the state from the receiver's parts when it is time to save, and restores it at boot."""

from tocsin.store import schedule
from tocsin.store.state import OwnState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.health import Health
    from tocsin.life.clock import Clock
    from tocsin.life.warnings import Warnings
    from tocsin.signals.cap import SoundingCap
    from tocsin.store.keeper import Keeper
    from tocsin.whereabouts import Whereabouts


class Saver:
    def __init__(
        self, keeper: "Keeper", warnings: "Warnings", clock: "Clock", health: "Health",
        caps: "dict[str, SoundingCap]", whereabouts: "Whereabouts", needs_lull: bool, now_ms: int,
    ) -> None:  # fmt: skip
        self.schedule = schedule.SaveSchedule(needs_lull, now_ms)
        self._keeper = keeper
        self._warnings = warnings
        self._clock = clock
        self._health = health
        self._caps = caps
        self._whereabouts = whereabouts
        self._saved = OwnState()

    def restore(self, now_ms: int) -> None:
        own = self._saved = self._keeper.restore(now_ms)
        self._clock.set_floor(own.time_s, now_ms)
        self._health.heartbeat_s = own.heartbeat_s
        self._whereabouts.restore(own.fix)
        for name, used_ms in own.sounding_ms.items():
            if name in self._caps:
                self._caps[name].restore(used_ms, now_ms)

    def save(self, now_ms: int) -> bool:
        """Returns whether the state was written."""
        self._warnings.take_changes()
        self.schedule.note_save(now_ms)
        sounding_ms = {name: cap.used_ms(now_ms) for name, cap in self._caps.items()}
        self._saved = OwnState(
            self._clock.now_s(now_ms), self._whereabouts.fix, self._health.heartbeat_s, sounding_ms
        )
        return self._keeper.save(self._saved, now_ms)

    def wanted_in_ms(self, now_ms: int) -> int:
        if self._health.heartbeat_s != self._saved.heartbeat_s:
            self.schedule.is_changed = True
        return self.schedule.wait_ms(self._max_age_ms(now_ms), now_ms)

    def lull_ms(self, is_receiving: bool, now_ms: int) -> int:
        """How much longer a save that is wanted may wait."""
        if self._keeper.holds_too_much_unstored():
            return 0
        return self.schedule.lull_ms(is_receiving, now_ms)

    def _max_age_ms(self, now_ms: int) -> int:
        if self._keeper.error:
            return schedule.AFTER_FAILURE_MS
        is_old = now_ms - self.schedule.saved_ms >= schedule.ON_THE_MOVE_MS
        if is_old and self._whereabouts.is_far_from(self._saved.fix):
            return schedule.ON_THE_MOVE_MS
        return schedule.WITH_ALERTS_MS if self._warnings.messages else schedule.WHEN_IDLE_MS
