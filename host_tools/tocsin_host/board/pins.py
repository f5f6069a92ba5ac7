"""Which pins of a chip can do what, as in the machine_*.c of MicroPython's ports."""

import re
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

Config = dict[str, Any]

SWITCH_KEYS = ("pin", "start_pin", "stop_pin", "all_clear_pin")
_DRIVEN_KEYS = (*SWITCH_KEYS, "tx", "sck", "ws", "sd", "mosi", "cs", "reset")
_READ_KEYS = ("rx", "miso", "busy", "dio0", "dio1")


class Use(NamedTuple):
    place: str
    pin: int
    is_driven: bool


def parts(config: Config) -> Iterator[tuple[str, Config]]:
    """Every link, GPS, output and input, with its place in the config."""
    for index, link in enumerate(config["links"]):
        yield f"links[{index}]", link
    if config["gps"] is not None:
        yield "gps", config["gps"]
    for group in ("outputs", "inputs"):
        for name, part in config[group].items():
            yield f"{group}.{name}", part


def _uses(config: Config) -> Iterator[Use]:
    for place, part in parts(config):
        for within, table in ((place, part), (f"{place}.lora", part.get("lora", {}))):
            for key in (*_DRIVEN_KEYS, *_READ_KEYS):
                if key in table:
                    is_driven = key in _DRIVEN_KEYS and not place.startswith("inputs.")
                    yield Use(f"{within}.{key}", table[key], is_driven)
    for key in ("safe_low", "safe_high"):
        yield from (Use(f"board.{key}", pin, True) for pin in config.get("board", {}).get(key, ()))


# The RP2040 and the RP2350

_WIRELESS_PINS = (23, 24, 25, 29)


def rp2_mistakes(config: Config, chip: str, is_wireless: bool) -> Iterator[str]:
    """An RP2350 is taken to be a Pico 2's, which has 30 pins."""
    for use in _uses(config):
        if use.pin > 29:
            yield f"{use.place}: an {chip} has no GPIO {use.pin}"
        if is_wireless and use.pin in _WIRELESS_PINS:
            yield f"{use.place}: GPIO {use.pin} belongs to the wireless chip"
    for place, part in parts(config):
        if "uart" in part:
            # Pins come in fours: TX, RX, CTS and RTS. On an RP2350 the last two can be TX and RX.
            pins = [pin for pin in range(30) if (pin + 4) // 8 % 2 == part["uart"]]
            step = 2 if chip == "RP2350" else 4
            choices = {"tx": pins[0::step], "rx": pins[1::step]}
            yield from _off_the_bus(place, part, "uart", choices)
        if radio := part.get("lora"):
            pins = [pin for pin in range(30) if pin // 8 % 2 == radio.get("spi", 0)]
            choices = {"miso": pins[0::4], "sck": pins[2::4], "mosi": pins[3::4]}
            yield from _off_the_bus(f"{place}.lora", radio, "spi", choices)
        if part.get("driver") == "i2s" and part["ws"] != part["sck"] + 1:
            yield f"{place}.ws: on an {chip} it must be the pin after sck, {part['sck'] + 1}"


def _off_the_bus(place: str, part: Config, bus: str, pins: dict[str, list[int]]) -> Iterator[str]:
    number = part.get(bus, 0)
    if number > 1:
        yield f"{place}.{bus}: expected 0 or 1"
    for key, allowed in pins.items():
        if key in part and part[key] not in allowed:
            yield f"{place}.{key}: {bus.upper()} {number} takes one of {allowed}, not {part[key]}"


# The ESP32 and its kin


class _Esp32(NamedTuple):
    pins: Collection[int]
    taken: dict[str, Collection[int]]  # by what
    only_inputs: Collection[int] = ()  # these have no pull resistors either
    restless: Collection[int] = ()  # driven or pulled up before boot.py can run


_S_FLASH_AND_USB: dict[str, Collection[int]] = {"flash": range(26, 33), "USB console": (19, 20)}
_ESP32S = {
    "": _Esp32(
        {*range(40)} - {24, 28, 29, 30, 31},
        {"flash": range(6, 12), "console": (1, 3)},
        range(34, 40),
        (0, 5, 14, 15),
    ),
    "S2": _Esp32({*range(22), *range(26, 47)}, _S_FLASH_AND_USB, (46,), (0, 43, 44)),
    "S3": _Esp32({*range(22), *range(26, 49)}, _S_FLASH_AND_USB, (), (0, 43, 44)),
    "C3": _Esp32(range(22), {"flash": range(14, 18)}, (), (9, 20, 21)),
    "C6": _Esp32(range(31), {"flash": range(24, 31)}, (), (9, 16, 17)),
}
_UNKNOWN_ESP32 = _Esp32(range(256), {})


def _esp32(machine: str) -> _Esp32:
    """`machine` is the like of "Generic ESP32 module with SPIRAM with ESP32"."""
    model = re.search(r"ESP32-?([SCHP]\d+)", machine.rpartition(" with ")[2])
    if model:
        return _ESP32S.get(model[1], _UNKNOWN_ESP32)
    plain = _ESP32S[""]
    return plain._replace(taken=plain.taken | {"PSRAM": (16, 17)}) if "SPIRAM" in machine else plain


def esp32_mistakes(config: Config, machine: str) -> Iterator[str]:
    chip = _esp32(machine)
    for place, pin, is_driven in _uses(config):
        if pin not in chip.pins:
            yield f"{place}: this ESP32 has no GPIO {pin}"
        for owner, pins in chip.taken.items():
            if pin in pins:
                yield f"{place}: GPIO {pin} belongs to this ESP32's {owner}"
        if is_driven and pin in chip.only_inputs:
            yield f"{place}: GPIO {pin} of this ESP32 can only be an input"


def esp32_doubts(config: Config, machine: str) -> Iterator[str]:
    chip = _esp32(machine)
    for place, pin, is_driven in _uses(config):
        if place.startswith("inputs.") and pin in chip.only_inputs:
            yield f"{place}: GPIO {pin} has no pull resistor; fit one, or noise will press it"
        if is_driven and place.rpartition(".")[2] in SWITCH_KEYS and pin in chip.restless:
            yield f"{place}: GPIO {pin} moves as this ESP32 boots, which can switch the output on"
