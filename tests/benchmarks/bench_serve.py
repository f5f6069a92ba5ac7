"""The head-end service: its delay, its load with 250 feeds, and its memory over a week.

    bench_serve.py [delay] [feeds] [week] [weeks] [crowd]

`delay` and `feeds` run the real command on one core, against servers on loopback. The others
run its pipeline, store and carousel in simulated time, without the network.
"""

import os
import random
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing, contextmanager
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.alerts import SENDER, SENT, SENT_S, cap_xml, reference
from support.feeds import Page, Site, Stream, index
from support.head_end import toml
from support.links import Process
from support.receivers import wait_until
from support.xml_signatures import issuer
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.ledger_file import LedgerFile
from tocsin_host.headend.link import Link
from tocsin_host.headend.transmitter import Transmitter
from tocsin_host.serve.desk import Delivery, Desk
from tocsin_host.serve.inlet import Inlet
from tocsin_host.serve.logbook import LinkLog, Logbook
from tocsin_host.serve.settings import Places, Reading
from tocsin_host.serve.store import Store
from tocsin_host.wire import keys

FEEDS, LIVE, DAY_S = 250, 2000, 86_400
LIFE_S = 7 * DAY_S
STEP_S = 900
ONE_CORE = ("taskset", "-c", str(max(os.sched_getaffinity(0))))


def invented(dice, name, sent_s, **fields):
    """With an outline of 12 corners. One in 50 is grave."""
    lat, lon = dice.uniform(-45, -36), dice.uniform(168, 178)
    ring = [(-3, -1), (-3, 1), (-2, 2), (-1, 3), (1, 3), (2, 2), (3, 1), (3, -1), (2, -2), (1, -3)]
    ring += [(-1, -3), (-2, -2)]
    corners = [f"{lat + y / dice.uniform(28, 32):.4f},{lon + x / 30:.4f}" for y, x in ring]
    usual = {
        "severity": "Severe" if dice.random() < 0.02 else "Moderate",
        "polygon": " ".join([*corners, corners[0]]),
        "description": " ".join(str(dice.randrange(10**5)) for _ in range(40)),
        "expires": sent_s + LIFE_S,
    }
    return cap_xml(identifier=name, sent=sent_s, **usual | fields)


def usage(pid="self"):
    """Processor seconds, and resident megabytes."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return cpu_s, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextmanager
def serving(feeds=(), **link):
    """With a stream of signed alerts, and a socket at the link's end."""
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Stream()) as stream,
        socket.socket(type=socket.SOCK_DGRAM) as air,
    ):
        home, signer = Path(folder), issuer("O=Harbour", kind="rsa")
        keys.generate(home / "head")
        signer.save(home / "issuer.pem")
        air.bind(("127.0.0.1", 0))
        sources = [{"url": stream.url, "kind": "naads", "trust": "issuer.pem"}, *feeds]
        links = [{"to": f"udp://127.0.0.1:{air.getsockname()[1]}", "heartbeat": 0} | link]
        (home / "head.toml").write_text(toml(key="head.key", sources=sources, links=links))
        line = ("serve", "--config", "head.toml", "--json", "--time", SENT)
        with Process(*line, cwd=home, prefix=ONE_CORE) as head:
            head.says("sending to")
            yield head, lambda count: probe(head, stream, signer, count)


def probe(head, stream, signer, count):
    """From the stream's write until the head-end has logged the first packet's going."""
    dice, delays_s, cpu_s = random.Random(2), [], usage(head.popen.pid)[0]
    for number in range(count):
        xml = signer.sign(invented(dice, f"probe-{number}", SENT_S + number, severity="Extreme"))
        seen, began_s = len(head.out), time.monotonic()
        stream.send(xml)
        while not any('"aired"' in one and f"probe-{number}#" in one for one in head.out[seen:]):
            assert time.monotonic() < began_s + 60, head.text()[-2000:]
            time.sleep(0.002)
        delays_s.append(time.monotonic() - began_s)
        time.sleep(0.3)
    return (
        f"median {statistics.median(delays_s) * 1000:.0f} ms, worst {max(delays_s) * 1000:.0f} ms "
        f"of {count}; {(usage(head.popen.pid)[0] - cpu_s) / count * 1000:.0f} ms of processor each"
    )


def delay():
    with serving() as (_, measure):
        print(f"stream to air, idle: {measure(20)}")


def feeds():
    dice = random.Random(1)
    with closing(Site()) as site:
        for feed in range(FEEDS):
            paths = [f"/{feed}/{number}" for number in range(LIVE // FEEDS)]
            site.pages[f"/{feed}"] = Page(index(*paths), headers=(("ETag", '"1"'),))
            site.pages |= {path: invented(dice, path[1:], SENT_S) for path in paths}
        sources = [{"url": f"{site.url}/{feed}", "poll_s": 30} for feed in range(FEEDS)]
        with serving(sources, air_rate=9600, gap=0) as (head, measure):

            def count(event):
                time.sleep(0.5)
                return sum(f'"event": "{event}"' in line for line in head.out)

            def is_quiet():
                before_s = usage(head.popen.pid)[0]
                time.sleep(3)
                return usage(head.popen.pid)[0] - before_s < 0.6

            wait_until(lambda: count("on_air") >= LIVE, head.text, 600)
            cpu_s = usage(head.popen.pid)[0]
            print(f"{LIVE:,} alerts of {FEEDS} feeds stored: {cpu_s:.1f} s of processor")
            wait_until(is_quiet, timeout_s=600)
            cpu_s, began_s = usage(head.popen.pid)[0], time.monotonic()
            print(f"until it is quiet: {cpu_s:.1f} s")
            time.sleep(30)
            after_s, megabytes = usage(head.popen.pid)
            share = (after_s - cpu_s) / (time.monotonic() - began_s)
            print(f"then, polled and on air: {share:.0%} of a core, {megabytes:.0f} MB")
            print(f"stream to air, beside them: {measure(10)}")


def traffic(live, days):
    """For each step, the time and each feed's new XML. A tenth are Updates, one in 30 a Cancel."""
    dice, recent, owed = random.Random(1), [], 0.0
    for step in range(days * DAY_S // STEP_S):
        utc_s, arrivals = SENT_S + step * STEP_S, defaultdict(list)
        owed += live * STEP_S / LIFE_S * 1.1 if step else live
        while owed >= 1:
            owed -= 1
            name, feed, luck = f"n{dice.getrandbits(64):x}", dice.randrange(FEEDS), dice.random()
            fields = {} if step else {"expires": utc_s + dice.randrange(LIFE_S)}
            if step and luck < 0.13:
                earlier, feed, sent_s = recent.pop(dice.randrange(len(recent)))
                named = reference(earlier, f"{feed}.{SENDER}", sent_s)
                fields = {"msg_type": "Update" if luck < 0.1 else "Cancel", "references": named}
            arrivals[feed].append(invented(dice, name, utc_s, sender=f"{feed}.{SENDER}", **fields))
            recent.append((name, feed, utc_s))
        del recent[: -live // 4]
        yield utc_s, arrivals


def simulate(live, days=7):
    with tempfile.TemporaryDirectory() as folder, open(os.devnull, "w") as nowhere:
        home, utc_s = Path(folder), SENT_S
        logbook, store = Logbook(nowhere, True, lambda: utc_s), Store(home)
        desk = Desk(store, LedgerFile(home, print), logbook, ())
        inlets = [Inlet(str(n), Reading(), Places(), logbook, lambda: utc_s) for n in range(FEEDS)]
        log = LinkLog(logbook, "air", True, len)
        lineup = type("Lineup", (), {"review": lambda _, __: desk.items})()
        transmitter = Transmitter(
            keys.load_private(keys.generate(home / "head")[0]), stages="whole"
        )
        link = Link(lambda _: 1, lambda _: 1)
        carousel = Carousel(lineup, transmitter, log, 60, 0, "bench", link)
        messages, spent_s, reading_s, megabytes, on_air = 0, 0.0, 0.0, [], []
        blocks = []
        for utc_s, arrivals in traffic(live, days):
            began_s, deliveries = time.process_time(), []
            for feed, xmls in arrivals.items():
                read_s = time.process_time()
                documents = [inlets[feed].read(xml, "feed") for xml in xmls]
                reading_s += time.process_time() - read_s
                deliveries.append(Delivery(inlets[feed].prepare(documents, print)))
                messages += len(xmls)
            desk.work(deliveries, utc_s - SENT_S, utc_s)
            desk.warn_of_slips(None, utc_s)
            carousel.next_packet(utc_s - SENT_S, utc_s)
            spent_s += time.process_time() - began_s
            if (utc_s + STEP_S - SENT_S) % DAY_S == 0:
                logbook.flush(60)
                megabytes.append(f"{usage()[1]:.1f}")
                blocks.append(f"{sys.getallocatedblocks() / 1000:.0f}")
                on_air.append(len(desk.items))
        disk = sum(path.stat().st_size for path in home.iterdir())
    print(
        f"{days} days with {min(on_air):,} to {max(on_air):,} on air: {messages:,} messages, "
        f"{spent_s / messages * 1000:.1f} ms of processor each ({reading_s / messages * 1000:.1f} "
        f"to read the XML); MB by day: {' '.join(megabytes)}; {disk / 1e6:.0f} MB on disk; "
        f"thousands of Python's blocks by week: {' '.join(blocks[6::7])}"
    )


PARTS = {
    "delay": delay,
    "feeds": feeds,
    "week": lambda: simulate(LIVE),
    "weeks": lambda: simulate(LIVE, days=56),
    "crowd": lambda: simulate(10 * LIVE),
}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        PARTS[sys.argv[1]]()
    else:  # each in a process of its own, which has its own memory
        for part in sys.argv[1:] or PARTS:
            subprocess.run([sys.executable, __file__, part], check=True)
