"""`tocsin send`: the head-end."""

import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click
from click.core import ParameterSource

from tocsin_host.errors import InputError, warn
from tocsin_host.headend.link_options import SECONDS, LinkOptions, link_options, option
from tocsin_host.options import TIME
from tocsin_host.transports import Sink
from tocsin_host.transports.address import Address, parse

if TYPE_CHECKING:
    from tocsin_host.habits import Editor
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


def _editor(given: Mapping[str, Any]) -> "Editor":
    from tocsin_host.habits import Editor, SourceSettings

    return Editor(SourceSettings(*(given[name] for name in SourceSettings._fields)))


def _open(options: LinkOptions) -> Sink:
    address, given = options
    others = (given[f"{name}_path"] for name in ("key", "coverage", "roster", "duty_log"))
    for path in (*given["inputs"], *others):
        if path and address.medium == "file" and _same_file(path, address.target):
            raise click.UsageError(f"--to would overwrite {path}")
    return options.open(endless=given["folder"] is not None)


def _same_file(one: str | Path, other: str | Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _report_stream(address: Address) -> TextIO:
    takes_stdout = re.fullmatch("-|/dev/stdout|.*/fd/1", address.target)
    return sys.stderr if takes_stdout else sys.stdout


def _send(options: LinkOptions, transmitter: "Transmitter") -> None:
    from tocsin_host import formats
    from tocsin_host.headend.console import Console
    from tocsin_host.headend.once import open_inputs, send_once

    address, given = options
    loaded = [formats.load(path, strict=given["strict"]) for path in given["inputs"]]
    documents = [document for document in _editor(given).edit(loaded, warn) if document]
    for document in documents:
        for warning in document.warnings:
            warn(warning)
    report = _report_stream(address)
    inputs = open_inputs(documents, transmitter, Console(report, len))

    sink = _open(options)
    try:
        link = options.link(sink, transmitter, warn)
        send_once(inputs, sink, link, Console(report, sink.airtime_s), given["repeat"])
    finally:
        sink.abandon()


def _watch(options: LinkOptions, transmitter: "Transmitter") -> None:
    from tocsin_host.headend.carousel import Carousel
    from tocsin_host.headend.console import Console, duration
    from tocsin_host.headend.desk import Desk
    from tocsin_host.headend.folder import Folder
    from tocsin_host.headend.ledger import Ledger
    from tocsin_host.headend.lineup import Lineup
    from tocsin_host.headend.notices import iso
    from tocsin_host.headend.watch import LedgerFile, Watcher
    from tocsin_host.headend.workshop import Threads

    address, given = options
    path, sender, heartbeat_s = Path(given["folder"]), given["sender"], given["heartbeat_s"]
    os.listdir(given["folder"])  # a mistyped folder is an error, not an empty one
    if address.medium == "file" and _same_file(Path(address.target).resolve().parent, path):
        raise click.UsageError("--to must be outside the watched folder")
    utc_s = _clock(given["utc_s"])

    sink = _open(options)
    try:
        link = options.link(sink, transmitter, warn)
        console = Console(_report_stream(address), sink.airtime_s, lambda: iso(utc_s()))
        beat_s = console.pass_airtime_s(transmitter.heartbeat(sender, int(utc_s()), heartbeat_s))
        if sink.pace.enforced and not link.budget and 0 < heartbeat_s < 2 * beat_s:
            raise click.UsageError(
                f"a heartbeat takes {duration(beat_s)} at {sink.pace}: "
                f"--heartbeat must be at least {int(2 * beat_s) + 1}, or 0 for none"
            )
        ledger_file = LedgerFile(path, console.warn)
        lineup = Lineup(Ledger(ledger_file.load(), given["cancel_hold_s"]), console)
        folder = Folder(path, console.warn, given["strict"], _editor(given))
        news = threading.Event()
        desk = Desk(folder, lineup, ledger_file.save, console.warn, utc_s, news.set)
        console.note(f"watching {path}; sending to {sink.name} at {sink.pace}")
        interval_s, workshop = given["interval_s"], Threads(news.set)
        carousel = Carousel(
            desk, transmitter, console, interval_s, heartbeat_s, sender, link, workshop
        )
        transmitter.warm_up()
        with desk:
            Watcher(carousel, sink, console, utc_s, news).run()
    except KeyboardInterrupt:
        pass  # the only way to stop a carousel, so no failure
    finally:
        sink.abandon()


def _clock(start_s: int | None) -> Callable[[], float]:
    if start_s is None:
        return time.time
    offset_s = start_s - time.monotonic()
    return lambda: time.monotonic() + offset_s
