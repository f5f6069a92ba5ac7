"""The journal on littlefs, through a power cut, a reading in mid-warning and a deploy."""

import json

import pytest

from support import alerts
from support.deployed import LINK, SIREN, board_config, deploy_to, pico_with_agent, status, stream

pytestmark = pytest.mark.board

ON_RECORD_MS = 250


def test_a_start_outlasts_its_inrush_and_reading_disturbs_nothing(tocsin):
    def starts():
        done = tocsin("monitor", "--journal", "--json", "--port", pico.port)
        assert (done.returncode, done.stderr) == (0, "")
        *events, totals = map(json.loads, done.stdout.splitlines())
        found = [event for event in events if event.get("output") == "siren" and event["on"]]
        assert totals["activations"] == {"siren": len(found)}
        return [event["journal"]["boot"] for event in found]

    with pico_with_agent(firmware="frozen") as pico:
        status(pico)
        pico.run_for(4000)
        xml = alerts.cap_xml()
        pico.send(LINK, stream(xml, stage="brief"))
        pico.send(LINK, stream(xml) * 9, wait=False)  # the link stays busy
        on_ms = pico.wait_edge(SIREN, 1)
        pico.run_for(max(0, on_ms + ON_RECORD_MS - pico.counters()["ms"]))
        assert not any(pico.counters()["lost_bytes"])
        since = len(pico.events)
        cut_ms = pico.reset()

        pico.wait_event("boot", since)
        pico.send(LINK, stream(xml))
        pico.wait_edge(SIREN, 1, cut_ms)
        pico.run_for(4000)
        edges, lost_in_the_cut = list(pico.edges[SIREN]), pico.counters()["lost_bytes"]
        pico.send(LINK, stream(xml) * 30, wait=False)
        assert starts() == [1, 2]
        assert pico.edges[SIREN] == edges and pico.counters()["lost_bytes"] == lost_in_the_cut

        deploy_to(pico, board_config(name="renamed"))
        assert starts()[:2] == [1, 2]
