"""`tocsin run`: be a receiver."""

import os
import re
import sys
from pathlib import Path
from typing import Any

import click

from tocsin_host.errors import InputError, warn
from tocsin_host.options import POSITION, TIME, Position, journal_form

Json = dict[str, Any]

_JOURNAL_BYTES = 16 << 20


@click.command("run")
@click.option("--config", "config_path", metavar="FILE", help="The receiver's TOML config.")
@click.option(
    "--from",
    "sources",
    metavar="SRC",
    multiple=True,
    help="A serial device, pyserial URL, kiss://, udp:// or file. Repeat it for several links.",
)
@click.option(
    "--baud", type=click.IntRange(50, 4_000_000), help="The speed of serial links [9600]."
)
@click.option("--gps", metavar="SRC", help="Where NMEA comes from, or gpsd://HOST[:PORT].")
@click.option("--at", "position", type=POSITION, help="A fixed position, in place of a GPS.")
@click.option("--time", "utc_s", type=TIME, help="Start the clock here and ignore GPS time.")
@click.option("--state", metavar="DIR", help="Remember alerts here across restarts.")
@click.option(
    "--trust", "key_paths", metavar="FILE.pub", multiple=True, help="Obey this key. Repeatable."
)
@click.option("--unsigned", is_flag=True, help="Obey anyone who can transmit.")
@click.option("--json", "as_json", is_flag=True, help="Log one JSON object a line.")
@click.option("--micropython", metavar="EXE", help="Run the agent under this interpreter.")
@click.option("--heap", metavar="SIZE", help="Heap beyond the agent's code, such as 64K.")
@click.option("--all-off", is_flag=True, help="Only switch the config's outputs off, and exit.")
@click.option("--journal", is_flag=True, help="Only print the state folder's journal, and exit.")
@click.option("--csv", "as_csv", is_flag=True, help="With --journal: for a spreadsheet.")
def command(
    config_path: str | None,
    sources: tuple[str, ...],
    baud: int | None,
    gps: str | None,
    position: Position | None,
    utc_s: int | None,
    state: str | None,
    key_paths: tuple[str, ...],
    unsigned: bool,
    as_json: bool,
    micropython: str | None,
    heap: str | None,
    all_off: bool,
    journal: bool,
    as_csv: bool,
) -> int:
    """Listen for alerts, and drive the outputs of this place.

    Runs until it is stopped, and then switches everything off. On files it reads to the end,
    prints its status and exits. SIGUSR1 prints the status at any time.
    """
    if gps is not None and position is not None:
        raise click.UsageError("give --gps or --at, not both")
    if key_paths and unsigned:
        raise click.UsageError("give --trust or --unsigned, not both")
    if heap is not None and micropython is None:
        raise click.UsageError("--heap needs --micropython")
    if all_off and config_path is None:
        raise click.UsageError("--all-off needs --config")
    if journal and all_off:
        raise click.UsageError("give --journal or --all-off, not both")
    form = journal_form(journal, as_json, as_csv)
    if os.name != "posix":
        raise click.UsageError("run needs Linux or another POSIX system")
    heap = None if heap is None else _heap_size(heap)

    from tocsin_host.config import load
    from tocsin_host.linux.log import EventLog
    from tocsin_host.linux.service import Service, Settings

    config = load(config_path)
    if config_path is not None:
        sys.path.append(str(Path(config_path).resolve().parent))  # for "module:Class" drivers
    if state is not None:
        config["state_dir"] = os.path.abspath(state)
    if journal:
        return _show_journal(config.get("state_dir"), form)
    config["limits"].setdefault("journal_bytes", _JOURNAL_BYTES if config.get("state_dir") else 0)
    if not all_off:
        _choose_trust(config, key_paths, unsigned)
        _choose_position(config, gps, position, config_path)
        _choose_links(config, sources, config_path)
        if baud is not None:
            config["links"] = [{**link, "baud": baud} for link in config["links"]]
    service = Service(
        Settings(config, utc_s, micropython, heap), EventLog(_standard_output(), as_json)
    )
    all_are_off = service.only_switch_off() if all_off else service.run()
    return 0 if all_are_off else 1


def _show_journal(state_dir: str | None, form: str) -> int:
    from tocsin_host.journal import printing, reading

    if not state_dir:
        raise click.UsageError("--journal needs --state DIR, or a config with state_dir")
    printing.show(reading.read_folder(Path(state_dir)), form)
    return 0


def _heap_size(text: str) -> str:
    found = re.fullmatch(r"([1-9][0-9]{0,9})\s*(?:([KM])(?:i?B)?)?", text, re.IGNORECASE)
    if not found:
        raise click.UsageError(f"--heap: {text!r} is not a size such as 256K or 2M")
    return found[1] + (found[2] or "").upper()


def _choose_trust(config: Json, key_paths: tuple[str, ...], unsigned: bool) -> None:
    if key_paths:
        from tocsin_host.wire.keys import public_hex

        config["unsigned"] = False
        for path in key_paths:
            key = public_hex(path)
            if key in config["roots"]:
                raise InputError(f"{path}: this is the config's root key, which signs no alerts")
            # A key that the config already has keeps its limits.
            if all(key != known["key"] for known in config["trust"]):
                config["trust"].append({"key": key, "senders": None, "statuses": None})
    config["unsigned"] |= unsigned
    if not config["trust"] and not config["unsigned"]:
        raise click.UsageError(
            "no key is trusted: give --trust FILE.pub, or --unsigned to obey any transmitter"
        )


def _choose_position(
    config: Json, gps: str | None, position: Position | None, config_path: str | None
) -> None:
    if position is not None:
        config["position"], config["gps"] = list(position), None
    elif gps is not None:
        config["gps"] = {**_baud_of(config["gps"] or {}), "source": gps}
    elif config["gps"] and "source" not in config["gps"]:
        raise InputError(f"{config_path}: gps: uart is for a board; give source, --gps or --at")


def _choose_links(config: Json, sources: tuple[str, ...], config_path: str | None) -> None:
    from tocsin_host.transports import framing_of

    configured = config["links"]
    if sources:
        config["links"] = []
        for index, source in enumerate(sources):
            # The config's link in the same place lends its speed, and whether it is bare.
            model = configured[index] if index < len(configured) else {}
            framing = framing_of(source)
            bare = model.get("bare", False) and framing != "stream"
            config["links"].append(
                {**_baud_of(model), "source": source, "framing": framing, "bare": bare}
            )
        return
    for index, link in enumerate(configured):
        if link.keys() & {"uart", "lora"}:
            raise InputError(f"{config_path}: links[{index}] is for a board; give source or --from")
    config["links"] = [link for link in configured if link.keys() & {"source", "driver"}]
    if not config["links"]:
        if not config["gps"]:
            raise click.UsageError("no link to listen on: give --from SRC, or links in the config")
        warn("no link is given, so this receiver only reads its GPS and hears no alert")


def _baud_of(reader: Json) -> Json:
    return {"baud": reader["baud"]} if "baud" in reader else {}


def _standard_output() -> int:
    if sys.stdout is None:  # closed at start: its number must not go to a serial port
        sys.stdout = open(os.devnull, "w")  # noqa: SIM115
    return sys.stdout.fileno()
