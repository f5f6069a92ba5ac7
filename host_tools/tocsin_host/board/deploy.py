"""From a config to an agent that is known to be running."""

import contextlib
import hashlib
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from tocsin import __version__
from tocsin_host.board.bytecode import Target, check_target
from tocsin_host.board.checks import check_for_platform
from tocsin_host.board.connection import WORK_S, Connection, Event
from tocsin_host.board.describe import crash_cause
from tocsin_host.board.files import (
    CONFIG_PATH,
    FROZEN_STAMP,
    PACKAGE_DIRS,
    board_files,
    config_json,
    library_digest,
)
from tocsin_host.board.footprint import compile_to_fit
from tocsin_host.board.install import Track, install
from tocsin_host.board.pins import parts
from tocsin_host.errors import InputError, warn

Config = dict[str, Any]


class Outcome(NamedTuple):
    board: str
    copied: list[str]
    status: Event


def gather(config: Config, config_path: Path) -> dict[str, bytes]:
    """The board's files, with the module of each "module:Class" that lies beside the config."""
    config = {key: value for key, value in config.items() if key != "state_dir"}
    files = board_files(config)
    own = {CONFIG_PATH: config_path}
    for _, part in parts(config):
        module, is_class, _ = part.get("driver", "").partition(":")
        source_path = config_path.parent / f"{module}.py"
        if is_class and source_path.is_file():
            files[f"/lib/{module}.py"] = source_path.read_bytes()
            own[f"/lib/{module}.py"] = source_path
    for path, source_path in own.items():
        refuse_private_key(files[path], source_path)
    # The agent reports this, which shows that what runs is what was sent.
    build = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:12]
    files[CONFIG_PATH] = config_json({**config, "build": build})
    return files


def refuse_private_key(data: bytes, source_path: Path) -> None:
    if b"PRIVATE KEY-----" in data:
        raise InputError(f"{source_path}: it holds a private key, which must not go on a board")


def deploy(
    connection: Connection, config: Config, files: dict[str, bytes], name: str, track: Track = iter
) -> Outcome:
    board, copied = replace_files(connection, config, files, name, track)
    return Outcome(board, copied, _confirm(connection, files))


def replace_files(
    connection: Connection, config: Config, files: dict[str, bytes], name: str, track: Track
) -> tuple[str, list[str]]:
    """Returns what the board is, and the paths copied.

    Whatever goes wrong, the board is asked to start the version that it holds.
    """
    connection.stop_agent()
    try:
        connection.run("import gc, sys")
        heap_bytes = connection.evaluate("gc.mem_alloc() + gc.mem_free()")
        platform, machine, version, mpy = connection.evaluate(
            "(sys.platform, getattr(sys.implementation, '_machine', sys.platform), "
            "sys.implementation.version[:3], getattr(sys.implementation, '_mpy', 0))"
        )
        target = Target(".".join(map(str, version)), mpy)
        check_target(target, connection.port)
        for warning in check_for_platform(config, platform, name, machine):
            warn(warning)
        _check_lora(connection, config)
        if _has_frozen_agent(connection):
            machine += ", with the agent frozen in"
            files = {path: files[path] for path in files if not path.startswith(PACKAGE_DIRS)}
        compiled = compile_to_fit(config, files, target, heap_bytes, connection.port)
        copied = install(connection, compiled, track)
        if config.get("board", {}).get("rtc"):
            now = datetime.now(UTC)
            fields = (now.year, now.month, now.day, now.weekday(), now.hour, now.minute, now.second)
            connection.run(f"import machine\nmachine.RTC().datetime({(*fields, 0)})")
    except BaseException:
        with contextlib.suppress(InputError):
            connection.start_agent()
        raise
    connection.start_agent()
    return f"{machine}, MicroPython {target.release}", copied


def _has_frozen_agent(connection: Connection) -> bool:
    """A frozen agent is found before any copy in /lib, so only new firmware can replace it."""
    version = _frozen_value(connection, "tocsin", "__version__")
    # A build by hand, from firmware/manifest.py, has no stamp.
    sources = _frozen_value(connection, FROZEN_STAMP, "SOURCES") or library_digest()
    if version and (version, sources) != (__version__, library_digest()):
        theirs = "another build of Tocsin" if version == __version__ else f"Tocsin {version}"
        raise InputError(
            f"{connection.port}: its firmware has {theirs} frozen in, and this is {__version__}: "
            "run make firmware, and put that on the board first"
        )
    return bool(version)


def _frozen_value(connection: Connection, module: str, name: str) -> str:
    """Empty if the firmware has no such module."""
    return connection.run(
        f"sys.modules.pop({module!r}, None)\n"
        "search, sys.path[:] = sys.path[:], ['.frozen']\n"
        f"try:\n print(__import__({module!r}).{name})\nexcept ImportError:\n pass\n"
        "sys.path[:] = search"
    ).strip()


def _check_lora(connection: Connection, config: Config) -> None:
    for chip in (link["lora"]["chip"] for link in config["links"] if "lora" in link):
        probe = f"try:\n from lora import {chip.upper()}\nexcept ImportError:\n print('absent')"
        if "absent" in connection.run(probe):
            raise InputError(
                f"{connection.port}: the board has no driver for the {chip}: "
                f"run mpremote mip install lora-sync lora-{chip[:-1]}x"
            )


def _confirm(connection: Connection, files: dict[str, bytes]) -> Event:
    boot = await_event(connection, "boot")
    if not boot.get("build") or boot["build"].encode() not in files[CONFIG_PATH]:
        raise InputError(f"{connection.port}: the board started another version than this one")
    connection.send_line("status")
    status = await_event(connection, "status")
    if boot["unopened"]:
        reasons = "; ".join(f"{part}: {reason}" for part, reason in boot["unopened"].items())
        raise InputError(f"{connection.port}: the agent runs, but without {reasons}")
    return status


def await_event(connection: Connection, name: str) -> Event:
    """The next event of that name from an agent that is starting, unless it fails to."""
    deadline_s = time.monotonic() + WORK_S
    while time.monotonic() < deadline_s:
        event = connection.read_event(0.5) or {"event": None}
        if event["event"] == name:
            return event
        if event["event"] == "crash":
            cause = crash_cause(event)
            raise InputError(f"{connection.port}: the agent crashed as it started: {cause}")
    last_words = f": {connection.other_lines[-1]}" if connection.other_lines else ""
    raise InputError(f"{connection.port}: the agent did not start{last_words}")
