"""`tocsin check`: what a receiver at a given place would do with an alert."""

import json
import time
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tocsin.civil import iso
from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin_host.checking import Checker, Json, PoleVerdict
from tocsin_host.errors import InputError, printable, report_error, warn
from tocsin_host.formats.sniff import binary_kind, read_file
from tocsin_host.options import POSITION, TIME, Position
from tocsin_host.places.coverage import Coverage, load_coverage
from tocsin_host.places.roster import load_roster
from tocsin_host.quantities import spoken_duration

if TYPE_CHECKING:
    from tocsin_host.formats import Document

_DIGESTS = {True: "digest verified", False: "digest does not match", None: "no digest"}


@click.command("check")
@click.argument("inputs", metavar="IN...", nargs=-1, required=True)
@click.option("--at", "positions", type=POSITION, multiple=True, help="Where the receiver stands.")
@click.option("--time", "time_s", type=TIME, help="Judge at this time, not as each takes effect.")
@click.option("--config", "config_path", metavar="F", help="A receiver's config, in TOML.")
@click.option("--coverage", "coverage_path", metavar="F", help="GeoJSON, to check areas by.")
@click.option("--roster", "roster_path", metavar="POLES.csv", help="Judge at each of these poles.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
def command(
    inputs: tuple[str, ...],
    positions: tuple[Position, ...],
    time_s: int | None,
    config_path: str | None,
    coverage_path: str | None,
    roster_path: str | None,
    as_json: bool,
) -> int:
    """Say what a receiver at each position would do with each alert, and why."""
    if config_path:
        from tocsin_host.config import load

        config = load(Path(config_path))
    else:
        config = complete({})
    if positions and roster_path:
        raise click.UsageError("give --at or --roster, not both")
    poles = load_roster(roster_path) if roster_path else ()
    if not positions and not poles and not config["position"] and not config["geocodes"]:
        raise click.UsageError(
            "give --at LAT,LON, --roster, or a --config with a position or geocodes"
        )
    places = positions or (Position(*config["position"]) if config["position"] else None,)
    checker = Checker(config)
    coverage = load_coverage(coverage_path) if coverage_path else None
    status, documents = 0, []
    for name in inputs:
        try:
            kind, payload, document = _as_broadcast(name)
            documents += [document] if document else []
            if poles:
                spans_s = checker.check(kind, payload, None)["spans_s"] if time_s is None else []
                verdicts = checker.at_poles(kind, payload, poles, time_s)
                _show_poles(name, verdicts, _by_the_clock(spans_s, time.time()), as_json)
                continue
            for result in _check_file(checker, name, kind, payload, places, time_s):
                click.echo(json.dumps(result) if as_json else _plain(result))
        except (InputError, Rejected) as error:
            report_error(f"{name}: {error}" if isinstance(error, Rejected) else str(error))
            status = 1
    if documents:
        _warn_of_slips(documents, time.time() if time_s is None else time_s, coverage)
    return status


def _warn_of_slips(documents: "list[Document]", now_s: float, coverage: Coverage | None) -> None:
    from tocsin_host.headend.neighbours import concerns_of_files

    for document, concern in concerns_of_files(documents, now_s, coverage, expects_others=False):
        warn(f"{document.name}: {concern.text}")


def _by_the_clock(spans_s: list[tuple[int, int]], now_s: float) -> str | None:
    """Why none of a message's alerts is in force now."""
    slack_s = 60  # a message that follows another closely may be dated a little ahead
    if not spans_s or any(begins_s - slack_s <= now_s < ends_s for begins_s, ends_s in spans_s):
        return None
    if ahead_s := [begins_s for begins_s, _ in spans_s if begins_s > now_s]:
        wait = spoken_duration(min(ahead_s) - now_s)
        return f"it is not yet in force: it takes effect in {wait}, at {iso(min(ahead_s))}"
    ended_s = max(ends_s for _, ends_s in spans_s)
    return f"it expired {spoken_duration(now_s - ended_s)} ago, at {iso(ended_s)}"


def _check_file(
    checker: Checker,
    name: str,
    kind: int,
    payload: bytes,
    places: tuple[Position | None, ...],
    time_s: int | None,
) -> list[Json]:
    results = []
    attachments = None
    for place in places:
        result = checker.check(kind, payload, place, time_s)
        has_attachments, problems = result.pop("has_attachments"), result.pop("problems")
        spans_s = result.pop("spans_s")
        result["by_the_clock"] = _by_the_clock(spans_s, time.time()) if time_s is None else None
        if attachments is None:
            attachments = checker.attachments(kind, payload) if has_attachments else []
            for problem in problems:
                warn(f"{name}: {problem}")
        at = [place.lat_udeg / 1e6, place.lon_udeg / 1e6] if place else None
        results.append({"file": name, "at": at, **result, "attachments": attachments})
    return results


def _show_poles(
    name: str, verdicts: list[PoleVerdict], by_the_clock: str | None, as_json: bool
) -> None:
    if as_json:
        for one in verdicts:
            place = {"name": one.pole.name, "at": [one.pole.latitude, one.pole.longitude]}
            facts = {
                key: getattr(one, key) for key in ("sounds", "area", "outputs", "signs", "reason")
            }
            click.echo(json.dumps({"file": name, **place, **facts, "by_the_clock": by_the_clock}))
        return
    sounding = sum(one.sounds for one in verdicts)
    lines = [f"{name}: {sounding} of {len(verdicts)} poles would sound", *_but(by_the_clock)]
    for one in sorted(verdicts, key=lambda one: (not one.sounds, not one.outputs)):
        lines.append(f"  {one.pole.name}: {one.area}, {_outputs(one._asdict())} ({one.reason})")
        lines += [f"    {sign}: {text}" for sign, text in one.signs.items()]
    click.echo("\n".join(map(printable, lines)))


def _as_broadcast(name: str) -> "tuple[int, bytes, Document | None]":
    """Kind, payload and document. Binary input is judged as it stands, which is quick."""
    data = read_file(name)
    kind = binary_kind(data, name)
    if kind is not None:
        return kind, data, None
    from tocsin_host import formats, habits  # asn1tools and lxml are slow to import

    # Whether a confidential envelope acts is for the receiver's config to say.
    editor = habits.Editor(habits.SourceSettings(confidential=True))
    (document,) = editor.edit([formats.loads(data, name)], warn)
    assert document is not None
    for warning in document.warnings:
        warn(warning)
    return document.kind, document.payload, document


def _plain(result: Json) -> str:
    place = " at {},{}".format(*result["at"]) if result["at"] else ""
    lines = [f"{result['file']}{place}: {result['area']}, {_outputs(result)}"]
    if len(result["alerts"]) == 1:
        lines.append(f"  {result['reason']}")
    else:
        lines += [f"  {a['identifier']}: {_outputs(a)} ({a['reason']})" for a in result["alerts"]]
    lines += _but(result["by_the_clock"])
    for one in result["attachments"]:
        fate = f"left out: {one['problem']}" if one["problem"] else _DIGESTS[one["verified"]]
        size = "" if one["size"] is None else f", {one['size']:,} bytes"
        lines.append(f"  attachment: {one['mime_type']}{size}, {fate}")
    return "\n".join(map(printable, lines))


def _but(by_the_clock: str | None) -> list[str]:
    return [f"  but by this computer's clock {by_the_clock}"] if by_the_clock else []


def _outputs(result: Json) -> str:
    return " and ".join(result["outputs"]) + " on" if result["outputs"] else "no output"
