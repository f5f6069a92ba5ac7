"""`tocsin alert`: write a warning, and what follows it, without typing CAP."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from tocsin_host import authoring, formats
from tocsin_host.authoring import Details, areas
from tocsin_host.authoring.audio import Recording
from tocsin_host.authoring.details import FIRST, TEXT_FIELDS
from tocsin_host.authoring.messages import is_warning
from tocsin_host.authoring.previous import Filed, Kin, alerts_of, check_updatable, kin_of
from tocsin_host.authoring.templates import Template, load_all_clear_headlines
from tocsin_host.config.values import either, suggestion
from tocsin_host.errors import InputError, printable, warn
from tocsin_host.formats import Document, cap, times
from tocsin_host.formats.files import write_atomically
from tocsin_host.formats.sniff import read_file
from tocsin_host.headend.extent import extent_of_areas
from tocsin_host.headend.guards import Guard
from tocsin_host.headend.notices import notices_of
from tocsin_host.options import TIME
from tocsin_host.places.coverage import load_coverage
from tocsin_host.quantities import duration_s, spoken_duration

Given = dict[str, Any]
Decorator = Callable[[Any], Any]


def _options(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _code(flag: str, name: str, *but: str, **settings: Any) -> Decorator:
    codes = click.Choice([one for one in cap.CODES[name] if one not in but], case_sensitive=False)
    return click.option(flag, type=codes, **settings)


_PREVIOUS = click.argument("previous", metavar="PREVIOUS")
_WORDS = _options(
    click.option("--event", metavar="TEXT", help="What is happening, in a word or two."),
    click.option("--headline", metavar="TEXT", help="What signs show."),
    click.option("--description", metavar="TEXT"),
    click.option("--instruction", metavar="TEXT"),
    click.option(
        "--in",
        "translations",
        type=(str, click.Choice([*TEXT_FIELDS, "audio"]), str),
        multiple=True,
        metavar="LANG FIELD TEXT",
        help="The event, headline, description, instruction or audio in another language.",
    ),
)
_SCOPE = _options(
    click.option("--circle", multiple=True, metavar="LAT,LON,5km", help="Areas may be repeated."),
    click.option("--area", multiple=True, metavar="F", help="Polygons in GeoJSON."),
    click.option("--geocode", multiple=True, metavar="SCHEME=VALUE"),
    click.option("--place", metavar="TEXT", help="The area, in words."),
    click.option("--for", "duration", metavar="2h", help="How long it stands."),
    click.option("--audio", metavar="F", help="A recording in WAV, MP3, Ogg or FLAC."),
)
_GRADES = _options(
    click.option("--effective", type=TIME, help="When it takes effect, if not at once."),
    *(_code(f"--{name}", name) for name in ("severity", "urgency", "certainty")),
    _code("--category", "category", multiple=True),
    _code("--response", "responseType", "AllClear", multiple=True),
    click.option("--coverage", metavar="F", help="GeoJSON of your ground, to check the area by."),
    click.option("--force", is_flag=True, help="Write it though it looks like a slip."),
)
_TEMPLATES = click.option(
    "--templates", metavar="F", envvar="TOCSIN_TEMPLATES", help="The town's own, in TOML."
)
_OUTPUT = _options(
    click.option("--time", "time_s", type=TIME, help="Date it at this time, not now."),
    click.option("-o", "--output", metavar="OUT", required=True, help="- is standard output."),
)


@click.group("alert")
def command() -> None:
    """Write a warning, or update or end one, as CAP 1.2."""


@command.command("new")
@click.option("--sender", metavar="S", help="Who issues it, such as duty@town.example.")
@click.option("--sender-name", metavar="TEXT")
@click.option("--template", metavar="NAME", help="One that `tocsin alert templates` lists.")
@_TEMPLATES
@click.option("--language", multiple=True, metavar="LANG", help="May be repeated; first is first.")
@click.option("--drill", is_flag=True, help="An Exercise, for receivers that have opted in.")
@click.option("--everywhere", is_flag=True, help="No area: for every receiver that hears it.")
@_options(_WORDS, _SCOPE, _GRADES, _OUTPUT)
def new(**given: Any) -> None:
    """Raise a warning: Actual, Extreme, Immediate and Observed, unless options say otherwise."""
    template = _template(given)
    sender = given["sender"] or (template and template.sender)
    details = replace(_details(given), sender_name=given["sender_name"])
    has_area = bool(details.areas or (template and template.details.areas))
    if not sender:
        raise click.UsageError("give --sender, such as duty@town.example")
    if has_area == given["everywhere"]:
        raise click.UsageError("give an area (--circle, --area or --geocode), or else --everywhere")
    if not template and not any("event" in text for text in details.texts.values()):
        raise click.UsageError("give --event TEXT or --template NAME")
    if details.duration_s is None and not (template and template.details.duration_s):
        raise click.UsageError("give --for, such as --for 2h")
    languages = [tag.strip() for tags in given["language"] for tag in tags.split(",")]
    status = "Exercise" if given["drill"] else "Actual"
    _write(authoring.new(sender, details, _now_s(given), template, languages, status), given)


@command.command("update")
@_options(_PREVIOUS, _WORDS, _SCOPE, _GRADES, _OUTPUT)
def update(**given: Any) -> None:
    """Replace the warning in PREVIOUS. What is not given stays as it is."""
    previous = _previous(given, as_cap=True)
    check_updatable(previous.alert, previous.notice)
    document = authoring.update(previous.alert, _details(given), _now_s(given))
    for later in _kin(given, previous).followers[-1:]:
        if later.notice.calls_off:
            warn(f"{later.name} ends {previous.name}: if that was sent, this raises it again")
        else:
            warn(f"{later.name} already follows {previous.name}, and this does not replace it")
    _write(document, given)


@command.command("cancel")
@_options(_PREVIOUS, _WORDS, _OUTPUT)
def cancel(**given: Any) -> None:
    """End the warning in PREVIOUS: sirens stop and signs clear."""
    previous = _previous(given, as_cap=False)
    later = _later_warnings(given, previous)
    _write(authoring.cancel(previous.alert, _details(given), _now_s(given), later), given)


@command.command("all-clear")
@_options(_PREVIOUS, _WORDS, _SCOPE, _TEMPLATES, _OUTPUT)
def all_clear(**given: Any) -> None:
    """End the warning in PREVIOUS, and sound the all-clear. With an area, only there."""
    previous, details = _previous(given, as_cap=True), _details(given)
    later = _later_warnings(given, previous)
    headlines = load_all_clear_headlines(given["templates"])
    _write(authoring.all_clear(previous.alert, details, _now_s(given), later, headlines), given)


@command.command("templates")
@_TEMPLATES
def list_templates(templates: str | None) -> None:
    """List the templates, with their languages and headlines."""
    for name, template in authoring.load_templates(templates).items():
        text = template.details_in(template.languages[0]).texts[FIRST]
        languages = ",".join(template.details.texts)
        click.echo(printable(f"{name:<12} {languages:<12} {text.get('headline', text['event'])}"))


def _now_s(given: Given) -> int:
    return int(time.time() if given["time_s"] is None else given["time_s"])


def _template(given: Given) -> Template | None:
    if given["template"] is None:
        return None
    name, known = given["template"].lower(), authoring.load_templates(given["templates"])
    if name not in known:
        raise click.UsageError(
            f"no template is named {name}{suggestion(name, known)}; expected {either(known)}"
        )
    return known[name]


def _details(given: Given) -> Details:
    said = [(FIRST, name, given.get(name)) for name in (*TEXT_FIELDS, "audio")]
    texts: dict[str, dict[str, str]] = {}
    for language, name, value in [*said, *given["translations"]]:
        if value is not None and texts.setdefault(language, {}).setdefault(name, value) != value:
            raise click.UsageError(f"--in {language} {name} is given more than once")
    files = {language: text.pop("audio") for language, text in texts.items() if "audio" in text}
    durations = [] if given.get("duration") is None else [given["duration"]]
    return Details(
        texts={language: text for language, text in texts.items() if text},
        recordings={language: Recording(file, read_file(file)) for language, file in files.items()},
        areas=[
            *_each("--circle", areas.circle, given.get("circle", ())),
            *map(areas.load_geojson, given.get("area", ())),
            *_each("--geocode", areas.geocode, given.get("geocode", ())),
        ],
        place=given.get("place"),
        duration_s=next(map(round, _each("--for", duration_s, durations)), None),
        effective_s=given.get("effective"),
        severity=given.get("severity"),
        urgency=given.get("urgency"),
        certainty=given.get("certainty"),
        categories=given.get("category", ()),
        responses=given.get("response", ()),
    )


def _each(flag: str, read: Callable[[str], Any], texts: list[str]) -> Iterator[Any]:
    try:
        yield from map(read, texts)
    except InputError as error:
        raise click.UsageError(f"{flag}: {error}") from None


def _previous(given: Given, as_cap: bool) -> Filed:
    """`as_cap` is for what repeats its words. Its envelope, if it has one, is left behind."""
    document = formats.load(given["previous"])
    alerts, notices = alerts_of(document), notices_of(document)
    if len(alerts) > 1:
        raise InputError(f"{document.name}: the envelope holds {len(alerts)} CAP alerts, not one")
    return Filed(document.name, (document.as_cap().alerts if as_cap else alerts)[0], notices[0])


def _kin(given: Given, previous: Filed) -> Kin:
    return kin_of(previous.notice, [given["previous"], given["output"]], _now_s(given))


def _later_warnings(given: Given, previous: Filed) -> list[cap.Alert]:
    """Updates that would outlive the end of PREVIOUS alone."""
    kin = _kin(given, previous)
    later = [one for one in kin.followers if is_warning(one.alert)]
    if later:
        warn(f"{later[-1].name} follows {previous.name}, so it is ended too")
    for one in kin.branches:
        warn(f"{one.name} is another branch of this warning, and stays in force: end it as well")
    ago_s = _now_s(given) - max(one.notice.expires_s for one in (previous, *later))
    if is_warning(previous.alert) and ago_s > 0:
        warn(f"{previous.name} expired {spoken_duration(ago_s)} ago: is it the right file?")
    return [one.alert for one in later]


def _write(document: Document, given: Given) -> None:
    _guard(document, given)
    for warning in document.warnings:
        warn(warning)
    output, xml = given["output"], document.to_xml()
    if output == "-":
        sys.stdout.buffer.write(xml)
    elif os.path.exists(output) and not os.path.isfile(output):  # a pipe or a device
        Path(output).write_bytes(xml)
    else:
        _check_replaceable(output, document)
        write_atomically(Path(output).resolve(), xml)
    for line in _summary(document, output):
        click.echo(printable(line), err=output in ("-", "/dev/stdout"))


def _guard(document: Document, given: Given) -> None:
    """Only what this command was told can stop it, and nothing stops the end of a warning."""
    coverage = load_coverage(given["coverage"]) if given.get("coverage") else None
    is_placed = "everywhere" in given or any(given.get(one) for one in ("circle", "area"))
    for concern in Guard(time.time(), coverage).concerns(document):
        is_said = concern.kind == "future" and not concern.is_blatant  # in its own warnings
        if is_said or (concern.kind == "no-area" and given.get("everywhere")):
            continue
        is_new = concern.kind == "future" or is_placed
        if concern.is_blatant and is_new and not given.get("force", True):
            raise InputError(f"{concern.text} (nothing is written; --force if it is meant)")
        warn(concern.text)


def _check_replaceable(output: str, document: Document) -> None:
    if not os.path.exists(output) or not os.path.getsize(output):
        return
    try:
        (old, *_) = notices_of(formats.load(Path(output)))
    except InputError:
        raise InputError(f"{output}: is not an alert, and would be lost; name another") from None
    named = {name.key for name in notices_of(document)[0].own.references}
    if not old.calls_off and old.expires_s > time.time() and old.own.name.key not in named:
        warn(f"{output} held {old.title}: if that was sent, it stands until it expires")


def _summary(document: Document, output: str) -> Iterator[str]:
    alert = document.alerts[0]
    infos, kind = alert["info-list"], cap.xml_name(alert["msgType"])
    if kind != "Cancel" and not is_warning(alert):
        kind = "All-clear"
    drill = "DRILL " * (alert["status"] != "actual")
    yield f"{output}: {drill}{kind} {alert['identifier']} is written, for a head-end to send"
    if kind == "Cancel":
        return
    grades = ", ".join(cap.xml_name(infos[0][one]) for one in ("severity", "urgency", "certainty"))
    start = times.format_value(infos[0].get("effective", alert["sent"]))
    length = spoken_duration(cap.end_s(alert, infos[0]) - cap.start_s(alert, infos[0]))
    wait_s = cap.start_s(alert, infos[0]) - cap.instant_s(alert["sent"])
    later = f", which is {spoken_duration(wait_s)} LATER," * (wait_s > 0)
    yield f"  {grades}; from {start}{later} for {length}"
    extent = extent_of_areas([area for info in infos for area in info["area-list"]])
    if extent.rings or extent.circles:
        yield f"  area: {extent.size_km2():,.1f} km² round {extent.centre_text()}"
    for info in infos:
        size = sum(one.get("size", 0) for one in info["resource-list"])
        attached = f" (with {size:,} bytes attached)" if size else ""
        yield f"  {info['language']}: {info.get('headline', info['event'])}{attached}"
