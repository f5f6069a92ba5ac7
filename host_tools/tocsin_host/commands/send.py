"""`tocsin send`: the head-end."""

import os
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from tocsin_host.errors import InputError, warn
from tocsin_host.headend.link_options import SECONDS, LinkOptions, link_options, option
from tocsin_host.options import TIME
from tocsin_host.transports.address import parse

if TYPE_CHECKING:
    from tocsin_host.habits import SourceSettings
    from tocsin_host.headend.transmitter import Transmitter

_ONLY_WITH_WATCH = ("interval_s", "heartbeat_s", "sender", "cancel_hold_s", "utc_s")


@click.command("send", short_help="Sign alerts and broadcast them.")
@click.argument("inputs", nargs=-1, metavar="[IN]...")
@option(
    "--to",
    "dest",
    required=True,
    metavar="DEST",
    help="A serial device, a pyserial URL, kiss://, udp://, a plain file, or - for stdout.",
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

    Grave briefs go first. Nothing is sent unless every IN can be read.
    """
    try:
        address = parse(given["dest"])
    except InputError as error:
        raise InputError(f"--to {error}") from None
    options = LinkOptions(address, given)
    _check_usage(context, options)
    transmitter = options.transmitter()
    if transmitter.key is None:
        warn("no --key: messages are unsigned, and only receivers set to take those act on them")
    # SIGTERM unwinds as Ctrl-C does, so that no half-written file is left behind.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    context.call_on_close(lambda: signal.signal(signal.SIGTERM, earlier))
    if given["folder"] is None:
        _send(options, transmitter)
    else:
        _watch(options, transmitter)


def _check_usage(context: click.Context, options: LinkOptions) -> None:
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
    options.check(chosen)


def _habits(given: Mapping[str, Any]) -> "SourceSettings":
    from tocsin_host.habits import SourceSettings

    return SourceSettings(*(given[name] for name in SourceSettings._fields))


def _refuse_to_overwrite(options: LinkOptions) -> None:
    address, given = options
    others = (given[f"{name}_path"] for name in ("key", "coverage", "roster", "duty_log"))
    for path in (*given["inputs"], *others):
        if path and address.medium == "file" and _same_file(path, address.target):
            raise click.UsageError(f"--to would overwrite {path}")


def _same_file(one: str | Path, other: str | Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _send(options: LinkOptions, transmitter: "Transmitter") -> None:
    from tocsin_host import formats
    from tocsin_host.habits import Editor
    from tocsin_host.headend.batch import items_of
    from tocsin_host.headend.console import Console
    from tocsin_host.headend.once import open_inputs, send_once

    given = options.given
    loaded = [formats.load(path, strict=given["strict"]) for path in given["inputs"]]
    documents = [document for document in Editor(_habits(given)).edit(loaded, warn) if document]
    for document in documents:
        for warning in document.warnings:
            warn(warning)
    report = sys.stderr if options.takes_stdout else sys.stdout
    console = Console(report, len)
    inputs = open_inputs(items_of(documents, console), transmitter, console)

    _refuse_to_overwrite(options)
    sink = options.open(endless=False)
    try:
        link = options.link(sink, transmitter, warn)
        send_once(inputs, sink, link, Console(report, sink.airtime_s), given["repeat"], time.time())
    finally:
        sink.abandon()


def _watch(options: LinkOptions, transmitter: "Transmitter") -> None:
    from tocsin_host.serve import running
    from tocsin_host.serve.settings import FolderSettings, RadioSettings, Reading, Settings

    address, given = options
    path = Path(given["folder"])
    os.listdir(given["folder"])  # a mistyped folder is an error, not an empty one
    if address.medium == "file" and _same_file(Path(address.target).resolve().parent, path):
        raise click.UsageError("--to must be outside the watched folder")
    _refuse_to_overwrite(options)
    reading = Reading(strict=given["strict"], habits=_habits(given))
    settings = Settings(
        [FolderSettings(str(path), path, reading, prefix="")],
        [RadioSettings(address.text, options, transmitter, must_open=True)],
        state_dir=None,
        cancel_hold_s=given["cancel_hold_s"],
    )
    running.forever(settings, given["utc_s"])
