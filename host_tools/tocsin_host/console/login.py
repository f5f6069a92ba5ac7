"""Logging in and out. Every other page needs an account, and every change an officer's."""

import math
from collections.abc import Callable

from flask import Blueprint, Response, abort, g, make_response, redirect, render_template, request

from tocsin_host.console import guessing
from tocsin_host.console.accounts import Account, plain_name
from tocsin_host.console.protection import cookie, set_cookie
from tocsin_host.console.sessions import Visitors

Record = Callable[[str, str], None]  # who, and what they did

_OPEN_TO_ALL = ("login.form", "login.log_in", "login.log_out", "static", "leaflet")


def pages(visitors: Visitors, record: Record, clock: Callable[[], float]) -> Blueprint:
    blueprint = Blueprint("login", __name__)
    accounts, sessions, browsers = visitors.accounts, visitors.sessions, visitors.browsers
    guesses = guessing.Guesses(clock)

    @blueprint.before_app_request
    def identify() -> Response | None:
        g.account = sessions.holder(g.token)
        if request.endpoint in _OPEN_TO_ALL:
            return None
        if g.account is None:
            if request.method == "POST":
                return page("You were logged out, so nothing was sent. Log in and try again.", 401)
            return make_response(redirect("/login", 303))
        is_change = request.method == "POST" or request.blueprint not in (None, "watching")
        if is_change and not g.account.may_send:
            abort(403, "This account can only look. Ask a duty officer to do this.")
        return None

    def page(problem: str = "", status: int = 200) -> Response:
        html = render_template("login.html", problem=problem, has_accounts=bool(accounts.all()))
        response = make_response(html, status)
        if not cookie("session"):
            set_cookie(response, "session", g.token, None)
        return response

    @blueprint.get("/login")
    def form() -> Response:
        return make_response(redirect("/", 303)) if g.account else page()

    @blueprint.post("/login")
    def log_in() -> Response:
        name, address = plain_name(request.form.get("name", ""))[:64], request.remote_addr or "?"
        regular = browsers.holder(cookie("browser"))
        is_known = regular is not None and regular.name == name
        if is_known:
            guessers = guessing.known_browser(cookie("browser"))
        else:
            guessers = guessing.stranger(address, name)
        if wait_s := math.ceil(guesses.attempt(guessers)):
            response = page(f"Too many wrong tries. Wait {wait_s} seconds and try again.", 429)
            response.headers["Retry-After"] = str(wait_s)
            return response
        account = accounts.verify(name, request.form.get("password", ""))
        if account is None:
            # What is no account's name may be a password, typed in the wrong box.
            record(name if name in accounts.all() else "", f"failed to log in from {address}")
            return page("The name or the password is wrong.", 401)
        guesses.succeeded(guessers)
        record(account.name, f"logged in from {address}")
        return welcome(account, is_known)

    def welcome(account: Account, is_known: bool) -> Response:
        response = make_response(redirect("/", 303))
        sessions.revoke(g.token)
        set_cookie(response, "session", sessions.issue(account), sessions.lifetime_s)
        if not is_known:
            set_cookie(response, "browser", browsers.issue(account), browsers.lifetime_s)
        return response

    @blueprint.post("/logout")
    def log_out() -> Response:
        if g.account:
            sessions.revoke(g.token)
            record(g.account.name, "logged out")
        return make_response(redirect("/login", 303))

    return blueprint
