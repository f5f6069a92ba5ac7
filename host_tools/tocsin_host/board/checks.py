"""What a valid config may still get wrong for a board."""

from collections.abc import Iterator
from typing import Any

from tocsin_host.board.pins import SWITCH_KEYS, esp32_doubts, esp32_mistakes, parts
from tocsin_host.errors import InputError

Config = dict[str, Any]


def check_for_board(config: Config, name: str) -> list[str]:
    """Raises InputError for the first mistake, and returns the warnings."""
    for mistake in _mistakes(config):
        raise InputError(f"{name}: {mistake}")
    return [f"{name}: {doubt}" for doubt in _doubts(config)]


def check_for_platform(config: Config, platform: str, name: str, machine: str = "") -> list[str]:
    """As `check_for_board`, given the board's `sys.platform` and `sys.implementation._machine`."""
    slices: dict[int, str] = {}
    for place, part in parts(config):
        if platform == "esp32" and part.get("uart") == 0:
            raise InputError(f"{name}: {place}.uart: UART 0 is an ESP32's console; expected 1 or 2")
        if platform == "rp2" and part.get("driver") == "tone":
            other = slices.setdefault(part["pin"] // 2 % 8, place)
            if other != place:
                raise InputError(
                    f"{name}: {place}.pin: it shares a PWM slice, and so a pitch, with {other}.pin"
                )
    if platform != "esp32":
        return []
    for mistake in esp32_mistakes(config, machine):
        raise InputError(f"{name}: {mistake}")
    return [f"{name}: {doubt}" for doubt in esp32_doubts(config, machine)]


def _mistakes(config: Config) -> Iterator[str]:
    if not config["trust"] and not config["unsigned"]:
        yield 'no key is trusted: add [[trust]] with file = "NAME.pub", or unsigned = true'
    is_rig = config.get("board", {}).get("rig")
    for place, part in parts(config):
        for key in ("source", "port"):
            if key in part:
                yield f"{place}.{key}: this is for Linux; on a board give uart, tx and rx"
        if part.get("driver") in ("player", "command"):
            yield f"{place}.driver: {part['driver']} runs a program, which needs Linux"
        for key in SWITCH_KEYS:
            if isinstance(part.get(key), str):
                yield f"{place}.{key}: {part[key]!r} is for Linux; on a board give a GPIO number"
        if (
            place.startswith("links")
            and not is_rig
            and not part.keys() & {"uart", "lora", "driver"}
        ):
            yield f"{place}: the board would hear nothing; expected uart, lora or driver"
        # Left out, these fall to the port's default pins, one of which may be wired to a siren.
        for key in ("sck", "mosi", "miso") if "lora" in part else ():
            if key not in part["lora"]:
                yield f"{place}.lora.{key}: missing; the board would drive a default pin"
        if "uart" in part:
            sharers = [other for _, other in parts(config) if other.get("uart") == part["uart"]]
            for key in ("tx", "rx"):
                pins = {other[key] for other in sharers if key in other}
                if not pins:
                    yield f"{place}.{key}: missing; the board would take a default pin"
                if len(pins) > 1:
                    yield f"{place}.{key}: UART {part['uart']} is given two pins, {sorted(pins)}"


def _doubts(config: Config) -> Iterator[str]:
    settings = config.get("board", {})
    if config["unsigned"]:
        yield "unsigned is true, so anyone with a transmitter can sound this receiver"
    if settings.get("rig"):
        yield "board.rig is true, so the console can set the clock and play a GPS; not for service"
    if settings.get("watchdog_ms") == 0:
        yield "board.watchdog_ms is 0, so a board that hangs can leave a siren on"
    if config["gps"] is None and config["position"] is None:
        yield "there is neither a position nor a GPS, so no polygon or circle can be judged"
    if not any("driver" in output for output in config["outputs"].values()):
        yield "no output has a driver, so alerts show on the console only"
