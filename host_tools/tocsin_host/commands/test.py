"""`tocsin test`: a silent test or a growl, as a file to broadcast."""

import time
from pathlib import Path
from unicodedata import normalize

import click

from tocsin.orders.reading import MAX_LIFETIME_S, TESTS
from tocsin_host.errors import InputError
from tocsin_host.options import TIME


@click.command("test", short_help="Make a silent test or a growl for the poles.")
@click.argument("kind", type=click.Choice(TESTS))
@click.option("--key", "key_path", required=True, metavar="F", help="The head-end's private key.")
@click.option(
    "-o",
    "--output",
    "path",
    required=True,
    metavar="OUT",
    type=click.Path(path_type=Path, dir_okay=False),
    help="The file to write, for `tocsin send` or a watched folder.",
)
@click.option(
    "--pole",
    "poles",
    multiple=True,
    metavar="NAME",
    help="Only the pole whose config has this name. May be repeated.",
)
@click.option("--roster", "roster_path", metavar="F", help="Refuse a --pole that is not in this.")
@click.option("--time", "from_s", type=TIME, help="When it is to act; by default, now.")
@click.option(
    "--lifetime",
    "lifetime_s",
    type=click.IntRange(1, MAX_LIFETIME_S),
    default=600,
    show_default=True,
    metavar="S",
    help="Seconds in which a pole has to hear it.",
)
@click.option(
    "--sender",
    default="tocsin",
    show_default=True,
    metavar="S",
    help="For a key or rules that are limited to named senders.",
)
@click.option(
    "--alert",
    "alert_path",
    metavar="IN",
    help="What a silent test judges, in place of an Extreme alert for everywhere.",
)
def command(
    kind: str,
    key_path: str,
    path: Path,
    poles: tuple[str, ...],
    roster_path: str | None,
    from_s: int | None,
    lifetime_s: int,
    sender: str,
    alert_path: str | None,
) -> None:
    """Sign a test. A silent one switches nothing; a growl sounds each siren for a moment.

    Each pole acts once, and logs its result.
    """
    from tocsin_host import formats
    from tocsin_host.formats.files import write_atomically
    from tocsin_host.orders.describing import summarise
    from tocsin_host.orders.making import make_test
    from tocsin_host.orders.order import read_order
    from tocsin_host.wire.keys import load_private

    if alert_path and kind != "silent":
        raise click.UsageError("--alert goes only with a silent test")
    if roster_path:
        _check_names(poles, roster_path)
    _refuse_to_overwrite(path)
    key, alert = load_private(key_path), formats.load(alert_path) if alert_path else None
    from_s = int(time.time()) if from_s is None else from_s
    order = read_order(make_test(kind, key, from_s, poles, lifetime_s, sender, alert), str(path))
    write_atomically(path, order.message)
    click.echo("\n".join(summarise(order)))


def _check_names(poles: tuple[str, ...], roster_path: str) -> None:
    from tocsin_host.config.values import suggestion
    from tocsin_host.places.roster import load_roster

    names = [pole.name for pole in load_roster(roster_path)]
    for name in poles:
        if normalize("NFC", name).strip() not in names:
            raise InputError(f"{roster_path}: no pole is named {name}{suggestion(name, names)}")


def _refuse_to_overwrite(path: Path) -> None:
    """Such as a key, or the key list, of which there may be no other copy."""
    from tocsin_host.formats.sniff import read_file
    from tocsin_host.orders.order import order_in

    if path.is_file() and (data := read_file(path)):
        order = order_in(data, str(path))
        if not (order and order.test):
            raise InputError(f"{path}: already exists, and is not an earlier test")
