import contextlib
import json
from types import SimpleNamespace

import pytest

from support.alerts import SENT
from support.feeds import Site, atom
from support.head_end import HARBOUR, heard, identifiers, toml
from support.links import Process
from tocsin_host.cli import main
from tocsin_host.wire import keys


@pytest.fixture
def home(tmp_path):
    """A folder with a key, a coverage and an empty `live`."""
    keys.generate(tmp_path / "head")
    (tmp_path / "live").mkdir()
    (tmp_path / "harbour.geojson").write_text(json.dumps(HARBOUR))
    return tmp_path


@pytest.fixture
def configure(home):
    def write(file="head.toml", **given):
        usual = {
            "key": "head.key",
            "sources": [{"folder": "live"}],
            "links": [{"to": "air", "stages": "whole", "loss": 0}],
        }
        (home / file).write_text(toml(**usual | given))
        return home / file

    return write


@pytest.fixture
def once(home, configure, capsys):
    """Runs `serve --once` in this process, from another folder than the config's."""

    def run(time=SENT, **config):
        (home / "air").unlink(missing_ok=True)
        path = configure(**config)
        status = main(["serve", "--config", str(path), "--once", "--json", "--time", time])
        out, errors = capsys.readouterr()
        air = (home / "air").read_bytes() if (home / "air").exists() else b""
        documents = heard(air, home / "head.pub")
        events = [json.loads(line) for line in out.splitlines()]
        return SimpleNamespace(
            status=status,
            errors=errors,
            air=air,
            documents=documents,
            sent=identifiers(documents),
            said=lambda event: [one["text"] for one in events if one["event"] == event],
            log=out,
        )

    return run


@pytest.fixture
def site():
    with contextlib.closing(Site()) as server:
        yield server


@pytest.fixture
def put(home):
    def write(**files):
        for name, data in files.items():
            path = home / "live" / name
            path.write_bytes(data) if data else path.unlink()

    return write


@pytest.fixture
def feed(site):
    """Sets what a feed lists, and returns its table."""

    def listing(*documents, path="/feed"):
        site.pages[path] = atom(*(b"<content>%s</content>" % one for one in documents))
        return {"url": site.url + path, "name": path[1:]}

    return listing


@pytest.fixture
def start(home):
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **more: stack.enter_context(Process(*arguments, cwd=home, **more))


@pytest.fixture
def serve(start, configure):
    def run(file="head.toml", prefix=(), time=("--time", SENT), **config):
        return start("serve", "--config", configure(file, **config), "--json", *time, prefix=prefix)

    return run
