"""An Inbox alone on the emulated Pico, listening to a UART."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from support.paths import ROOT
from support.wire import KEY, trusting
from tocsin_host.wire.framing import frame_stream

_MODULES = (
    "__init__ config errors inflate jobs codec/__init__ codec/sniff link/* records/__init__ "
    "records/keys records/payload seal/* store/__init__ store/files store/sha1*"
)

_LISTENER = """
import gc, hashlib, machine, os, select, time
from tocsin.config import complete
from tocsin.store.files import FileStorage

def used_bytes():
    gc.collect()
    return gc.mem_alloc()

def timed(call, *arguments):
    global longest_ms
    started_ms = time.ticks_ms()
    value = call(*arguments)
    longest_ms = max(longest_ms, time.ticks_ms() - started_ms)
    return value

os.mkdir("state")
storage, config = FileStorage("state"), complete({"trust": given["trust"]})
uart, poller = machine.UART(0, 9600, rxbuf=2048), select.poll()
poller.register(uart, select.POLLIN)
before_bytes, longest_ms, started_ms = used_bytes(), 0, time.ticks_ms()
from tocsin.link.inbox import Inbox
inbox = Inbox(config, storage, print)
while inbox.busy:
    inbox.work(0)
    print(end=".")  # or mpremote gives up
result = {"start_ms": time.ticks_ms() - started_ms, "idle_bytes": used_bytes() - before_bytes}
result["messages"] = []
print("listening")
printed_ms = 0
while len(result["messages"]) < given["count"]:
    if time.ticks_ms() - printed_ms > 200:
        printed_ms = time.ticks_ms()
        print(end=".")
        assert printed_ms - started_ms < 30_000, inbox.counts
    if poller.poll(0 if inbox.busy else 100):
        timed(inbox.feed, 0, uart.read(uart.any()), 0)
        if not inbox.busy:
            started_ms = time.ticks_ms()
    payload = timed(inbox.work, 0)
    if payload:
        found = {"ms": time.ticks_ms() - started_ms, "longest_ms": longest_ms}
        stream, hasher = payload.open(storage, 1 << 20), hashlib.sha256()
        for _ in range(0, given["most_bytes"], 1024):
            hasher.update(stream.read(1024))
        stream.close()
        result["messages"].append(dict(found, fingerprint=hasher.digest()[:8].hex()))
        longest_ms = 0
        print("delivered")
payload = stream = None
result["after_bytes"] = used_bytes() - before_bytes
result["noise_bytes"] = inbox.counts["noise_bytes"]
result["packets"] = inbox.counts["packets"]
print()
"""


def install(pico):
    agent = ROOT / "agent"
    with tempfile.TemporaryDirectory() as folder:
        for pattern in _MODULES.split():
            for source in agent.glob(f"tocsin/{pattern}.py"):
                target = Path(folder, source.relative_to(agent)).with_suffix(".mpy")
                target.parent.mkdir(parents=True, exist_ok=True)
                command = [sys.executable, "-m", "mpy_cross", "-O3", "-march=armv6m", "-o", target]
                subprocess.run([*command, source.name], cwd=source.parent, check=True)
        pico.mpremote("cp", "-r", Path(folder, "tocsin"), ":")


def broadcast(pico, messages):
    """Play each list of packets at 9,600 baud, once the one before has been delivered."""
    most_bytes = 4 * max(sum(map(len, packets)) for packets in messages)
    given = {"trust": trusting(KEY), "count": len(messages), "most_bytes": most_bytes}
    start = len(pico.console)

    def has_answered(count):
        printed = pico.console[start:]
        return printed.count(b"delivered\r") == count or b"Traceback" in printed

    with ThreadPoolExecutor() as pool:
        listener = pool.submit(pico.run, _LISTENER, given)
        pico.wait(lambda: b"listening\r" in pico.console[start:], "the inbox")
        for sent, packets in enumerate(messages, 1):
            pico.send(0, b"".join(map(frame_stream, packets)), wait=False)
            while not has_answered(sent):  # however slowly it emulates, while it keeps printing
                seen = len(pico.console)
                pico.wait(lambda n=seen, sent=sent: pico.console[n:] or has_answered(sent))
        return listener.result()
