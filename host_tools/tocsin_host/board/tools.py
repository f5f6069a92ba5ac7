"""Tools that a shell script sets up once, and that are then kept in a cache folder."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from tocsin_host.board.files import firmware_dir
from tocsin_host.errors import InputError

_LOG_TAIL_CHARACTERS = 2000


def recipe_dir() -> Path:
    return firmware_dir() / "recipe"


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Other processes wait here, for as long as this one works on `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def set_up(script: Path, cache: Path, needs: Sequence[str]) -> Path:
    """The folder that `script FOLDER SCRATCH` fills. It is run again whenever it changes."""
    recipe = script.read_bytes() + (recipe_dir() / "debian.sh").read_bytes()
    digest = hashlib.sha256(recipe).hexdigest()
    folder = cache / script.stem
    stamp = folder / "recipe.sha256"
    with locked(folder):
        if not stamp.exists() or stamp.read_text() != digest:
            if missing := [program for program in needs if not shutil.which(program)]:
                raise InputError(f"setting up the {script.stem} needs {', '.join(missing)} on PATH")
            print(f"Setting up {folder}", file=sys.stderr, flush=True)
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            with tempfile.TemporaryDirectory() as scratch:
                run_script(script, [folder, Path(scratch)], cache)
            stamp.write_text(digest)
    return folder


def run_script(script: Path, arguments: Sequence[Path | str], cache: Path) -> None:
    log = cache / f"{script.stem}.log"
    with log.open("w") as output:
        done = subprocess.run(
            ["bash", script, *arguments],
            env={**os.environ, "PYTHON": sys.executable, "MAKEFLAGS": ""},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
        )
    if done.returncode:
        tail = log.read_text(errors="replace")[-_LOG_TAIL_CHARACTERS:]
        raise InputError(f"{script.name} failed; {log} ends:\n{tail}")
