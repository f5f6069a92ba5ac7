"""Gathers the state from the receiver's parts when it is time to save, and restores it at boot."""

from tocsin.store import schedule
from tocsin.store.state import OwnState

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.health import Health
    from tocsin.life.clock import Clock
    from tocsin.life.table import Table
    from tocsin.signals.cap import SoundingCap
    from tocsin.store.keeper import Keeper
    from tocsin.whereabouts import Whereabouts

_HEARTBEAT_LAG_S = 3600  # how far back a recording can turn the clock after a power cut


class Saver:
    def __init__(
        self, keeper: "Keeper", table: "Table", clock: "Clock", health: "Health",
        caps: "dict[str, SoundingCap]", whereabouts: "Whereabouts", needs_lull: bool, now_ms: int,
    ) -> None:  # fmt: skip
        self.schedule = schedule.SaveSchedule(needs_lull, now_ms)
        self._keeper = keeper
        self._table = table
        self._clock = clock
        self._health = health
        self._caps = caps
        self._whereabouts = whereabouts
        self._saved = OwnState()

    def restore(self, now_ms: int) -> int:
        """Returns the time at which the state was saved."""
        own = self._saved = self._keeper.restore(now_ms)
        self._clock.set_floor(own.time_s, now_ms)
        self._clock.heartbeats.newest_s = own.newest_heartbeat_s
        self._health.heartbeat_s = own.heartbeat_s
        self._health.has_heard = own.has_heard or bool(self._table.messages)
        self._whereabouts.restore(own.fix)
        for name, used_ms in own.sounding_ms.items():
            if name in self._caps:
                self._caps[name].restore(used_ms, now_ms)
        return own.time_s

    def save(self, now_ms: int) -> bool:
        """Returns whether the state was written."""
        self._table.take_changes()
        self.schedule.note_save(now_ms)
        own = self._saved = OwnState()
        own.time_s, own.fix = self._clock.now_s(now_ms), self._whereabouts.fix
        own.has_heard, own.heartbeat_s = self._health.has_heard, self._health.heartbeat_s
        own.newest_heartbeat_s = self._clock.heartbeats.newest_s
        own.sounding_ms = {name: cap.used_ms(now_ms) for name, cap in self._caps.items()}
        return self._keeper.save(own, now_ms)

    def wanted_in_ms(self, now_ms: int) -> int:
        health, saved = self._health, self._saved
        if (
            health.heartbeat_s != saved.heartbeat_s
            or health.has_heard != saved.has_heard
            or abs(self._clock.heartbeats.newest_s - saved.newest_heartbeat_s) > _HEARTBEAT_LAG_S
        ):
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
        if any(cap.is_on for cap in self._caps.values()):
            return schedule.IN_A_CYCLE_MS
        is_old = now_ms - self.schedule.saved_ms >= schedule.ON_THE_MOVE_MS
        if is_old and self._whereabouts.is_far_from(self._saved.fix):
            return schedule.ON_THE_MOVE_MS
        return schedule.WITH_ALERTS_MS if self._table.messages else schedule.WHEN_IDLE_MS
