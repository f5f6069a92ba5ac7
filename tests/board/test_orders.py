"""Key lists and tests on the emulated Pico. With -s it prints its emulated times and heap."""

import pytest

from support import alerts
from support.deployed import (
    GPS,
    LINK,
    SIREN,
    board_config,
    deploy_to,
    give_fix,
    pico_with_agent,
    status,
    stream,
)
from support.orders import NEW, OLD, ROOT, entry, framed, key_list
from tocsin_host.orders.making import make_test

pytestmark = pytest.mark.board

CONFIG = board_config(roots=[entry(ROOT)], gps={"uart": GPS, "tx": 4, "rx": 5})


def hear(pico, data, event, **fields):
    since = len(pico.events)
    pico.send(LINK, data)
    return pico.wait_event(event, since, **fields)


def test_a_stolen_key_is_withdrawn_for_good_and_the_new_one_tests_and_warns(firmware):
    with pico_with_agent(firmware=firmware) as pico:
        status(pico)
        deploy_to(pico, CONFIG)  # which gives it the root key's table
        before = status(pico)["heap_free"]
        hoax = stream(alerts.cap_xml(identifier="hoax"), OLD, "brief")
        hear(pico, hoax, "output", on=True)
        hear(pico, framed(key_list(add=[NEW], withdraw=[OLD])), "output", on=False)
        assert not pico.level(SIREN)
        pico.run_for(4000)

        since = len(pico.events)
        pico.reset()
        pico.wait_event("boot", since)
        assert "not trusted" in hear(pico, hoax, "rejected")["reason"]
        give_fix(pico)
        tests = {kind: framed(make_test(kind, NEW, alerts.SENT_S)) for kind in ("silent", "growl")}
        edges = len(pico.edges[SIREN])
        assert hear(pico, tests["silent"], "test")["result"] == "passed"
        assert len(pico.edges[SIREN]) == edges
        hear(pico, tests["growl"], "output", on=False)
        (on_ms, _), (off_ms, _) = pico.edges[SIREN][edges:]
        assert off_ms - on_ms == pytest.approx(2000, abs=150)

        pico.run_for(1000)
        after = status(pico)
        print(
            f"{firmware}: {before} bytes of heap free before any order, {after['heap_free']} after"
        )
        assert after["faults"] == [] and after["heap_free"] >= before - (8 << 10)
        hear(pico, stream(alerts.cap_xml(), NEW, "brief"), "output", on=True)
        assert pico.level(SIREN)
