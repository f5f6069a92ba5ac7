"""What must work before the agent loads and after it stops: safe levels and the watchdog.

While the agent's loop runs, only the loop feeds the watchdog. At any other time the board is in
maintenance: a timer feeds it, so that mpremote can work, but only for `maintenance_s`. Then the
board restarts, because a receiver that someone left at its prompt hears no warning.
"""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin.hints import Json

WATCHDOG_MS = 8000
MAINTENANCE_S = 300
_FEED_EVERY_MS = 250

_timer: "Any" = None
_settings: "Json" = {}


def make_safe(config: "Json") -> None:
    for output in config["outputs"].values():
        for key in ("pin", "start_pin", "stop_pin", "all_clear_pin"):
            if key in output:
                _hold(output[key], 1 if output.get("active_low") else 0)
    for level, key in enumerate(("safe_low", "safe_high")):
        for number in config.get("board", {}).get(key, ()):
            _hold(number, level)


def _hold(number: int, level: int) -> None:
    try:
        machine.Pin(number, machine.Pin.OUT, value=level)
    except (ValueError, TypeError):
        pass  # its driver reports a pin that does not exist; the others must still be made safe


def begin_maintenance(config: "Json | None" = None, least_s: int = 0) -> None:
    """Calling this again starts the time afresh, as `tocsin deploy` does while it copies."""
    global _timer, _settings
    if config:
        _settings = config.get("board", {})
    feed = end_maintenance()
    left_ms = 1000 * max(least_s, _settings.get("maintenance_s", MAINTENANCE_S))

    def on_timer(_: object) -> None:
        nonlocal left_ms
        left_ms -= _FEED_EVERY_MS
        if left_ms <= 0:
            machine.reset()
        feed()

    try:
        _timer = machine.Timer(-1)
    except ValueError:
        _timer = machine.Timer(0)  # the ESP32 has no virtual timers
    _timer.init(period=_FEED_EVERY_MS, callback=on_timer)


def end_maintenance() -> "Callable[[], None]":
    """Gives the function that feeds the watchdog, which is the caller's duty from now on."""
    if _timer:
        _timer.deinit()
    timeout_ms = _settings.get("watchdog_ms", WATCHDOG_MS)
    if not timeout_ms:
        return lambda: None
    feed: Callable[[], None] = machine.WDT(timeout=timeout_ms).feed
    feed()
    return feed
