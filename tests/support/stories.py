"""Tells a receiver a story, step by step, and reports what it did."""

import json
import sys

from support import player
from support.alerts import INSIDE, SENT_S
from support.paths import ROOT
from tocsin_host import formats
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal


def udeg(place):
    return [round(place[0] * 1e6), round(place[1] * 1e6), place[2] if len(place) > 2 else None]


def stream_of(kind, payload, key=None):
    packets = Packetiser(seal(kind, payload, key), loss_percent=0).next_pass()
    return b"".join(map(frame_stream, packets))


def send(xml, key=None):
    document = formats.loads(xml, "story.xml")
    return send_payload(document.kind, document.payload, key)


def send_payload(kind, payload, key=None):
    return ["send", stream_of(kind, payload, key).hex()]


def wait(seconds):
    return ["wait", seconds]


def fix(place, utc_s=None):
    return ["fix", udeg(place), utc_s]


def reboot(utc_s=None, **config):
    return ["boot", utc_s, config]


LOOK = ["look"]


class Outcome:
    def __init__(self, events):
        self.events = events
        assert not [reason for reason in self.rejected if "internal error" in reason]

    def of(self, kind):
        return [event for event in self.events if event["event"] == kind]

    def signals(self, output):
        return [event for event in self.of("output") if event["output"] == output]

    def switches(self, output):
        """When it went on (True) and off (False), in seconds."""
        return [(event["s"], event["on"]) for event in self.signals(output)]

    def starts(self, output="siren"):
        return [event["s"] for event in self.signals(output) if event["on"]]

    @property
    def texts(self):
        return [event.get("text") for event in self.signals("sign")]

    @property
    def rejected(self):
        return [event["reason"] for event in self.of("rejected")]

    @property
    def decision(self):
        return self.of("decision")[-1]

    @property
    def status(self):
        return self.of("status")[-1]

    @property
    def on(self):
        return {name for name, is_on in self.status["outputs"].items() if is_on}


def tell(interpreter, *steps, at=INSIDE, time_s=SENT_S, has_gps=False, **config):
    """With `interpreter` None, or this checkout's CPython, the story runs in this process."""
    config = {"unsigned": True, "position": at and udeg(at)} | config
    steps = [reboot(time_s), *(send(step) if isinstance(step, bytes) else step for step in steps)]
    given = {"config": config, "has_gps": has_gps, "steps": steps}
    if interpreter is None or (interpreter.executable, interpreter.root) == (sys.executable, ROOT):
        return Outcome(json.loads(json.dumps(player.play(json.loads(json.dumps(given))))))
    script = f"""
        import gc, sys
        if hasattr(gc, "threshold"):
            gc.threshold(2 << 20)  # or what is kept leaves no gap in the heap for a long result
        sys.path.append({str(interpreter.root / "tests" / "support")!r})
        result = __import__("player").play(given)
    """
    return Outcome(interpreter.run(script, given, precompiled=True))
