"""A head-end with a console, and an officer who fills in its forms as a browser would."""

import io
import json
import re
from contextlib import ExitStack, contextmanager

from jinja2 import MemcachedBytecodeCache
from lxml import html
from werkzeug.test import Client

from support.alerts import INSIDE, SENT_S
from support.links import Process
from tocsin_host.console.accounts import Accounts, private_folder
from tocsin_host.console.app import create_app
from tocsin_host.console.office import Office
from tocsin_host.console.settings import read_settings
from tocsin_host.serve import config
from tocsin_host.serve.desk import Delivery
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.service import HeadEnd
from tocsin_host.wire.keys import generate

PASSWORD = "four plain words here"
MARKUP = "</script><svg id=x onload=alert(1)>\"'&"
ROUND_THE_HARBOUR = {"area": "circle", "centre": "harbour", "radius": "1 km"}


class _Compiled(dict):
    """Pages are compiled once for all tests."""

    set = dict.__setitem__


_COMPILED = MemcachedBytecodeCache(_Compiled())


def _box(name, west, south, east, north):
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    geometry = {"type": "Polygon", "coordinates": [ring]}
    return json.dumps({"type": "Feature", "properties": {"name": name}, "geometry": geometry})


def lay_out(folder, link="air.bin", console="", hill="Hill"):
    """Harbour is in the middle of the coverage, and 3 km from the other pole."""
    generate(folder / "head")
    (folder / "town.geojson").write_text(_box("Town", 174.73, -41.32, 174.83, -41.26))
    (folder / "areas.geojson").write_text(_box("Uplands", 174.73, -41.3, 174.75, -41.27))
    rows = [
        "name,latitude,longitude",
        "Harbour,{},{}".format(*INSIDE),
        '"{}",-41.284,174.74'.format(hill.replace('"', '""')),
    ]
    (folder / "poles.csv").write_text("\n".join(rows))
    (folder / "head.toml").write_text(
        'key = "head.key"\ncoverage = "town.geojson"\nroster = "poles.csv"\n'
        f'[[links]]\nto = "{link}"\n'
        f'[console]\nlisten = "127.0.0.1:0"\nareas = "areas.geojson"\n{console}\n'
    )
    accounts = Accounts(private_folder(folder / "state"))
    accounts.add("alice", "officer", PASSWORD)
    return accounts


@contextmanager
def served(folder):
    """The real command. Gives it and the console's address."""
    with Process("serve", "--config", "head.toml", cwd=folder) as process:
        process.says("the console is at")
        yield process, re.search(r"the console is at (\S+)/", process.text())[1]


class Station:
    """The head-end in this process, with a clock to set. Its link is never started."""

    def __init__(self, folder):
        self.folder, self.now_s, self._stack = folder, SENT_S, ExitStack()
        self.start()

    def start(self):
        settings = config.load(self.folder / "head.toml", print)
        logbook = Logbook(io.StringIO(), True, lambda: self.now_s)
        self.head = self._stack.enter_context(HeadEnd(settings, logbook, lambda: self.now_s))
        self.head._clerk.deliver(Delivery())  # the first review, as `start` awaits it
        office = Office(self.head, read_settings(settings.console, self.folder), None)
        self.app = create_app(office, private_folder(self.folder / "state"))
        self.app.jinja_env.bytecode_cache = _COMPILED

    def close(self):
        self._stack.close()

    def restart(self):
        self.close()
        self.start()

    def __call__(self, environ, start_response):
        return self.app(environ, start_response)

    def held(self):
        """Each message's type and state."""
        return [(m.document.alerts[0]["msgType"], m.state) for m in self.head.messages()]


class Officer:
    """`page` is the last reply, after its redirects."""

    def __init__(self, station, address="127.0.0.1"):
        self.client, self._environ = Client(station), {"REMOTE_ADDR": address}

    def open(self, path, **request):
        self.reply = self.client.open(
            path, follow_redirects=True, environ_base=self._environ, **request
        )
        self.page = html.fromstring(self.reply.text, base_url=self.reply.request.url)
        self.text = " ".join(self.page.find(".//main").text_content().split())
        return self

    def form(self, button):
        """Gives what submits the form with that button, as often as it is called."""
        (form,) = [one for one in self.page.forms if button in one.text_content()]
        action, values = form.action or self.reply.request.url, dict(form.form_values())

        def submit(headers=None, **fields):
            return self.open(action, method="POST", data=values | fields, headers=headers)

        return submit

    def follow(self, words):
        return self.open(self.page.xpath("//a[contains(., $words)]/@href", words=words)[0])

    def log_in(self, name="alice", password=PASSWORD):
        return self.open("/login").form("Log in")(name=name, password=password)

    def preview(self, path="/warn/tsunami", **fields):
        return self.open(path).form("Next")(**ROUND_THE_HARBOUR | fields)

    def warn(self, path="/warn/tsunami", **fields):
        return self.preview(path, **fields).form("Send the")()
