"""Sizes the heap of MicroPython's Unix port so that it has a board's room.

A board runs frozen code from flash. The Unix port holds code in its heap, so that is loaded first
and weighed, and the heap is made larger by as much.
"""

import os
import subprocess
from pathlib import Path

from tocsin_host.errors import InputError

_UNIT_BYTES = {"K": 1 << 10, "M": 1 << 20}
_AMPLE_HEAP_BYTES = 8 << 20
_WEIGH = "print(gc.mem_alloc(), gc.mem_free())"
_WEIGH_TIMEOUT_S = 60

# MicroPython never moves an object, and by default collects only when the heap is full, which
# strews what is kept all over it. Collecting often packs it low, from the first import on.
_LOAD = """
import gc
gc.threshold(8192)
for name in {modules!r}:
    try:
        __import__(name)
    except (SyntaxError, ValueError, ImportError):
        pass  # machine code for another processor, which the agent does without
gc.collect()
"""


def size_bytes(size: str) -> int:
    """Of digits, with K or M after them or not."""
    return int(size.rstrip("KM")) * _UNIT_BYTES.get(size[-1], 1)


def load_script(modules: list[str]) -> str:
    """Imports them all, so that none takes working memory later, nor leaves its share unused."""
    # Innermost first, since each import within another takes a tenth of a 32-bit port's C stack.
    return _LOAD.format(modules=sorted(modules, key=lambda name: -name.count(".")))


def heap_with_room(executable: str, folder: Path, script: str, room_bytes: int) -> int:
    """The `-X heapsize` that leaves `room_bytes` free after a `load_script`, run in `folder`."""
    try:
        done = subprocess.run(
            [executable, "-X", f"heapsize={_AMPLE_HEAP_BYTES}", "-c", script + _WEIGH],
            env={**os.environ, "MICROPYPATH": ""},
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_WEIGH_TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{executable}: no answer for {_WEIGH_TIMEOUT_S} s") from None
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace").strip().splitlines()
        cause = said[-1] if said else f"exit status {done.returncode}"
        raise InputError(f"{executable}: it cannot load the agent: {cause}")
    code_bytes, free_bytes = map(int, done.stdout.split()[-2:])
    # The collector's own tables take a fixed share of any heap.
    return (code_bytes + room_bytes) * _AMPLE_HEAP_BYTES // (code_bytes + free_bytes)
