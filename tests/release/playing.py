"""What is played both to the release, to record it, and to today's code."""

import json
import subprocess
import sys
from contextlib import chdir

from click.testing import CliRunner

from release import FIRST, surface
from release.inputs import KEY
from support.alerts import INSIDE, SENT, SENT_S, cap_xml
from support.stories import fix, send, tell, wait
from tocsin.receiver import Receiver
from tocsin.store.memory import MemoryStorage
from tocsin_host.cli import tocsin
from tocsin_host.wire.keys import public_hex

SITE = {
    "unsigned": False,
    "trust": [{"key": public_hex(KEY)}],
    "roles": ["warden"],
    "geocodes": {"country": ["NZ"]},
    "outputs": {"siren": {"cycle_s": 100}, "sign": {}, "audio": {}},
}


def tell_site(interpreter, *steps, **changes):
    return tell(interpreter, *steps, **SITE | {"at": None, "has_gps": True} | changes)


def heard(*names):
    """Steps that play the release's packets. A name without its stage means every stage."""
    paths = [
        FIRST / "packets" / stage
        for name in names
        for stage in (
            [name] if "." in name else [f"{name}.{s}" for s in ("brief", "lean", "whole")]
        )
    ]
    return [["send", path.read_bytes().hex()] for path in paths if path.exists()]


def event_keys(interpreter):
    """The keys of every kind of event, as dotted paths."""
    steps = [fix(INSIDE, SENT_S), *heard("heartbeat", "spoken"), send(cap_xml()), wait(400)]
    found = {}
    for event in tell_site(interpreter, *steps).events:
        ours = {key: event[key] for key in event.keys() - {"s", "files", "operations", "lit"}}
        found.setdefault(event["event"], set()).update(surface.key_paths(ours))
    return {kind: sorted(found[kind]) for kind in found if kind != "boot"}


def commands_json():
    """What commands print with --json for the release's files, less prose, clocks and counts."""
    at = ["--at", "{},{}".format(*INSIDE)]
    commands = {
        "decode CAP": ["decode", "payloads/bilingual"],
        "decode DE 1.0": ["decode", "payloads/envelope"],
        "decode DE 2.0": ["decode", "payloads/envelope-2"],
        "check": ["check", "payloads/bilingual", "payloads/envelope-2", *at],
        "run": ["run", "--from", "packets/spoken.lean", "--unsigned", "--time", SENT, *at],
    }
    printed = {}
    for name, arguments in commands.items():
        lines = _printed(*arguments, "--json")
        printed[name] = [json.loads(line, object_hook=_steady) for line in lines.splitlines()]
    printed["run"] = [
        one for one in printed["run"] if one["event"] in ("started", "decision", "status")
    ]
    return printed


def _printed(*arguments):
    if arguments[0] == "run":  # it takes over the process's signals and descriptors
        return subprocess.check_output([sys.executable, "-m", "tocsin_host", *arguments], cwd=FIRST)
    with chdir(FIRST):
        return CliRunner().invoke(tocsin, arguments, catch_exceptions=False).stdout


def _steady(values):
    varying = ("reason", "logged", "time", "counts")
    return {key: "..." if key in varying else values[key] for key in values}


def watched(folder, identifiers, *options, trust=()):
    """A step that plays what `send --watch` gives, until these alerts and a heartbeat are heard."""
    events, air = [], b""
    receiver = Receiver({"unsigned": True, "trust": list(trust)}, MemoryStorage(), events.append, 0)
    command = [sys.executable, "-m", "tocsin_host", "send", "--watch", folder, "--to", "-"]
    command += ["--time", SENT, "--baud", "1000000", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as head_end:
        try:
            while {"heartbeat", *identifiers} - {e.get("identifier", e["event"]) for e in events}:
                data = head_end.stdout.read1(64)
                assert data, "the head-end has stopped"
                air += data
                receiver.feed(0, data, 0)
                while receiver.step(0) == 0:
                    pass
        finally:
            head_end.kill()
    return ["send", air.hex()]
