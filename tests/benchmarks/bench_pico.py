"""Time to siren, heap, stalls and sustained reception on the emulated Pico.

    python tests/benchmarks/bench_pico.py [frozen] [stock]

`frozen` is the firmware of `make firmware`, and `stock` is plain MicroPython, each after
`tocsin deploy`. Times are emulated at 125 MHz, with no misses of the flash cache.
"""

import math
import statistics
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import alerts
from support.deployed import (
    GPS,
    KEY,
    LINK,
    SIREN,
    board_config,
    deploy_to,
    deployed_flash,
    give_fix,
    nmea,
    siren,
    status,
    stream,
)
from support.pico import Pico
from tocsin_host import formats
from tocsin_host.headend.stages import plan
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.packets import Packetiser

ROUNDS = 5
SUSTAINED_ALERTS = 12
PIN_TARGETS = {"frozen": "100 ms", "stock": "120 ms"}
# What a u-blox module sends each second beside RMC and GGA.
SATELLITES = b"$GPGSV,3,1,11,03,03,111,00,04,15,270,00,06,01,010,00,13,06,292,00*74\r\n" * 5


def warning(name):
    """A ragged polygon of 40 vertices, 20 km across, round the receiver."""
    lat, lon = alerts.INSIDE
    ring = [
        f"{lat + reach * math.sin(angle):.4f},{lon + reach * math.cos(angle):.4f}"
        for n in [*range(40), 0]
        for angle, reach in [(n * math.tau / 40, 0.1 + 0.02 * math.sin(n * n))]
    ]
    return alerts.cap_xml(identifier=name, polygon=" ".join(ring))


def cancel(name):
    return alerts.cap_xml(
        identifier=f"cancel-{name}",
        sent=alerts.SENT_S + 30,
        msg_type="Cancel",
        references=alerts.reference(name),
        info=None,
    )


def start(pico, key):
    sign = {"driver": "text", "uart": GPS}
    config = board_config(
        gps={"uart": GPS, "tx": 4, "rx": 5},
        outputs={"siren": siren(), "sign": sign},
        **({} if key else {"trust": [], "unsigned": True}),
    )
    deploy_to(pico, config)
    give_fix(pico)
    pico.run_for(6000)
    pico.clear_stalls()


def time_to_siren_ms(pico, key, gps_talks=False):
    times_ms = []
    for number in range(ROUNDS):
        name = f"{'signed' if key else 'unsigned'}-{number}"
        brief = stream(warning(name), key, "brief")
        assert brief.count(0) == 2, "the brief is meant to be one packet"
        if gps_talks:  # from before the packet's first byte until after the pin
            pico.send(GPS, nmea(alerts.INSIDE, 70 + 6 * number) + SATELLITES, wait=False)
        sent_ms = pico.send(LINK, brief)
        times_ms.append(pico.wait_edge(SIREN, 1, sent_ms - 5) - sent_ms)
        since = len(pico.events)
        pico.send(LINK, stream(warning(name), key))
        pico.wait_event("decision", since, stage="full")
        pico.run_for(1500)
        pico.wait_edge(SIREN, 0, pico.send(LINK, stream(cancel(name), key)) - 5)
        pico.run_for(1500)
    return f"{statistics.median(times_ms):.0f} ms median, {max(times_ms):.0f} ms at worst"


def sustained(pico):
    """Alerts back to back, in every stage and with repair, as `tocsin send` gives them."""
    names = [f"sustained-{number}" for number in range(SUSTAINED_ALERTS)]
    packets = [
        packet
        for name in names
        for stage in plan(formats.loads(warning(name), name), KEY)
        for packet in Packetiser(stage.message).next_pass()
    ]
    air = b"".join(map(frame_stream, packets))
    heard, before, since = status(pico)["counts"]["packets"], pico.counters(), len(pico.events)
    seconds = len(air) // 960 + 1
    for second in range(seconds):
        pico.send(GPS, nmea(alerts.INSIDE, 120 + second) + SATELLITES, wait=False, gap_ms=480)
    pico.send(LINK, air)
    after = pico.counters()
    pico.run_for(15_000)
    decided = {event.get("identifier") for event in pico.events[since:] if event.get("stage")}
    return (
        f"{after['lost_bytes'][LINK] - before['lost_bytes'][LINK]} of {len(air)} bytes lost, with "
        f"{after['flash_operations'] - before['flash_operations']} flash operations; "
        f"{status(pico)['counts']['packets'] - heard} of {len(packets)} packets heard; "
        f"{len(decided & set(names))} of {len(names)} alerts decided"
    )


def crowd(pico):
    """Alerts that stay live, and go to the sign alone."""
    for number in range(SUSTAINED_ALERTS):
        since = len(pico.events)
        pico.send(LINK, stream(alerts.cap_xml(identifier=f"lesser-{number}", severity="Minor")))
        pico.wait_event("decision", since, stage="full")
    pico.run_for(6000)


def heap(pico):
    now = status(pico)
    return f"{now['heap_used'] / 1024:.0f} KB, {now['heap_free'] / 1024:.0f} KB free"


def show(measure, figure, target):
    print(f"  {measure:<42} {figure}  (target: {target})", flush=True)


def measure(flash, pin_target):
    with Pico(flash) as pico:
        pico.run_for(5000)
        start(pico, KEY)
        show("heap in use when idle", heap(pico), "60 KB in use, frozen")
        show("last byte of a signed brief to the pin", time_to_siren_ms(pico, KEY), pin_target)
        show("9,600 baud with the GPS running", sustained(pico), "no byte lost")
        stalls = pico.counters()["stalls"]
        longest = f"{stalls['plain_ms']:.0f} ms; {stalls['writing_ms']:.0f} ms with a flash write"
        show("longest stall of the loop", longest, "100 ms, flash writes aside")
        show(f"heap with {status(pico)['alerts']} alerts live", heap(pico), "50 KB free")
        assert not pico.resets, "the board restarted"
    with Pico(flash) as pico:
        pico.run_for(5000)
        start(pico, KEY)
        crowd(pico)
        show("signed, with 12 live and the GPS talking", time_to_siren_ms(pico, KEY, True), "none")
    with Pico(flash) as pico:
        pico.run_for(5000)
        start(pico, None)
        show("last byte of an unsigned brief to the pin", time_to_siren_ms(pico, None), "100 ms")


if __name__ == "__main__":
    for kind in sys.argv[1:] or ["frozen", "stock"]:
        print(f"Emulated Pico, {kind} firmware", flush=True)
        measure(deployed_flash(kind), PIN_TARGETS[kind])
