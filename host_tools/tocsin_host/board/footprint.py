"""Whether a board's heap can hold the agent, worked out before anything is copied to it."""

from typing import Any

from tocsin_host.board.bytecode import Target, compile_shrunk, shrink_library
from tocsin_host.board.files import PACKAGE_DIRS, module_name
from tocsin_host.board.imports import core_modules, resident_modules
from tocsin_host.board.linker import LINKED
from tocsin_host.board.pins import parts
from tocsin_host.errors import InputError

# tests/board/test_heap.py holds these to what an emulated Pico shows.
_HEAP_PER_BYTECODE_BYTE = 1.48
_BUFFERS_AND_TABLES_BYTES = 24 << 10  # of an idle receiver with two UARTs and one key
_FROZEN_AGENT_BYTES = 32 << 10  # its classes, functions and modules; their code is in flash
LORA_DRIVER_BYTES = 14 << 10  # micropython-lib's, for an SX126x; it is installed apart
_LEAST_FREE_BYTES = 48 << 10  # for a message, its reader and a few live alerts
SERVICE_FREE_BYTES = 96 << 10  # with much less, the soak's busy day leaves no gap for a message
_AMPLE_FREE_BYTES = 76 << 10  # leaves 50 KB beside a dozen live alerts

BENCH_ONLY = (
    "This heap will do for the bench, but a busy day can exhaust it. "
    "For service, freeze the agent into the firmware (docs/boards.md)."
)

_LOOP = "tocsin_board.loop"


def idle_heap_bytes(
    config: dict[str, Any], sources: dict[str, bytes], compiled: dict[str, bytes]
) -> int:
    """An estimate. `sources` are the board's files, without the agent's if it is frozen in."""
    modules = {module_name(path): data for path, data in sources.items() if path.endswith(".py")}
    first = ["main", _LOOP, "tocsin_board.paging", *_drivers(config)]
    loaded = resident_modules(modules, first) - set(core_modules(modules)) | {LINKED}
    bytecode_bytes = sum(
        len(data)
        for path, data in compiled.items()
        if path.endswith(".mpy") and module_name(path) in loaded
    )
    frozen_bytes = 0 if _LOOP in modules else _FROZEN_AGENT_BYTES
    code_bytes = frozen_bytes + round(bytecode_bytes * _HEAP_PER_BYTECODE_BYTE)
    if any("lora" in link for link in config["links"]):
        code_bytes += LORA_DRIVER_BYTES
    return code_bytes + _BUFFERS_AND_TABLES_BYTES


def compile_to_fit(
    config: dict[str, Any], sources: dict[str, bytes], target: Target, heap_bytes: int, port: str
) -> dict[str, bytes]:
    """The board's files. Where its heap is tight, the agent's bytecode has no line numbers."""
    shrunk = shrink_library(sources)
    compiled = compile_shrunk(shrunk, target)
    is_frozen = not any(path.startswith(PACKAGE_DIRS) for path in sources)
    if (
        not is_frozen
        and heap_bytes - idle_heap_bytes(config, sources, compiled) < _AMPLE_FREE_BYTES
    ):
        compiled = compile_shrunk(shrunk, target, line_numbers=False)
    needed_bytes = idle_heap_bytes(config, sources, compiled) + _LEAST_FREE_BYTES
    _check_heap(heap_bytes, needed_bytes, is_frozen, port)
    return compiled


def _check_heap(heap_bytes: int, needed_bytes: int, is_frozen: bool, port: str) -> None:
    if heap_bytes >= needed_bytes:
        return
    if is_frozen:
        remedy = "use a board with more RAM"
    else:
        remedy = (
            "give it firmware with the agent frozen in, which runs from flash: `make firmware` "
            "for a Pico or a Pico W, or firmware/manifest.py for another board (docs/boards.md)"
        )
    raise InputError(
        f"{port}: the board has {heap_bytes >> 10} KB of heap, and the agent with this config "
        f"needs about {needed_bytes >> 10} KB; nothing was replaced. To run it, {remedy}"
    )


def _drivers(config: dict[str, Any]) -> list[str]:
    names = ["tocsin.gps.nmea"] if config["gps"] is not None else []
    for _, part in parts(config):
        module, is_class, _ = part.get("driver", "").partition(":")
        names.append(module if is_class else f"tocsin.outputs.{module}")
        if "lora" in part:
            names.append("tocsin_board.radio")
    return names
