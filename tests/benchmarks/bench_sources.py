"""Processor time and memory of polling 250 feeds on loopback, beside httpx's own client.

The server is another process. A round is one poll of every feed, in which five gain an alert.
Usage: bench_sources.py [ROUNDS]
"""

import gc
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import httpx

sys.path.insert(0, str(Path(__file__).parents[1]))

from support.feeds import Page, Site, Time, cap, index, loopback_only, source
from tocsin_host.sources.gatherer import Gatherer

FEEDS, ENTRIES, ROUNDS_TO_AN_ALERT = 250, 8, 50


def serve(pipe):
    site, polls = Site(), Counter()

    def answer(request):
        site.requests.clear()
        _, feed, name = request.path.split("/")
        if name:
            return cap(f"{feed}-{name}")
        polls[feed] += 1
        first = (polls[feed] + int(feed)) // ROUNDS_TO_AN_ALERT
        return Page(index(*range(first, first + ENTRIES)), headers={"ETag": f'"{first}"'})

    site.default = answer
    pipe.send(site.url)
    pipe.recv()


def processor_s(work):
    began_s = time.process_time()
    work()
    return time.process_time() - began_s


def main(rounds):
    pipe, other_end = multiprocessing.Pipe()
    multiprocessing.Process(target=serve, args=[other_end], daemon=True).start()
    url, clock, counts = pipe.recv(), Time(), Counter()
    urls = [f"{url}/{number}/" for number in range(FEEDS)]
    with tempfile.TemporaryDirectory() as folder:
        gatherer = Gatherer(
            [source(one, url=one) for one in urls],
            Path(folder),
            lambda _name, items: counts.update(alerts=len(items)),
            lambda *_: counts.update(warnings=1),
            clock=clock.clock,
            network=loopback_only(),
        )
        cold_s = processor_s(gatherer.read_once)
        print(f"cold start: {cold_s:.2f} s, {dict(counts)}")
        for part in range(1, 4):
            spent_s = 0
            for _ in range(rounds // 3):
                clock.now_s += 60
                spent_s += processor_s(gatherer.read_once)
            gc.collect()
            print(
                f"to round {part * (rounds // 3)}: {spent_s / (rounds // 3):.2f} s a round, "
                f"{counts['alerts']:,} alerts, {sys.getallocatedblocks():,} blocks allocated"
            )
        gatherer.close()
    with httpx.Client(headers={"Connection": "close"}, trust_env=False) as client:
        peer_s = processor_s(lambda: [client.get(one) for one in urls])
    print(f"httpx.Client, the same requests one by one and unread: {peer_s:.2f} s a round")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 30)
