"""`tocsin send`: the head-end."""

import math
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click
from click.core import ParameterSource

from tocsin_host.errors import InputError, warn
from tocsin_host.options import TIME
from tocsin_host.transports import LoRa, Sink, open_sink
from tocsin_host.transports.address import Address, parse
from tocsin_host.transports.lora import BANDWIDTHS_KHZ
from tocsin_host.wire.framing import frame_kiss
from tocsin_host.wire.packets import MAX_LOSS_PERCENT, MAX_MTU, MIN_MTU

if TYPE_CHECKING:
    from tocsin_host.habits import Editor
    from tocsin_host.headend.link import Link
    from tocsin_host.headend.transmitter import Transmitter

_BARE_BYTES = {"datagram": 65_507, "kiss": 2_000}
_ONLY_WITH_WATCH = ("interval_s", "heartbeat_s", "sender", "cancel_hold_s", "utc_s")
_NOT_WITH_BARE = ("key_path", "mtu", "loss_percent", "stages", "roster_path")
_ONLY_WITH_SF = ("bw_khz", "coding_rate", "preamble_len", "piece_bytes")
_LORA = LoRa(sf=7)  # for the defaults of its other settings
_SECONDS = click.IntRange(1, 30 * 86_400)


def _option(*names: str, **settings: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(*names, show_default="default" in settings, **settings)


@click.command("send", short_help="Sign alerts and broadcast them.")
@click.argument("inputs", nargs=-1, metavar="[IN]...")
@_option(
    "--to",
    "dest",
    required=True,
    metavar="DEST",
    help="A serial device, a pyserial URL, kiss://, udp://, a plain file, or - for stdout.",
)
@_option("--key", "key_path", metavar="F", help="The private key from `tocsin keygen`.")
@_option(
    "--mtu",
    type=click.IntRange(MIN_MTU, MAX_MTU),
    default=222,
    metavar="N",
    help="Bytes in a packet, at most.",
)
@_option(
    "--loss",
    "loss_percent",
    type=click.FloatRange(0, MAX_LOSS_PERCENT),
    default=10,
    metavar="PCT",
    help="The packet loss to survive in one pass.",
)
@_option(
    "--repeat",
    type=click.IntRange(1),
    default=1,
    metavar="N",
    help="Passes through the inputs, each with fresh repair packets.",
)
@_option(
    "--stages",
    type=click.Choice(["brief", "whole", "all"]),
    default="all",
    help="Only the brief, only the complete alert, or every stage, smallest first.",
)
@_option("--strict", is_flag=True, help="Refuse XML that would need a repair.")
@_option(
    "--tie-incidents",
    is_flag=True,
    help="An alert with no references replaces the earlier ones of its <incidents>.",
)
@_option(
    "--lifetime",
    "lifetime_s",
    type=click.IntRange(1, 366 * 86_400),
    metavar="S",
    help="Seconds that an alert with no expiry stands (receivers: 3600).",
)
@_option("--confidential", is_flag=True, help="Also send envelopes that are marked confidential.")
@_option("--bare", is_flag=True, help="Send each payload unsigned, in one KISS frame or datagram.")
@_option("--baud", type=click.IntRange(50, 10**8), metavar="N", help="Serial speed (9600).")
@_option(
    "--air-rate",
    "air_rate_bps",
    type=click.IntRange(1, 10**12),
    metavar="BPS",
    help="Bits a second that the radio carries (KISS: 1200; UDP: 500000).",
)
@_option(
    "--gap",
    "gap_ms",
    type=click.IntRange(0, 3_600_000),
    metavar="MS",
    help="Pause after each packet (on a radio: the time of 80 bytes).",
)
@_option("--sf", type=click.IntRange(5, 12), metavar="N", help="LoRa: the spreading factor.")
@_option(
    "--bw",
    "bw_khz",
    type=click.Choice([f"{khz:g}" for khz in BANDWIDTHS_KHZ]),
    default=f"{_LORA.bw_khz:g}",
    metavar="KHZ",
    help="With --sf: the bandwidth.",
)
@_option(
    "--coding-rate",
    type=click.IntRange(5, 8),
    default=_LORA.coding_rate,
    metavar="N",
    help="With --sf: 5 means 4/5.",
)
@_option(
    "--preamble",
    "preamble_len",
    type=click.IntRange(6, 65_535),
    default=_LORA.preamble_len,
    metavar="N",
    help="With --sf: symbols of preamble.",
)
@_option(
    "--piece",
    "piece_bytes",
    type=click.IntRange(16, 255),
    default=_LORA.piece_bytes,
    metavar="N",
    help="With --sf: the most bytes that the modem sends at a time.",
)
@_option(
    "--duty",
    "duty_percent",
    type=click.FloatRange(0, 100, min_open=True),
    metavar="PCT",
    help="The most time on air in any hour. Needs --sf or --air-rate.",
)
@_option(
    "--duty-log",
    "duty_log_path",
    metavar="F",
    help="With --duty: where time on air is noted for the next run (in ~/.local/state/tocsin).",
)
@_option(
    "--coverage",
    "coverage_path",
    metavar="F",
    help="GeoJSON of where receivers can be. Alerts that cannot touch it are left out.",
)
@_option(
    "--roster",
    "roster_path",
    metavar="F",
    help="CSV of the fixed receivers (name, latitude, longitude), for briefs that decide at each.",
)
@_option("--callsign", metavar="CALL", help="The AX.25 source address of KISS frames.")
@_option("--watch", "folder", metavar="DIR", help="Keep broadcasting the alerts in a folder.")
@_option(
    "--interval",
    "interval_s",
    type=_SECONDS,
    default=60,
    metavar="S",
    help="With --watch: seconds between repeats.",
)
@_option(
    "--heartbeat",
    "heartbeat_s",
    type=click.IntRange(0, 86_400),
    default=60,
    metavar="S",
    help="With --watch: seconds between heartbeats; 0 for none.",
)
@_option("--sender", default="tocsin", metavar="NAME", help="With --watch: heartbeats' sender.")
@_option(
    "--cancel-hold",
    "cancel_hold_s",
    type=_SECONDS,
    default=86_400,
    metavar="S",
    help="With --watch: how long to repeat the Cancel of an alert never seen here.",
)
@_option("--time", "utc_s", type=TIME, help="With --watch: set the clock, to replay old alerts.")
@click.pass_context
def command(context: click.Context, /, **given: Any) -> None:
    """Broadcast IN (XML, UPER or compact DE) in the order given, or all that is live in DIR.

    Grave briefs go first. Nothing is sent unless every IN can be read.
    """
    try:
        address = parse(given["dest"])
    except InputError as error:
        raise InputError(f"--to {error}") from None
    _check_usage(context, address)
    transmitter = _transmitter(given, address)
    # SIGTERM unwinds as Ctrl-C does, so that no half-written file is left behind.
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    context.call_on_close(lambda: signal.signal(signal.SIGTERM, earlier))
    if given["folder"] is None:
        _send(given, address, transmitter)
    else:
        _watch(given, address, transmitter)


def _check_usage(context: click.Context, address: Address) -> None:
    given = context.params

    def refuse(names: tuple[str, ...], reason: str) -> None:
        for parameter in context.command.params:
            name = parameter.name or ""
            if name in names and context.get_parameter_source(name) != ParameterSource.DEFAULT:
                raise click.UsageError(f"{parameter.opts[0]} {reason}")

    if bool(given["inputs"]) == (given["folder"] is not None):
        raise click.UsageError("give either files to send or --watch DIR")
    if given["folder"] is None:
        refuse(_ONLY_WITH_WATCH, "needs --watch")
    else:
        refuse(("repeat",), "does not go with --watch, which repeats every --interval")
    if given["bare"]:
        refuse(_NOT_WITH_BARE, "does not go with --bare, which has no seal, packets or stages")
    if address.framing == "stream":
        refuse(("bare",), "needs a kiss:// or udp:// destination")
    if address.framing != "kiss":
        refuse(("callsign",), "needs a kiss:// destination")
    if address.medium in ("tcp", "udp"):
        refuse(("baud",), "is for serial lines; use --air-rate")
    if given["sf"] is None:
        refuse(_ONLY_WITH_SF, "needs --sf")
        if given["air_rate_bps"] is None and address.framing != "kiss":
            refuse(("duty_percent",), "needs --sf or --air-rate, to tell the time on air")
    if given["duty_percent"] is None:
        refuse(("duty_log_path",), "needs --duty")
    for name in ("loss_percent", "duty_percent"):
        if math.isnan(given[name] or 0):
            refuse((name,), "is a number")
    callsign = given["callsign"]
    if callsign is not None:
        try:
            frame_kiss(b"", callsign)
        except InputError as error:
            raise click.UsageError(f"--callsign {error}") from None
    if not given["sender"] or not given["sender"].isprintable() or len(given["sender"]) > 100:
        raise click.UsageError("--sender is 1 to 100 printable characters")


def _transmitter(given: dict[str, Any], address: Address) -> "Transmitter":
    from tocsin_host.headend.stages import load_coverage, load_roster
    from tocsin_host.headend.transmitter import Transmitter
    from tocsin_host.wire import keys

    key = None if given["key_path"] is None else keys.load_private(given["key_path"])
    if key is None:
        warn("no --key: messages are unsigned, and only receivers set to take those act on them")
    bare_bytes = _BARE_BYTES[address.framing] if given["bare"] else None
    return Transmitter(
        key,
        given["mtu"],
        given["loss_percent"],
        given["stages"],
        bare_bytes,
        coverage=None if given["coverage_path"] is None else load_coverage(given["coverage_path"]),
        roster=() if given["roster_path"] is None else load_roster(given["roster_path"]),
    )


def _editor(given: dict[str, Any]) -> "Editor":
    from tocsin_host.habits import Editor, SourceSettings

    return Editor(SourceSettings(*(given[name] for name in SourceSettings._fields)))


def _open(given: dict[str, Any], address: Address) -> Sink:
    others = (given[f"{name}_path"] for name in ("key", "coverage", "roster", "duty_log"))
    for path in (*given["inputs"], *others):
        if path and address.medium == "file" and _same_file(path, address.target):
            raise click.UsageError(f"--to would overwrite {path}")
    return open_sink(
        given["dest"],
        given["baud"],
        air_rate_bps=given["air_rate_bps"],
        gap_ms=given["gap_ms"],
        callsign=given["callsign"],
        append=given["folder"] is not None,
        lora=_lora(given),
    )


def _lora(given: dict[str, Any]) -> LoRa | None:
    if given["sf"] is None:
        return None
    bw_khz = float(given["bw_khz"])
    return LoRa(
        given["sf"], bw_khz, given["coding_rate"], given["preamble_len"], given["piece_bytes"]
    )


def _link(given: dict[str, Any], sink: Sink, transmitter: "Transmitter") -> "Link":
    from tocsin_host.headend import duty_log
    from tocsin_host.headend.link import Link

    if given["duty_percent"] is None:
        return Link(sink.airtime_s, sink.on_air_s)
    if not sink.pace.enforced:
        warn("--duty does not apply: a plain file is written at once, and is not on air")
        return Link(sink.airtime_s, sink.on_air_s)
    path = Path(given["duty_log_path"] or duty_log.default_path(sink.name))
    packet_s = sink.on_air_s(bytes(transmitter.bare_bytes or transmitter.mtu))
    budget = duty_log.open_budget(path, given["duty_percent"], packet_s, warn)
    return Link(sink.airtime_s, sink.on_air_s, budget)


def _same_file(one: str | Path, other: str | Path) -> bool:
    return os.path.exists(one) and os.path.exists(other) and os.path.samefile(one, other)


def _report_stream(address: Address) -> TextIO:
    takes_stdout = re.fullmatch("-|/dev/stdout|.*/fd/1", address.target)
    return sys.stderr if takes_stdout else sys.stdout


def _send(given: dict[str, Any], address: Address, transmitter: "Transmitter") -> None:
    from tocsin_host import formats
    from tocsin_host.headend.console import Console
    from tocsin_host.headend.once import open_inputs, send_once

    loaded = [formats.load(path, strict=given["strict"]) for path in given["inputs"]]
    documents = [document for document in _editor(given).edit(loaded, warn) if document]
    for document in documents:
        for warning in document.warnings:
            warn(warning)
    report = _report_stream(address)
    inputs = open_inputs(documents, transmitter, Console(report, len))

    sink = _open(given, address)
    try:
        link = _link(given, sink, transmitter)
        send_once(inputs, sink, link, Console(report, sink.airtime_s), given["repeat"])
    finally:
        sink.abandon()


def _watch(given: dict[str, Any], address: Address, transmitter: "Transmitter") -> None:
    from tocsin_host.headend.carousel import Carousel
    from tocsin_host.headend.console import Console, duration
    from tocsin_host.headend.desk import Desk
    from tocsin_host.headend.folder import Folder
    from tocsin_host.headend.ledger import Ledger
    from tocsin_host.headend.lineup import Lineup
    from tocsin_host.headend.notices import iso
    from tocsin_host.headend.watch import LedgerFile, Watcher
    from tocsin_host.headend.workshop import Threads

    path, sender, heartbeat_s = Path(given["folder"]), given["sender"], given["heartbeat_s"]
    os.listdir(given["folder"])  # a mistyped folder is an error, not an empty one
    if address.medium == "file" and _same_file(Path(address.target).resolve().parent, path):
        raise click.UsageError("--to must be outside the watched folder")
    utc_s = _clock(given["utc_s"])

    sink = _open(given, address)
    try:
        link = _link(given, sink, transmitter)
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
