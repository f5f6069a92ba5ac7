"""A siren controller that starts on one contact closure and stops on another."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from tocsin.hints import Json
    from tocsin.outputs.hardware import Hardware

# Between two closures, so that a slow relay has opened before the next one closes.
_GAP_MS = 100


class Pulse:
    """Never closes two contacts at once. A new command cuts the closure before it short."""

    def __init__(self, config: "Json", hardware: "Hardware", patterns: "Json") -> None:
        self._off_level = int(config.get("active_low", False))
        self._is_siren: bool = config["kind"] == "siren"
        self._pulse_ms: int = config.get("pulse_ms", 1000)
        self._contacts: dict[str, Callable[[int], object]] = {
            key: hardware.pin(config[key], self._off_level)
            for key in ("start_pin", "stop_pin", "all_clear_pin")
            if key in config
        }
        self._command: str | None = None  # unknown at boot, so the first stop is always sent
        self._occasion: object = None
        self._waiting: str | None = None
        self._closed: str | None = None
        self._due_ms: int | None = None
        self._count_from_ms: int | None = None  # until a tick after the one that closed a contact

    def start(self, signal: "Json", now_ms: int) -> None:
        key = "start_pin"
        if signal.get("signal") == "all_clear" and self._is_siren:
            # Never the start contact: the controller would sound its warning.
            key = "all_clear_pin" if "all_clear_pin" in self._contacts else "stop_pin"
        occasion = signal.get("cycle") or (signal.get("alert") or {}).get("identifier")
        occasion = occasion or signal.get("signal")  # a test is no part of the cycle after it
        if key != "stop_pin" and self._occasion not in (None, occasion):
            self._command = None  # another cycle: the controller's own timer must start afresh
        self._occasion = occasion
        self._send(key, now_ms)

    def stop(self, now_ms: int) -> None:
        self._send("stop_pin", now_ms)

    def tick(self, now_ms: int) -> "int | None":
        # `now_ms` was read before the work that led to the closure, which may have been long. Only
        # a later reading is known to be from after the pin moved.
        if self._count_from_ms is not None:
            if now_ms < self._count_from_ms:
                return 1
            self._due_ms, self._count_from_ms = now_ms - 1 + self._pulse_ms, None
        if self._due_ms is not None and now_ms < self._due_ms:
            return self._due_ms - now_ms
        self._due_ms = None
        if self._closed:
            self._contacts[self._closed](self._off_level)
            self._closed = None
            self._due_ms = now_ms + _GAP_MS
        elif self._waiting:
            self._contacts[self._waiting](self._off_level ^ 1)
            self._closed, self._waiting = self._waiting, None
            self._count_from_ms = now_ms + 1
            return 1
        return None if self._due_ms is None else self._due_ms - now_ms

    def _send(self, key: str, now_ms: int) -> None:
        if key != self._command:
            self._command = key
            self._waiting = key if key in self._contacts else None
            if self._closed:
                self._due_ms = self._count_from_ms = None
        self.tick(now_ms)
