"""Reads the transmitter's side of `[channel]`."""

from pathlib import Path

from tocsin_host.config.values import Mistake
from tocsin_host.headend.stages import load_coverage, load_roster
from tocsin_host.transports import LoRa
from tocsin_sim.model import Channel, Json
from tocsin_sim.reader.receivers import reading, with_units
from tocsin_sim.reader.schema import RECEPTION
from tocsin_sim.world.air import link_of


def read_channel(given: Json, base_dir: Path) -> Channel:
    fields = {key: one for key, one in given.items() if key not in RECEPTION}
    if "lora" in given:
        for key in ("bit_rate", "overhead"):
            if key in given:
                raise Mistake(f"channel.{key}", "lora sets the airtime; leave this out")
        settings = {"bw_khz" if key == "bw" else key: one for key, one in given["lora"].items()}
        fields["lora"] = LoRa(**settings)
    for key, load in (("coverage", load_coverage), ("roster", load_roster)):
        if key in given:
            with reading(f"channel.{key}"):
                fields[key] = load(base_dir / given[key])
    channel = Channel(**with_units(fields, "overhead", "heartbeat", "carousel"))
    with reading("channel.duty_percent"):
        link_of(channel)
    return channel
