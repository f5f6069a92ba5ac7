"""`tocsin check`: what a receiver at a given place would do with an alert."""

import json
from pathlib import Path

import click

from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin_host.checking import Checker, Json
from tocsin_host.errors import InputError, printable, report_error, warn
from tocsin_host.formats.sniff import binary_kind, read_file
from tocsin_host.options import POSITION, TIME, Position

_DIGESTS = {True: "digest verified", False: "digest does not match", None: "no digest"}


@click.command("check")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@click.option("--at", "positions", type=POSITION, multiple=True, help="Where the receiver stands.")
@click.option("--time", "time_s", type=TIME, help="Judge at this time, not as each takes effect.")
@click.option("--config", "config_path", metavar="F", help="A receiver's config, in TOML.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
def command(
    inputs: tuple[str, ...],
    positions: tuple[Position, ...],
    time_s: int | None,
    config_path: str | None,
    as_json: bool,
) -> int:
    """Say what a receiver at each position would do with each alert, and why."""
    if config_path:
        from tocsin_host.config import load

        config = load(Path(config_path))
    else:
        config = complete({})
    if not positions and not config["position"] and not config["geocodes"]:
        raise click.UsageError("give --at LAT,LON, or a --config with a position or geocodes")
    places = positions or (Position(*config["position"]) if config["position"] else None,)
    checker = Checker(config)
    status = 0
    for name in inputs:
        try:
            for result in _check_file(checker, name, places, time_s):
                click.echo(json.dumps(result) if as_json else _plain(result))
        except (InputError, Rejected) as error:
            report_error(f"{name}: {error}" if isinstance(error, Rejected) else str(error))
            status = 1
    return status


def _check_file(
    checker: Checker, name: str, places: tuple[Position | None, ...], time_s: int | None
) -> list[Json]:
    kind, payload, warnings = _as_broadcast(name)
    for warning in warnings:
        warn(warning)
    results = []
    attachments = None
    for place in places:
        result = checker.check(kind, payload, place, time_s)
        has_attachments, problems = result.pop("has_attachments"), result.pop("problems")
        if attachments is None:
            attachments = checker.attachments(kind, payload) if has_attachments else []
            for problem in problems:
                warn(f"{name}: {problem}")
        at = [place.lat_udeg / 1e6, place.lon_udeg / 1e6] if place else None
        results.append({"file": name, "at": at, **result, "attachments": attachments})
    return results


def _as_broadcast(name: str) -> tuple[int, bytes, list[str]]:
    """Kind, payload and warnings. Binary input is judged as it stands, which is quick."""
    data = read_file(name)
    kind = binary_kind(data, name)
    if kind is not None:
        return kind, data, []
    from tocsin_host import formats, habits  # asn1tools and lxml are slow to import

    # Whether a confidential envelope acts is for the receiver's config to say.
    editor = habits.Editor(habits.SourceSettings(confidential=True))
    (document,) = editor.edit([formats.loads(data, name)], warn)
    assert document is not None
    return document.kind, document.payload, document.warnings


def _plain(result: Json) -> str:
    place = " at {},{}".format(*result["at"]) if result["at"] else ""
    lines = [f"{result['file']}{place}: {result['area']}, {_outputs(result)}"]
    if len(result["alerts"]) == 1:
        lines.append(f"  {result['reason']}")
    else:
        lines += [f"  {a['identifier']}: {_outputs(a)} ({a['reason']})" for a in result["alerts"]]
    for one in result["attachments"]:
        fate = f"left out: {one['problem']}" if one["problem"] else _DIGESTS[one["verified"]]
        size = "" if one["size"] is None else f", {one['size']:,} bytes"
        lines.append(f"  attachment: {one['mime_type']}{size}, {fate}")
    return "\n".join(map(printable, lines))


def _outputs(result: Json) -> str:
    return " and ".join(result["outputs"]) + " on" if result["outputs"] else "no output"
