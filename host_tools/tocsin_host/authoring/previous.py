"""The message that an Update, Cancel or all-clear follows, and the rest of its warning."""

from collections.abc import Iterable
from typing import NamedTuple

from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.formats import Document, cap, times
from tocsin_host.formats.document import model_of
from tocsin_host.headend import audience
from tocsin_host.headend.neighbours import neighbours
from tocsin_host.headend.notices import Notice, notices_of


class Filed(NamedTuple):
    name: str  # of its file
    alert: cap.Alert
    notice: Notice


class Kin(NamedTuple):
    """Each list is oldest first."""

    followers: list[Filed]  # they name the message itself
    branches: list[Filed]  # live Updates of its earlier messages, which nothing has replaced


def alerts_of(document: Document) -> list[cap.Alert]:
    """An envelope without CAP gives enough of an alert for a Cancel to name it by."""
    envelope = model_of(document)
    if document.alerts or envelope is None:
        return document.alerts
    status = envelope.status if envelope.status in cap.CODES["status"] else "Draft"
    stand_in = {
        "sender": envelope.sender,
        "identifier": envelope.id,
        "sent": times.parse(times.format_instant(envelope.sent_s, 0)),
        "status": cap.asn1_name(status),
        "msgType": "alert",
        "scope": "public",
        "code-list": [],
        "info-list": [],
    }
    return [stand_in]


def check_updatable(alert: cap.Alert, notice: Notice) -> None:
    """Raises InputError where an Update, which has no envelope, could raise a false alarm."""
    is_limited = notice.status != alert["status"] or notice.own.audience != audience.of_scope(alert)
    if notice.envelope and is_limited:
        raise InputError(
            "this warning's envelope limits who acts on it, and an Update would not: "
            "end it, or raise a new one"
        )


def kin_of(previous: Notice, files: Iterable[str], now_s: float) -> Kin:
    """Among the other messages in the folders of `files`."""
    key = previous.own.name.key
    earlier = previous.own.references if previous.own.kind == "update" else ()
    words = [name.identifier for name in (previous.own.name, *earlier)]
    beside = {
        notice.own.name: Filed(document.name, document.alerts[0], notice)
        for document in neighbours(files, words)
        if document.kind == formats.KIND_CAP
        and (notice := notices_of(document)[0]).own.kind in ("update", "cancel")
    }
    filed = sorted(beside.values(), key=lambda one: one.notice.own.name.sent_s)
    replaced = _named(previous).union(*(_named(one.notice) for one in filed))
    followers = [one for one in filed if key in _named(one.notice)]
    branches = [
        one
        for one in filed
        if one not in followers and one.notice.own.name.key not in {key, *replaced}
        if any(name.key in _named(one.notice) for name in earlier)
        if not one.notice.calls_off and one.notice.expires_s > now_s
    ]
    return Kin(followers, branches)


def _named(notice: Notice) -> set[str]:
    return {name.key for name in notice.own.references}
