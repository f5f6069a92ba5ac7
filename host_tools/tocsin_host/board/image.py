"""One UF2 of MicroPython, the agent, a config and its keys."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tocsin_host.board.base import Base
from tocsin_host.board.bytecode import check_target
from tocsin_host.board.checks import check_for_platform
from tocsin_host.board.deploy import refuse_private_key
from tocsin_host.board.file_system import file_system_sectors
from tocsin_host.board.files import CONFIG_PATH, PACKAGE_DIRS, module_name
from tocsin_host.board.footprint import compile_to_fit, idle_heap_bytes
from tocsin_host.board.pins import parts, rp2_mistakes
from tocsin_host.errors import InputError

Config = dict[str, Any]

_STATE_BYTES = 128 << 10  # the least that is left for alerts and the journal


class Imager:
    """Compiles once, for a fleet whose configs differ only in name and position.

    No board is there to say that it runs, so this refuses what `deploy` would learn from one.
    """

    def __init__(self, base: Base, config: Config, files: dict[str, bytes], name: str) -> None:
        self._base = base
        check_target(base.target, str(base.path))
        check_for_platform(config, "rp2", name)
        for mistake in rp2_mistakes(config, base.chip.name, base.is_wireless):
            raise InputError(f"{name}: {mistake}")
        _check_drivers(config, base.frozen_modules | set(map(module_name, files)), name)
        if base.has_agent:
            files = {path: files[path] for path in files if not path.startswith(PACKAGE_DIRS)}
        self._files = compile_to_fit(config, files, base.target, base.heap_bytes, str(base.path))
        self.free_heap_bytes = base.heap_bytes - idle_heap_bytes(config, files, self._files)

    def image(self, config_file: bytes) -> bytes:
        base, files = self._base, self._files | {CONFIG_PATH: config_file}
        try:
            sectors = file_system_sectors(files, base.file_system, _STATE_BYTES)
        except ValueError as error:
            raise InputError(f"{base.path}: {error}") from None
        return base.uf2._replace(sectors=base.uf2.sectors | sectors).to_bytes()


def library_files(folders: Iterable[Path]) -> dict[str, bytes]:
    """The modules in these folders, merged as the board's /lib."""
    files = {}
    for folder in folders:
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.mpy")]):
            relative = path.relative_to(folder)
            # A package of micropython-lib has its recipe for mip beside its modules.
            if relative.name != "manifest.py" and not any(p[0] == "." for p in relative.parts):
                data = files[f"/lib/{relative.as_posix()}"] = path.read_bytes()
                refuse_private_key(data, path)
    return files


def _check_drivers(config: Config, modules: set[str], name: str) -> None:
    # MicroPython lists a frozen package's modules by their paths.
    modules = {module.replace("/", ".") for module in modules}
    for place, part in parts(config):
        module, is_class, _ = part.get("driver", "").partition(":")
        if is_class and module not in modules:
            raise InputError(
                f"{name}: {place}.driver: there is no {module}.py beside the config or in a --lib"
            )
        if "lora" in part:
            family = part["lora"]["chip"][:-1] + "x"
            if not modules >= {"lora", "lora.modem", "lora.sync_modem", f"lora.{family}"}:
                raise InputError(
                    f"{name}: {place}.lora: the image would have no driver: give a --lib for each "
                    f"of the folders lora, lora-sync and lora-{family} in micropython-lib's "
                    "micropython/lora"
                )
