"""An emulated Raspberry Pi Pico or Pico 2 that runs real MicroPython. All times are emulated ms."""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import textwrap
import threading
from collections import defaultdict
from pathlib import Path

from support.board_tools import EMULATORS, ROOT, firmware_uf2, tool
from support.boot_rom import FLASH_BYTES, flash_from_uf2

PATIENCE_S = 600  # real seconds: a loaded machine emulates slowly


def firmware_image(kind="stock", board="pico"):
    """The flash of a new board on which that firmware has been dropped."""
    return flash_from_uf2(firmware_uf2(kind, board), board)


class Pico:
    """`port` is for mpremote and `tocsin deploy`; everything else is on the other pins.

    console  every byte printed, whether or not the port is open
    events   the JSON lines among them
    edges    {pin: [(ms, level)]}, where None is a pin that is not driven
    sent     {uart: the bytes that the board transmitted}
    resets   [(ms, "power" | "watchdog" | "software")]
    """

    def __init__(self, flash=None, core="fast", uptime_ms=0):
        """With 4 MB of `flash` it is a Pico 2.

        `uptime_ms` is where the chip's timer starts, to bring the wrap of its ticks near.
        """
        flash = flash or firmware_image()
        (board,) = (name for name, size in FLASH_BYTES.items() if size == len(flash))
        script = ROOT / "tests/board/emulator/main.mjs"
        self.console = bytearray()
        self.events = []
        self.edges = defaultdict(list)
        self.sent = defaultdict(bytearray)
        self.resets = []
        self.port = None
        self._line = b""
        self._replies = {}
        self._ids = itertools.count()
        self._changed = threading.Condition()
        self._ended = False
        with tempfile.NamedTemporaryFile() as image:
            Path(image.name).write_bytes(flash)
            self._process = subprocess.Popen(
                ["node", script, image.name, core, str(uptime_ms)],
                env=os.environ
                | {"PICO_BOARD": board, "PICO_EMULATOR": str(tool(EMULATORS[board]))},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
            )
            self._listener = threading.Thread(target=self._listen, daemon=True)
            self._listener.start()
            self.wait(lambda: self.port, "the emulator to start")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._process.wait()
        self._listener.join()
        self._process.stdin.close()
        self._process.stdout.close()

    def wait(self, condition, what="a condition"):
        """Wait until `condition()` gives something true, and return that."""
        with self._changed:
            self._changed.wait_for(lambda: condition() or self._ended, PATIENCE_S)
            found = condition()
        assert found, f"gave up waiting for {what}; the console ends {bytes(self.console[-1500:])}"
        return found

    def wait_event(self, name, since=0, **fields):
        """The first event from index `since` on that has this name and these fields."""
        wanted = {"event": name, **fields}.items()
        return self.wait(
            lambda: next((each for each in self.events[since:] if wanted <= each.items()), None),
            f"the event {name} {fields}",
        )

    def level(self, pin):
        return self.edges[pin][-1][1] if self.edges[pin] else None

    def wait_edge(self, pin, level, after_ms=0):
        """The time at which `pin` first goes to `level`, from `after_ms` on."""
        return self.wait(
            lambda: [ms for ms, each in self.edges[pin] if each == level and ms >= after_ms],
            f"pin {pin} to become {level}",
        )[0]

    def send(self, uart, data, baud=9600, wait=True, gap_ms=0):
        """Play `data` into a UART, `gap_ms` after what is queued; gives its last byte's time."""
        queued = self._command("uart", uart=uart, hex=bytes(data).hex(), baud=baud, gap=gap_ms)
        return self._reply("delivered", queued["id"])["ms"] if wait else None

    def run_for(self, ms):
        """Let time pass, faster than real time while the board sleeps."""
        return self._reply("delivered", self._command("hurry", ms=ms)["id"])["ms"]

    def type(self, data):
        self._command("type", hex=data.hex())

    def drive(self, pin, level):
        """Drive an input from outside; None lets go."""
        self._command("drive", pin=pin, level=level)

    def reset(self):
        """Cut the power and restore it. Flash is kept."""
        return self._command("reset")["ms"]

    def cut_power_at_flash_operation(self, count):
        """The power fails half way through the `count`th erase or program from now."""
        self._command("cut_power", operations=count)

    def stall_console(self, stalled):
        """Act as a host that holds the port open and reads nothing."""
        self._command("stall_console", stalled=stalled)

    def counters(self):
        """ms, lost_bytes per UART, flash_operations, and stalls: the longest time awake between
        two feeds of the watchdog, without a flash write (plain_ms) and with one (writing_ms)."""
        return self._command("counters")

    def clear_stalls(self):
        self._command("clear_stalls")

    def flash(self):
        """The whole flash, to start another Pico from."""
        with tempfile.NamedTemporaryFile() as image:
            self._command("save_flash", path=image.name)
            return Path(image.name).read_bytes()

    def mpremote(self, *arguments, cwd=None):
        done = subprocess.run(
            [sys.executable, "-m", "mpremote", "connect", self.port, *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=cwd,
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return done.stdout

    def run(self, script, given=None):
        """As Interpreter.run, after a soft reset. The agent is there only if it was deployed."""
        with tempfile.NamedTemporaryFile(suffix=".py") as file:
            Path(file.name).write_text(
                f"import json\ngiven = json.loads({json.dumps(given, ensure_ascii=False)!r})\n"
                f"{textwrap.dedent(script)}\nprint(json.dumps(result))\n",
                "utf-8",
            )
            return json.loads(self.mpremote("run", file.name).rstrip().rpartition("\n")[2])

    def _command(self, name, **fields):
        number = next(self._ids)
        self._process.stdin.write(json.dumps({"name": name, "id": number, **fields}).encode())
        self._process.stdin.write(b"\n")
        self._process.stdin.flush()
        return self._reply("done", number)

    def _reply(self, kind, number):
        return self.wait(lambda: self._replies.get((kind, number)), "the emulator")

    def _listen(self):
        for line in self._process.stdout:
            with self._changed:
                self._record(json.loads(line))
                self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _record(self, message):
        match message["type"]:
            case "listening":
                self.port = f"socket://127.0.0.1:{message['port']}"
            case "pin":
                self.edges[message["pin"]].append((message["ms"], message["level"]))
            case "uart":
                self.sent[message["uart"]] += bytes.fromhex(message["hex"])
            case "reset":
                self.resets.append((message["ms"], message["cause"]))
                self._line = b""
            case "console":
                self._record_console(bytes.fromhex(message["hex"]))
            case kind:
                self._replies[kind, message["id"]] = message

    def _record_console(self, data):
        self.console += data
        *lines, self._line = (self._line + data).split(b"\n")
        for line in lines:
            if line.startswith(b"{") and b'"event"' in line:
                try:
                    self.events.append(json.loads(line))
                except ValueError:
                    continue  # cut short by a reset
