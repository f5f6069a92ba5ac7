"""Runs one board under MicroPython: JSON lines of cues come in, and of records go out.

The first line holds the settings. Bytes are in hexadecimal.
"""

import builtins
import json
import sys
import time
from binascii import unhexlify

from tocsin_sim.board import system
from tocsin_sim.board.board import Board

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from tocsin_sim.board.clock import Cue


def _cues(file: "Any") -> "Iterator[Cue]":
    for line in file:
        cue = json.loads(line)
        if cue[1] in ("uart", "lora"):
            cue[3] = unhexlify(cue[3])
        yield cue


def serve(cues_path: str, main_path: str) -> None:
    with open(main_path) as file:
        main = file.read()

    with open(cues_path) as file:
        settings = json.loads(file.readline())

        def boot(board: Board) -> None:
            for name in list(sys.modules):
                if name.split(".")[0] in ("tocsin", "tocsin_board", "lora"):
                    del sys.modules[name]
            sys.modules.update(system.modules(board, settings["start_s"], time.gmtime))
            builtins.open = board.flash.open_file  # type: ignore[assignment]
            exec(main, {"__name__": "__main__"})

        board = Board(
            _cues(file),
            settings["end_ms"],
            dict(settings["bauds"]),
            settings["flash_bytes"],
            lambda record: print(json.dumps(record)),
            settings.get("lora"),
        )
        board.flash.install(settings["config_path"], unhexlify(settings["config"]))
        board.run(boot)
