"""A `[links.lora]` table: what its chip allows, and the settings that a transmitter shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tocsin_host.config.schema import CONFIG
from tocsin_host.config.syntax import read_toml
from tocsin_host.config.values import Mistake
from tocsin_host.errors import InputError

if TYPE_CHECKING:
    from tocsin_host.transports import LoRa

Radio = dict[str, Any]

_BANDS_KHZ = {
    "sx1261": (150_000, 960_000),
    "sx1262": (150_000, 960_000),
    "sx1278": (137_000, 525_000),
    "sx1279": (137_000, 960_000),
}
_ONLY_SX126X = ("busy", "dio2_rf_sw", "dio3_tcxo_millivolts")
_ONLY_SX127X = ("dio0", "pa_boost")


def check_radio(radio: Radio, place: str) -> None:
    chip = radio["chip"]
    is_sx126x = chip.startswith("sx126")

    def expect(key: str, least: int, most: int, reason: str = "") -> None:
        if not least <= radio.get(key, least) <= most:
            raise Mistake(f"{place}.{key}", f"expected {least} to {most} for the {chip}{reason}")

    if is_sx126x:
        if "busy" not in radio:
            raise Mistake(f"{place}.busy", f"missing; the {chip} needs this pin")
        expect("sf", 6, 12, "; micropython-lib's driver refuses 5")
    else:
        expect("sf", 7, 9 if chip == "sx1277" else 12)  # its SF6 has no header to give a length
        expect("syncword", 0, 255)
    if chip in _BANDS_KHZ:
        expect("freq_khz", *_BANDS_KHZ[chip])
    for key in _ONLY_SX127X if is_sx126x else _ONLY_SX126X:
        if key in radio:
            raise Mistake(f"{place}.{key}", f"the {chip} has none; leave it out")


def load_radio(path: Path) -> Radio:
    """The one radio of a receiver's config. The keys that the config names need not be here."""
    radios = []
    try:
        for index, link in enumerate(CONFIG.read(read_toml(path), "").get("links", [])):
            if "lora" in link:
                check_radio(link["lora"], f"links[{index}].lora")
                radios.append(link["lora"])
    except Mistake as mistake:
        raise InputError(f"{path}: {mistake}") from None
    if len(radios) != 1:
        raise InputError(f"{path}: expected one [links.lora] table, and it has {len(radios)}")
    return dict(radios[0])


def settings_of(radio: Radio) -> "LoRa":
    from tocsin_host.transports import LoRa

    named = {"bw_khz" if key == "bw" else key: value for key, value in radio.items()}
    return LoRa(**{"sf": 7} | {key: named[key] for key in LoRa._fields if key in named})
