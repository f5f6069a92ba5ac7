"""Sets up the tools of the board tests, once: `python tests/support/board_tools.py`."""

import functools
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from tocsin_host.board.freeze import frozen_firmware, stock_firmware
from tocsin_host.board.tools import set_up
from tocsin_host.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("TOCSIN_CACHE", ROOT / ".cache")).resolve() / "board"
EMULATORS = {"pico": "emulator", "pico2": "emulator2"}
NEEDS = {"micropython32": ("apt-get", "dpkg")} | dict.fromkeys(EMULATORS.values(), ("node", "npm"))
FIRMWARES = {"frozen": frozen_firmware, "stock": stock_firmware}
# The heap that the soak gives an idle receiver. tests/board/test_heap.py holds a Pico to no less.
FREE_BYTES = {"frozen": 172 << 10, "stock": 72 << 10}


def tool(name):
    """The folder of one tool."""
    return set_up(ROOT / "tests" / "board" / "tools" / f"{name}.sh", CACHE, NEEDS[name])


@functools.cache
def firmware_uf2(kind, board="pico"):
    """`frozen` is what `make firmware` builds. TOCSIN_PICO_UF2 may name another `stock`."""
    given = os.environ.get("TOCSIN_PICO_UF2") if (kind, board) == ("stock", "pico") else None
    return Path(given or FIRMWARES[kind](CACHE, board)).read_bytes()


if __name__ == "__main__":
    try:
        with ThreadPoolExecutor() as pool:
            results = [pool.map(tool, NEEDS), pool.map(firmware_uf2, FIRMWARES)]
            results.append(pool.map(firmware_uf2, FIRMWARES, ["pico2"] * len(FIRMWARES)))
            for each in results:
                list(each)
    except InputError as error:
        sys.exit(f"error: {error}")
