import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from support.consoles import PASSWORD, Officer
from tocsin_host.console import lanes, sending


class Clocks:
    now_s = used_s = 0.0

    def monotonic(self):
        return self.now_s

    def thread_time(self):
        return self.used_s

    def sleep(self, seconds):
        self.now_s += seconds

    def work(self, lane, seconds):
        with lane.turn():
            self.now_s += seconds
            self.used_s += seconds


def test_a_lane_keeps_to_its_share_however_long_it_was_idle_and_light_use_never_waits(monkeypatch):
    monkeypatch.setattr(lanes, "time", clocks := Clocks())
    lane = lanes.Lane(0.2)
    for _ in range(10):
        clocks.work(lane, 0.04)
    assert clocks.now_s == pytest.approx(0.4)
    clocks.now_s, clocks.used_s = 1000, 0
    while clocks.now_s < 1100:
        clocks.work(lane, 0.04)
    assert clocks.used_s == pytest.approx(0.2 * (100 + lanes.BURST_S), abs=0.1)


def test_a_send_and_a_cancel_pass_whatever_holds_the_lanes(station, accounts, alice, monkeypatch):
    accounts.add("vera", "viewer", PASSWORD)
    vera = Officer(station).log_in("vera")
    (cancel,) = alice.warn().page.xpath("//@action[starts-with(., '/cancel/')]")
    draft = alice.preview("/warn/flood").reply.request.url
    token = alice.page.xpath("//@value[../@name='csrf']")[0]
    inside, done = threading.Semaphore(0), threading.Event()

    def hang(*_):
        inside.release()
        done.wait(30)
        raise TimeoutError

    monkeypatch.setattr(station.head, "audit", hang)
    monkeypatch.setattr(sending, "preview", hang)
    with ThreadPoolExecutor() as pool:
        stuck = []
        try:
            for client, path in (
                (alice.client, draft),
                (vera.client, "/log"),
                (alice.client, "/log"),
            ):
                stuck.append(pool.submit(client.get, path))
                assert inside.acquire(timeout=30)
            queued = pool.submit(alice.client.get, "/log")
            assert "Log in" in Officer(station).open("/login").text
            assert "did=sent&" in alice.client.post(draft, data={"csrf": token}).location
            assert "did=cancelled" in alice.client.post(cancel, data={"csrf": token}).location
            assert not inside.acquire(blocking=False) and not any(one.done() for one in stuck)
        finally:
            done.set()
    assert queued.result().status_code == 500  # a request that fails gives its lane up
