"""Probes that run a whole agent, sign included, on the input. Runs on MicroPython too.

Whatever it has been given, it must come to rest, survive a restart, and sound the next warning.
"""

import io
import json
from binascii import crc32, unhexlify

from fuzz.probes import HERE_UDEG, as_hex
from tocsin.agent import Agent
from tocsin.codec.sniff import payload_kind
from tocsin.config import complete
from tocsin.errors import Rejected
from tocsin.jobs import finish
from tocsin.judge import readers
from tocsin.judge.judge import Judge
from tocsin.judge.reading import Reading
from tocsin.outputs.build import build_outputs
from tocsin.store.memory import MemoryStorage

START_S = 1_772_366_400
_HERE = (HERE_UDEG[0], HERE_UDEG[1], 20)
_AWAY = (-41_000_000, 175_500_000, None)
_MOST_STEPS = 5000
_CONFIG = complete(
    {
        "unsigned": True,
        "links": [{"framing": "datagram", "bare": True}],
        "geocodes": {"SAME": ["006113"], "country": ["NZ"]},
        "addresses": ["pier-4"],
        "roles": ["siren"],
        "outputs": {
            "siren": {},
            "audio": {},
            "sign": {"driver": "text", "text": ["headline", "area"]},
        },
        "attachments": {"quota_bytes": 1024},
        "limits": {"live_alerts": 4},
    }
)
_JUDGE = Judge(_CONFIG)


class _Site:
    def __init__(self):
        self.storage = MemoryStorage()
        self.now_ms = 0
        self.events = []

    def serial(self, _config):
        return self

    def write(self, data):
        assert all(32 <= byte < 127 or byte in (10, 12, 13) for byte in data), "a control byte"
        return len(data)

    def emit(self, event):
        json.dumps(event).encode()
        assert "internal error" not in event.get("reason", ""), event["reason"]
        assert event.get("fault") != "output-sign", event["reason"]
        if event.get("output") == "siren" and event["on"]:
            assert event["alert"]["status"] == "Actual"
            assert event["duration_ms"] <= 180_000, "a cycle is longer than cycle_s"
        text = event.get("text", "")
        assert not [char for char in text if char < " " or "\x7f" <= char < "\xa0"]
        self.events.append([event["event"], event.get("output"), event.get("on"), text])

    def boot(self, utc_s):
        outputs = build_outputs(_CONFIG, self, None)
        self.agent = Agent(_CONFIG, self.storage, [], None, outputs, self.emit, self.now_ms)
        if utc_s:
            self.agent.receiver.set_time(utc_s, self.now_ms)
        self.after(0)

    def after(self, seconds):
        self.now_ms += 1000 * seconds
        for _ in range(_MOST_STEPS):
            if self.agent.step(self.now_ms):
                return
        raise AssertionError("the agent never comes to rest")

    def hear(self, payload):
        self.agent.receiver.feed(0, payload, self.now_ms)
        self.after(0)

    def move(self, position):
        self.agent.receiver.set_fix(position, START_S + self.now_ms // 1000, self.now_ms)
        self.after(0)

    def outcome(self):
        self.move(_HERE)
        for seconds in (200, 3700):  # the sirens' cycles, then the window of their cap
            self.after(seconds)
            self.agent.receiver.silence()
            self.after(0)
        sent = (START_S + self.now_ms // 1000).to_bytes(4, "big")
        # An envelope of its own for this address: Immediate, Extreme and Observed.
        head = b"\xaa\0\1\1\x64last\2\x64fuzz\3\x1a" + sent + b"\4\0\5\0"
        self.hear(head + b"\x09\x81\x82\x60\x66pier-4\x0a\4\x0b\4\x0c\4")
        assert self.agent.status(self.now_ms)["outputs"]["siren"], "the next warning is missed"
        return [event[:3] + [as_hex(event[3].encode())] for event in self.events]  # noqa: RUF005


def message(data):
    """A bare payload of either kind."""
    reading = Reading(_JUDGE, _HERE)
    try:
        finish(readers.read(reading, payload_kind(data), io.BytesIO(data)))
    except Rejected:
        return None
    site = _Site()
    site.boot(START_S)
    site.move(_HERE)
    site.hear(data)
    site.after(61)
    site.boot(START_S + 61)
    site.move(_AWAY)
    assert "storage" not in site.agent.status(site.now_ms)["faults"], "it cannot read its own state"
    return site.outcome()


def stored_files(payloads):
    site = _Site()
    site.boot(START_S)
    site.move(_HERE)
    for payload in payloads:
        site.hear(payload)
    return site.storage.files


def state(data):
    """The records of a state file; then, after a zero byte, lines of a name and content in hex.

    The heading and the checksum are supplied, unless the input has a heading of its own.
    """
    records, _, files = data.partition(b"\0")
    site = _Site()
    for line in files.split(b"\n"):
        try:
            name, content = line.split()
            if min(name) > 32 and max(name) < 127:
                site.storage.files[name.decode()] = bytearray(unhexlify(content))
        except ValueError:
            pass
    if not records.startswith(b"tocsin"):
        records = b"tocsin-state 1\n" + records + f"crc {crc32(records):08x}\n".encode()
    site.storage.files["state"] = bytearray(records)
    site.boot(None)
    site.agent.status(site.now_ms)
    site.move(_HERE)
    site.after(30)
    site.agent.close(site.now_ms)
    site.boot(None)
    return site.outcome()
