"""`tocsin status`: how a running head-end is doing."""

import json
from pathlib import Path

import click

from tocsin_host.errors import printable


@click.command("status", short_help="Show a head-end's health, or its audit log.")
@click.option("--config", "path", required=True, metavar="HEAD.toml", help="As given to serve.")
@click.option(
    "--audit",
    "entries",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help="Show the last N entries of the audit log instead; serve need not be running.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(path: str, entries: int | None, as_json: bool) -> int:
    """Show the sources, links and faults of `tocsin serve`. Exit 1 if it has any, or is down."""
    from tocsin_host.serve import config, status_file
    from tocsin_host.serve.logbook import stamp
    from tocsin_host.serve.store import read_audit

    state_dir = config.state_dir_of(Path(path))
    if entries:
        for entry in reversed(read_audit(state_dir, entries)):
            time, by = stamp(entry.time_s), f" ({entry.who})" if entry.who else ""
            fields = {"time": time} | {k: v for k, v in entry._asdict().items() if k != "time_s"}
            line = f"{time} {entry.event}{by}: {entry.text}"
            click.echo(json.dumps(fields) if as_json else printable(line))
        return 0
    health = status_file.read(state_dir)
    for line in [json.dumps(health.to_json())] if as_json else health.lines():
        click.echo(printable(line))
    return 1 if health.faults else 0
