"""Builds the agent on this board's hardware, and keeps it stepping."""

import gc
import os
import select
import sys

import machine
import micropython

from tocsin import __version__
from tocsin.agent import Agent
from tocsin.outputs.build import build_inputs, build_outputs
from tocsin.store.files import FileStorage
from tocsin_board import failsafe, heap
from tocsin_board.clock import Clock, rtc_utc_s
from tocsin_board.console import INTERRUPT, Console
from tocsin_board.hardware import Hardware

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Json, Output

_TABLES_PATH = "/tocsin.tables"
_ADAPTER_KEYS = ("name", "build", "board", "links", "gps", "outputs", "inputs")
_POLLED_NAP_MS = 5
_RECOVERED_MS = 600_000
_WIND_DOWN_MS = 12_000  # the longest stop pulse, and a little more


def run(config: "Json", state_dir: str) -> None:
    """Returns after Ctrl-C, with the state saved and the outputs off."""
    clock = Clock()
    hardware: Any
    if config.get("board", {}).get("rig"):
        from tocsin_board.rig import RigHardware

        console = Console(clock, backlog_bytes=12_288)
        hardware = RigHardware(config, clock, console.emit)
    else:
        console = Console(clock)
        hardware = Hardware(config, clock)
    outputs = build_outputs(config, hardware, _noting(hardware.unopened, "output-"))
    # Ctrl-C is read between steps. As an exception it could leave the state half changed.
    micropython.kbd_intr(-1)
    try:
        agent = _build_agent(config, state_dir, hardware, outputs, clock, console)
        for key in [key for key in config if key not in _ADAPTER_KEYS]:
            del config[key]  # the agent has taken what it needs
        heap.begin_running()
        restart = _Loop(config, agent, hardware, clock, console, state_dir).run()
        agent.close(clock.now_ms())
        heap.rest(agent.receiver)  # saving has loaded code, and a deploy may want the room
        console.emit({"event": "restarting" if restart else "stopped"})
    except BaseException:
        failsafe.make_safe(config)
        raise
    finally:
        hardware.close()
        failsafe.begin_maintenance(config, _WIND_DOWN_MS // 1000 + 1)
        _wind_down(list(outputs.values()), clock, console)
        micropython.kbd_intr(3)
    if restart:
        machine.reset()


def _build_agent(
    config: "Json",
    state_dir: str,
    hardware: "Any",
    outputs: "dict[str, Output]",
    clock: Clock,
    console: Console,
) -> Agent:
    """On stock firmware, code that only this calls is freed once it has returned."""
    inputs = build_inputs(config, hardware, _noting(hardware.unopened, "input-"))
    broken = dict(hardware.unopened)
    links = [hardware.source(f"link-{n + 1}", link) for n, link in enumerate(config["links"])]
    gps = None if config["gps"] is None else hardware.source("gps-port", config["gps"])
    boot_event = _boot_event(config, dict(hardware.unopened))
    console.emit(boot_event)
    agent = Agent(
        config,
        _storage(state_dir),
        links,
        gps,
        outputs,
        console.emit,
        clock.now_ms(),
        inputs=inputs,
        utc_s=rtc_utc_s() if config.get("board", {}).get("rtc") else None,
        open_tables=lambda: open(_TABLES_PATH, "rb"),
        boot_event=boot_event,
        # A link that is not polled is a UART with the ordinary driver, which needs interrupts.
        writes_lose_bytes=any(link not in hardware.polled for link in links),
    )
    for name, reason in broken.items():
        agent.receiver.set_fault(name, reason)
    return agent


class _Loop:
    def __init__(
        self, config: "Json", agent: Agent, hardware: "Any", clock: Clock, console: Console,
        state_dir: str,
    ) -> None:  # fmt: skip
        self._state_dir = state_dir
        self._config, self._agent, self._hardware = config, agent, hardware
        self._clock, self._console = clock, console
        self._settings = config.get("board", {})
        self._nap_ms = (self._settings.get("watchdog_ms") or failsafe.WATCHDOG_MS) // 3
        if hardware.polled:
            self._nap_ms = _POLLED_NAP_MS
        hardware.poller.register(sys.stdin, select.POLLIN)
        self._feed = failsafe.end_maintenance()

    def run(self) -> bool:
        """Returns False after Ctrl-C, and True if the board should restart."""
        receiver = self._agent.receiver
        step, now_ms, console = self._agent.step, self._clock.now_ms, self._console
        recovered = False
        while True:
            self._feed()
            command = console.command()
            if command == INTERRUPT:
                return False
            if command:
                self._obey(command)
            heap.before_step(receiver)
            wait_ms = step(now_ms())
            console.send()
            if wait_ms:
                # MicroPython never moves an object, so only a restart closes up the heap's gaps.
                # Not in a cycle, nor so soon after the last that the board is seldom listening.
                if receiver.needs_restart and recovered and not receiver.is_sounding:
                    return True
                heap.rest(receiver)
                self._idle(wait_ms)
                if not recovered and now_ms() >= _RECOVERED_MS:
                    recovered = True
                    _crash_log("note_recovery")

    def _idle(self, wait_ms: int) -> None:
        """Sleep, until the time is up or there is something for the agent to see."""
        hardware, console = self._hardware, self._console
        now_ms = self._clock.now_ms()
        until_ms = now_ms + wait_ms
        while True:
            for link in hardware.polled:
                if link.has_news():
                    return
            nap_ms = min(until_ms - now_ms, self._nap_ms)
            if nap_ms <= 0:
                return
            if console.has_backlog():
                nap_ms = 0 if console.send() else min(nap_ms, _POLLED_NAP_MS)
            if hardware.poller.poll(nap_ms):
                return
            self._feed()
            now_ms = self._clock.now_ms()

    def _obey(self, command: str) -> None:
        if command == "status":
            status = self._agent.status(self._clock.now_ms())
            gc.collect()
            status["name"], status["build"] = self._config["name"], self._config.get("build")
            status["heap_used"] = gc.mem_alloc()  # type: ignore[attr-defined]
            status["heap_free"] = gc.mem_free()  # type: ignore[attr-defined]
            self._console.emit(status)
        elif command.startswith("journal-"):
            from tocsin_board.journal import piece  # takes heap only once it is wanted

            self._console.emit(piece(self._state_dir, command))
        elif self._settings.get("rig"):
            self._hardware.obey(command, self._agent)


def _noting(reasons: "dict[str, str]", prefix: str) -> "Any":
    return lambda name, reason: reasons.update({prefix + name: reason})


def _storage(state_dir: str) -> FileStorage:
    try:
        os.mkdir(state_dir)
    except OSError:
        pass  # it exists, or else the agent raises its storage fault and warns all the same
    return FileStorage(state_dir, os, open)


def _crash_log(function_name: str) -> "Any":
    """Call into the crash module, which takes up heap only on a board that has crashed."""
    try:
        os.stat("/crash.json")
    except OSError:
        return None
    from tocsin_board import crash

    return getattr(crash, function_name)()


def _boot_event(config: "Json", unopened: "dict[str, str]") -> "Json":
    return {
        "event": "boot",
        "name": config["name"],
        "version": __version__,
        "build": config.get("build"),
        # rp2 gives this cause for machine.reset() too.
        "by_watchdog": machine.reset_cause() == machine.WDT_RESET,
        "last_crash": _crash_log("last_crash"),
        "unopened": unopened,
    }


def _wind_down(outputs: "list[Output]", clock: Clock, console: Console) -> None:
    """A controller's stop pulse has to end, and a sign's clear has to get out."""
    end_ms = clock.now_ms() + _WIND_DOWN_MS
    for output in outputs:
        _attempt(output.stop, clock)
    nothing = select.poll()
    while clock.now_ms() < end_ms:
        outputs = [output for output in outputs if _attempt(output.tick, clock) is not None]
        if not console.send():
            if not outputs:
                return
            nothing.poll(_POLLED_NAP_MS)


def _attempt(method: "Any", clock: Clock) -> "Any":
    try:
        return method(clock.now_ms())
    except Exception:
        return None  # one failing output never stops another
