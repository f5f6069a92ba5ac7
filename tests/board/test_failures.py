"""Whatever stops the agent, the siren stops too, and the agent comes back."""

import re

import pytest

from support import alerts
from support.deployed import LINK, SIREN, board_config, pico_with_agent, siren, status, stream
from support.paths import ROOT

pytestmark = pytest.mark.board

TRIGGER = 20
# A link of the user's own, which makes the agent go wrong while the trigger pin is high.
FAULTY = """
import machine
from tocsin.agent import Agent
class Link:
    def __init__(self, hangs):
        trigger, step = machine.Pin(20, machine.Pin.IN, machine.Pin.PULL_DOWN), Agent.step
        def faulty_step(agent, now_ms):
            if trigger.value():
                while hangs:
                    machine.idle()
                raise ZeroDivisionError("on purpose")
            return min(100, step(agent, now_ms))
        Agent.step = faulty_step
    def read(self):
        return None
"""


def faulty_pico(firmware, hangs, **changes):
    links = [
        {"uart": LINK, "tx": 0, "rx": 1},
        {"driver": "faulty:Link", "options": {"hangs": hangs}},
    ]
    return pico_with_agent(board_config(links=links, **changes), {"faulty.py": FAULTY}, firmware)


def sound(pico, pin=SIREN):
    status(pico)
    sent_ms = pico.send(LINK, stream(alerts.cap_xml()))
    return pico.wait_edge(pin, 1, sent_ms)


def test_active_low_relay_is_never_driven_low_even_if_the_agent_cannot_load(firmware):
    config = board_config(outputs={"siren": siren(active_low=True)})
    with pico_with_agent(
        config, {"tocsin.py": "raise MemoryError('no agent')"}, firmware=firmware
    ) as pico:
        assert "no agent" in pico.wait_event("crash")["traceback"]
        pico.run_for(1500)
        assert pico.edges[SIREN][0][0] < 300
        assert {level for _, level in pico.edges[SIREN]} == {1, None}


def test_crash_stops_a_controller_is_logged_and_restarts_ever_more_slowly(firmware):
    start_pin, stop_pin = 14, 13
    controller = {"driver": "pulse", "start_pin": start_pin, "stop_pin": stop_pin, "pulse_ms": 500}
    with faulty_pico(firmware, hangs=False, outputs={"siren": controller}) as pico:
        started_ms = sound(pico, start_pin)
        pico.drive(TRIGGER, 1)
        closed_ms = pico.wait_edge(stop_pin, 1, started_ms)
        assert pico.wait_edge(stop_pin, 0, closed_ms) - closed_ms == pytest.approx(500, abs=50)
        assert pico.level(start_pin) == 0

        assert pico.wait_event("crash", in_a_row=1)["restart_in_s"] == 1
        assert pico.wait_event("crash", in_a_row=2)["restart_in_s"] == 2
        since = len(pico.events)
        pico.drive(TRIGGER, 0)
        logged = pico.wait_event("boot", since)["last_crash"]["traceback"]
        assert "ZeroDivisionError: on purpose" in logged
        assert [cause for _, cause in pico.resets] == ["software", "software"]


def test_a_crash_in_the_frozen_core_names_its_source_line():
    driver = FAULTY.replace('raise ZeroDivisionError("on purpose")', "agent.receiver.step(None)")
    links = [{"driver": "faulty:Link", "options": {"hangs": False}}]
    with pico_with_agent(board_config(links=links), {"faulty.py": driver}, "frozen") as pico:
        status(pico)
        pico.drive(TRIGGER, 1)
        traceback = pico.wait_event("crash")["traceback"]
    module, line = re.findall(r'File "(tocsin\.[\w.]+)", line (\d+)', traceback)[-1]
    source = ROOT / "agent" / f"{module.replace('.', '/')}.py"
    assert "now_ms" in source.read_text().splitlines()[int(line) - 1]


def test_watchdog_ends_a_hang_with_the_siren_on(firmware):
    with faulty_pico(firmware, hangs=True) as pico:
        sound(pico)
        since = len(pico.events)
        pico.drive(TRIGGER, 1)
        pico.run_for(8300)
        pico.drive(TRIGGER, 0)
        assert [cause for _, cause in pico.resets] == ["watchdog"]
        assert pico.level(SIREN) != 1
        assert pico.wait_event("boot", since)["by_watchdog"]


def test_stock_mpremote_works_over_a_sounding_agent_which_returns_when_left_alone(firmware):
    with pico_with_agent(
        board_config(board={"watchdog_ms": 2000, "maintenance_s": 60}), firmware=firmware
    ) as pico:
        sound(pico)
        assert "tocsin.json" in pico.mpremote("ls")
        assert pico.level(SIREN) == 0
        since, left_ms = len(pico.events), pico.run_for(30_000)
        assert not pico.resets

        pico.run_for(31_000)
        assert [cause for _, cause in pico.resets] == ["software"]
        pico.wait_event("boot", since)
        pico.run_for(3000)
        assert pico.level(SIREN) == 0  # with no clock, only the head-end knows that it still holds
        pico.send(LINK, stream(alerts.cap_xml()))
        pico.wait_edge(SIREN, 1, left_ms)  # the cycle that was cut short
