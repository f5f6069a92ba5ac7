"""`tocsin send`: the head-end."""

import os
import select
import signal
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from tocsin_host.errors import InputError, warn
from tocsin_host.headend.link_options import SECONDS, LinkOptions, link_options, option
from tocsin_host.options import TIME
from tocsin_host.transports.address import Address, parse
from tocsin_host.transports.destination import check_replaceable, check_spelling, require_port

if TYPE_CHECKING:
    from tocsin_host.formats import Document
    from tocsin_host.habits import SourceSettings
    from tocsin_host.headend.transmitter import Transmitter

_SECOND_THOUGHTS_S = 10
_ONLY_WITH_WATCH = ("interval_s", "heartbeat_s", "sender", "cancel_hold_s", "utc_s")


@click.command("send", short_help="Sign alerts and broadcast them.")
@click.argument("inputs", nargs=-1, metavar="[IN]...")
@option(
    "--to",
    "dests",
    required=True,
    multiple=True,
    metavar="DEST",
    help="A serial device, a pyserial URL, kiss://, rnode://, udp://, a file, or - for stdout. "
    "Repeat it for several links.",
)
@link_options
@option("--strict", is_flag=True, help="Refuse XML that would need a repair.")
@option(
    "--tie-incidents",
    is_flag=True,
    help="An alert with no references replaces the earlier ones of its <incidents>.",
)
@option(
    "--lifetime",
    "lifetime_s",
    type=click.IntRange(1, 366 * 86_400),
    metavar="S",
    help="Seconds that an alert with no expiry stands (receivers: 3600).",
)
@option("--confidential", is_flag=True, help="Also send envelopes that are marked confidential.")
@option("--watch", "folder", metavar="DIR", help="Keep broadcasting the alerts in a folder.")
@option(
    "--cancel-hold",
    "cancel_hold_s",
    type=SECONDS,
    default=86_400,
    metavar="S",
    help="With --watch: how long to repeat the Cancel of an alert never seen here.",
)
@option("--time", "utc_s", type=TIME, help="With --watch: set the clock, to replay old alerts.")
@click.pass_context
def command(context: click.Context, /, **given: Any) -> None:
    """Broadcast IN (XML, UPER or compact DE) in the order given, or all that is live in DIR.

    Grave briefs go first. Nothing is sent unless every IN can be read. An IN of - is standard
    input. A file from `tocsin keys` or `tocsin test` goes as it is.
    """
    links = [LinkOptions(address, given) for address in _addresses(given)]
    _check_usage(context, links)
    transmitters = [options.transmitter() for options in links]
    if stray_poles := transmitters[0].stray_poles():
        warn(stray_poles)
    # SIGTERM unwinds as Ctrl-C does, so that no half-written file is left behind.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    context.call_on_close(lambda: signal.signal(signal.SIGTERM, earlier))
    if given["folder"] is None:
        _send(links, transmitters)
    else:
        _watch(links, transmitters)


def _check_usage(context: click.Context, links: list[LinkOptions]) -> None:
    given = context.params
    chosen = {one for one in given if context.get_parameter_source(one) != ParameterSource.DEFAULT}

    def refuse(names: tuple[str, ...], reason: str) -> None:
        for parameter in context.command.params:
            if parameter.name in names and parameter.name in chosen:
                raise click.UsageError(f"{parameter.opts[0]} {reason}")

    if bool(given["inputs"]) == (given["folder"] is not None):
        raise click.UsageError("give either files to send or --watch DIR")
    if given["folder"] is None:
        refuse(_ONLY_WITH_WATCH, "needs --watch")
    else:
        refuse(("repeat",), "does not go with --watch, which repeats every --interval")
    if len(links) > 1:
        refuse(("duty_log_path",), "goes with one --to: each link has a log of its own")
    # An option for one kind of link is no mistake if any link is of that kind.
    if any(one.address.medium not in ("tcp", "udp") for one in links):
        chosen.discard("baud")
    if any(one.address.framing == "kiss" for one in links):
        chosen.discard("callsign")
    if any(one.address.framing == "rnode" for one in links):
        chosen -= {"radio_path", "power_dbm"}
    for options in links:
        options.check(chosen)


def _habits(given: Mapping[str, Any]) -> "SourceSettings":
    from tocsin_host.habits import SourceSettings

    return SourceSettings(*(given[name] for name in SourceSettings._fields))


def _addresses(given: Mapping[str, Any]) -> list[Address]:
    addresses: dict[Address, Address] = {}
    for text in given["dests"]:
        try:
            check_spelling(text)
            address = parse(text)
        except InputError as error:
            raise InputError(f"--to {error}") from None
        _refuse_to_overwrite(address, given)
        is_path = os.path.exists(address.target) or address.medium == "file"
        target = os.path.realpath(address.target) if is_path else address.target
        if addresses.setdefault(address._replace(text="", target=target), address) is not address:
            warn(f"--to {text} is given twice, and is used once")
    return list(addresses.values())


def _refuse_to_overwrite(address: Address, given: Mapping[str, Any]) -> None:
    others = (value for name, value in given.items() if name.endswith("_path"))
    for path in (*given["inputs"], *others):
        if path and address.medium == "file" and _same_file(path, address.target):
            raise click.UsageError(f"--to would overwrite {path}")


def _same_file(one: str | Path, other: str | Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _warn_if_unsigned(transmitter: "Transmitter") -> None:
    if transmitter.key is None:
        warn("no --key: messages are unsigned, and only receivers set to take those act on them")


def _send(links: list[LinkOptions], transmitters: "list[Transmitter]") -> None:
    from tocsin_host.habits import Editor
    from tocsin_host.headend.every_link import send_on_every_link
    from tocsin_host.orders.order import Order, load_for_air

    given = links[0].given
    files = [load_for_air(path, given["strict"]) for path in given["inputs"]]
    orders = [one for one in files if isinstance(one, Order)]
    loaded = [one for one in files if not isinstance(one, Order)]
    if loaded:
        _warn_if_unsigned(transmitters[0])
    documents = [document for document in Editor(_habits(given)).edit(loaded, warn) if document]
    for document in documents:
        for warning in document.warnings:
            warn(warning)
    _warn_of_slips(documents, transmitters[0])
    send_on_every_link(documents, links, transmitters, orders)


def _warn_of_slips(documents: "list[Document]", transmitter: "Transmitter") -> None:
    """A person at a terminal is given a moment to stop. Nobody has to answer."""
    from tocsin_host.headend.neighbours import concerns_of_files

    would_mislead = False
    coverage = transmitter.coverage
    for document, one in concerns_of_files(documents, time.time(), coverage, expects_others=True):
        warn(f"{document.name}: {one.text}")
        would_mislead |= one.is_blatant and one.kind in ("future", "large", "no-area")
    if would_mislead and os.name == "posix" and os.isatty(0) and os.isatty(2):
        warn(f"sending in {_SECOND_THOUGHTS_S} s: Ctrl-C stops it, and Enter sends it now")
        if select.select([0], [], [], _SECOND_THOUGHTS_S)[0]:
            os.read(0, 4096)


def _watch(links: list[LinkOptions], transmitters: "list[Transmitter]") -> None:
    from tocsin_host.serve import running
    from tocsin_host.serve.settings import FolderSettings, Places, RadioSettings, Reading, Settings

    _warn_if_unsigned(transmitters[0])
    given = links[0].given
    path = Path(given["folder"])
    os.listdir(given["folder"])  # a mistyped folder is an error, not an empty one
    for address, _ in links:
        if address.medium == "file" and _same_file(Path(address.target).resolve().parent, path):
            raise click.UsageError("--to must be outside the watched folder")
        require_port(address)
        check_replaceable(address)
    # Each link leaves out what cannot touch the coverage; the desk has it to check sizes by.
    reading = Reading(strict=given["strict"], habits=_habits(given), within_coverage=False)
    settings = Settings(
        [FolderSettings(str(path), path, reading, prefix="")],
        [
            RadioSettings(options.address.text, options, transmitter, must_open=True)
            for options, transmitter in zip(links, transmitters, strict=True)
        ],
        state_dir=None,
        audit_entries=0,
        places=Places(transmitters[0].coverage),
        cancel_hold_s=given["cancel_hold_s"],
    )
    running.forever(settings, given["utc_s"])
