"""The real head-end and receiver, spoken to in the model's messages. Times count from SENT_S."""

import json
from functools import lru_cache
from typing import NamedTuple

from support.alerts import INSIDE, SENT_S, SQUARE, cap_xml, reference
from support.stories import udeg
from tocsin.life.past import records_of
from tocsin.receiver import Receiver
from tocsin.store.memory import MemoryStorage
from tocsin_host import formats
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.rota import precedence

_SEVERITIES = {1: "Minor", 3: "Severe", 4: "Extreme"}
_ELSEWHERE = "10,20 10,21 11,21 11,20 10,20"
_GRAVE = {"output": "siren", "severity": ["Extreme", "Severe"]}
CONFIG = {
    "unsigned": True,
    "position": udeg(INSIDE),
    "links": [{"framing": "datagram", "bare": True}, {}],
    "outputs": {"siren": {"max_on_s": 3600}, "sign": {}},
    "rules": [_GRAVE | {"response_type": ["Shelter"], "pattern": "iso8201"}, _GRAVE],
}


def label(message):
    return f"{message.identifier} {message.sent_s} {message.kind}"


@lru_cache(maxsize=20_000)
def document_of(message):
    named = [reference(name, sent=SENT_S + sent_s) for name, sent_s in message.references]
    response = "Shelter" if message.pattern == "iso8201" else "Evacuate"
    block = {
        "headline": label(message),
        "event": label(message),
        "severity": _SEVERITIES[message.gravity],
        "response_type": "AllClear" if message.kind == "all-clear" else response,
        "effective": SENT_S + message.begins_s,
        "expires": SENT_S + message.expires_s,
        "polygon": SQUARE if message.covers else _ELSEWHERE,
    }
    xml = cap_xml(
        identifier=message.identifier,
        sent=SENT_S + message.sent_s,
        msg_type="Update" if message.kind == "all-clear" else message.kind.capitalize(),
        references=" ".join(named) or None,
        **({"info": None} if message.kind == "cancel" else block),
    )
    return formats.loads(xml, label(message))


class HeadEnd:
    def __init__(self):
        self._lineup = Lineup(Ledger(), self)
        self._messages = {}

    def note(self, _):
        pass

    warn = note

    def offer(self, message):
        self._messages[label(message)] = message
        self._lineup.offer(label(message), document_of(message))

    def on_air(self, now_s):
        """Each message with the document that carries it, in the order of the schedule."""
        items = sorted(self._lineup.review(SENT_S + now_s), key=precedence)
        items.sort(key=lambda item: bool(item.after))
        return tuple((self._messages[item.name], item.document) for item in items)


class Seen(NamedTuple):
    cycles: int
    all_clears: int
    live: int
    sign: str | None


class Site:
    """A receiver, its storage and what its outputs have done."""

    def __init__(self, now_s=0, **config):
        self._config = CONFIG | config
        self._storage = MemoryStorage()
        self.now_s, self._cycles, self._all_clears = now_s, 0, 0
        self.boot()

    def boot(self, clock_error_s=0):
        self._cycle = self._sign = None
        self._has_just_booted = True
        self.receiver = Receiver(self._config, self._storage, self._take, self.now_s * 1000)
        self.receiver.set_time(SENT_S + self.now_s + clock_error_s, self.now_s * 1000)
        self.wait(self.now_s)

    def _take(self, event):
        assert event["event"] != "rejected", event
        if event.get("output") == "sign":
            self._sign = event.get("text")
        elif event.get("output") == "siren" and event["on"] and event["cycle"] != self._cycle:
            self._cycle = event["cycle"]
            if event["signal"] == "all_clear":
                self._all_clears += 1
            elif not event["reason"].startswith("resumed"):
                self._cycles += 1

    def hear(self, data, link=0):
        self._has_just_booted = False
        self.receiver.feed(link, data, self.now_s * 1000)
        self.wait(self.now_s)

    def wait(self, until_s):
        now_ms = self.now_s * 1000
        while (wait_ms := self.receiver.step(now_ms)) == 0 or now_ms < until_s * 1000:
            now_ms = min(now_ms + wait_ms, until_s * 1000)
        self.now_s = until_s

    def forget_repeats(self):
        """So that the next message gets past the inbox, whatever has been heard before."""
        self.receiver._inbox.forget_all()

    def seen(self):
        live = self.receiver.status(self.now_s * 1000)["alerts"]
        return Seen(self._cycles, self._all_clears, live, self._sign)

    def state(self):
        """What it has stored, less times and file names; and whether it has just booted."""
        stored, warning = [], None
        for record in map(json.loads, self._storage.files.get("state", b"").splitlines()[2:-1]):
            if "past" in record:
                stored += records_of(bytes.fromhex(record["past"]))
            elif "announced" in record:
                warning = json.dumps(record)
                stored.append(warning)
            else:
                stored.append((warning, record["payload"][-1]))
        return frozenset(stored), self._has_just_booted, self.receiver.is_sounding


def disagreement(pole, seen, now_s):
    """How what was `seen` differs from the model's `pole`, if it does."""
    signs = {label(one) for one in pole.may_show(now_s)} or {None}
    live = pole.live(now_s)
    # One from a slow console may have been on air under two dates, until the later takes effect.
    twice = [m for m in live if m.begins_s > now_s and any(s > m.sent_s for _, s in m.references)]
    expected = (pole.cycles, pole.all_clears, len(live))
    is_right = seen[:2] == expected[:2] and 0 <= seen.live - len(live) <= len(twice)
    if not is_right or seen.sign not in signs:
        return f"expected cycles, all-clears and live alerts {expected} and {signs}, not {seen}"
    return None
