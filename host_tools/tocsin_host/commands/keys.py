"""`tocsin keys`: the key list, which is made where the root key is kept."""

import io
import re
from collections import Counter
from pathlib import Path
from typing import Any

import click

from tocsin.errors import Rejected
from tocsin.jobs import finish
from tocsin.seal.cose import Keyring
from tocsin.seal.payload import key_id
from tocsin_host.errors import InputError, warn


@click.command("keys", short_help="Add or withdraw head-end keys, with the root key.")
@click.argument("path", metavar="LIST", type=click.Path(path_type=Path, dir_okay=False))
@click.option("--root", "root_path", required=True, metavar="F", help="The private root key.")
@click.option("--add", multiple=True, metavar="PUB", help="A public key to trust. May be repeated.")
@click.option(
    "--withdraw",
    multiple=True,
    metavar="PUB|ID",
    help="A public key, or its id, to withdraw for good. May be repeated.",
)
@click.option(
    "--sender", "senders", multiple=True, metavar="S", help="Limits the added keys to these."
)
@click.option(
    "--status",
    "statuses",
    multiple=True,
    type=click.Choice(["Actual", "Exercise", "System", "Test"], case_sensitive=False),
    help="Limits the added keys to these. Heartbeats are System.",
)
@click.option(
    "--start",
    "serial",
    type=click.IntRange(1, 1 << 31),
    metavar="N",
    help="Begin LIST at this serial: 1, or past that of a lost list, whose keys are added again.",
)
def command(
    path: Path,
    root_path: str,
    add: tuple[str, ...],
    withdraw: tuple[str, ...],
    senders: tuple[str, ...],
    statuses: tuple[str, ...],
    serial: int | None,
) -> None:
    """Write the next version of LIST, which holds every change so far.

    Broadcast it with `tocsin send`, and leave it in the watched folder for poles that were off.
    """
    from tocsin.orders.key_list import can_warn
    from tocsin_host.formats.files import write_atomically
    from tocsin_host.orders.describing import summarise
    from tocsin_host.orders.making import make_key_list
    from tocsin_host.orders.order import read_order
    from tocsin_host.wire.keys import load_private, public_hex

    if not (add or withdraw):
        raise click.UsageError("give --add or --withdraw")
    if (senders or statuses) and not add:
        raise click.UsageError("--sender and --status need --add")
    root = load_private(root_path)
    previous = _previous(path, serial, public_hex(root))
    added = [{"key": public_hex(one), "senders": senders, "statuses": statuses} for one in add]
    withdrawn = [
        one.lower() if re.fullmatch("[0-9A-Fa-f]{16}", one) else key_id(public_hex(one))
        for one in withdraw
    ]
    order = read_order(make_key_list(root, previous, added, withdrawn), str(path))
    write_atomically(path, order.message)
    click.echo("\n".join(summarise(order)))
    if withdraw and order.key_list and not can_warn(order.key_list["added"]):
        warn("it adds no key for Actual alerts: a pole whose config has no other will refuse it")


def _previous(path: Path, serial: int | None, root_hex: str) -> dict[str, Any]:
    from tocsin_host.formats.sniff import read_file
    from tocsin_host.orders.order import read_order

    if serial is not None:
        if path.exists():
            raise InputError(f"{path}: already exists; leave out --start to continue it")
        return {"serial": serial - 1, "added": [], "withdrawn": []}
    if not path.exists():
        raise InputError(f"{path}: no such file; give the last list, or --start 1 for the first")
    order = read_order(read_file(path), str(path))
    if not order.key_list:
        raise InputError(f"{path}: this is a test, not a key list")
    # It may have come back from the head-end, where a thief could have added a key to it.
    keyring = Keyring([], False, Counter(), roots_hex=[root_hex])
    try:
        finish(keyring.unseal(io.BytesIO(order.message), len(order.message)))
    except Rejected:
        raise InputError(f"{path}: has been altered, or was signed by another root key") from None
    return order.key_list
