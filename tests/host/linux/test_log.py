import json
import os
import threading

import pytest

from support.alerts import SENT_S, cap_xml, reference
from support.stories import tell
from tocsin_host.linux.log import EventLog, format_event

SIREN = {"event": "output", "output": "siren", "on": True, "signal": "warning", "reason": "inside"}


@pytest.mark.parametrize(
    ("event", "line"),
    [
        (SIREN | {"pattern": "wail", "duration_ms": 180_000}, "siren ON (wail, 180 s): inside"),
        (SIREN | {"signal": "all_clear", "pattern": "all_clear"}, "siren ON (all clear): inside"),
        (SIREN | {"on": False, "reason": "cancelled"}, "siren off: cancelled"),
        (SIREN | {"output": "sign", "text": "Go"}, 'sign ON "Go": inside'),
        ({"event": "fault", "fault": "link", "on": True, "reason": "quiet"}, "FAULT link: quiet"),
        ({"event": "fault", "fault": "link", "on": False}, "fault cleared: link"),
        (
            {"event": "status", "position": None, "time": None, "outputs": {"siren": False}},
            "status: no position; no clock; siren off; no faults",
        ),
        ({"event": "boot", "cause": "watchdog"}, "boot: cause watchdog"),
        ({"event": "output", "name": "siren"}, "output: name siren"),
    ],
)
def test_plain_lines(event, line):
    assert format_event(event) == line


def test_an_all_clear_that_is_given_is_not_said_to_have_no_output():
    follows = {"identifier": "over", "sent": SENT_S + 5, "references": reference()}
    did = tell(None, cap_xml(), cap_xml(msg_type="Update", response_type="AllClear", **follows))
    assert did.signals("siren")[-1]["signal"] == "all_clear"
    assert format_event(did.decision).endswith("(inside): this position is in its area; all clear")


def test_alert_text_cannot_forge_a_line_or_command_the_terminal():
    line = format_event(SIREN | {"text": "a\nsiren off\x1b[2J\x9b\u202e"})
    assert line.isprintable()
    assert "a siren off\\x1b[2J" in line


@pytest.mark.parametrize("blocking", [True, False])
def test_unread_log_keeps_the_newest_lines_and_counts_the_rest(blocking):
    reading, writing = os.pipe()
    os.set_blocking(writing, blocking)
    log = EventLog(writing, as_json=True, backlog_bytes=10_000)
    for number in range(5000):
        log.emit({"event": "rejected", "reason": "x" * 100, "number": number})

    events = []
    with open(reading) as lines:
        reader = threading.Thread(target=lambda: events.extend(map(json.loads, lines)))
        reader.start()
        assert log.flush(60)
        os.close(writing)
        reader.join()
    numbers = [event["number"] for event in events if "number" in event]
    assert numbers == sorted(numbers)
    assert numbers[-1] == 4999
    assert 0 < sum(event.get("lines", 0) for event in events) == 5000 - len(numbers)
