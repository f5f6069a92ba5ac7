"""A [[links]] table: `send`'s options as keys."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tocsin_host.config.values import Boolean, Mistake, Table, Text, Value, within
from tocsin_host.errors import InputError
from tocsin_host.headend import duty_log
from tocsin_host.headend.link_options import PARAMETERS, LinkOptions, Misuse
from tocsin_host.headend.transmitter import Transmitter
from tocsin_host.serve.settings import Places
from tocsin_host.transports.address import Address, parse
from tocsin_host.transports.destination import check_replaceable, check_spelling
from tocsin_host.wire.keys import PrivateKey

_ON_A_PATH = re.compile(r"(\w+://)?(?(1)(?=\.\.?/)|(?!-$|COM\d+$|.*:))(.*)", re.IGNORECASE)


class _Option(Value):
    """Reads a value as the command line would."""

    def __init__(self, parameter: click.Parameter) -> None:
        self.parameter = parameter
        self.allowed = parameter.type.name

    def read(self, value: Any, place: str) -> Any:
        if type(value) not in (str, int, float):
            raise self.refusal(value, place)
        text = f"{value:.15g}" if isinstance(value, float) else str(value).strip()
        try:
            return self.parameter.type.convert(text, None, None)
        except click.BadParameter as error:
            raise Mistake(place, error.message.rstrip(".")) from None


def _key_of(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


_BY_KEY = {_key_of(one.opts[0]): one for one in PARAMETERS.values()}
LINK = Table(
    {"to": Text(), "name": Text()}
    | {key: Boolean() if one.type is click.BOOL else _Option(one) for key, one in _BY_KEY.items()},
    required=["to"],
)


def read_options(
    table: Mapping[str, Any], place: str, folder: Path, address: Address
) -> LinkOptions:
    """`table` has been read by LINK. Raises Mistake."""
    with click.Command("link", params=list(PARAMETERS.values())).make_context(
        "link", []
    ) as context:
        given = dict(context.params)
    chosen = {_BY_KEY[key].name or "": value for key, value in table.items() if key in _BY_KEY}
    for name, value in chosen.items():
        given[name] = str(folder / value) if name.endswith("_path") else value
    options = LinkOptions(address, given)
    try:
        options.check([name for name, value in chosen.items() if value is not False])
    except Misuse as misuse:
        raise Mistake(place, in_keys(misuse)) from None
    return options


def read_radio(table: Mapping[str, Any], place: str, folder: Path, state_dir: Path) -> LinkOptions:
    if re.search(r"://[^/]*@", table["to"]):  # as a link's name, it would be in every log
        raise Mistake(within(place, "to"), "only a broker takes a login: use mqtt:// or mqtts://")
    try:
        check_spelling(table["to"])
        address = parse(_beside(folder, table["to"]))
        check_replaceable(address)
    except InputError as error:
        raise Mistake(within(place, "to"), str(error)) from None
    options = read_options(table, place, folder, address)
    in_state = str(state_dir / duty_log.default_path(table["to"]).name)
    log = {"duty_log_path": options.given["duty_log_path"] or in_state}
    return options._replace(given={**options.given, **log})


def transmitter_of(
    options: LinkOptions, place: str, key: PrivateKey | None, places: Places
) -> Transmitter:
    """What the link does not give for itself is the head-end's."""
    try:
        own = options.transmitter()
    except InputError as error:
        raise Mistake(place, str(error)) from None
    return replace(
        own,
        key=own.key or key,
        coverage=own.coverage or places.coverage,
        roster=own.roster or places.roster,
        is_sifted=own.coverage is None,
    )


def in_keys(misuse: Misuse) -> str:
    return re.sub(r"--[a-z][a-z-]*", lambda flag: _key_of(flag[0]), misuse.message)


def _beside(folder: Path, dest: str) -> str:
    """A relative path starts at the config."""
    on_a_path = _ON_A_PATH.fullmatch(dest)
    if not on_a_path:
        return dest
    scheme, path = on_a_path.groups(default="")
    return scheme + str(folder.absolute() / path)
