"""A new warning, and the messages that follow it, with their times and references."""

import copy
import re
import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace

from tocsin_host import formats
from tocsin_host.authoring import details as detail
from tocsin_host.authoring.details import FIRST, Details, Warn
from tocsin_host.authoring.templates import Template, load_all_clear_headlines
from tocsin_host.errors import InputError
from tocsin_host.formats import Document, cap, cap_writer, conform, times
from tocsin_host.quantities import spoken_duration

_UNNOTICED_S = 60  # a message that is dated this far ahead needs no `effective`
_LONGEST_S = 366 * 86_400
_ALL_CLEAR_S = 3600
_INHERITED = ("sender", "status", "source", "scope", "restriction", "addresses", "incidents")
_GRAVEST = Details(
    severity="Extreme", urgency="Immediate", certainty="Observed", categories=["Safety"]
)


def new(
    sender: str,
    details: Details,
    now_s: int,
    template: Template | None = None,
    languages: Sequence[str] = (),
    status: str = "Actual",
) -> Document:
    """Extreme, Immediate and Observed unless it is said otherwise. A drill is an Exercise."""
    if not re.fullmatch(r"[^\s,<&]{1,200}", sender) or not sender.isprintable():
        raise InputError(
            f"the sender {sender[:60]!r} is not like duty@town.example (no space, comma, < or &)"
        )
    warnings: list[str] = []
    infos = [_blank(tag) for tag in dict.fromkeys(_languages(languages, details, template))]
    detail.apply(_GRAVEST, infos, warnings.append)
    if template:
        for info in infos:
            detail.apply(template.details_in(info["language"]), [info], warnings.append)
    detail.apply(details, infos, warnings.append)
    if not all("event" in info for info in infos):
        raise InputError("say what is happening: give an event or a template")
    duration_s = details.duration_s
    if duration_s is None and template:
        duration_s = template.details.duration_s
    if duration_s is None:
        raise InputError("say how long the warning stands, such as for 2h")
    start_s = _start_s(details, now_s, warnings.append)
    for info in infos:
        _schedule(info, now_s, start_s, duration_s)
    alert = {"sender": sender, "status": detail.code("status", status), "scope": "public"}
    return _finished(alert | {"msgType": "alert", "code-list": []}, infos, now_s, warnings)


def update(previous: cap.Alert, details: Details, now_s: int) -> Document:
    """The warning again with these changes. It expires when it would have, without a duration."""
    warnings: list[str] = []
    infos = _warning_blocks(previous)
    alert, sent_s = _follower([previous], "update", now_s, warnings.append)
    standing = [info for info in infos if cap.end_s(previous, info) > sent_s]
    if not standing and details.duration_s is None:
        ended = times.format_instant(max(cap.end_s(previous, info) for info in infos))
        raise InputError(f"the warning expired at {ended}: say how long it stands, such as for 2h")
    infos = standing or infos
    for info in infos:
        start_s, end_s = cap.start_s(previous, info), cap.end_s(previous, info)
        if details.effective_s is not None or start_s <= sent_s:
            start_s = _start_s(details, now_s, warnings.append)
        left_s = min(end_s - max(start_s, sent_s), _LONGEST_S)  # some issuers write the year 9999
        duration_s = left_s if details.duration_s is None else details.duration_s
        _schedule(info, sent_s, start_s, duration_s)
    detail.apply(details, infos, warnings.append)
    return _finished(alert, infos, sent_s, warnings)


def cancel(
    previous: cap.Alert, details: Details, now_s: int, later: Sequence[cap.Alert] = ()
) -> Document:
    """Ends the warning everywhere, with any `later` Updates. Its words are for other readers."""
    if details.areas:
        raise InputError(
            "a Cancel ends a warning everywhere: to keep a part, update it to that part"
        )
    warnings: list[str] = []
    alert, sent_s = _follower([previous, *later], "cancel", now_s, warnings.append)
    infos = []
    if details.texts:
        infos = _calmed(
            _blocks(previous) or [_blank("en") | {"event": "Cancel"}], now_s, sent_s, details
        )
        detail.apply(replace(details, responses=["None"]), infos, warnings.append)
    return _finished(alert, infos, sent_s, warnings)


def all_clear(
    previous: cap.Alert,
    details: Details,
    now_s: int,
    later: Sequence[cap.Alert] = (),
    headlines: Mapping[str, str] | None = None,
) -> Document:
    """Ends the warning and says so. With areas, it does so there alone. `headlines` by language."""
    warnings: list[str] = []
    blocks = _warning_blocks(previous)
    # Of type Alert, an all-clear is an Update only inside its own area.
    kind = "alert" if details.areas else "update"
    alert, sent_s = _follower([previous, *later], kind, now_s, warnings.append)
    infos = _calmed(blocks, now_s, sent_s, details)
    headlines = headlines or load_all_clear_headlines()
    for info in infos:
        tag = detail.closest_language(info["language"], list(headlines))
        if tag is None and not any("headline" in text for text in details.texts.values()):
            warnings.append(f"no all-clear in {info['language']}: its headline is in English")
        info["headline"] = headlines[tag or "en"]
        for area in (a for one in later for i in _blocks(one) for a in i["area-list"]):
            if info["area-list"] and area not in info["area-list"]:
                info["area-list"].append(area)
    detail.apply(replace(details, responses=["AllClear"]), infos, warnings.append)
    return _finished(alert, infos, sent_s, warnings)


def is_warning(alert: cap.Alert) -> bool:
    """As against a message that only ends one."""
    return alert["msgType"] in ("alert", "update") and any(map(_warns, alert["info-list"]))


def _warns(info: cap.Info) -> bool:
    return "allClear" not in info["responseType-list"]


def _languages(chosen: Sequence[str], details: Details, template: Template | None) -> list[str]:
    if not template:
        is_unnamed = FIRST in details.texts or not details.texts
        return list(chosen or (["en"] if is_unnamed else details.texts))
    # A language that the author adds words in takes the rest from the template, if that has it.
    tags = list(chosen or template.languages)
    for tag in filter(None, [*details.texts, *details.recordings]):
        is_new = not detail.closest_language(tag, tags)
        if is_new and detail.closest_language(tag, list(template.details.texts)):
            tags.append(tag)
    return tags


def _blank(language: str) -> cap.Info:
    lists = ("responseType", "eventCode", "parameter", "resource", "area")
    blank = {"language": detail.checked_language(language), "category-list": ["other"]}
    return blank | {f"{name}-list": [] for name in lists}


def _blocks(alert: cap.Alert) -> list[cap.Info]:
    """Copies, with their shapes as the standard allows them."""
    alert = copy.deepcopy(alert)
    conform.conform(alert, lambda _: None)
    return list(alert["info-list"])


def _warning_blocks(previous: cap.Alert) -> list[cap.Info]:
    if not is_warning(previous):
        raise InputError(
            f"{previous['identifier']} is no warning, but a Cancel, an all-clear or the like: "
            "follow the warning itself, or raise a new one"
        )
    return list(filter(_warns, _blocks(previous)))


def _calmed(infos: list[cap.Info], now_s: int, sent_s: int, details: Details) -> list[cap.Info]:
    """Each block's event and area, without what would tell anyone to act."""
    kept = ("category-list", "event", "senderName", "area-list")
    calm = {"severity": "minor", "urgency": "past", "certainty": "observed"}
    duration_s = _ALL_CLEAR_S if details.duration_s is None else details.duration_s
    calmed = []
    for info in infos:
        block = _blank(info["language"]) | calm | {key: info[key] for key in kept if key in info}
        _schedule(block, sent_s, now_s, duration_s)
        calmed.append(block)
    return calmed


def _follower(
    earlier: Sequence[cap.Alert], kind: str, now_s: int, warn: Warn
) -> tuple[cap.Alert, int]:
    """The head of a message that names these and all that they name, and when it is sent.

    It is dated after them whatever this clock says, since either clock may be the wrong one.
    """
    previous = earlier[0]
    if previous["msgType"] not in ("alert", "update"):
        raise InputError(
            f"{previous['identifier']} is of type {cap.xml_name(previous['msgType'])}: "
            "follow the warning itself, or raise a new one"
        )
    references: list[str] = []
    for one in earlier:
        if one["msgType"] == "update" or not is_warning(one):  # an Alert only mentions its own
            references += map(_respelt, conform.split_references(one.get("references", "")))
        references.append(f"{one['sender']},{one['identifier']},{times.format_value(one['sent'])}")
    alert = {name: previous[name] for name in (*_INHERITED, "code-list") if name in previous}
    alert |= {"msgType": kind, "references": " ".join(dict.fromkeys(references))}
    named_s = [time_s for one in references if (time_s := _named_s(one)) is not None]
    sent_s = max([now_s, *(one + 1 for one in named_s)])
    if sent_s - now_s > _UNNOTICED_S:
        warn(
            f"what it follows is dated {spoken_duration(sent_s - now_s)} ahead of this clock, so "
            "this is too: it acts at once, but may stand that much longer"
        )
    return alert, sent_s


def _named_s(reference: str) -> int | None:
    try:
        return times.instant_s(times.parse(reference.rpartition(",")[2]))
    except ValueError:
        return None


def _respelt(reference: str) -> str:
    names, _, sent = reference.rpartition(",")
    try:
        return f"{names},{times.format_value(times.parse(sent))}"
    except ValueError:
        return reference


def _start_s(details: Details, now_s: int, warn: Warn) -> int:
    start_s = now_s if details.effective_s is None else details.effective_s
    if now_s - start_s > _UNNOTICED_S:
        warn(f"its effective time was {spoken_duration(now_s - start_s)} ago, so it acts at once")
    return max(start_s, now_s)


def _schedule(info: cap.Info, sent_s: int, start_s: int, duration_s: int) -> None:
    """Receivers ignore what expires before it is sent, so it stands from the later of the two."""
    if duration_s < 1:
        raise InputError("it would expire before it takes effect: say how long it stands")
    if duration_s > _LONGEST_S:
        raise InputError("a warning stands for a year at most")
    info.pop("effective", None)
    if not sent_s - _UNNOTICED_S <= start_s <= sent_s:
        info["effective"] = _local_time(start_s)
    info["expires"] = _local_time(max(start_s, sent_s) + duration_s)


def _local_time(utc_s: int) -> times.DateTime:
    try:
        return times.parse(times.format_instant(utc_s, time.localtime(utc_s).tm_gmtoff // 60))
    except (ValueError, OverflowError):
        raise InputError(f"a time is outside {times.FIRST_YEAR} to {times.LAST_YEAR}") from None


def _finished(
    alert: cap.Alert, infos: list[cap.Info], sent_s: int, warnings: list[str]
) -> Document:
    """Read back from its XML, so that what is previewed is what is written."""
    sent = _local_time(sent_s)
    identifier = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime(sent_s))}-{secrets.token_hex(4)}"
    alert = alert | {"identifier": identifier, "sent": sent, "info-list": infos}
    document = formats.loads(cap_writer.to_xml(alert), identifier)
    return replace(document, warnings=[*dict.fromkeys(warnings), *document.warnings])
