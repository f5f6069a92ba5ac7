"""Where the firmware runs: in this process, under MicroPython, or on a board."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tocsin_sim.targets.target import Target


@contextmanager
def open_target(name: str) -> Iterator[Target]:
    """`sim`, `micropython`, `micropython:EXE`, or else a board's port."""
    if name == "sim":
        from tocsin_sim.targets.simulated import SimulatedTarget

        yield SimulatedTarget()
    elif name.partition(":")[0] == "micropython":
        from tocsin_sim.targets.interpreter import interpreter_target

        executable = name.partition(":")[2]
        with interpreter_target(Path(executable) if executable else None) as target:
            yield target
    else:
        from tocsin_sim.targets.port import port_target

        with port_target(name) as target:
            yield target
