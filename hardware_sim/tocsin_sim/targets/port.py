"""A board on a port. The host plays link, GPS and buttons through its console, by its clock."""

import os
import time
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from tocsin_host.board.connection import BoardLost, Connection
from tocsin_host.board.rig import start_rig, stop_rig
from tocsin_host.errors import InputError
from tocsin_sim.board.board import BOOT_US
from tocsin_sim.board.flash import PICO_FLASH_BYTES
from tocsin_sim.model import Fault, Json, Receiver, Step
from tocsin_sim.observe import Record
from tocsin_sim.targets.target import Target
from tocsin_sim.units import show_ms
from tocsin_sim.world.site import Cue, Site

_IMPOSSIBLE = {
    "power cut": "cut a board's power",
    "power cut while writing": "cut a board's power",
    "flash full": "fill a board's flash",
    "hang": "hang a board",
}
_LINE_BYTES = 255
_ANSWER_S = 120  # an emulator on a busy machine is slow
_LONGEST_NAP_S = 1
_EARLY_MS = 15  # about one exchange over the console
_LATE_MS = 1000


class _BrokeDown(Exception):
    """The board is no longer running the scenario."""


class _Session:
    """One receiver's run. The scenario's time stands still while the board is being started."""

    def __init__(self, connection: Connection, site: Site) -> None:
        self.records: list[Record] = []
        self._connection, self._site = connection, site
        self._now_ms = 0
        self._offset_ms: int | None = None  # from the board's clock; None until it is running
        self._levels: dict[tuple[str, int], int] = {}

    def play(self, end_ms: int) -> None:
        try:
            self._boot("power cut", keep_state=False)
            for cue in self._site.cues():
                if cue[0] >= end_ms:
                    break
                self._wait_until(cue[0] - _EARLY_MS)
                self._apply(cue)
            self._wait_until(end_ms)
        except (_BrokeDown, BoardLost) as error:
            self._record("event", {"event": "stopped", "reason": str(error)})
            self._connection.reconnect(_ANSWER_S)

    def _boot(self, cause: str, keep_state: bool) -> None:
        config, link = self._site.config, self._site.link
        played = {
            "links": [{"framing": link["framing"], "bare": False}],
            "gps": None if config["gps"] is None else {},
            "board": config.get("board", {}) | {"rtc": False},
        }
        self._offset_ms = None
        self._record("boot", cause)
        self._record("event", start_rig(self._connection, config | played, keep_state))
        self._command("ping")
        if config.get("board", {}).get("rtc"):
            self._command(f"time {self._site.rtc_start_s + self._now_ms // 1000}")

    def _apply(self, cue: Cue) -> None:
        at_ms, kind = cue[:2]
        late_ms = self._now_ms - at_ms
        if kind == "uart" and cue[2] != self._site.link["uart"]:
            if late_ms < _LATE_MS:  # a stale fix would set the clock back
                self._send_bytes("gps", cue[3])
            return
        if late_ms >= _LATE_MS:
            reason = f"the board took the next of its input {show_ms(late_ms)} late"
            self._record("event", {"event": "late", "reason": reason})
        if kind == "uart":
            self._send_bytes("link 0", cue[3])
        elif kind == "input":
            inputs = self._site.config["inputs"]
            name = next(name for name in inputs if inputs[name]["pin"] == cue[2])
            self._command(f"press {name} {int(cue[3] is not None)}")
        elif kind == "reset":
            self._wait_until(at_ms)
            self._reset()

    def _reset(self) -> None:
        """A real reset, with nothing saved first. The deployed agent comes up, and is replaced."""
        with suppress(_BrokeDown, BoardLost):
            self._command("reset")
        self._record("down", "reset")
        for kind, pin in self._levels:
            self._record(kind, pin, None)
        self._levels.clear()
        self._now_ms += BOOT_US // 1000
        self._connection.reconnect(_ANSWER_S)
        self._boot("reset", keep_state=True)

    def _send_bytes(self, source: str, data: bytes) -> None:
        for at in range(0, len(data), _LINE_BYTES):
            self._command(f"{source} {b64encode(data[at : at + _LINE_BYTES]).decode()}")

    def _wait_until(self, time_ms: int) -> None:
        """No board runs faster than real time, so sleeping for what is left never overshoots."""
        while self._now_ms < time_ms:
            wake_s = time.monotonic() + min((time_ms - self._now_ms) / 1000, _LONGEST_NAP_S)
            while (left_s := wake_s - time.monotonic()) > 0:
                if event := self._connection.read_event(left_s):
                    self._take(event)
            self._command("ping")

    def _command(self, line: str) -> None:
        self._connection.send_line(line)
        deadline_s = time.monotonic() + _ANSWER_S
        while event := self._connection.read_event(deadline_s - time.monotonic()):
            if event["event"] == "ack" and self._offset_ms is None:
                self._offset_ms = self._now_ms - event["ms"]
            self._take(event)
            if event["event"] == "ack":
                return
        raise _BrokeDown("the board stopped answering")

    def _take(self, event: Json) -> None:
        kind = event["event"]
        if kind == "crash":
            raise _BrokeDown(event["traceback"].strip().splitlines()[-1])
        if kind in ("boot", "dropped", "refused"):
            causes = {"boot": "the board restarted", "dropped": "the board's console lost lines"}
            raise _BrokeDown(causes.get(kind) or f"the board refused: {event['reason']}")
        if self._offset_ms is not None:
            self._now_ms = max(self._now_ms, event["ms"] + self._offset_ms)
        if kind in ("pin", "pwm"):
            value = event["level"] if kind == "pin" else event["hz"]
            self._levels[kind, event["pin"]] = value
            self._record(kind, event["pin"], value)
        elif kind == "serial":
            self._record(kind, event["uart"], b64decode(event["data"]).hex())
        elif kind != "ack":
            self._record("event", event)

    def _record(self, *values: object) -> None:
        self.records.append((self._now_ms, *values))


class PortTarget(Target):
    def __init__(self, connection: Connection) -> None:
        self.name = connection.port
        self._connection = connection
        connection.stop_agent()
        self._platform = connection.evaluate("__import__('sys').platform")
        if not connection.evaluate("'tocsin_board' in __import__('sys').modules"):
            connection.start_agent()
            raise InputError(f"{self.name}: Tocsin is not on this board: run tocsin deploy first")

    def cannot_run(self, receiver: Receiver) -> str | None:
        if receiver.flash_bytes != PICO_FLASH_BYTES:
            return "the size of a board's flash cannot be changed"
        if receiver.has_stand_ins and self._platform != "rp2":
            return f"stand-ins use a Pico's pins; on {self._platform}, give all pins in the config"
        return None

    def cannot_do(self, step: Step) -> str | None:
        if isinstance(step.action, Fault) and step.action.kind in _IMPOSSIBLE:
            return f"the host cannot {_IMPOSSIBLE[step.action.kind]} through its port"
        return None

    def cannot_see(self, output: Json) -> str | None:
        return "a board does not report its I2S bus" if output["driver"] == "i2s" else None

    def run(self, site: Site, end_ms: int) -> list[Record]:
        session = _Session(self._connection, site)
        session.play(end_ms)
        return [one for one in session.records if one[0] <= end_ms or _is_breakdown(one)]


def _is_breakdown(record: Record) -> bool:
    return bool(record[1] == "event" and record[2]["event"] == "stopped")


@contextmanager
def port_target(port: str) -> Iterator[Target]:
    if port.isalpha() and not os.path.exists(port):
        raise InputError(f"{port}: no such target; expected sim, micropython or a board's port")
    with Connection(port) as connection:
        target = PortTarget(connection)
        try:
            yield target
        except BaseException:
            with suppress(InputError):  # the first error is the one to report
                stop_rig(connection)
            raise
        stop_rig(connection)
