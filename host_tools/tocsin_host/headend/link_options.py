"""The options of a link. `send` takes them as flags, and `serve` as the keys of a [[links]]."""

import math
import re
from collections.abc import Callable, Container, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from tocsin_host.errors import InputError
from tocsin_host.transports import LoRa, Sink, open_sink
from tocsin_host.transports.address import Address
from tocsin_host.transports.lora import BANDWIDTHS_KHZ, FREQUENCIES_KHZ, MAX_PACKET_BYTES
from tocsin_host.wire.framing import frame_kiss
from tocsin_host.wire.packets import MAX_LOSS_PERCENT, MAX_MTU, MIN_MTU

if TYPE_CHECKING:
    from tocsin_host.headend.link import Link
    from tocsin_host.headend.transmitter import Transmitter

Command = Callable[..., None]

SECONDS = click.IntRange(1, 30 * 86_400)
_BARE_BYTES = {"datagram": 65_507, "kiss": 2_000, "rnode": MAX_PACKET_BYTES}
_NOT_WITH_BARE = ("key_path", "mtu", "loss_percent", "stages", "roster_path")
_ONLY_WITH_SF = ("bw_khz", "coding_rate", "preamble_len", "piece_bytes")
_ONLY_WITH_RNODE = ("freq_khz", "power_dbm")
_LORA = LoRa(sf=7)  # for the defaults of its other settings


def option(*names: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(*names, show_default="default" in settings, **settings)


_OPTIONS = (
    option("--key", "key_path", metavar="F", help="The private key from `tocsin keygen`."),
    option(
        "--mtu",
        type=click.IntRange(MIN_MTU, MAX_MTU),
        default=222,
        metavar="N",
        help="Bytes in a packet, at most.",
    ),
    option(
        "--loss",
        "loss_percent",
        type=click.FloatRange(0, MAX_LOSS_PERCENT),
        default=10,
        metavar="PCT",
        help="The packet loss to survive in one pass.",
    ),
    option(
        "--repeat",
        type=click.IntRange(1),
        default=1,
        metavar="N",
        help="Passes through the inputs, each with fresh repair packets.",
    ),
    option(
        "--stages",
        type=click.Choice(["brief", "whole", "all"]),
        default="all",
        help="Only the brief, only the complete alert, or every stage, smallest first.",
    ),
    option(
        "--bare", is_flag=True, help="Send each payload unsigned, in one KISS frame or datagram."
    ),
    option("--baud", type=click.IntRange(50, 10**8), metavar="N", help="Serial speed (9600)."),
    option(
        "--air-rate",
        "air_rate_bps",
        type=click.IntRange(1, 10**12),
        metavar="BPS",
        help="Bits a second that the radio carries (KISS: 1200; UDP: 500000).",
    ),
    option(
        "--gap",
        "gap_ms",
        type=click.IntRange(0, 3_600_000),
        metavar="MS",
        help="Pause after each packet (on a radio: the time of 80 bytes).",
    ),
    option(
        "--radio",
        "radio_path",
        metavar="F",
        help="With rnode://: the receivers' config, whose [links.lora] gives the radio's settings.",
    ),
    option(
        "--freq",
        "freq_khz",
        type=click.IntRange(*FREQUENCIES_KHZ),
        metavar="KHZ",
        help="With rnode:// and --sf, in place of --radio: the frequency.",
    ),
    option(
        "--power",
        "power_dbm",
        type=click.IntRange(0, 37),
        default=_LORA.power_dbm,
        metavar="DBM",
        help="With rnode://: the transmitter's power.",
    ),
    option("--sf", type=click.IntRange(5, 12), metavar="N", help="LoRa: the spreading factor."),
    option(
        "--bw",
        "bw_khz",
        type=click.Choice([f"{khz:g}" for khz in BANDWIDTHS_KHZ]),
        default=f"{_LORA.bw_khz:g}",
        metavar="KHZ",
        help="With --sf: the bandwidth.",
    ),
    option(
        "--coding-rate",
        type=click.IntRange(5, 8),
        default=_LORA.coding_rate,
        metavar="N",
        help="With --sf: 5 means 4/5.",
    ),
    option(
        "--preamble",
        "preamble_len",
        type=click.IntRange(6, 65_535),
        default=_LORA.preamble_len,
        metavar="N",
        help="With --sf: symbols of preamble.",
    ),
    option(
        "--piece",
        "piece_bytes",
        type=click.IntRange(16, 255),
        default=_LORA.piece_bytes,
        metavar="N",
        help="With --sf: the most bytes that the modem sends at a time.",
    ),
    option(
        "--duty",
        "duty_percent",
        type=click.FloatRange(0, 100, min_open=True),
        metavar="PCT",
        help="The most time on air in any hour. Needs --sf or --air-rate.",
    ),
    option(
        "--duty-log",
        "duty_log_path",
        metavar="F",
        help="With --duty: where time on air is noted for the next run (in ~/.local/state/tocsin).",
    ),
    option(
        "--coverage",
        "coverage_path",
        metavar="F",
        help="GeoJSON of where receivers can be. Alerts that cannot touch it are left out.",
    ),
    option(
        "--roster",
        "roster_path",
        metavar="F",
        help="CSV of the fixed receivers (name, latitude, longitude), for briefs "
        "that decide at each.",
    ),
    option("--callsign", metavar="CALL", help="The AX.25 source address of KISS frames."),
    option(
        "--interval",
        "interval_s",
        type=SECONDS,
        default=60,
        metavar="S",
        help="With --watch: seconds between repeats.",
    ),
    option(
        "--heartbeat",
        "heartbeat_s",
        type=click.IntRange(0, 86_400),
        default=60,
        metavar="S",
        help="With --watch: seconds between heartbeats; 0 for none.",
    ),
    option("--sender", default="tocsin", metavar="NAME", help="With --watch: heartbeats' sender."),
)


def link_options(command: Command) -> Command:
    for add in reversed(_OPTIONS):
        command = add(command)
    return command


PARAMETERS = {one.name: one for one in click.command()(link_options(lambda: None)).params}


class Misuse(click.UsageError):
    """An option that does not go with the others. `reason` names those as flags."""

    def __init__(self, name: str, reason: str) -> None:
        self.flag, self.reason = PARAMETERS[name].opts[0], reason
        super().__init__(f"{self.flag} {reason}")


class LinkOptions(NamedTuple):
    address: Address
    given: Mapping[str, Any]  # the value of each of PARAMETERS

    @property
    def takes_stdout(self) -> bool:
        return bool(re.fullmatch("-|/dev/stdout|.*/fd/1", self.address.target))

    def check(self, chosen: Container[str]) -> None:
        """`chosen` are the options that were not left at their defaults. Raises Misuse."""
        address, given = self

        def refuse(names: tuple[str, ...], reason: str) -> None:
            for name in names:
                if name in chosen:
                    raise Misuse(name, reason)

        if given["bare"]:
            refuse(_NOT_WITH_BARE, "does not go with --bare, which has no seal, packets or stages")
        if address.framing == "stream":
            refuse(("bare",), "needs a kiss:// or udp:// destination")
        if address.framing != "kiss":
            refuse(("callsign",), "needs a kiss:// destination")
        if address.medium in ("tcp", "udp"):
            refuse(("baud",), "is for serial lines; use --air-rate")
        if address.framing != "rnode":
            refuse(_ONLY_WITH_RNODE, "needs an rnode:// destination")
            refuse(
                ("radio_path",),
                "needs an rnode:// destination: a bare LoRa chip cannot hear a TNC, "
                "or a UART module such as Ebyte's, which has framing of its own",
            )
        elif given["radio_path"] is None and None in (given["freq_khz"], given["sf"]):
            raise Misuse("radio_path", "is needed with rnode://, or else both --freq and --sf")
        else:
            refuse(("piece_bytes", "air_rate_bps"), "does not go with rnode://")
            if given["mtu"] > MAX_PACKET_BYTES:
                refuse(("mtu",), f"is at most {MAX_PACKET_BYTES} in a LoRa packet")
        if self._radio_path is not None:
            refuse(("freq_khz", "sf", *_ONLY_WITH_SF), "does not go with --radio, which gives it")
        elif given["sf"] is None:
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
                raise Misuse("callsign", str(error)) from None
        if not given["sender"] or not given["sender"].isprintable() or len(given["sender"]) > 100:
            raise Misuse("sender", "is 1 to 100 printable characters")

    def transmitter(self) -> "Transmitter":
        """Reads the files that the options name."""
        from tocsin_host.headend.stages import load_coverage, load_roster
        from tocsin_host.headend.transmitter import Transmitter
        from tocsin_host.wire.keys import load_private

        given = self.given
        key, coverage, roster = (given[f"{name}_path"] for name in ("key", "coverage", "roster"))
        return Transmitter(
            None if key is None else load_private(key),
            given["mtu"],
            given["loss_percent"],
            given["stages"],
            _BARE_BYTES[self.address.framing] if given["bare"] else None,
            coverage=None if coverage is None else load_coverage(coverage),
            roster=() if roster is None else load_roster(roster),
        )

    def open(self, endless: bool, later: bool = False) -> Sink:
        given = self.given
        return open_sink(
            self.address.text,
            given["baud"],
            air_rate_bps=given["air_rate_bps"],
            gap_ms=given["gap_ms"],
            callsign=given["callsign"],
            append=endless,
            lora=self._lora(),
            later=later,
        )

    def link(self, sink: Sink, transmitter: "Transmitter", warn: Callable[[str], None]) -> "Link":
        from tocsin_host.headend import duty_log
        from tocsin_host.headend.link import Link

        given = self.given
        if sink.pace.lora and (advice := sink.pace.lora.band_advice(given["duty_percent"])):
            warn(advice)
        if given["duty_percent"] is None:
            return Link(sink.airtime_s, sink.on_air_s)
        if not sink.pace.enforced:
            warn("--duty does not apply: a plain file is written at once, and is not on air")
            return Link(sink.airtime_s, sink.on_air_s)
        path = Path(given["duty_log_path"] or duty_log.default_path(sink.name))
        packet_s = sink.on_air_s(bytes(transmitter.bare_bytes or transmitter.mtu))
        budget = duty_log.open_budget(path, given["duty_percent"], packet_s, warn)
        return Link(sink.airtime_s, sink.on_air_s, budget)

    @property
    def _radio_path(self) -> str | None:
        return self.given["radio_path"] if self.address.framing == "rnode" else None

    def _lora(self) -> LoRa | None:
        given = self.given
        if self._radio_path is not None:
            from tocsin_host.config.radio import load_radio, settings_of

            radio = load_radio(Path(self._radio_path))
            return settings_of(radio)._replace(power_dbm=given["power_dbm"])
        if given["sf"] is None:
            return None
        settings = {name: given[name] for name in ("sf", *_ONLY_WITH_SF, *_ONLY_WITH_RNODE)}
        return LoRa(**settings)._replace(bw_khz=float(given["bw_khz"]))
