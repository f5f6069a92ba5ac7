"""The files that make up a receiver on a board."""

import hashlib
import json
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import tocsin
from tocsin_host.board.tables import tables_file

__all__ = ["board_files", "firmware_dir"]

CONFIG_PATH = "/tocsin.json"
TABLES_PATH = "/tocsin.tables"
PICO_LIBRARY_PATH = "/tocsin.pico"
PACKAGE_DIRS = ("/lib/tocsin/", "/lib/tocsin_board/")
FROZEN_STAMP = "tocsin_frozen"  # the module in which `make firmware` leaves `library_digest()`


def firmware_dir() -> Path:
    """firmware/ of a checkout, or its copy in the wheel."""
    # First, because an editable install also has a copy, which goes stale.
    in_checkout = Path(__file__).resolve().parents[3] / "firmware"
    if (in_checkout / "tocsin_board").is_dir():
        return in_checkout
    spec = find_spec("tocsin_firmware")
    if spec is None or not spec.submodule_search_locations:
        raise FileNotFoundError("this installation of Tocsin lacks its firmware; install it again")
    return Path(next(iter(spec.submodule_search_locations)))


def library_sources() -> dict[str, Path]:
    """The agent and the adapter, by their path below the board's /lib."""
    return {
        path.relative_to(package.parent).as_posix(): path
        for package in (Path(tocsin.__file__).parent, firmware_dir() / "tocsin_board")
        for path in sorted(package.rglob("*.py"))
    }


def module_name(path: str) -> str:
    """The name by which a source or bytecode file, in /lib or relative to it, is imported."""
    stem = path.removeprefix("/lib/").lstrip("/").rpartition(".")[0]
    return stem.removesuffix("/__init__").replace("/", ".")


def library_digest() -> str:
    sources = {name: path.read_bytes() for name, path in library_sources().items()}
    return hashlib.sha256(repr(sources).encode()).hexdigest()[:12]


def config_json(config: dict[str, Any]) -> bytes:
    # Unescaped, because MicroPython's json does not join the halves of a surrogate pair.
    return json.dumps(config, ensure_ascii=False, separators=(",", ":")).encode()


def board_files(config: dict[str, Any]) -> dict[str, bytes]:
    """Everything that a board with this completed config holds, as source, by path."""
    files = {f"/lib/{name}": path.read_bytes() for name, path in library_sources().items()}
    for name in ("boot.py", "main.py"):
        files[f"/{name}"] = (firmware_dir() / name).read_bytes()
    files[CONFIG_PATH] = config_json(config)
    files[TABLES_PATH] = tables_file(
        [trusted["key"] for trusted in config["trust"]] + config["roots"]
    )
    return files
