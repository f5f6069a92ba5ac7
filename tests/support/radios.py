"""Simulated boards with a LoRa chip, on which MicroPython runs micropython-lib's real driver.

The driver is not part of this project. TOCSIN_MICROPYTHON_LIB names a checkout that has it.
"""

import json
import os
import random
import shutil
import subprocess
import textwrap
import tty
from contextlib import contextmanager
from pathlib import Path

import pytest

from support import alerts
from support.paths import ROOT
from tocsin_host.board.files import CONFIG_PATH, config_json
from tocsin_sim.board.flash import PICO_FLASH_BYTES
from tocsin_sim.board.lora_chip import Signal

BUS = {"spi": 1, "sck": 10, "mosi": 11, "miso": 12, "cs": 3, "reset": 21, "freq_khz": 869_525}
SX1262 = BUS | {"chip": "sx1262", "busy": 2, "dio1": 20, "dio3_tcxo_millivolts": 1700}
SX1276 = BUS | {"chip": "sx1276", "dio0": 20}
each_chip = pytest.mark.parametrize("radio", [SX1262, SX1276], ids=lambda radio: radio["chip"])
_DRIVER_PACKAGES = ("lora", "lora-sync", "lora-sx126x", "lora-sx127x")

# A main.py that does nothing but read its radio, as the firmware's loop does.
LISTENER = """
    import json, sys, time
    from tocsin_board.clock import Clock
    from tocsin_board.links import Link
    from tocsin_board.radio import Radio
    clock, config = Clock(), json.load(open("/tocsin.json"))
    link = Link(lambda: Radio(config["links"][0]["lora"], clock), clock)
    board, look_ms = sys.stdout.buffer, 0
    while True:
        try:
            if packet := link.read():
                board.record("heard", packet.hex())
        except OSError as error:
            board.record("fault", str(error))
        if clock.now_ms() >= look_ms:
            look_ms += 1000
            board.record("transactions", board.lora.transactions)
        time.sleep_ms(5)
"""


def driver_files():
    """The `lora` package as mip would install it, or a skip."""
    checkout = os.environ.get("TOCSIN_MICROPYTHON_LIB") or pytest.skip(
        "no LoRa driver: set TOCSIN_MICROPYTHON_LIB to a checkout of micropython-lib"
    )
    folders = [Path(checkout, "micropython/lora", name, "lora") for name in _DRIVER_PACKAGES]
    return [path for folder in folders for path in folder.iterdir() if path.suffix == ".py"]


def without(radio, *keys):
    return {key: value for key, value in radio.items() if key not in keys}


def config_toml(radio):
    keys = (f"{key} = {json.dumps(value)}\n" for key, value in radio.items())
    return "[[links]]\n[links.lora]\n" + "".join(keys)


def signal(**changes):
    return vars(Signal(**{"freq_hz": 869_525_000} | changes))


def duration_ms(sent, packet):
    sent = Signal(**sent)
    return (sent.header_us() + sent.payload_us(len(packet))) // 1000 + 1


def numbered_packets(count):
    chance = random.Random(count)
    return [index.to_bytes(2) + chance.randbytes(chance.randint(20, 80)) for index in range(count)]


def air(packets, damaged=(), gap_ms=50, start_ms=1000, **settings):
    """Cues for packets that follow each other. `damaged` are places in the list."""
    cues, sent = [], signal(**settings)
    for index, packet in enumerate(packets):
        cues.append([start_ms, "lora", sent, packet, index in damaged])
        start_ms += duration_ms(sent, packet) + gap_ms
    return cues


def of_kind(kind, records):
    return [record[2] for record in records if record[1] == kind]


def heard(records):
    return list(map(bytes.fromhex, of_kind("heard", records)))


class Boards:
    def __init__(self, micropython, folder):
        self._executable, self._folder = micropython.executable, folder
        (folder / "lora").mkdir()
        for path in driver_files():
            shutil.copy(path, folder / "lora")

    def run(self, config, cues, main=LISTENER, end_ms=None, root=ROOT):
        """The records of one board. `config` may be just a radio; `root` has the firmware."""
        config = {"links": [{"lora": config}]} if "chip" in config else config
        cues = sorted(cues, key=lambda cue: cue[0])
        settings = {
            "start_s": alerts.SENT_S,
            "end_ms": end_ms or cues[-1][0] + 3000,
            "bauds": [],
            "flash_bytes": PICO_FLASH_BYTES,
            "config_path": CONFIG_PATH,
            "config": config_json(config),
            "lora": config["links"][0]["lora"],
        }
        lines = (json.dumps(line, default=bytes.hex) for line in (settings, *cues))
        (self._folder / "cues.jsonl").write_text("\n".join(lines))
        (self._folder / "main.py").write_text(textwrap.dedent(main))
        script = "from tocsin_sim.board.serve import serve; serve('cues.jsonl', 'main.py')"
        with self._start(["-c", script], root, stdout=subprocess.PIPE) as process:
            output = process.communicate()[0]
        assert process.returncode == 0, output[-2000:]
        return [json.loads(line) for line in output.splitlines()]

    @contextmanager
    def modem(self, radio, mishaps=None):
        """A board that runs the modem's firmware, with a pty for its console.

        `mishaps` has a line of Python to run on the board after so many packets.
        """
        console, port = os.openpty()
        tty.setraw(port)
        modem = Modem(os.ttyname(port), self._folder / "records.jsonl")
        given = [radio, list((mishaps or {}).items()), str(ROOT / "firmware/modem.py")]
        (self._folder / "given.json").write_text(json.dumps(given))
        arguments = [Path(__file__).with_name("modem_board.py")]
        with self._start(arguments, ROOT, stdin=console, stdout=console) as process:
            try:
                yield modem
            finally:
                process.terminate()
                os.close(console)
                os.close(port)

    def _start(self, arguments, root, **streams):
        path = [self._folder, root / "firmware", root / "agent", ROOT / "hardware_sim", ".frozen"]
        return subprocess.Popen(
            [self._executable, "-X", "heapsize=16M", *arguments],
            cwd=self._folder,
            env=os.environ | {"MICROPYPATH": os.pathsep.join(map(str, path))},
            **streams,
        )


class Modem:
    def __init__(self, port, records_path):
        self.port, self.dest, self._records_path = port, f"rnode://{port}", records_path
        records_path.write_text("")

    def records(self):
        return [json.loads(line) for line in self._records_path.read_text().split("\n")[:-1]]

    def air(self):
        """What it has transmitted, as cues for another board."""
        cues = []
        for end_ms, kind, *values in self.records():
            if kind == "lora":
                sent, packet = values[0], bytes.fromhex(values[1])
                cues.append([end_ms - duration_ms(sent, packet), "lora", sent, packet, False])
        return cues

    def packets(self):
        return [cue[3] for cue in self.air()]
