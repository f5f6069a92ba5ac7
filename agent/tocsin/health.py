"""Faults: the ways in which a receiver may be unable to warn."""

from tocsin.life.heartbeats import WRONG_YEAR_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Emit
    from tocsin.life.clock import Clock
    from tocsin.records.alert import Alert

_FIRST_MESSAGE_S = 3600


class Health:
    def __init__(
        self, position_grace_s: float, gps_timeout_s: float, link_timeout_s: float, emit: "Emit",
        now_ms: int,
    ) -> None:  # fmt: skip
        """A timeout of 0 is none; for the link, it is left to the head-end's heartbeats."""
        self.faults: dict[str, str] = {}
        self.changed = False
        self.has_heard = False  # any message, ever
        self.heartbeat_s = 0  # how long the head-end's last heartbeat said to wait for the next
        self.fix_ms = self.link_ms = self._boot_ms = now_ms
        self._position_grace_s = position_grace_s
        self._gps_timeout_s = gps_timeout_s
        self._link_timeout_s = link_timeout_s
        self._emit = emit
        self.heartbeat_sent_s = 0

    def set(self, fault: str, reason: str | None) -> None:
        if (fault in self.faults) != bool(reason):
            self.changed = True
            if reason:
                self.faults[fault] = reason
            else:
                del self.faults[fault]
            event = {"event": "fault", "fault": fault, "on": bool(reason)}
            self._emit(dict(event, reason=reason or "it has cleared"))

    def heartbeat(self, alert: "Alert", clock: "Clock", now_ms: int) -> None:
        """Only a fresh one counts, or a recording could hide that the link is dead."""
        now_s = clock.now_s(now_ms)
        if max(alert.ends_s, alert.sent_s) < now_s - clock.slack_s:
            return
        # One from a wrong year must not shut out the rest.
        latest_s = now_s + clock.slack_s if clock.known else alert.sent_s + WRONG_YEAR_S
        if alert.sent_s > self.heartbeat_sent_s or self.heartbeat_sent_s > latest_s > alert.sent_s:
            self.heartbeat_sent_s = alert.sent_s
            self.link_ms = now_ms
            if alert.is_head_end_heartbeat:
                self.heartbeat_s = alert.ends_s - alert.sent_s
            self._emit({"event": "heartbeat", "sender": alert.sender})

    def update(self, has_position: bool, now_ms: int) -> int:
        """Returns the milliseconds until a fault may be due."""
        link_s, link_reason = self._link_timeout_s or self.heartbeat_s, "no heartbeat is heard"
        if not (link_s or self.has_heard):
            link_s, link_reason = _FIRST_MESSAGE_S, "nothing has ever been heard"
        gps_s, grace_s = self._gps_timeout_s, self._position_grace_s
        wait_ms = 3_600_000
        for fault, watched, since_ms, limit_s, reason in (
            ("position", not has_position, self._boot_ms, grace_s, "no position is known"),
            ("gps", gps_s, self.fix_ms, gps_s, "the GPS gives no fix"),
            ("link", link_s, self.link_ms, link_s, link_reason + " from the head-end"),
        ):  # fmt: skip
            left_ms = since_ms + int(limit_s * 1000) - now_ms
            self.set(fault, reason if watched and left_ms <= 0 else None)
            if watched and left_ms > 0:
                wait_ms = min(wait_ms, left_ms)
        return wait_ms
