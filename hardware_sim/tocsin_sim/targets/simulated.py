"""The target `sim`: the firmware's own files, run by this interpreter on a simulated board."""

import builtins
import time
import traceback
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType, SimpleNamespace
from typing import Any

from tocsin_host.board.files import CONFIG_PATH, config_json, firmware_dir
from tocsin_sim.board import system
from tocsin_sim.board.board import Board
from tocsin_sim.observe import Record
from tocsin_sim.targets.target import Target
from tocsin_sim.world.site import Site

_PACKAGE = "tocsin_board"
_NOMINAL_HEAP_BYTES = 128 << 10  # the firmware asks only to pace its collections


@cache
def _code(path: Path) -> CodeType:
    return compile(path.read_bytes(), str(path), "exec")


@cache
def _path(module_name: str) -> Path:
    path = firmware_dir().joinpath(*module_name.split("."))
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


class _Boot:
    """Loads the firmware afresh, with its own `import` and `open`. Nothing global is patched.

    The agent does no I/O and reads no clock, so it is imported as usual.
    """

    def __init__(self, board: Board, start_s: int) -> None:
        self._modules = system.modules(board, start_s, time.gmtime)
        self._modules["sys"].print_exception = lambda error, file: traceback.print_exception(
            error, file=file
        )
        self._modules["gc"] = SimpleNamespace(
            collect=lambda: None, threshold=lambda _size: None, mem_free=lambda: _NOMINAL_HEAP_BYTES
        )
        self._modules["micropython"] = SimpleNamespace(kbd_intr=lambda _character: None)
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "open": board.flash.open_file,
        }

    def run(self) -> None:
        exec(_code(_path("main")), {"__name__": "__main__", "__builtins__": self._builtins})

    def _import(
        self, name: str, scope: Any = None, local: Any = None, names: Any = (), level: int = 0
    ) -> Any:
        if name.partition(".")[0] != _PACKAGE:
            return self._modules.get(name) or __import__(name, scope, local, names, level)
        module = self._load(name)
        for inner in names or ():
            if not hasattr(module, inner):
                setattr(module, inner, self._load(f"{name}.{inner}"))
        return module

    def _load(self, name: str) -> Any:
        if name not in self._modules:
            module = self._modules[name] = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(_code(_path(name)), vars(module))
        return self._modules[name]


class SimulatedTarget(Target):
    name = "sim"
    runs_fleets = True

    def run(self, site: Site, end_ms: int) -> list[Record]:
        records: list[Record] = []
        board = Board(site.cues(), end_ms, site.bauds, site.receiver.flash_bytes, records.append)
        board.flash.install(CONFIG_PATH, config_json(site.config))
        board.run(lambda board: _Boot(board, site.rtc_start_s).run())
        return records
