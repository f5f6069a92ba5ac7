"""Refuses requests that another site made a browser send, and tells browsers what to allow."""

import hmac
import ipaddress
from urllib.parse import urlsplit

from flask import Flask, Response, abort, g, request

from tocsin_host.console.sessions import digest, new_token
from tocsin_host.console.settings import Settings

_READING = ("GET", "HEAD")


def protect(app: Flask, settings: Settings) -> None:
    """Gives each request `g.token`, the browser's cookie, and `g.csrf`, which forms must carry."""
    headers = {
        "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
        f"img-src 'self' {settings.tile_sources}; connect-src 'self'; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'",
        "Cross-Origin-Opener-Policy": "same-origin",
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
        "X-Frame-Options": "DENY",
    }

    @app.before_request
    def check() -> None:
        if not _is_ours(request.host, settings):
            abort(421, "The console does not answer to this name. Set its address as console.url.")
        g.token = cookie("session") or new_token()
        g.csrf = digest("csrf", g.token)
        if request.method not in _READING:
            if not _is_from_our_page(settings):
                abort(403, "Another site sent this request. Nothing was done.")
            if not hmac.compare_digest(request.form.get("csrf", "").encode(), g.csrf.encode()):
                abort(403, "That page was out of date, so nothing was done. Please try again.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(headers)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def cookie(purpose: str) -> str:
    return request.cookies.get(_cookie_name(purpose), "")


def set_cookie(response: Response, purpose: str, value: str, lifetime_s: int | None) -> None:
    # Lax, so that a link in a text message opens the console logged in. No GET changes anything.
    response.set_cookie(
        _cookie_name(purpose),
        value,
        max_age=lifetime_s,
        secure=request.is_secure,
        httponly=True,
        samesite="Lax",
    )


def _cookie_name(purpose: str) -> str:
    """Browsers share cookies between ports, and a demo must not log a real console out."""
    port = request.environ["SERVER_PORT"]
    return f"{'__Host-' * request.is_secure}tocsin-{purpose}-{port}"


def _is_ours(host: str, settings: Settings) -> bool:
    """A stranger's DNS can point a name of theirs at us, but cannot make an address theirs."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if name in ("localhost", settings.host, urlsplit(settings.url or "").hostname):
            return True
        return ipaddress.ip_address(name).is_loopback or not settings.is_loopback
    except ValueError:
        return False


def _is_from_our_page(settings: Settings) -> bool:
    """Old browsers send neither header, and for them the token in the form decides alone."""
    origins = (None, f"{request.scheme}://{request.host}", settings.url)
    site = request.headers.get("Sec-Fetch-Site", "same-origin")
    return request.headers.get("Origin") in origins and site in ("same-origin", "none")
