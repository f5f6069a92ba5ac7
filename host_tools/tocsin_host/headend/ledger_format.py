"""The ledger as JSON. Version 2 is a list of `Notice`s, each as the list of its fields.

Version 3 is the same on its first line. Each further line lists notices that came later.
"""

import json
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from tocsin.records.alert import gravity_of
from tocsin_host.headend import audience
from tocsin_host.headend.notices import Link, Name, Notice, name_of

_VERSION = 3


def dumps(notices: Iterable[Notice]) -> str:
    return json.dumps({"version": _VERSION, "notices": list(notices)}) + "\n"


def dumps_more(notices: Iterable[Notice]) -> str:
    return json.dumps(list(notices)) + "\n"


def loads(text: str) -> list[Notice]:
    """Raises ValueError for anything but a ledger."""
    try:
        saved, end = json.JSONDecoder().raw_decode(text.lstrip())
        if saved["version"] not in (1, 2, _VERSION):
            raise ValueError(f"version {saved['version']} is unknown")
        read = _notice_of_version_1 if saved["version"] == 1 else _notice
        notices = [read(*fields) for fields in saved["notices"]]
        for line in text.lstrip()[end:].split("\n"):
            with suppress(json.JSONDecodeError):  # it was cut short, so none of it went on air
                notices += [read(*fields) for fields in json.loads(line)]
        return notices
    except (LookupError, TypeError, OverflowError, RecursionError):
        raise ValueError("it is not a ledger") from None


def _name(key: Any, sent_s: Any, sender: Any = "", identifier: Any = "") -> Name:
    return Name(bytes.fromhex(key).hex(), int(sent_s), str(sender), str(identifier))


def _link(name: Any, kind: Any, references: Any, addressed: Any) -> Link:
    names = tuple(_name(*one) for one in references)
    return Link(_name(*name), str(kind), names, audience.from_json(addressed))


def _notice(title: Any, status: Any, own: Any, envelope: Any, *rest: Any) -> Notice:
    begins_s, expires_s, calls_off, gravity = map(int, rest)
    links = tuple(_link(*one) for one in envelope)
    return Notice(
        str(title), str(status), _link(*own), links, begins_s, expires_s, bool(calls_off), gravity
    )


def _notice_of_version_1(
    title: Any,
    names: Any,
    status: Any,
    expires_s: Any,
    references: Any,
    calls_off: Any,
    digits: Any,
) -> Notice:
    """It had keys alone, each reference with the latest `sent` that it reached, and the gravity
    as three decimal digits. An alert that a Cancel enclosed had no name, and named itself last."""
    named = [_name(*one) for one in references]
    own, *others = [_name(*one) for one in names] or named[-1:]
    identifier, _, sender = str(title).rpartition(" from ")
    if name_of(sender, identifier, own.sent_s).key == own.key:
        own = name_of(sender, identifier, own.sent_s)
    expires_s, digits = int(expires_s), int(digits)
    is_cancel = calls_off and (expires_s <= own.sent_s or not names)
    kind = "cancel" if is_cancel else "update" if named else "alert"
    # Those of its envelope reach as far as the envelope's own time.
    of_envelope = [one for one in named if others and one.sent_s == others[0].sent_s != own.sent_s]
    envelope_kind = kind if of_envelope else "label"
    return Notice(
        title=str(title),
        status=str(status),
        own=Link(own, kind, tuple(one for one in named if one not in of_envelope)),
        envelope=tuple(Link(name, envelope_kind, tuple(of_envelope)) for name in others),
        begins_s=own.sent_s,
        expires_s=expires_s,
        calls_off=bool(calls_off),
        gravity=gravity_of(digits // 100, digits // 10 % 10, digits % 10),
    )
