"""Small cases of what the soak has found."""

from support.alerts import INSIDE, SENT_S, cap_xml
from support.player import Player
from support.stories import send, tell, udeg
from tocsin.life.warnings import Warnings


def test_running_out_of_heap_once_does_not_shrink_the_table_of_alerts_for_good():
    player = Player({"unsigned": True, "position": udeg(INSIDE)}, has_gps=False)
    player.boot(SENT_S)

    def hear_ten_alerts(sent_s):
        for number in range(10):
            player.send(send(cap_xml(identifier=number, sent=sent_s, severity="Minor"))[1])
            player.wait(0)

    hear_ten_alerts(SENT_S)
    assert player.agent.receiver.make_room()
    assert player.agent.status(player.now_ms)["alerts"] < 10
    player.wait(7200)
    hear_ten_alerts(SENT_S + 7200)
    assert player.agent.status(player.now_ms)["alerts"] == 10


def test_a_message_that_runs_out_of_heap_each_time_is_given_up(monkeypatch):
    admit = Warnings.admit

    def admit_then_fail(live, alerts, kept, now_ms):
        messages = admit(live, alerts, kept, now_ms)
        if alerts[0].identifier == "last":
            raise MemoryError
        return messages

    monkeypatch.setattr(Warnings, "admit", admit_then_fail)
    alerts = [cap_xml(identifier=f"a{n}") for n in range(6)]
    did = tell(None, *alerts, cap_xml(identifier="last", severity="Minor"))
    assert "the heap is too small for this message" in did.rejected
    assert did.on == {"siren", "sign"}
