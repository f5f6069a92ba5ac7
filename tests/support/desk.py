"""The `tocsin` command in this process, in a scratch folder."""

import json
import shlex
from typing import NamedTuple

import pytest

from tocsin_host.cli import main

NEW = "alert new --sender duty@town.example --event Tsunami --for 2h"
WELLINGTON = "--circle -41.29,174.78,5km"


class Done(NamedTuple):
    status: int
    out: str
    err: str


class Desk:
    def __init__(self, capfd):
        self._capfd = capfd

    def __call__(self, line, status=0):
        done = Done(main(shlex.split(line)), *self._capfd.readouterr())
        assert done.status == status, done.err
        return done

    def outputs_at(self, file, *places):
        options = " ".join(f"--at {place}" for place in places)
        lines = self(f"check {file} {options} --json").out.splitlines()
        return [json.loads(line)["outputs"] for line in lines]

    def heard(self, files, at="-41.29,174.78"):
        """What the siren and the sign of a real receiver did, with each file sent by itself."""
        with open("all.bin", "wb") as air:
            for file in files.split():
                self(f"send {file} --stages whole --to one.bin")
                with open("one.bin", "rb") as one:
                    air.write(one.read())
        lines = self(f"run --from all.bin --unsigned --at {at} --json").out.splitlines()
        did = {"siren": [], "sign": []}
        for event in map(json.loads, lines):
            if event["event"] == "output" and "stopping" not in event["reason"]:
                what = event.get("signal" if event["output"] == "siren" else "text")
                did[event["output"]].append(what if event["on"] else "off")
        return did


@pytest.fixture
def desk(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TOCSIN_TEMPLATES", raising=False)
    return Desk(capfd)
