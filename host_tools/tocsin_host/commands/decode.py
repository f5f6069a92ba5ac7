"""`tocsin decode`: any input as a summary, JSON or XML."""

import json
import shutil
import sys
from pathlib import Path

import click

from tocsin_host import formats
from tocsin_host.errors import InputError, printable, warn
from tocsin_host.extras import require_serve_extra
from tocsin_host.formats.attachments import Attachment
from tocsin_host.formats.compact import BRIEFS_KEY
from tocsin_host.formats.document import Document, attachments_of, detached, model_of
from tocsin_host.formats.files import write_atomically
from tocsin_host.formats.json_form import to_json
from tocsin_host.formats.report import quoted
from tocsin_host.formats.sniff import read_file
from tocsin_host.formats.summary import summarise
from tocsin_host.orders import describing
from tocsin_host.orders.order import Order, order_in

_BARE_BRIEF = b"\xa2\x00\x01\x16"  # {0: 1, 22:


@click.command("decode")
@click.argument("source", metavar="IN")
@click.option("--json", "as_json", is_flag=True, help="Print every field as one line of JSON.")
@click.option("--xml", "as_xml", is_flag=True, help="Print CAP 1.2, DE 1.0 or DE 2.0 XML.")
@click.option(
    "--extract",
    "folder",
    metavar="DIR",
    type=click.Path(path_type=Path, file_okay=False),
    help="Write the attachments into DIR. With --xml, a uri takes the place of each.",
)
@click.option(
    "--base-uri",
    metavar="URL",
    help="With --xml and --extract: where DIR is served from. The default is its file: URI.",
)
@click.option(
    "--trust",
    "trusted",
    metavar="PEM",
    multiple=True,
    type=click.Path(path_type=Path),
    help="Show only what this public key or certificate signed, or fail. May be repeated.",
)
def command(
    source: str,
    as_json: bool,
    as_xml: bool,
    folder: Path | None,
    base_uri: str | None,
    trusted: tuple[Path, ...],
) -> None:
    """Show an alert or envelope that is in XML, UPER or compact DE; or a key list or test."""
    if as_json and as_xml:
        raise click.UsageError("give --json or --xml, not both")
    if base_uri and not (as_xml and folder):
        raise click.UsageError("--base-uri needs --xml and --extract")
    data = read_file(source)
    if not trusted and (order := order_in(data, str(source))):
        return _show_order(order, as_json, as_xml)
    if data.startswith(_BARE_BRIEF) and not trusted:
        return _show_briefs(data, source, None, as_json, as_xml)
    document, signer = _read(data, source, trusted)
    if signer and not as_json:
        click.echo(printable(f"signature: valid, by {signer}"), err=as_xml)
    envelope = model_of(document)
    if envelope and any(BRIEFS_KEY in content.unknown for content in envelope.contents):
        return _show_briefs(data, source, document, as_json, as_xml)
    for line in document.warnings:
        warn(line)
    if folder:
        _extract(document, folder)
    if as_xml:
        if folder:
            base = (base_uri or folder.resolve().as_uri()).rstrip("/")
            document = detached(document, lambda one: f"{base}/{one.file_name}")
        conformed = document.conformed()
        for line in conformed.warnings[len(document.warnings) :]:
            warn(line)
        sys.stdout.buffer.write(conformed.to_xml(warn))
    elif as_json:
        click.echo(json.dumps(to_json(document, folder) | ({"signer": signer} if signer else {})))
    else:
        for line in summarise(document, folder, shutil.get_terminal_size((100, 24)).columns):
            click.echo(line)


def _read(data: bytes, name: str, trusted: tuple[Path, ...]) -> tuple[Document, str | None]:
    """The document and, with `trusted`, who signed it."""
    if not trusted:
        return formats.loads(data, name), None
    require_serve_extra("--trust", "xmlsec")
    from tocsin_host.xmlsig.pins import key_pins
    from tocsin_host.xmlsig.policy import Policy

    pins = [pin for path in trusted for pin in key_pins(path)]
    signed = Policy(pins, "require", allow_sha1=True).read(data, name, now_s=None)
    if signed.uses_sha1:
        warn(f"{name}: its signature uses SHA-1, which a source takes only with allow_sha1 = true")
    return signed.document, signed.signer


def _show_order(order: Order, as_json: bool, as_xml: bool) -> None:
    if as_xml:
        raise InputError(f"{order.name}: an order has no XML form")
    lines = [json.dumps(describing.to_json(order))] if as_json else describing.summarise(order)
    click.echo("\n".join(lines))


def _show_briefs(
    data: bytes, name: str, envelope: Document | None, as_json: bool, as_xml: bool
) -> None:
    from tocsin_host.brief import describe  # shapely is slow to import

    briefs = describe.briefs_in(data, name)
    if as_xml:
        raise InputError(f"{name}: a brief has no XML form")
    if as_json:
        rest = to_json(envelope) if envelope else {"file": name, "format": "brief"}
        click.echo(json.dumps(rest | {"briefs": briefs}))
        return
    lines = [*summarise(envelope), ""] if envelope else []
    click.echo("\n".join(lines + [line for one in briefs for line in describe.summarise(one)]))


def _extract(document: Document, folder: Path) -> None:
    found = attachments_of(document)
    if not found:
        warn(f"{document.name}: no attachments to extract")
    for attachment in found:
        _write(attachment, folder, document.name)


def _write(attachment: Attachment, folder: Path, name: str) -> None:
    if attachment.data is None:
        warn(f"{name}: {quoted(attachment.description)} is not base64, so it is not extracted")
        return
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make the folder: {error.strerror}") from error
    path = folder / attachment.file_name
    write_atomically(path, attachment.data)
    if attachment.verified is False:
        warn(f"{path}: does not match its digest")
