"""The way into a form, and the way back from it."""

import re
import secrets

from flask import abort, redirect, request, url_for
from werkzeug import Response

from tocsin_host.console.office import Office
from tocsin_host.console.on_air import Card


def new_name() -> str:
    return secrets.token_hex(12)


def form_name() -> str:
    """A form gets its name as it is opened. That is in the URL, so that Back finds the same."""
    name = request.args.get("form", "")
    if not re.fullmatch("[0-9a-f]{24}", name):
        drill = "&drill=on" * ("drill" in request.args)
        abort(redirect(f"{request.path}?form={new_name()}{drill}", 307))
    return name


def home(office: Office, did: str, sent: Card | None = None) -> Response:
    """To the first page, which says what was done, and puts what was sent right below that."""
    now_s, key = int(office.head.utc_s()), sent and sent.key
    return redirect(url_for("watching.home", did=did, at=now_s, first=key), 303)
