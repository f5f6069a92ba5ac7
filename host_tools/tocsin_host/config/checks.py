"""Mistakes that no single value shows: those between keys of a completed config."""

import os
from collections.abc import Iterable, Iterator
from typing import Any

from tocsin.outputs.patterns import BUILT_IN
from tocsin.outputs.tone import HIGH_HZ, LOW_HZ
from tocsin_host.config.radio import check_radio
from tocsin_host.config.values import Mistake, either, shown, suggestion

Config = dict[str, Any]

_PIN_KEYS = {"pin", "start_pin", "stop_pin", "all_clear_pin", "tx", "rx", "sck", "ws", "sd"}
_SPI_KEYS = {"sck", "mosi", "miso"}
_RADIO_KEYS = {"cs", "busy", "dio0", "dio1", "reset"}


def check(config: Config) -> None:
    patterns = {**BUILT_IN, **config["patterns"]}
    for index, link in enumerate(config["links"]):
        _check_link(link, f"links[{index}]")
        # With no keys either, the commands ask for `unsigned` or their flag themselves.
        if link["bare"] and config["trust"] and not config["unsigned"]:
            raise Mistake(f"links[{index}].bare", "its payloads are unsigned; set unsigned = true")
    if config["gps"] is not None:
        _check_one_of(config["gps"], ["source", "uart"], "gps", required=True)
    for name, output in config["outputs"].items():
        _check_output(output, patterns, f"outputs.{name}")
    for index, rule in enumerate(config["rules"]):
        _check_rule(rule, config, patterns, f"rules[{index}]")
    _check_keys_differ(config)
    _check_nothing_is_shared(config)


def _check_name(name: str, known: Iterable[str], what: str, place: str) -> None:
    if name not in known:
        expected = f"expected {either(known)}" if known else "the config has none"
        raise Mistake(place, f"no {what} is named {name}{suggestion(name, known)}; {expected}")


def _check_one_of(table: Config, ways: list[str], place: str, required: bool = False) -> None:
    used = [way for way in ways if way in table]
    if len(used) > 1:
        raise Mistake(place, f"{used[0]} and {used[1]} are both given; expected only one")
    for key, needed in (("tx", "uart"), ("rx", "uart"), ("options", "driver")):
        if key in table and needed not in table:
            raise Mistake(f"{place}.{needed}", f"missing; {key} needs it")
    if required and not used:
        raise Mistake(place, f"expected {ways[0]} (on Linux) or {ways[1]} (on a board)")


def _check_link(link: Config, place: str) -> None:
    _check_one_of(link, ["source", "uart", "lora", "driver"], place)
    is_line = "uart" in link or "source" in link
    if link["bare"] and is_line and link["framing"] == "stream":
        raise Mistake(f"{place}.bare", "a bare payload needs framing kiss or datagram, not stream")
    if "uart" in link and link["framing"] == "datagram":
        raise Mistake(f"{place}.framing", "a UART has no datagrams; expected stream or kiss")
    if link["framing"] == "rnode":
        raise Mistake(f"{place}.source", "rnode:// only transmits; a receiver cannot listen on it")
    if "lora" in link:
        check_radio(link["lora"], f"{place}.lora")


def _check_output(output: Config, patterns: Config, place: str) -> None:
    for key in ("pattern", "all_clear"):
        if output.get(key):
            _check_name(output[key], patterns, "pattern", f"{place}.{key}")
    driver = output.get("driver")
    if driver in ("alpha", "text"):
        _check_one_of(output, ["port", "uart"], place, required=True)
        _check_fallback(output, f"{place}.fallback")
        if _line(output).startswith("7") and output.get("charset") not in (None, "ascii", "upper"):
            raise Mistake(f"{place}.charset", "seven bits cannot carry it; expected ascii or upper")
    if driver == "pulse" and output.get("all_clear") and "all_clear_pin" not in output:
        raise Mistake(f"{place}.all_clear_pin", "missing; start_pin would sound the warning")
    if driver == "pulse" and output["kind"] == "relay" and "stop_pin" not in output:
        raise Mistake(f"{place}.stop_pin", "missing; nothing else would switch this relay off")
    stopper = {"pulse": "stop_pin", "command": "off_command"}.get(driver or "")
    if output.get("growl_s") and stopper and stopper not in output:
        raise Mistake(f"{place}.{stopper}", "missing; nothing else would end a growl")
    low_hz, high_hz = output.get("low_hz", LOW_HZ), output.get("high_hz", HIGH_HZ)
    if low_hz > high_hz:
        raise Mistake(place, f"low_hz ({low_hz}) is above high_hz ({high_hz})")
    for key in ("command", "off_command"):
        if key in output:
            _check_command(output[key], f"{place}.{key}")
    if output["kind"] == "siren" and output["max_on_s"] > output["window_s"]:
        raise Mistake(
            place,
            f"max_on_s ({output['max_on_s']}) is above window_s ({output['window_s']}), "
            "so it would cap nothing",
        )


def _line(user: Config) -> str:
    return str(user.get("line", "8N1"))


def _check_fallback(sign: Config, place: str) -> None:
    if "fallback" in sign:
        from tocsin.jobs import finish
        from tocsin.outputs.charset import to_words

        charset = sign.get("charset", "ascii")
        if not finish(to_words(sign["fallback"], charset)):
            raise Mistake(place, f"a sign with charset {charset} cannot show this")


def _check_command(command: list[str], place: str) -> None:
    if not command[0].strip():
        raise Mistake(place, "the program's name is empty")
    if len(command) == 1 and " " in command[0] and not os.path.exists(command[0]):
        words = shown(command[0].split())
        raise Mistake(place, f"no shell splits this; expected a list such as {words}")


def _check_rule(rule: Config, config: Config, patterns: Config, place: str) -> None:
    _check_name(rule["output"], config["outputs"], "output", f"{place}.output")
    kind = config["outputs"][rule["output"]]["kind"]
    if kind == "fault":
        raise Mistake(f"{place}.output", f"{rule['output']} follows faults, so it takes no rules")
    if "pattern" in rule:
        if kind not in ("siren", "relay"):
            raise Mistake(f"{place}.pattern", f"it needs kind siren or relay, not {kind}")
        _check_name(rule["pattern"], patterns, "pattern", f"{place}.pattern")
    if "cycle_s" in rule and kind not in ("siren", "audio"):
        raise Mistake(f"{place}.cycle_s", f"it needs kind siren or audio, not {kind}")
    if "inside" not in rule.get("area", ["inside"]):
        raise Mistake(f"{place}.area", 'expected "inside" or ["inside", "unknown"]')
    if "Test" in rule.get("status", []) and kind in ("siren", "audio"):
        raise Mistake(
            f"{place}.status",
            f"Test may drive only a silent output (kind sign or relay), not kind {kind}",
        )
    senders = len({sender.lower() for sender in rule.get("sender", [])})
    if 0 < senders < rule.get("min_senders", 1):
        raise Mistake(
            f"{place}.min_senders",
            f"{rule['min_senders']} can never be reached, since sender lists {senders}",
        )


def _check_keys_differ(config: Config) -> None:
    """A root key that signed alerts would be on the head-end, for a thief to change keys with."""
    keys = [(f"trust[{index}]", entry["key"]) for index, entry in enumerate(config["trust"])]
    keys += [(f"roots[{index}]", key) for index, key in enumerate(config["roots"])]
    places: dict[str, str] = {}
    for place, key in keys:
        if places.setdefault(key, place) != place:
            raise Mistake(place, f"this is the same key as {places[key]}")


def _claims(config: Config) -> Iterator[tuple[str, str, str]]:
    """Each pin and port in use: what it is, where it is named, and who could share it."""
    users = [(f"links[{index}]", link) for index, link in enumerate(config["links"])]
    users.append(("gps", config["gps"] or {}))
    for group in ("outputs", "inputs"):
        users += [(f"{group}.{name}", one) for name, one in config[group].items()]
    for key in ("safe_low", "safe_high"):
        for pin in config.get("board", {}).get(key, []):
            yield f"pin {pin}", f"board.{key}", key
    for place, user in users:
        for key, value in user.items():
            here = f"{place}.{key}"
            if key in _PIN_KEYS:
                yield f"pin {str(value).replace('/dev/gpiochip', 'gpiochip')}", here, here
            elif key == "uart" and not place.startswith("outputs."):
                yield f"UART {value}", here, here
            elif key == "source" and value.startswith("/dev/") and value != "/dev/null":
                yield value, here, here
        radio = user.get("lora", {})
        for key, value in radio.items():
            here = f"{place}.lora.{key}"
            if key in _SPI_KEYS:  # radios on one bus share these
                yield f"pin {value}", here, f"SPI {radio.get('spi')} {key}"
            elif key in _RADIO_KEYS:
                yield f"pin {value}", here, here


def _check_nothing_is_shared(config: Config) -> None:
    owners: dict[str, tuple[str, str]] = {}
    for thing, place, sharer in _claims(config):
        first_place, first_sharer = owners.setdefault(thing, (place, sharer))
        if sharer != first_sharer:
            raise Mistake(place, f"{thing} is already used by {first_place}")

    # A sign only writes, so it can use the idle half of a link's or the GPS's UART.
    readers = [*config["links"], config["gps"] or {}]
    bauds = {one["uart"]: one.get("baud", 9600) for one in readers if "uart" in one}
    lines = {("uart", one["uart"]): "8N1" for one in readers if "uart" in one}
    lines |= {("port", one["source"]): "8N1" for one in readers if "source" in one}
    for name, output in config["outputs"].items():
        for key in output.keys() & {"uart", "port"}:
            line = lines.setdefault((key, output[key]), _line(output))
            if line != _line(output):
                raise Mistake(f"outputs.{name}.line", f"its {key} is shared, and runs at {line}")
        baud = output.get("baud", 9600)
        if "uart" in output and bauds.setdefault(output["uart"], baud) != baud:
            raise Mistake(
                f"outputs.{name}.baud",
                f"UART {output['uart']} is shared, and already runs at {bauds[output['uart']]}",
            )
