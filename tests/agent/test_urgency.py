"""`is_mid_frame` and `is_urgent` tell a board when to put off collecting garbage."""

import pytest

from support.alerts import INSIDE, cap_xml
from support.deployed import KEY, stream
from tocsin_host.wire.keys import public_hex

STEPS = """
    from tocsin.receiver import Receiver
    from tocsin.store.memory import MemoryStorage
    events = []
    receiver = Receiver(given["config"], MemoryStorage(), events.append, 0)
    while not receiver.step(0):
        pass
    air = bytes.fromhex(given["air"])
    receiver.feed(0, air[:-1], 0)
    assert receiver.is_mid_frame
    receiver.feed(0, air[-1:], 0)
    assert not receiver.is_mid_frame
    before = []
    while not any(event.get("on") for event in events):
        before.append(receiver.is_urgent)
        receiver.step(0)
    while not receiver.step(0):
        pass
    result = [list(set(before)), receiver.is_urgent]
"""


@pytest.mark.parametrize(("stage", "is_urgent"), [("brief", True), ("whole", False)])
def test_only_a_short_message_is_urgent_and_only_until_it_has_acted(interpreter, stage, is_urgent):
    position = [round(degrees * 1e6) for degrees in INSIDE] + [None]
    config = {"position": position, "trust": [{"key": public_hex(KEY)}]}
    air = stream(cap_xml(description=" ".join(map(str, range(300)))), stage=stage)
    assert interpreter.run(STEPS, {"config": config, "air": air.hex()}) == [[is_urgent], False]
