"""The web application, put together."""

import time
from pathlib import Path

from flask import Flask, Response, render_template, send_from_directory
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException
from xstatic.pkg import leaflet

from tocsin_host.console import login, pole_tests, sending, watching
from tocsin_host.console.lanes import keep_in_lanes
from tocsin_host.console.office import Office
from tocsin_host.console.outbox import Outbox
from tocsin_host.console.protection import protect
from tocsin_host.console.sessions import Visitors
from tocsin_host.errors import InputError
from tocsin_host.quantities import spoken_duration

MAX_REQUEST_BYTES = 128 << 10


def create_app(office: Office, folder: Path) -> Flask:
    """It keeps its files in `folder`."""
    head = office.head
    app = Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=MAX_REQUEST_BYTES, MAX_FORM_PARTS=5000)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(office=office)
    app.jinja_env.filters.update(
        duration=spoken_duration,
        clock=lambda utc_s, precise=False: _clock(utc_s, head.utc_s(), precise),
        sentence=lambda text: text[:1].upper() + text[1:],
    )

    def record(who: str, deed: str) -> None:
        head.record("console", deed, who)

    visitors = Visitors(folder, office.settings.session_s, head.utc_s)
    keep_in_lanes(app, visitors)
    protect(app, office.settings)
    app.register_blueprint(login.pages(visitors, record, head.utc_s))
    app.register_blueprint(watching.pages(office))
    outbox = Outbox(office, folder)
    app.register_blueprint(sending.pages(office, outbox))
    app.register_blueprint(pole_tests.pages(office, outbox))

    @app.get("/leaflet/<path:name>", endpoint="leaflet")
    def map_library(name: str) -> Response:
        return send_from_directory(leaflet.BASE_DIR, name)

    @app.errorhandler(Exception)
    def explain(error: Exception) -> ResponseReturnValue:
        if isinstance(error, HTTPException):
            problem, status = error.description, error.code or 500
        elif isinstance(error, InputError):
            problem, status = str(error), 422
        else:
            head.record("warning", f"console: {error!r}", "")
            problem, status = "The console failed to do that. What is on air stays on air.", 500
        return render_template("problem.html", problem=problem), status

    return app


def _clock(utc_s: float, now_s: float, precise: bool) -> str:
    """The head-end's local time, with the date unless that is today's."""
    then = time.localtime(min(max(utc_s, 0), 2**37))
    day = "" if then[:3] == time.localtime(now_s)[:3] else "%Y-%m-%d "
    return time.strftime(f"{day}%H:%M{':%S' * precise} %Z", then)
