"""The page for silent tests and growls."""

from flask import Blueprint, g, render_template, request
from flask.typing import ResponseReturnValue

from tocsin_host.console.navigation import form_name, home
from tocsin_host.console.office import Office
from tocsin_host.console.outbox import Outbox
from tocsin_host.errors import InputError
from tocsin_host.orders.making import LIFETIME_S, make_test
from tocsin_host.serve.settings import RadioSettings


def pages(office: Office, outbox: Outbox) -> Blueprint:
    blueprint = Blueprint("pole_tests", __name__)
    head = office.head
    radios = [link for link in head.settings.links if isinstance(link, RadioSettings)]
    key = next((link.transmitter.key for link in radios if link.transmitter.key), None)

    @blueprint.route("/test", methods=["GET", "POST"])
    def test() -> ResponseReturnValue:
        if key is None:
            raise InputError("a test is signed: it needs a key and a radio link in the config")
        form, problem = form_name(), ""
        if request.method == "POST":
            try:
                kind, now_s = request.form.get("kind", ""), int(head.utc_s())
                order = make_test(kind, key, now_s, poles(), sender=office.settings.sender)
                is_new = outbox.send_test(form, order, g.account.name)
                return home(office, "tested" if is_new else "sent-already")
            except InputError as error:
                problem = str(error)
        html = render_template("test.html", problem=problem, lifetime_s=LIFETIME_S)
        return html, 422 if problem else 200

    def poles() -> list[str]:
        """To `make_test` none is all, so that must be asked for."""
        if request.form.get("area") == "all":
            return []
        names = request.form.getlist("pole")
        if not names or not {pole.name for pole in head.roster} >= set(names):
            raise InputError("tick the poles that are to be tested")
        return names

    return blueprint
