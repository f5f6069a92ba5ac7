"""The folder that holds a receiver's state and attachments."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from tocsin_host.errors import InputError


@contextmanager
def locked_folder(folder: Path, user: str = "receiver") -> Iterator[Path]:
    """Two agents in one folder would overwrite each other's memory of what has sounded."""
    try:
        if not folder.exists():
            folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        raise InputError(f"{folder}: cannot keep state here: {error.strerror}") from None
    try:
        try:
            # On the folder itself, which can be locked on a full or read-only disk too.
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{folder}: another {user} is using this state folder") from None
        yield folder.resolve()
    finally:
        os.close(descriptor)


@contextmanager
def temporary_folder(kept_paths: Collection[str]) -> Iterator[Path]:
    """Removed afterwards, but for files that are by then in `kept_paths`: the log names them."""
    folder = Path(tempfile.mkdtemp(prefix="tocsin-"))
    try:
        yield folder
    finally:
        files = set(folder.glob("*"))
        kept = {path for path in files if str(path) in kept_paths}
        for path in files - kept:
            path.unlink(missing_ok=True)
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)
