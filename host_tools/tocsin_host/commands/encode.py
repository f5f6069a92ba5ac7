"""`tocsin encode`: XML to the bare payload that goes on the air."""

import os
import sys
from pathlib import Path

import click

from tocsin_host import formats
from tocsin_host.errors import printable, warn
from tocsin_host.formats.files import write_atomically


@click.command("encode")
@click.argument("source", metavar="IN")
@click.option(
    "-o",
    "--output",
    metavar="OUT",
    required=True,
    type=click.Path(path_type=Path, dir_okay=False),
    help="Where to write the payload; - is standard output.",
)
@click.option(
    "--as",
    "form",
    type=click.Choice(["cap", "de"], case_sensitive=False),
    help="de wraps a plain alert in an envelope; cap takes the one alert out of an envelope.",
)
@click.option("--strict", is_flag=True, help="Refuse what the standard forbids; repair nothing.")
def command(source: str, output: Path, form: str | None, strict: bool) -> None:
    """Encode a CAP alert as UPER, or an EDXL envelope as a compact DE."""
    if os.path.isfile(source) and output.is_file() and output.samefile(source):
        raise click.UsageError(f"{output} is the input: name another file with -o")
    document = formats.load(source, strict)
    if form:
        document = document.as_cap() if form == "cap" else document.as_de()
    for line in document.warnings:
        warn(line)
    if str(output) == "-" and sys.stdout.isatty():
        raise click.UsageError("the payload is binary: redirect it, or name a file with -o")
    if str(output) == "-":
        sys.stdout.buffer.write(document.payload)
    elif output.exists() and not output.is_file():  # a pipe or a device
        output.write_bytes(document.payload)
    else:
        write_atomically(output.resolve(), document.payload)
        what = "CAP in UPER" if document.kind == formats.KIND_CAP else "compact DE"
        click.echo(printable(f"{output}: {len(document.payload):,} bytes, {what}"))
