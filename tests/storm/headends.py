"""What a head-end puts on air for a feed: today's, and the release's from git history.

Each is the simulator's transmitter of its own day, with `send --watch`'s defaults.
"""

import tempfile
from pathlib import Path
from typing import NamedTuple

from storm.feed import START_S

_TRANSMIT = """
    from datetime import UTC, datetime
    from pathlib import Path
    from tocsin_sim.reader.scenario import from_mapping
    from tocsin_sim.world.air import transmit

    given["scenario"]["start"] = datetime.fromtimestamp(given["start_s"], UTC)
    air = transmit(from_mapping(given["scenario"], Path(given["folder"]), "storm", "storm"))
    result = [
        (one.start_ms, one.end_ms, one.data.hex(), one.stage, one.step and one.step.label)
        for one in air.packets
    ]
"""


class Packet(NamedTuple):
    start_ms: int
    end_ms: int
    data: bytes
    stage: str
    label: str | None


def on_air(interpreter, feed):
    scenario = {
        "duration": f"{feed.duration_s} s",
        "channel": {"bit_rate": 1200, "carousel": "60 s", "heartbeat": "60 s"},
        "receivers": {"unused": {"at": [1, 1]}},
        "timeline": [{"at": f"{one.at_s} s", "broadcast": one.name} for one in feed.messages],
    }
    with tempfile.TemporaryDirectory() as folder:
        for message in feed.messages:
            Path(folder, message.name).write_bytes(message.xml)
        given = {"scenario": scenario, "folder": folder, "start_s": START_S}
        rows = interpreter.run(_TRANSMIT, given)
    return [Packet(*row)._replace(data=bytes.fromhex(row[2])) for row in rows]
