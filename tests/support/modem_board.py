"""Run by MicroPython for `support.radios`: the modem's firmware on a simulated board, whose console
is this process's standard input and output. Time is real only while it waits for the console."""

import builtins
import json
import select
import sys
import time

from tocsin_sim.board import system
from tocsin_sim.board.board import Board

with open("given.json") as file:
    radio, mishaps, main_path = json.load(file)
mishaps = dict(mishaps)
packets = 0
with open(main_path) as file:
    main = file.read()
log = open("records.jsonl", "a")  # noqa: SIM115


class Poll:
    def __init__(self):
        self.console = None

    def register(self, stream, events):
        self.console = select.poll()
        self.console.register(stream, events)

    def poll(self, timeout_ms):
        if not self.console:
            return board.clock.wait(timeout_ms * 1000)
        start_us = time.ticks_us()
        ready = self.console.poll(timeout_ms)
        board.clock.wait(time.ticks_diff(time.ticks_us(), start_us))
        return ready


class Select:
    POLLIN, poll = select.POLLIN, Poll


def on_record(record):
    global packets
    log.write(json.dumps(record) + "\n")
    log.flush()
    if record[1] == "lora":
        packets += 1
        exec(mishaps.get(packets, ""))


def boot(board):
    for name in list(sys.modules):
        if name.split(".")[0] in ("tocsin_board", "lora"):
            del sys.modules[name]
    sys.modules.update(system.modules(board, 0, time.gmtime))
    sys.modules.update(select=Select, sys=sys)
    builtins.open = board.flash.open_file
    exec(main, {"__name__": "__main__"})


board = Board(iter(()), 86_400_000, {}, 1 << 20, on_record, radio)
config = {"links": [{"lora": radio}], "outputs": {}}
board.flash.install("/tocsin.json", json.dumps(config).encode())
board.run(boot)
