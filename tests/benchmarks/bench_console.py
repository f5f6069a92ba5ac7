"""What a swamped console costs the air, and how long an officer then waits to cancel.

The real command has one core, 200 poles and ten live warnings. Twenty clients on loopback each
repeat one kind of request without a pause. The idle console is the peer.
"""

import math
import os
import re
import socket
import statistics
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

import httpx

sys.path.insert(0, str(Path(__file__).parents[1]))

from bench_serve import ONE_CORE, usage

from support.alerts import cap_xml
from support.consoles import PASSWORD, lay_out
from support.links import Process

CLIENTS, POLES, LIVE, PROBES = 20, 200, 10, 3
NUMBERS = count()


def outline(separator=" "):
    """A new one each time, of 60 corners, over most of the town."""
    turn = next(NUMBERS)
    reach = [0.02 + 0.008 * math.sin(turn + corner**2) for corner in range(60)]
    angles = [corner * math.tau / 60 for corner in range(60)]
    corners = [
        f"{-41.29 + far * math.sin(angle):.5f},{174.78 + 1.5 * far * math.cos(angle):.5f}"
        for far, angle in zip(reach, angles, strict=True)
    ]
    return separator.join([*corners, corners[0]])


def post(client, path, page, **fields):
    token = re.search(r'name="csrf" value="(\w+)"', page.text)[1]
    return client.post(path, data={"csrf": token, **fields})


def log_in(client, password=PASSWORD):
    return post(client, "/login", client.get("/login"), name="alice", password=password)


def preview(client):
    form = client.get("/warn/flood")
    post(client, form.url, form, area="outline", corners=outline("\n"))


LOADS = {
    "idle": None,
    "wrong logins": lambda client: log_in(client, "wrong"),
    "first pages": lambda client: client.get("/"),
    "previews": preview,
}


@contextmanager
def swamped(load, connect):
    stopping = threading.Event()

    def repeat():
        with connect(is_officer=load is not LOADS["wrong logins"]) as client:
            while not stopping.is_set():
                try:
                    load(client)
                except (httpx.HTTPError, TypeError):  # it was turned away
                    time.sleep(0.01)

    for _ in range(CLIENTS if load else 0):
        threading.Thread(target=repeat, daemon=True).start()
    time.sleep(3 if load else 0)
    yield
    stopping.set()


def delay_s(head, home):
    """From when the folder gives up a new warning until its first packet has gone."""
    name = f"w{next(NUMBERS)}"
    xml = cap_xml(identifier=name, sent=int(time.time()), polygon=outline())
    (home / f"live/{name}.xml").write_bytes(xml)
    aired = head.reports(event="aired", alert=f"live/{name}.xml")
    time.sleep(3)  # for its later stages
    return float(re.search(r"([\d.]+) s after", aired["text"])[1])


def measure(name, load):
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        air = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        air.bind(("127.0.0.1", 0))
        lay_out(home, f"udp://127.0.0.1:{air.getsockname()[1]}", '[[sources]]\nfolder = "live"')
        rows = [f"p{n},{-41.315 + n // 20 / 200},{174.735 + n % 20 / 220}" for n in range(POLES)]
        (home / "poles.csv").write_text("\n".join(["name,latitude,longitude", *rows]))
        (home / "live").mkdir()
        for number in range(LIVE):
            xml = cap_xml(identifier=f"old{number}", sent=int(time.time()), severity="Minor")
            (home / f"live/old{number}.xml").write_bytes(xml)
        line = ("serve", "--config", "head.toml", "--json")
        head = stack.enter_context(Process(*line, cwd=home, prefix=ONE_CORE))
        head.says("the console is at")
        url = re.search(r"the console is at (\S+)/", head.text())[1]

        def connect(is_officer):
            cookies = officer.cookies if is_officer else None
            usual = {"trust_env": False, "follow_redirects": True, "timeout": 120, "verify": False}
            return httpx.Client(base_url=url, cookies=cookies, **usual)

        officer = stack.enter_context(connect(is_officer=False))
        page = log_in(officer)
        with swamped(load, connect):
            before_s, began_s = usage(head.popen.pid)[0], time.monotonic()
            time.sleep(3)
            share = (usage(head.popen.pid)[0] - before_s) / (time.monotonic() - began_s)
            delays_s = [delay_s(head, home) for _ in range(PROBES)]
            officer.follow_redirects, began_s = False, time.monotonic()
            reply = post(officer, re.search(r"/cancel/\w+", page.text)[0], page)
            assert "did=cancelled" in reply.headers["location"]
            cancel_s = time.monotonic() - began_s
        print(
            f"{name:<13} to air: median {statistics.median(delays_s):.2f} s, worst "
            f"{max(delays_s):.2f} s; {share:.0%} of a core; a Cancel takes {cancel_s:.2f} s"
        )


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    for name, load in LOADS.items():
        measure(name, load)
