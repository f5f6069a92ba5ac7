"""The agent as MicroPython loads it: compiled, and cached."""

import hashlib
import io
import os
import subprocess
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

import mpy_cross

import tocsin
from tocsin_host.board.bytecode import Target
from tocsin_host.board.files import module_name
from tocsin_host.formats.files import write_atomically


def install_agent(folder: Path, mpy_format: int) -> list[str]:
    """Gives the modules' names. `mpy_format` is the interpreter's `sys.implementation._mpy`."""
    package = Path(tocsin.__file__).parent
    sources = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for path in sorted(package.rglob("*.py"))
        if path.parent.name != "outputs"  # the host runs those
        and not path.stem.endswith("_thumb")  # for microcontrollers
    }
    sources["bridge.py"] = Path(__file__).with_name("bridge.py").read_bytes()
    _install(sources, folder, mpy_format)
    return [module_name(name) for name in sources]


def _install(sources: dict[str, bytes], folder: Path, mpy_format: int) -> None:
    mpy_cross.fix_perms()
    banner = subprocess.run([mpy_cross.mpy_cross, "--version"], capture_output=True).stdout.decode()
    recipe = Path(__file__).read_bytes()
    digest = hashlib.sha256(repr((sources, banner, recipe)).encode()).hexdigest().encode()
    cache_home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    cache = Path(cache_home, "tocsin", f"agent-{mpy_format:x}.zip")
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(cache) as archive:
        if archive.comment == digest and archive.testzip() is None:
            archive.extractall(folder)
            return

    image = io.BytesIO()
    with zipfile.ZipFile(image, "w") as archive:
        archive.comment = digest
        flags = _compiler_flags(Target("", mpy_format), banner)
        for name, source in sources.items():
            archive.writestr(*_compile(name, source, flags))
        archive.extractall(folder)
    with suppress(OSError, ValueError):  # without a cache, each start only takes longer
        cache.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(cache, image.getvalue())


def _compiler_flags(target: Target, banner: str) -> list[str] | None:
    """None if the interpreter cannot load our bytecode."""
    if f"mpy v{target.bytecode.partition('.')[0]}." not in banner:
        return None
    # Bytecode suits every sub-version, but machine code only its own.
    if target.architecture and f"mpy v{target.bytecode}" in banner:
        return [f"-march={target.architecture}"]
    return []


def _compile(name: str, source: bytes, flags: list[str] | None) -> tuple[str, bytes]:
    """What cannot be compiled here, such as viper code for another processor, stays source."""
    if flags is not None:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "module.py")
            path.write_bytes(source)
            command = [mpy_cross.mpy_cross, *flags, "-s", name, path]
            if subprocess.run(command, capture_output=True).returncode == 0:
                return name.removesuffix(".py") + ".mpy", path.with_suffix(".mpy").read_bytes()
    return name, source
