"""The keys of a `[[sources]]` table that say whose XML signatures it trusts."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from cryptography import x509

from tocsin_host.config.values import Boolean, Choice, ListOf, Mistake, Table, Text, Value, within
from tocsin_host.errors import InputError
from tocsin_host.xmlsig.pins import Pin, issuer_pins, key_pins
from tocsin_host.xmlsig.policy import Policy


class _Trusted(Table):
    """A table, for whose `key` a file's name alone may stand."""

    allowed = "a PEM file, or a table with key, or with issuer and subject"

    def __init__(self) -> None:
        super().__init__(
            {"key": Text(), "issuer": Text(), "subject": Text(), "senders": ListOf(Text())}
        )

    def read(self, value: Any, place: str) -> dict[str, Any]:
        table = super().read({"key": value} if isinstance(value, str) else value, place)
        if table.keys() - {"senders"} not in ({"key"}, {"issuer", "subject"}):
            raise Mistake(
                place, "give key, or both issuer and subject: an issuer certifies strangers too"
            )
        return table


POLICY_KEYS: dict[str, Value] = {
    "trust": ListOf(_Trusted()),
    "signatures": Choice("require", "report", "off"),
    "allow_sha1": Boolean(),
}


def read_policy(source: Mapping[str, Any], place: str, folder: Path) -> Policy:
    """`source` has been read by POLICY_KEYS, and its files are in `folder`. Raises Mistake."""
    mode = source.get("signatures", "require" if "trust" in source else "off")
    if mode != "off" and "trust" not in source:
        raise Mistake(within(place, "trust"), f'missing; signatures = "{mode}" needs it')
    pins: list[Pin] = []
    for index, entry in enumerate(source.get("trust", ())):
        here, senders = f"{within(place, 'trust')}[{index}]", entry.get("senders", ())
        try:
            if "key" in entry:
                pins += key_pins(folder / entry["key"], senders)
            else:
                subject = _subject(entry["subject"], here)
                pins += issuer_pins(folder / entry["issuer"], subject, senders)
        except InputError as error:
            raise Mistake(here, str(error)) from None
    return Policy(pins, mode, source.get("allow_sha1", False))


def _subject(text: str, place: str) -> x509.Name:
    """As RFC 4514 has it, or with the spaces that openssl prints."""
    try:
        return x509.Name.from_rfc4514_string(re.sub(r"(^|,)\s*(\w+)\s*=\s*", r"\1\2=", text))
    except ValueError:
        raise Mistake(
            within(place, "subject"), 'expected a name such as "O=FEMA IPAWS, C=US"'
        ) from None
