"""The pages that put something on air. Each goes form, preview, confirm; but a Cancel just goes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from flask import Blueprint, abort, g, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict

from tocsin_host import authoring
from tocsin_host.authoring import Details, Template
from tocsin_host.authoring.areas import Area
from tocsin_host.authoring.details import FIRST, Text
from tocsin_host.authoring.previous import check_updatable
from tocsin_host.console import composing
from tocsin_host.console.composing import Form
from tocsin_host.console.lanes import Lane
from tocsin_host.console.navigation import form_name, home, new_name
from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Card
from tocsin_host.console.outbox import Draft, Outbox, Outdated
from tocsin_host.console.preview import preview
from tocsin_host.errors import InputError
from tocsin_host.formats import Document, cap
from tocsin_host.headend.extent import extent_of_areas
from tocsin_host.headend.guards import Guard
from tocsin_host.quantities import distance_m, spoken_duration

_RADII = ("250 m", "500 m", "1 km", "2 km", "3 km", "5 km", "10 km", "20 km", "50 km")
_DURATIONS = ("15 min", "30 min", "1 h", "2 h", "3 h", "6 h", "12 h", "24 h", "3 days")


class Start(NamedTuple):
    """What a form begins with, and how it becomes a message."""

    title: str
    texts: Mapping[str, Text]  # by language
    areas: Sequence[Area]
    severity: str
    lasts: str  # in words, if it is left alone; empty if it must be said
    write: Callable[[Details, Form], Document]
    previous: Card | None = None


def pages(office: Office, outbox: Outbox) -> Blueprint:
    blueprint = Blueprint("sending", __name__)
    head, settings = office.head, office.settings
    choices = composing.AreaChoices(office)
    previews = Lane(0.5)  # they are slow, and no other page should wait for one

    @blueprint.get("/warn")
    def templates() -> str:
        names = {name: _first_text(one)["event"] for name, one in settings.templates.items()}
        return render_template("templates.html", names=names, is_drill="drill" in request.args)

    @blueprint.route("/write", methods=["GET", "POST"], defaults={"name": None})
    @blueprint.route("/warn/<name>", methods=["GET", "POST"])
    def warn(name: str | None) -> ResponseReturnValue:
        if name is not None and name not in settings.templates:
            abort(404)
        return compose(_new(office, settings.templates.get(name or "")))

    @blueprint.route("/update/<key>", methods=["GET", "POST"])
    def update(key: str) -> ResponseReturnValue:
        if not (live := outbox.standing(key)):
            return home(office, "ended-already")
        return compose(_update(office, live[-1]), key)

    @blueprint.post("/all-clear/<key>")
    def all_clear(key: str) -> ResponseReturnValue:
        if not (live := outbox.standing(key)):
            return home(office, "ended-already")
        first, *later = (card.alert for card in live)
        now_s, headlines = int(head.utc_s()), settings.all_clear_headlines
        document = authoring.all_clear(first, Details(), now_s, later, headlines)
        return offer(document, new_name(), key, live)

    @blueprint.post("/cancel/<key>")
    def cancel(key: str) -> ResponseReturnValue:
        sent = outbox.cancel(key, g.account.name)
        return home(office, "cancelled" if sent else "ended-already", sent)

    @blueprint.route("/preview/<name>", methods=["GET", "POST"])
    def confirm(name: str) -> ResponseReturnValue:
        draft = outbox.draft(name, g.account.name)
        if draft is None:
            abort(410, "That preview is no longer kept, so nothing was sent just now.")
        if outbox.is_spent(draft.form):
            return home(office, "sent-already")
        problem = ""
        if request.method == "POST" and ("meant" in request.form or not draft.is_doubtful):
            try:
                sent = outbox.send(draft, g.account.name)
                return home(office, "sent" if sent else "sent-already", sent)
            except Outdated as error:
                problem = f"{error}, so nothing was sent."
        previous = outbox.standing(draft.follows) if draft.follows else []
        with previews.turn():
            shown = preview(office, draft, previous)
        html = render_template("preview.html", name=name, draft=draft, shown=shown, problem=problem)
        return html, 409 if problem else 200

    def compose(start: Start, follows: str = "") -> ResponseReturnValue:
        form = form_name()
        if outbox.is_spent(form):
            return home(office, "sent-already")
        fields: Form = request.args
        problem = ""
        if request.method == "POST":
            fields = request.form
            try:
                chosen = choices.read(fields, has_own=bool(start.areas or start.previous))
                document = start.write(composing.details(fields, start.texts, chosen), fields)
                return offer(document, form, follows, outbox.standing(follows))
            except InputError as error:
                problem = str(error)
        elif draft := outbox.draft(request.args.get("from", ""), g.account.name):
            fields = MultiDict([(name, value) for name, value in draft.fields])
        html = render_template(
            "compose.html",
            start=start,
            fields=fields,
            problem=problem,
            named=choices.named,
            shapes=choices.shapes | {"same": office.chart.shapes(extent_of_areas(start.areas))},
            scene=office.chart.scene(),
            radii={radius: distance_m(radius) for radius in _RADII},
            durations=_DURATIONS,
        )
        return html, 422 if problem else 200

    def offer(document: Document, form: str, follows: str, live: list[Card]) -> ResponseReturnValue:
        fields = [[name, value] for name, value in request.form.items(multi=True) if name != "csrf"]
        concerns = Guard(head.utc_s(), head.coverage).concerns(document)
        draft = Draft(
            xml=document.to_xml().decode(),
            notes=[*(concern.text for concern in concerns), *document.warnings],
            is_doubtful=any(concern.is_blatant for concern in concerns),
            made_s=head.utc_s(),
            page=request.path,
            form=form,
            fields=fields,
            follows=follows,
            seen=[card.version for card in live],
        )
        return redirect(url_for(".confirm", name=outbox.keep(draft, g.account.name)), 303)

    return blueprint


def _first_text(template: Template) -> Text:
    return template.details_in(template.languages[0]).texts[FIRST]


def _new(office: Office, template: Template | None) -> Start:
    usual = template or next(iter(office.settings.templates.values()))
    given = template.details if template else Details(sender_name=usual.details.sender_name)

    def write(details: Details, form: Form) -> Document:
        status = "Exercise" if "drill" in form else "Actual"
        details = replace(details, sender_name=given.sender_name)
        now_s = int(office.head.utc_s())
        return authoring.new(
            office.settings.sender, details, now_s, template, usual.languages, status
        )

    return Start(
        title=_first_text(template)["event"] if template else "Your own words",
        texts={
            tag: usual.details_in(tag).texts[FIRST] if template else {} for tag in usual.languages
        },
        areas=given.areas,
        severity=given.severity or "Extreme",
        lasts=spoken_duration(given.duration_s) if given.duration_s else "",
        write=write,
    )


def _update(office: Office, card: Card) -> Start:
    if not card.blocks:
        raise InputError("this warning has no words or area to update: it can only be cancelled")
    check_updatable(card.alert, card.notice)
    texts: dict[str, Text] = {}
    for block in card.blocks:
        texts.setdefault(block["language"], block)
    return Start(
        title=f"Update: {card.event}",
        texts=texts,
        areas=card.areas,
        severity=cap.xml_name(card.blocks[0]["severity"]),
        lasts="As before",
        write=lambda details, _: authoring.update(card.alert, details, int(office.head.utc_s())),
        previous=card,
    )
