"""Fills in what the config implies: keys from their files, whole paths, each link's framing."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tocsin.config import complete
from tocsin.judge.defaults import with_defaults
from tocsin.outputs.patterns import BUILT_IN
from tocsin_host.config.values import Mistake
from tocsin_host.errors import InputError
from tocsin_host.spellings import others_for_config

_MAX_KEY_FILE_BYTES = 65_536


def resolve(given: dict[str, Any], base_dir: Path) -> dict[str, Any]:
    if "state_dir" in given:
        given["state_dir"] = str(_path(given["state_dir"], base_dir))
    for reader in [*given.get("links", []), given.get("gps", {})]:
        if "source" in reader and not re.fullmatch(r"(?i).*://.*|-|COM\d+", reader["source"]):
            reader["source"] = str(_path(reader["source"], base_dir))
    for index, link in enumerate(given.get("links", [])):
        _derive_framing(link, f"links[{index}].framing")
    for index, entry in enumerate(given.get("trust", [])):
        given["trust"][index] = {
            "key": _public_key(entry, base_dir, f"trust[{index}]"),
            "senders": entry.get("senders"),
            "statuses": entry.get("statuses"),
        }
    for index, entry in enumerate(given.get("roots", [])):
        given["roots"][index] = _public_key(entry, base_dir, f"roots[{index}]")
    config = complete(given)
    for name, output in config["outputs"].items():
        chosen = "all_clear" in given.get("outputs", {}).get(name, {})
        if output["kind"] == "siren" and not chosen and _is_alike(name, config):
            output["all_clear"] = False
    if spellings := {
        name: others for name in _names(config) if (others := others_for_config(name))
    }:
        config["spellings"] = spellings
    return config


def _names(config: dict[str, Any]) -> Iterator[str]:
    for scheme, values in config["geocodes"].items():
        yield from (scheme, *values)
    for name in config["addresses"] + config["roles"]:
        yield from [name] if isinstance(name, str) else name.values()


def _path(written: str, base_dir: Path) -> Path:
    return (base_dir / os.path.expanduser(written)).absolute()  # Path's raises on an unknown ~user


def _derive_framing(link: dict[str, Any], place: str) -> None:
    if "lora" in link:
        implied = "datagram"
    elif "://" in link.get("source", ""):
        from tocsin_host.transports import framing_of

        try:
            implied = framing_of(link["source"])
        except InputError as error:
            raise Mistake(place.replace(".framing", ".source"), str(error)) from None
    else:
        return
    if link.setdefault("framing", implied) != implied and implied != "stream":
        raise Mistake(place, f"{link['framing']} does not suit this link; expected {implied}")


def _public_key(entry: dict[str, Any], base_dir: Path, place: str) -> str:
    if ("file" in entry) == ("key" in entry):
        raise Mistake(place, "expected one of file and key")
    if "key" in entry:
        return _checked_point(entry["key"].lower(), f"{place}.key")

    from tocsin_host.wire.keys import public_hex

    path = _path(entry["file"], base_dir)
    try:
        with path.open("rb") as file:
            if b"PRIVATE KEY" in file.read(_MAX_KEY_FILE_BYTES):
                raise InputError(
                    f"{entry['file']} is a private key, which must stay at the head-end; "
                    "give its .pub file"
                )
        return public_hex(path)
    except OSError as error:
        raise Mistake(f"{place}.file", f"{path}: {error.strerror}") from None
    except InputError as error:
        raise Mistake(f"{place}.file", str(error)) from None


def _checked_point(key_hex: str, place: str) -> str:
    from cryptography.hazmat.primitives.asymmetric import ec

    try:
        ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256R1(), bytes.fromhex("04" + key_hex))
    except ValueError:
        raise Mistake(place, "this is not a P-256 public key; check it for a slip") from None
    return key_hex


def _is_alike(name: str, config: dict[str, Any]) -> bool:
    """Whether this siren's default all-clear would be taken for one of its warnings."""
    siren = config["outputs"][name]
    if siren.get("driver") == "pulse":
        return "all_clear_pin" not in siren
    patterns = {**BUILT_IN, **config["patterns"]}

    def sound(pattern_name: str) -> list[int]:
        times_ms = list(patterns.get(pattern_name, []))
        return times_ms if any(times_ms[1::2]) else []  # with no pause, all sound the same

    rules = [
        one for one in with_defaults(config["rules"], {name: "siren"}) if one["output"] == name
    ]
    warnings = [sound(rule.get("pattern", siren["pattern"])) for rule in rules]
    return sound(siren["all_clear"]) in warnings
