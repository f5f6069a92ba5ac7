"""Compiles with mpy-cross, for the bytecode and processor that a board reports."""

import re
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import mpy_cross

from tocsin_host.board.files import PACKAGE_DIRS, module_name
from tocsin_host.board.linker import LINE_TABLE
from tocsin_host.board.shrink import shrink
from tocsin_host.errors import InputError

_START_UP_LIST = "/lib/tocsin_board/start_up.txt"  # read by tocsin_board.paging

# In the order of MicroPython's py/persistentcode.h.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)
_SERIES_OF_6_3 = ((1, 23), (1, 29))  # the first with that bytecode, and the last known to have it


class Target(NamedTuple):
    """`mpy` is the board's `sys.implementation._mpy`."""

    release: str
    mpy: int

    @property
    def bytecode(self) -> str:
        return f"{self.mpy & 0xFF}.{self.mpy >> 8 & 3}"

    @property
    def architecture(self) -> str | None:
        index = self.mpy >> 10 & 15
        return _ARCHITECTURES[index] if index < len(_ARCHITECTURES) else None

    def can_run(self, path: str) -> bool:
        """Where it cannot run a module of machine code, the agent uses that module's plain twin."""
        if path.endswith("_thumb.py"):
            return (self.architecture or "").startswith(("armv6m", "armv7"))
        return bool(self.architecture) or not path.endswith("_viper.py")


def target_of(release: str, architecture: str | None) -> Target:
    """For firmware that cannot be asked. Raises ValueError if its bytecode is not known."""
    if _series(release) < _SERIES_OF_6_3[0]:
        raise ValueError(f"MicroPython {release} is too old; the agent needs 1.23 or later")
    version, subversion = 6, 3
    if _series(release) > _SERIES_OF_6_3[-1]:
        ours = re.search(r"v(\d+\.\d+).* mpy v(\d+)\.(\d+)", _mpy_cross("--version")[1])
        if not ours or _series(ours[1]) != _series(release):
            raise ValueError(
                f"the bytecode of MicroPython {release} is not known: "
                "install the mpy-cross of that release, or give an earlier one"
            )
        version, subversion = int(ours[2]), int(ours[3])
    return Target(release, version | subversion << 8 | _ARCHITECTURES.index(architecture) << 10)


def _series(release: str) -> tuple[int, ...]:
    return tuple(map(int, release.split(".")[:2]))


PICO = target_of("1.25.0", "armv6m")


def _mpy_cross(*arguments: str | Path) -> tuple[int, str]:
    process = mpy_cross.run(*arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    output = process.communicate()[0].decode(errors="replace")
    return process.returncode, output


def check_target(target: Target, port: str) -> None:
    found = re.search(r"mpy v(\d+\.\d+)", _mpy_cross("--version")[1])
    ours = found[1] if found else "0.0"
    if target.bytecode == ours:
        return
    if float(target.bytecode) < float(ours):
        remedy = "install a newer MicroPython on the board"
    else:
        remedy = f"run pip install 'mpy-cross>={target.release}'"
    raise InputError(
        f"{port}: MicroPython {target.release} loads bytecode {target.bytecode}, "
        f"but mpy-cross makes {ours}: {remedy}"
    )


def compile_library(
    files: dict[str, bytes], target: Target, line_numbers: bool = True
) -> dict[str, bytes]:
    """`files`, with each source below /lib replaced by its bytecode, shrunk if it is ours."""
    return compile_shrunk(shrink_library(files), target, line_numbers)


def shrink_library(files: dict[str, bytes]) -> dict[str, bytes]:
    ours = {path: data for path, data in files.items() if path.startswith(PACKAGE_DIRS)}
    others = [data for path, data in files.items() if path not in ours and path.endswith(".py")]
    shrunk = shrink(ours, others)
    files = files | shrunk.sources
    if ours:
        files[_START_UP_LIST] = "".join(f"{one}\n" for one in shrunk.start_up_functions).encode()
    return files


def compile_shrunk(
    files: dict[str, bytes], target: Target, line_numbers: bool = True
) -> dict[str, bytes]:
    if not line_numbers:
        files = {path: data for path, data in files.items() if module_name(path) != LINE_TABLE}
    return compile_sources(files, target, line_numbers)


def pico_library(files: dict[str, bytes]) -> bytes:
    """The agent and the adapter, compiled for a Pico, in one file that firmware/boot.py unpacks."""
    compiled = compile_library(files, PICO, line_numbers=False)
    return b"".join(
        f"{path} {len(data)}\n".encode() + data
        for path, data in compiled.items()
        if path.startswith(PACKAGE_DIRS)
    )


def compile_sources(
    files: dict[str, bytes], target: Target, line_numbers: bool = True
) -> dict[str, bytes]:
    """`files`, with each source below /lib replaced by its bytecode."""
    paths = [path for path in files if target.can_run(path)]

    flags = [f"-march={target.architecture}"] if target.architecture else []
    lean = [] if line_numbers else ["-O3"]  # which would also drop a driver's assertions

    def convert(path: str) -> tuple[str, bytes]:
        if path.startswith("/lib/") and path.endswith(".py"):
            name = path.removeprefix("/lib/")
            own_flags = flags + lean if path.startswith(PACKAGE_DIRS) else flags
            return path.removesuffix(".py") + ".mpy", _compile(name, files[path], own_flags)
        return path, files[path]

    with ThreadPoolExecutor(4) as pool:
        return dict(pool.map(convert, paths))


def _compile(name: str, source: bytes, flags: list[str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        source_path = Path(folder, Path(name).name)
        source_path.write_bytes(source)
        # Tracebacks give the module's name, which is in the heap already.
        status, output = _mpy_cross(*flags, "-s", module_name(name), source_path)
        if status:
            line = re.search(r", line \d+", output)
            cause = (output.strip().splitlines() or ["mpy-cross failed"])[-1]
            raise InputError(f"{name}{line[0] if line else ''}: {cause}")
        return source_path.with_suffix(".mpy").read_bytes()
