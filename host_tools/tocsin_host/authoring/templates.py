"""A town's usual warnings, from the shipped file and the town's own."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin_host.authoring import areas
from tocsin_host.authoring.audio import Recording
from tocsin_host.authoring.details import (
    FIRST,
    TEXT_FIELDS,
    Details,
    checked_language,
    closest_language,
)
from tocsin_host.config.syntax import read_toml
from tocsin_host.config.values import Choice, ListOf, MapOf, Mistake, Name, Table, Text, TopTable
from tocsin_host.errors import InputError
from tocsin_host.formats import cap
from tocsin_host.formats.sniff import read_file
from tocsin_host.quantities import duration_s

_SHIPPED = Path(__file__).with_name("templates.toml")
_WORDS = Text(pattern=r"[^\x00-\x08\x0b-\x1f]+")
_LANGUAGE = Text("a language tag, such as en or es-MX", r"[A-Za-z]{2,3}(-[A-Za-z0-9]{1,8})*")
_WORDING = Table(dict.fromkeys(TEXT_FIELDS, _WORDS) | {"audio": Text()}, ["event"])
_TEMPLATE = Table(
    {
        **{name: Choice(*cap.CODES[name]) for name in ("severity", "urgency", "certainty")},
        "category": ListOf(Choice(*cap.CODES["category"])),
        "response": ListOf(
            Choice(*(one for one in cap.CODES["responseType"] if one != "AllClear"))
        ),
        "for": Text('a duration, such as "2h"'),
        "circle": ListOf(Text('a circle, such as "-41.29,174.78,5km"')),
        "area": ListOf(Text("a GeoJSON file")),
        "place": Text(),
        "text": MapOf(_LANGUAGE, _WORDING, "a table for each language"),
    }
)
_FILE = TopTable(
    {
        "version": Choice(1),
        "sender": Text(),
        "sender_name": Text(),
        "languages": ListOf(_LANGUAGE),
        "all_clear": MapOf(_LANGUAGE, _WORDS, "a headline for each language"),
        "templates": MapOf(Name(), _TEMPLATE, "a table for each template"),
    }
)

File = str | PathLike[str]


@dataclass(frozen=True)
class Template:
    name: str
    details: Details  # with its texts in every language that it has
    languages: list[str]  # those that are sent unless the author chooses
    sender: str | None

    def details_in(self, language: str) -> Details:
        texts, recordings = self.details.texts, self.details.recordings
        tag = closest_language(checked_language(language), list(texts))
        if tag is None:
            raise InputError(
                f"the template {self.name} has no text in {language}, only {', '.join(texts)}"
            )
        spoken = {FIRST: recordings[tag]} if tag in recordings else {}
        return replace(self.details, texts={FIRST: texts[tag]}, recordings=spoken)


def load_templates(path: File | None = None) -> dict[str, Template]:
    """The shipped ones, with the keys and languages of the file at `path` in place of theirs."""
    shipped, own = _read(_SHIPPED), _read(path)
    templates = {}
    for name in own["templates"] | shipped["templates"]:
        usual, given = (file["templates"].get(name, {}) for file in (shipped, own))
        keys = usual | given | {"text": usual.get("text", {}) | given.get("text", {})}
        try:
            details = _details(keys, own.get("sender_name"), Path(path or "").parent)
        except InputError as error:
            raise InputError(f"{path}: templates.{name}: {error}") from None
        tags = list(details.texts)
        wanted = [tag for tag in own.get("languages", ()) if closest_language(tag, tags)]
        languages = wanted or list(given.get("text", ())) or tags[:1]
        templates[name] = Template(name, details, languages, own.get("sender"))
    return templates


def load_all_clear_headlines(path: File | None = None) -> dict[str, str]:
    """By language."""
    return dict(_read(_SHIPPED)["all_clear"] | _read(path)["all_clear"])


def _read(path: File | None) -> dict[str, Any]:
    try:
        given = _FILE.read(read_toml(Path(path)), "") if path else {}
    except Mistake as error:
        raise InputError(f"{path}: {error}") from None
    return {"templates": {}, "all_clear": {}} | given


def _details(keys: dict[str, Any], sender_name: str | None, folder: Path) -> Details:
    if not keys["text"]:
        raise InputError("it has no words: give it a table such as text.en, with an event")
    texts = {tag: dict(text) for tag, text in keys["text"].items()}
    spoken = {tag: folder / text.pop("audio") for tag, text in texts.items() if "audio" in text}
    return Details(
        texts=texts,
        recordings={tag: Recording(str(file), read_file(file)) for tag, file in spoken.items()},
        areas=[
            *map(areas.circle, keys.get("circle", ())),
            *(areas.load_geojson(folder / file) for file in keys.get("area", ())),
        ],
        place=keys.get("place"),
        duration_s=round(duration_s(keys["for"])) if "for" in keys else None,
        severity=keys.get("severity"),
        urgency=keys.get("urgency"),
        certainty=keys.get("certainty"),
        categories=keys.get("category", ()),
        responses=keys.get("response", ()),
        sender_name=sender_name,
    )
