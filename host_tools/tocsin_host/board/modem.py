"""Makes a board the head-end's LoRa modem, from the same config as a receiver."""

from pathlib import Path
from typing import Any

from tocsin_host.board.checks import check_for_board
from tocsin_host.board.connection import Connection
from tocsin_host.board.deploy import replace_files
from tocsin_host.board.files import (
    CONFIG_PATH,
    config_json,
    firmware_dir,
    library_sources,
    module_name,
)
from tocsin_host.board.imports import resident_modules
from tocsin_host.board.install import Track
from tocsin_host.config import load
from tocsin_host.config.radio import load_radio, settings_of
from tocsin_host.errors import printable
from tocsin_host.transports import open_sink

Config = dict[str, Any]


def modem_config(path: Path) -> Config:
    """The radio's wiring, and the outputs, which a modem keeps at their safe levels."""
    receiver = load(path, warn=lambda _: None)
    config: Config = {key: receiver[key] for key in ("outputs", "board") if key in receiver}
    config |= {"links": [{"lora": load_radio(path)}], "gps": None, "inputs": {}}
    check_for_board(receiver | config | {"unsigned": True}, str(path))  # it needs no key
    return config


def modem_files(config: Config) -> dict[str, bytes]:
    """As `board_files`, with only the modules that the modem imports."""
    scripts = {"/boot.py": "boot.py", "/main.py": "modem.py"}
    files = {path: (firmware_dir() / name).read_bytes() for path, name in scripts.items()}
    library = {f"/lib/{name}": path.read_bytes() for name, path in library_sources().items()}
    modules = {module_name(path): source for path, source in (library | files).items()}
    needed = resident_modules(modules, ["main"])
    files |= {path: source for path, source in library.items() if module_name(path) in needed}
    return files | {CONFIG_PATH: config_json(config)}


def deploy_modem(config_path: Path, port: str | None, track: Track = iter) -> str:
    """Ends by setting the radio up as `send` would, without transmitting. Returns a report."""
    config = modem_config(config_path)
    with Connection(port) as connection:
        board, copied = replace_files(
            connection, config, modem_files(config), str(config_path), track
        )
    dest = f"rnode://{connection.port}"
    lora = settings_of(config["links"][0]["lora"])
    open_sink(dest, lora=lora).close()
    return (
        f"{connection.port}: {printable(board)}\n"
        f"Files copied and verified: {len(copied)}\n"
        f"The modem is ready: tocsin send --to {dest} --radio {config_path}"
    )
