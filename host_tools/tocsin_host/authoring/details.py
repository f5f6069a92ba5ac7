"""What an author says about a warning, and how it goes into CAP's info blocks."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from tocsin_host.authoring import audio
from tocsin_host.authoring.areas import Area
from tocsin_host.errors import InputError
from tocsin_host.formats import cap
from tocsin_host.formats.fields import LANGUAGE
from tocsin_host.formats.xml_output import xml_text

Warn = Callable[[str], None]
Text = Mapping[str, str]  # by TEXT_FIELDS

TEXT_FIELDS = ("event", "headline", "description", "instruction")
FIRST = ""  # stands for the message's first language, whichever that is


@dataclass(frozen=True)
class Details:
    """Whatever is left out comes from the template, or from the previous message."""

    texts: Mapping[str, Text] = field(default_factory=dict)  # by language
    recordings: Mapping[str, audio.Recording] = field(default_factory=dict)  # by language
    areas: Sequence[Area] = ()
    place: str | None = None  # the area, in words
    duration_s: int | None = None  # from when it takes effect
    effective_s: int | None = None
    severity: str | None = None  # these as CAP's XML spells them
    urgency: str | None = None
    certainty: str | None = None
    categories: Sequence[str] = ()
    responses: Sequence[str] = ()
    sender_name: str | None = None


def apply(details: Details, infos: list[cap.Info], warn: Warn) -> None:
    """All but the times. A language that `infos` lacks is added to it."""
    for language in details.recordings:
        for info in _blocks_in(language, infos):
            _drop_audio(info)
    _reword(details.texts, infos, warn)
    _attach(details.recordings, infos)
    for info in infos:
        for name in ("severity", "urgency", "certainty"):
            if value := getattr(details, name):
                info[name] = code(name, value)
        for name, values in (("category", details.categories), ("responseType", details.responses)):
            if values:
                info[f"{name}-list"] = [code(name, value) for value in dict.fromkeys(values)]
        if details.sender_name is not None:
            info["senderName"] = _checked("sender's name", details.sender_name)
        info["area-list"] = list(details.areas) or info["area-list"]
        if details.place is not None:
            place = _checked("place", details.place)
            info["area-list"] = [area | {"areaDesc": place} for area in info["area-list"]]


def code(name: str, value: str) -> str:
    if value not in cap.CODES[name]:
        raise InputError(f"the {name} {value[:40]!r} is not one of {', '.join(cap.CODES[name])}")
    return cap.asn1_name(value)


def checked_language(tag: str) -> str:
    if not LANGUAGE.fullmatch(tag) or len(tag.partition("-")[0]) not in (2, 3):
        raise InputError(f"{tag[:40]!r} is not a language tag, such as en or es-MX")
    return tag


def closest_language(wanted: str, tags: Sequence[str]) -> str | None:
    """The same tag, or else the one of which it is a regional form, or the other way round."""
    same = (tag for tag in tags if tag.lower() == wanted.lower())
    kin = (tag for tag in tags if _narrows(tag, wanted) or _narrows(wanted, tag))
    return next(same, None) or next(kin, None)


def _narrows(tag: str, wider: str) -> bool:
    return tag.lower().startswith(wider.lower() + "-")


def _checked(name: str, text: str) -> str:
    text = re.sub(r"\r\n?", "\n", text).strip()
    if not text:
        raise InputError(f"the {name} is empty")
    if xml_text(text) != text:
        raise InputError(f"the {name} has a control character, or bytes that are not UTF-8")
    return text


def _blocks_in(language: str, infos: list[cap.Info]) -> list[cap.Info]:
    tags = [info["language"] for info in infos]
    tag = tags[0] if language == FIRST else closest_language(checked_language(language), tags)
    return [info for info in infos if info["language"] == tag]


def _reword(texts: Mapping[str, Text], infos: list[cap.Info], warn: Warn) -> None:
    """New words in the wrong language are better than a translation of the old ones."""
    for language in texts:
        if not _blocks_in(language, infos):
            first = _blocks_in(FIRST, infos)
            infos += [info | {"language": language, "resource-list": []} for info in first]
    given: dict[str, dict[str, str]] = {info["language"]: {} for info in infos}
    for language, text in texts.items():
        own = given[_blocks_in(language, infos)[0]["language"]]
        for name, words in text.items():
            if name in own:
                raise InputError(f"the {name} is given twice in one language")
            own[name] = _checked(name, words)
    leading = given[infos[0]["language"]]
    for info in infos:
        language = info["language"]
        if borrowed := [name for name in leading if name not in given[language]]:
            warn(f"no {' or '.join(borrowed)} in {language}: it has that in {infos[0]['language']}")
        text = leading | given[language]
        if any(info.get(name) != words for name, words in text.items()) and _drop_audio(info):
            warn(f"the words in {language} have changed, so their earlier recording is left out")
        is_other_event = info.get("event") != text.get("event", info.get("event"))
        if is_other_event and "headline" in info and "headline" not in text:
            warn(f"the event is new, but signs show the old headline: {info['headline']}")
        if is_other_event and (codes := [one["value"] for one in info["eventCode-list"]]):
            warn(f"the event is new, but sirens go by its old code: {', '.join(codes)[:80]}")
        info.update(text)


def _drop_audio(info: cap.Info) -> bool:
    before = info["resource-list"]
    info["resource-list"] = [one for one in before if not one["mimeType"].startswith("audio/")]
    return len(info["resource-list"]) < len(before)


def _attach(recordings: Mapping[str, audio.Recording], infos: list[cap.Info]) -> None:
    for language, recording in recordings.items():
        blocks, resource = _blocks_in(language, infos), audio.resource(recording)
        if not blocks:
            raise InputError(f"{recording.name}: the alert has no text in {language}")
        for info in blocks:
            info["resource-list"].append(resource)
    size = sum(one.get("size", 0) for info in infos for one in info["resource-list"])
    if recordings and size > audio.MAX_BYTES:
        raise InputError(
            f"the recordings come to {size:,} bytes; a receiver takes {audio.MAX_BYTES:,} (90 s)"
        )
