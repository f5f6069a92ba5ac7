import pytest

from support.scenarios import write_alerts
from tocsin import intake


@pytest.mark.parametrize(("fails_at_s", "restarts_from_s"), [(700, 700), (5, 600)])
def test_a_board_that_cannot_read_a_short_message_restarts_and_takes_its_repeat(
    tocsin_sim, tmp_path, monkeypatch, fails_at_s, restarts_from_s
):
    read = intake.read

    def fail_once(reading, kind, stream):
        monkeypatch.setattr(intake, "read", read)
        raise MemoryError

    monkeypatch.setattr(intake, "read", fail_once)
    write_alerts(tmp_path)
    alert = str(tmp_path / "alert.xml")
    tocsin_sim.receiver("harbour", at=(-41.29, 174.78))
    tocsin_sim.at(f"{fails_at_s} s", broadcast=alert, stages="brief", repair_percent=0)
    tocsin_sim.at("800 s", broadcast=alert, expect="the harbour siren starts within 10 s")

    events = tocsin_sim.run("900 s").events("harbour")

    (restart_ms,) = [event["at_ms"] for event in events if event["event"] == "restarting"]
    assert restarts_from_s <= restart_ms / 1000 < restarts_from_s + 70
    assert [event["event"] for event in events].count("boot") == 2
