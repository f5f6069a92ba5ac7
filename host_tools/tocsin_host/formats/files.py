"""Output files that are whole or untouched."""

import os
from pathlib import Path

from tocsin_host.errors import InputError


def write_atomically(path: Path, data: bytes, mode: int = 0o666) -> None:
    """Replaces the name itself, so a link that stands there is never followed."""
    partial = path.with_name(f".{path.name[:100]}.{os.getpid()}.part")
    try:
        try:
            with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from error
