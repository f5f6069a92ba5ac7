"""The receiver's core. Bytes, fixes and milliseconds go in; events come out.

It touches no port and reads no clock. `now_ms` is any count of milliseconds that never wraps.
The inbox turns bytes into payloads, and `_receive` takes each from there to the outputs.
"""

from tocsin.civil import iso
from tocsin.config import complete
from tocsin.errors import NotTrusted, Rejected
from tocsin.health import Health
from tocsin.intake import Intake, grants_of
from tocsin.judge.judge import Judge
from tocsin.judge.permission import Permissions
from tocsin.lanes import AGAIN, LARGE, SMALL, Lanes, Task
from tocsin.life.clock import Clock
from tocsin.life.restart import Restart
from tocsin.life.table import Table
from tocsin.life.warnings import Warnings
from tocsin.link.inbox import SHORT_BYTES, Inbox
from tocsin.records.keys import KEY_LIST_FILE, Keys
from tocsin.records.payload import KIND_DE, KIND_TEST, Kept
from tocsin.reporter import Reporter, why_unreadable
from tocsin.saver import Saver
from tocsin.signals.output import NEVER_MS
from tocsin.signals.signals import Signals, output_for
from tocsin.store.keeper import Keeper
from tocsin.whereabouts import Whereabouts

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Emit, Job, Json, Opener, Position, Storage
    from tocsin.orders.key_change import KeyChange
    from tocsin.records.alert import Alert
    from tocsin.records.payload import Payload

__all__ = ["Receiver"]

_CLOCK_STEP_WORTH_SAVING_S = 6 * 3600
_MAX_TRIES = 4  # the alert that makes way for a message may be its own, so there has to be a last


class Receiver:
    needs_restart = False  # the heap is too fragmented to read a message

    def __init__(
        self,
        config: "Json",
        storage: "Storage",
        emit: "Emit",
        now_ms: int,
        has_gps: bool = False,
        open_tables: "Opener | None" = None,
        drive_outputs: "Callable[[], None] | None" = None,
    ) -> None:
        config = complete(config)
        decide, limits, faults = config["decide"], config["limits"], config["faults"]
        self._name: str = config["name"]
        self._emit, self._drive_outputs = emit, drive_outputs
        self._now_ms = self._signals_due_ms = now_ms
        self._may_be_stale = self._sweep_is_due = True

        judge = Judge(config)
        outputs = [output_for(n, one, config["rules"]) for n, one in config["outputs"].items()]
        signals = self._signals = Signals(outputs)
        clock = self._clock = Clock(decide["clock_slack_s"], now_ms)
        table = self._table = Table(limits["live_alerts"], limits["ended_alerts"])
        self._warnings = Warnings(table, clock, decide["lifetime_s"], decide["brief_wait_s"])
        self._whereabouts = Whereabouts(config["position"], has_gps)
        self._health = Health(
            faults["position_grace_s"], faults["gps_timeout_s"] if has_gps else 0,
            faults["link_timeout_s"], emit, now_ms,
        )  # fmt: skip
        self._reporter = Reporter(judge.rules, clock, signals, emit)
        self._keys = Keys(config["trust"] if config["roots"] else [], config["roots"])
        config["trust"] = self._restore_keys(config["trust"], storage)
        self._inbox = Inbox(config, storage, emit, open_tables)
        self._lanes = Lanes()
        self._keeper = Keeper(storage, table, sorted(signals.caps), 3 * limits["ram_message_bytes"])
        grants = grants_of(config["trust"])
        self._intake = Intake(
            judge, Permissions(grants, config["unsigned"]), self._whereabouts, table, self._keeper,
            limits["inflated_bytes"], config["attachments"]["mime_types"],
            config["attachments"]["quota_bytes"],
        )  # fmt: skip
        self._saver = Saver(
            self._keeper, table, clock, self._health, signals.caps, self._whereabouts,
            any("uart" in link for link in config["links"]), now_ms,
        )  # fmt: skip
        self._restart = Restart(table, clock, self._saver.restore(now_ms), now_ms)

    # The path from bytes to signal

    def feed(self, link_index: int, data: bytes, now_ms: int) -> None:
        """Bytes from a link: any run of a stream, or one whole datagram."""
        self._saver.schedule.heard_ms = now_ms
        self._inbox.feed(link_index, data, now_ms)

    def step(self, now_ms: int) -> int:
        """Do one slice of work. Returns the milliseconds until more is due; 0 if it is now."""
        self._now_ms = now_ms
        if now_ms >= self._signals_due_ms or self._health.changed:
            self._signal()
            return 0  # let the drivers act before anything else takes its time
        has_ended = self._work()
        self._check_storage()
        if has_ended:
            return 0
        wait_ms = min(self._signals_due_ms - now_ms, self._save_when_due(now_ms))
        return 0 if self.busy or self._health.changed else wait_ms

    def _work(self) -> bool:
        """Give one slice to the inbox or to a task. Returns whether a task has ended."""
        lanes = self._lanes
        if self._may_be_stale and not (lanes.first(SMALL) or lanes.first(AGAIN)):
            self._look_again()
        inbox_is_busy = self._inbox.busy
        task = lanes.choose(inbox_is_busy)
        if task:
            return self._run(task)
        payload = self._inbox.work(self._now_ms) if inbox_is_busy else None
        if payload:
            kept, can_wait = Kept(payload), payload.name or payload.kind == KIND_TEST
            lanes.tasks.append(Task(LARGE if can_wait else SMALL, kept, self._receive(kept)))
        return False

    def _receive(self, kept: Kept) -> "Job[None]":
        """From a trusted payload to the outputs. Each stage's result goes to the next."""
        if kept.payload.name:
            self._keeper.adopt(kept.payload)
        if kept.payload.kind > KIND_DE:
            is_test = kept.payload.kind == KIND_TEST
            yield from self._test(kept.payload) if is_test else self._change_keys(kept)
            return
        reading = yield from self._intake.judge(kept)
        pause = () if self.is_urgent else (None,)  # a brief runs on; the others yield the loop
        yield from pause
        messages = self._warnings.admit(reading.alerts, kept, self._now_ms)
        self._reporter.heard(reading, messages, self._now_ms)
        self._hear_the_head_end(reading.alerts, kept.payload.key_id)
        yield from pause
        self._signal()
        if reading.has_attachments:
            self._lanes.tasks.append(Task(LARGE, kept, self._file(kept, reading.alerts)))

    def _signal(self) -> None:
        now_ms, health = self._now_ms, self._health
        wait_ms = min(
            self._warnings.advance(now_ms),
            self._resume(now_ms) or NEVER_MS,
            health.update(bool(self._whereabouts.position), now_ms),
        )
        health.changed = False
        for event in self._signals.update(self._table.messages, health.faults, now_ms):
            self._emit(event)
        health.set("cap", self._signals.cap_fault())
        self._trim()
        self._saver.schedule.is_changed |= self._table.take_changes()
        self._signals_due_ms = now_ms + max(min(wait_ms, self._signals.wait_ms(now_ms)), 1)

    def _file(self, kept: Kept, alerts: "list[Alert]") -> "Job[None]":
        for event in (yield from self._intake.file_attachments(kept, alerts)):
            self._emit(event)
        self._signal()

    # Orders, whose code is loaded only when there is one

    def _test(self, payload: "Payload") -> "Job[None]":
        try:
            from tocsin.orders.pole_test import begin_trial

            now_s = self._clock.now_s(self._now_ms) if self._clock.known else None
            permissions, storage = self._intake.permissions, self._keeper.storage
            trial = begin_trial(payload, self._name, permissions, now_s, storage)
            if not trial:
                return
            yield  # recording it as done took time
            if trial.kind == "growl":
                trial.growl(self._signals, self._table.messages, self._now_ms)
                self._signal()
            elif trial.kind == "silent":
                reading = yield from self._intake.rehearse(trial.sample())
                trial.rehearse(reading, self._signals.sirens, self._now_ms)
                if self._drive_outputs:  # each driver sets its pins as they stand
                    self._drive_outputs()
            self._emit(trial.report(self._health.faults))
        except MemoryError as error:  # no alert makes way for a test
            raise Rejected(why_unreadable(error))

    def _change_keys(self, kept: Kept) -> "Job[None]":
        from tocsin.orders.key_change import KeyChange

        change = KeyChange(self._keys, kept.payload, self._keeper.storage)
        keyring = self._inbox.keyring
        keyring.trust([one["key"] for one in change.trust])  # which also frees the root's table
        if change.is_new:
            self._intake.permissions.grants = grants_of(change.trust)
            self._inbox.forget_all()  # what was refused, or a thief had ended, acts when repeated
            if change.withdrawn:
                self._undo_withdrawn_keys(change)
            self._emit(change.commit())
            self._signal()
            yield  # a false alarm stops before flash is written
        if not self._keys.is_stored:
            self._health.set("keys", change.store(self._saver.save(self._now_ms)))
        if not self._keys.is_stored:
            self._take_again(kept)
        self._lanes.tasks.append(Task(LARGE, kept, change.store_tables(keyring.tables)))

    def _undo_withdrawn_keys(self, change: "KeyChange") -> None:
        for task in list(self._lanes.tasks):
            if task.kept.payload.key_id in change.withdrawn:
                self._lanes.tasks.remove(task)
                task.job.close()
        change.forget_messages(self._table)
        self._signals.off_reason = "its key was withdrawn"
        self._health.heartbeat_sent_s = 0
        if self._keys.time_key_id not in change.trusted:
            self._clock.forget_heartbeats()
            self._warnings.clock_went_back(self._now_ms)
            self._health.set("clock", self._clock.disagreement())

    def _restore_keys(self, configured: "list[Json]", storage: "Storage") -> "list[Json]":
        try:
            storage.size(KEY_LIST_FILE)
        except OSError:
            return configured
        from tocsin.orders.key_list import take_stored, trusted

        self._health.set("keys", take_stored(self._keys, storage))
        return trusted(self._keys, self._keys.key_list) if self._keys.key_list else configured

    # Position

    def set_fix(self, position: "Position", utc_s: int | None, now_ms: int) -> None:
        if position[0] == position[1] == 0:  # what a GPS with no fix may say
            return
        whereabouts = self._whereabouts
        self._health.fix_ms = now_ms
        if not whereabouts.position or "gps" in self._health.faults:
            self._signals_due_ms = now_ms
        if position != whereabouts.position:
            self._may_be_stale = True
        if not whereabouts.fix:
            self._saver.schedule.is_changed = True
        whereabouts.move(position)
        if utc_s is not None:
            has_alerts = bool(self._table.messages)
            self._clock_moved(self._clock.from_gps(utc_s, now_ms, has_alerts), now_ms)

    def _look_again(self) -> None:
        kept = self._intake.stalest()
        if kept:
            self._lanes.tasks.append(Task(AGAIN, kept, self._judge_again(kept)))
        else:
            self._may_be_stale = False

    def _judge_again(self, kept: Kept) -> "Job[None]":
        """After a move or a reboot."""
        reading = yield from self._intake.judge(kept)
        messages = self._warnings.admit(reading.alerts, kept, self._now_ms)
        self._reporter.judged_again(reading, messages, self._now_ms)
        self._signal()

    # Time and power

    def set_time(self, utc_s: int, now_ms: int, pinned: bool = False) -> None:
        """The host's time. A GPS or signed heartbeats overrule it, unless it is `pinned`."""
        self._clock_moved(self._clock.from_host(utc_s, now_ms, pinned), now_ms)

    def _hear_the_head_end(self, alerts: "list[Alert]", key_id: str) -> None:
        """What a message says besides its content: the time, and what is still on air."""
        now_ms, health = self._now_ms, self._health
        health.has_heard = True
        for alert in alerts:
            if alert.is_head_end_heartbeat:
                step_s = self._clock.from_heartbeat(alert.sent_s, bool(key_id), now_ms)
                if self._clock.heartbeats.newest_s == alert.sent_s:
                    self._keys.time_key_id = key_id
                self._clock_moved(step_s, now_ms)
            if alert.status == "system":
                health.heartbeat(alert, self._clock, now_ms)
            message = None if alert.barred else self._table.find(alert)
            if message:
                self._restart.heard(message)
                if not message.alert.is_brief:
                    health.link_ms = max(health.link_ms, message.heard_ms)

    def _clock_moved(self, step_s: int, now_ms: int) -> None:
        self._health.set("clock", self._clock.disagreement())
        if step_s:
            self._signals_due_ms = now_ms
        if abs(step_s) > _CLOCK_STEP_WORTH_SAVING_S:
            self._saver.schedule.is_changed = True
        if step_s < -60:
            self._warnings.clock_went_back(now_ms)
            self._inbox.forget_all()  # what the wrong clock ran out may act when it is repeated

    def _resume(self, now_ms: int) -> int | None:
        """Returns the milliseconds until it has more to do, if that is known."""
        wait_ms = self._restart.confirm(now_ms)
        cut_s = self._restart.longest_cut_s()
        if cut_s is not None:
            for cap in self._signals.caps.values():
                cap.allow_for_cut(cut_s)
        resumed = self._restart.resume(self._signals.longest_ms, now_ms)
        # The siren's own inrush may be what cut the power: the record has to come first.
        if resumed and not self._saver.save(now_ms):
            for cycle in resumed:
                cycle.length_ms = 0
        return wait_ms

    def _save_when_due(self, now_ms: int) -> int:
        """Returns the milliseconds until it should be called again."""
        wait_ms = self._saver.wanted_in_ms(now_ms)
        if not wait_ms:
            lull_ms = self._saver.lull_ms(self._inbox.busy, now_ms)
            if lull_ms:
                return lull_ms
            self._saver.save(now_ms)
        elif not self._sweep_is_due:
            return wait_ms
        self._sweep_is_due = False
        in_use = [task.kept.payload.name for task in self._lanes.tasks]
        self._keeper.sweep(in_use + [attachment.name for attachment in self._intake.unfiled])
        return 0

    def close(self, now_ms: int) -> None:
        """Switch everything off and save. A cycle cut short here resumes at the next start."""
        for event in self._signals.switch_off("the receiver is stopping"):
            self._emit(event)
        self._saver.save(now_ms)
        self._keeper.sweep([])

    # The adapter and the buttons

    @property
    def busy(self) -> bool:
        return self._may_be_stale or bool(self._lanes.tasks) or self._inbox.busy

    @property
    def has_new_faults(self) -> bool:
        return self._health.changed

    @property
    def is_mid_frame(self) -> bool:
        """Whether part of a packet has arrived, and the rest is to be expected at once."""
        return self._inbox.is_mid_frame

    @property
    def is_urgent(self) -> bool:
        """Whether a short message, such as a brief, is on its way to the outputs."""
        task = self._lanes.first(SMALL)
        return task.kept.payload.size <= SHORT_BYTES if task else self._inbox.has_short_message

    @property
    def is_assembling(self) -> bool:
        return self._inbox.is_assembling

    @property
    def clock_offset_ms(self) -> int | None:
        return self._clock.offset_ms

    @property
    def live_alerts(self) -> int:
        return len(self._table.messages)

    @property
    def is_sounding(self) -> bool:
        return self._signals.is_sounding()

    def set_fault(self, name: str, reason: str | None) -> None:
        self._health.set(name, reason)

    def silence(self) -> None:
        """End the cycles that are running. The next alert sounds as usual."""
        self._signals.silence(self._table.messages)
        self._signals_due_ms = self._now_ms

    def self_test(self, now_ms: int) -> None:
        self._signals.self_test(now_ms)
        self._signals_due_ms = now_ms

    def status(self, now_ms: int) -> "Json":
        position = self._whereabouts.position
        return {
            "event": "status",
            "position": [position[0] / 1e6, position[1] / 1e6] if position else None,
            "time": iso(self._clock.now_s(now_ms)) if self._clock.known else None,
            "outputs": self._signals.on(),
            "faults": sorted(self._health.faults),
            "alerts": self.live_alerts,
            "counts": dict(self._inbox.counts),
        }

    # When things go wrong

    def _run(self, task: Task) -> bool:
        """Run one slice. Returns whether that ended the task."""
        try:
            next(task.job)
            return False
        except StopIteration:
            pass
        except Exception as error:  # nothing that comes off the air may stop the receiver
            self._signals_due_ms = self._now_ms
            task.tries += 1
            may_fit = isinstance(error, MemoryError) and task.tries < _MAX_TRIES
            if not (may_fit and self.make_room()):
                self._give_up(task, error)
            elif task.lane != AGAIN:  # which is tried again anyway, being still stale
                task.job = self._receive(task.kept)
                return False
        self._lanes.tasks.remove(task)
        self._may_be_stale = self._sweep_is_due = True
        return True

    def _give_up(self, task: Task, error: Exception) -> None:
        reason, is_live = why_unreadable(error), task.lane == AGAIN
        if isinstance(error, MemoryError) and task.kept.payload.data is not None:
            self.needs_restart = True  # it is a short one, which a fresh heap would hold
        if is_live:
            reason = "a live alert cannot be judged again: " + reason
            task.kept.lose()
            self._warnings.drop_unread(task.kept)
        if isinstance(error, OSError) or (is_live and not isinstance(error, NotTrusted)):
            self._keeper.error = reason
        if is_live or not isinstance(error, Rejected):
            self._take_again(task.kept)
        self._reporter.reject(reason)

    def make_room(self) -> bool:
        """A message did not fit: hold fewer alerts for now. Returns whether any has gone."""
        self._table.shrink()
        return self._trim()

    def _trim(self) -> bool:
        dropped = self._table.trim(self._signals.drivers())
        for message in dropped:
            self._take_again(message.kept)
            name = message.alert.identifier or "a brief"
            self._reporter.reject(f"over {self._table.room} alerts are live: dropped {name}")
        return bool(dropped)

    def _take_again(self, kept: Kept) -> None:
        """When it is next repeated."""
        if kept.payload.message_id:
            self._inbox.forget(kept.payload.message_id)

    def _check_storage(self) -> None:
        self._health.set("storage", self._keeper.error or self._inbox.storage_error)
