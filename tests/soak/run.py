"""Deploys the firmware to a folder, and boots it once for each stretch of power."""

import bisect
import json
import random
import struct
import subprocess
from pathlib import Path
from typing import NamedTuple

from soak import board
from soak.oracle import CYCLE_S
from soak.traffic import KEYS
from tocsin_host.board.bytecode import Target, compile_library, compile_sources
from tocsin_host.board.files import PACKAGE_DIRS, board_files, module_name
from tocsin_host.board.shrink import simplify
from tocsin_host.config import from_mapping
from tocsin_host.wire.keys import public_hex

SIREN_PIN = 15
_AMPLE_HEAP_BYTES = {"frozen": 4 << 20, "stock": 384 << 10}  # stock pages only in a small heap
_IDLE_AFTER_S = 60
_FOR_OTHER_HARDWARE = {"tocsin_board.radio", "tocsin_board.rp2_dma"}


class Machine(NamedTuple):
    executable: str
    firmware: str  # "frozen" or "stock"
    free_bytes: int  # of heap, when the receiver has started and is idle


def deploy(executable, firmware, folder):
    siren = {"driver": "relay", "pin": SIREN_PIN, "pattern": "steady", "cycle_s": CYCLE_S}
    settings = {
        "trust": [{"key": public_hex(KEYS["trusted"])}],
        "links": [{"uart": board.LINK, "tx": 0, "rx": 1}],
        "gps": {"uart": board.GPS, "tx": 4, "rx": 5},
        "outputs": {
            "siren": siren | {"max_on_s": 3000},  # so that the cap silences no warning
            "sign": {"driver": "text", "uart": board.GPS, "page_s": 30},
        },
    }
    ask = [executable, "-c", "import sys; print(sys.implementation._mpy)"]
    target = Target("", int(subprocess.run(ask, capture_output=True, check=True).stdout))
    files = board_files(from_mapping(settings))
    frozen = {}
    if firmware == "frozen":
        library = {path: files.pop(path) for path in list(files) if path.startswith(PACKAGE_DIRS)}
        frozen = compile_sources(simplify(library), target)
    files = compile_library(files, target, line_numbers=False)  # as on a stock Pico
    files |= {path.replace("/lib/", "/frozen/"): bytecode for path, bytecode in frozen.items()}
    names = sorted(
        set(map(module_name, frozen)) - _FOR_OTHER_HARDWARE,
        key=lambda name: (-name.count("."), name),
    )
    files["/frozen.txt"] = "\n".join(names).encode()
    for name, content in files.items():
        path = folder / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def _write_cues(path, cues, start_s, cut_s):
    first, last = (bisect.bisect(cues, at_s, key=lambda cue: cue[0]) for at_s in (start_s, cut_s))
    with open(path, "wb") as file:
        for time_s, kind, data in [*cues[first:last], (cut_s, board.POWER_CUT, b"")]:
            file.write(struct.pack(board.CUE_HEAD, round(time_s * 1000), kind, len(data)) + data)


def _erase_flash(folder):
    Path(folder, "state").write_bytes(b"\xff" * board.BLOCK_BYTES * board.BLOCKS)


def _heap_bytes(machine, folder):
    """The heap that leaves `free_bytes` beside the code, the harness and an idle receiver."""
    _erase_flash(folder)
    _write_cues(
        Path(folder, "cues"), [(_IDLE_AFTER_S, board.CONSOLE, b"status\n")], 0, 2 * _IDLE_AFTER_S
    )
    ample_bytes = _AMPLE_HEAP_BYTES[machine.firmware]
    seen = [event for _, event in _boot(machine.executable, ample_bytes, folder, 0, 0)]
    statuses = [event for event in seen if event["event"] == "status"]
    assert statuses, f"the firmware does not start: {seen}"
    used_bytes, unused_bytes = statuses[0]["heap_used"], statuses[0]["heap_free"]
    # The collector's own tables take a fixed share of any heap.
    return (used_bytes + machine.free_bytes) * ample_bytes // (used_bytes + unused_bytes)


def _boot(executable, heap_bytes, folder, start_s, ticks):
    command = [executable, "-X", f"heapsize={heap_bytes}", board.__file__, folder]
    command += [str(round(start_s * 1000)), str(ticks)]
    time_ms = start_s * 1000
    with subprocess.Popen(command, stdout=subprocess.PIPE, stdin=subprocess.DEVNULL) as process:
        for line in process.stdout:
            try:
                time_ms, event = json.loads(line)
            except ValueError:
                event = {"event": "crash", "said": line}
            if event is None:
                # Power is off. A file that the cut left open complains when it is collected.
                process.stdout.read()
                break
            yield time_ms / 1000, event
    if process.returncode:
        yield time_ms / 1000, {"event": "crash", "exit status": process.returncode}


def events(machine, folder, cues, outages, end_s):
    """Each event with its time in seconds. `ticks_ms` wraps in every boot: a long enough one starts
    it at zero, as a board does, and a shorter one starts it near its end."""
    deploy(machine.executable, machine.firmware, Path(folder, "code"))
    heap_bytes = _heap_bytes(machine, folder)
    _erase_flash(folder)
    starts_s = [0, *(outage.back_s for outage in outages)]
    for start_s, cut_s in zip(starts_s, [*(one.cut_s for one in outages), end_s], strict=True):
        _write_cues(Path(folder, "cues"), cues, start_s, cut_s)
        length_ms = round((cut_s - start_s) * 1000)
        ticks = 0
        if length_ms <= board.TICKS_PERIOD:
            ticks = board.TICKS_PERIOD - random.Random(length_ms).randrange(1, length_ms)
        yield from _boot(machine.executable, heap_bytes, folder, start_s, ticks)
        yield cut_s, {"event": "power cut"}
