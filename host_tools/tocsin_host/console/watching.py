"""The pages that only look: what is on air, and the audit log."""

import csv
import io
import re
import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from flask import Blueprint, Response, g, render_template, request

from tocsin_host.checking import PoleVerdict
from tocsin_host.console.forecast import looks
from tocsin_host.console.lanes import Lane
from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Held
from tocsin_host.console.scene import Json
from tocsin_host.serve.logbook import stamp

_LISTED = 30  # warnings, unless all are asked for
_JUDGING_S = 0.3  # for one request: a Cancel button must not wait for a forecast
_RECENT_S = 900
_NOTICE_S = 60
_LOG_PAGE = 100
_EXPORT_BATCH = 500
_FORMULA = re.compile(r"""(?:^|[;\t\r\n])(?=[\s"]*[-+=@－＋＝＠])""")
_NOTICES = {
    "sent": "Sent. See below that it is transmitted.",
    "cancelled": "The Cancel is sent. See below that it is transmitted.",
    "tested": "The test is sent. It goes out when no warning needs the link.",
    "sent-already": "That was sent already, and has not been sent again.",
    "ended-already": "That warning had ended already. Nothing more was sent.",
}


class Listed(NamedTuple):
    held: Held
    verdicts: list[PoleVerdict] | None


class Ending(NamedTuple):
    held: Held
    ended: str


def pages(office: Office) -> Blueprint:
    blueprint = Blueprint("watching", __name__)
    head = office.head

    @blueprint.get("/")
    def home() -> str:
        held, now_s = office.held(), head.utc_s()
        live = sorted((one for one in held if one.is_live and one.card.is_warning), key=_rank)
        # Or an officer who sees a mistake would cancel whichever warning is on top.
        first = request.args.get("first")
        live.sort(key=lambda one: one.card.key != first)
        endings = _endings(held, now_s)
        until_s = time.monotonic() + _JUDGING_S
        listed = [
            Listed(one, office.forecaster.verdicts(one.card.document, until_s))
            for one in live[:_LISTED]
        ]
        areas: list[Json] = []
        poles: dict[str, str] = {}
        for one, verdicts in reversed(listed):  # the first is drawn last, on top
            areas += office.chart.shapes(one.card.extent, one.card.look)
            poles |= looks(verdicts or (), one.card.look)
        sightings = office.witness() if office.witness else []
        for name in (one.name for one in sightings if one.is_sounding):
            poles[name] = f"{poles.get(name, '')} heard"
        if "all" in request.args:
            listed += [Listed(one, None) for one in live[_LISTED:]]
        is_fresh = 0 <= now_s - request.args.get("at", 0, int) < _NOTICE_S
        return render_template(
            "home.html",
            notice=_NOTICES.get(request.args.get("did", "")) if is_fresh else None,
            listed=listed,
            live_count=len(live),
            real_count=sum(not one.card.is_drill for one in live),
            endings=endings,
            has_just_ended=any(one.held.card.key == first for one in endings),
            scene=office.chart.scene(areas, poles),
            sightings=sightings,
            health=head.health(),
        )

    @blueprint.get("/pulse")
    def pulse() -> Response:
        return Response(status=204)

    @blueprint.get("/log")
    def log() -> str:
        entries = head.audit(_LOG_PAGE, _bounded(request.args.get("before", type=int)))
        older = entries[-1].id if len(entries) == _LOG_PAGE else None
        return render_template("log.html", entries=entries, older=older)

    @blueprint.get("/log.csv")
    def export() -> Response:
        def text(lane: Lane) -> Iterator[str]:
            """It runs after the request's own turn is over."""
            # The mark tells Excel that this is UTF-8.
            rows = "\ufeff" + _csv([("time", "who", "event", "alert", "link", "text")])
            before = None
            while rows:
                yield rows
                with lane.turn():
                    entries = head.audit(_EXPORT_BATCH, before)
                    before = entries[-1].id if entries else None
                    rows = _csv(
                        (stamp(e.time_s), e.who, e.event, e.alert, e.link, e.text) for e in entries
                    )

        headers = {"Content-Disposition": 'attachment; filename="tocsin-audit.csv"'}
        return Response(text(g.lane), mimetype="text/csv", headers=headers)

    return blueprint


def _rank(one: Held) -> tuple[bool, bool, int]:
    """Of equals the older stays first, so that a new one moves no button under a finger."""
    return not one.is_ours, one.card.is_drill, -one.card.notice.gravity


def _endings(held: list[Held], now_s: float) -> list[Ending]:
    """The latest few Cancels and all-clears, with what each ended."""
    events = {one.card.key: one.card.event for one in held if one.card.is_warning}
    return [
        Ending(one, next((events[key] for key in sorted(one.card.follows) if key in events), ""))
        for one in reversed(held)
        if one.card.notice.calls_off and one.card.notice.own.name.sent_s > now_s - _RECENT_S
    ][:5]


def _bounded(number: int | None) -> int | None:
    return number if number is not None and 0 <= number < 2**62 else None


def _csv(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: str) -> str:
    """A spreadsheet runs a cell that begins like a formula. In much of Europe a semicolon begins
    a cell too, and there it takes no notice of these quotes."""
    return _FORMULA.sub(r"\g<0>'", cell)
