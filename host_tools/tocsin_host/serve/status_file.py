"""Where a running head-end leaves its health for `tocsin status`."""

import contextlib
import json
import os
import time
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.serve.health import Health

WRITE_EVERY_S = 5
_NAME = "status.json"
_STALE_S = 30


def write(state_dir: Path, health: Health) -> None:
    """It is never synced, being worth nothing after a power cut."""
    draft = state_dir / f"{_NAME}.part"
    with contextlib.suppress(OSError):
        draft.write_text(json.dumps({"pid": os.getpid(), "health": health.to_json()}))
        draft.replace(state_dir / _NAME)


def remove(state_dir: Path) -> None:
    with contextlib.suppress(OSError):
        (state_dir / _NAME).unlink()


def read(state_dir: Path) -> Health:
    """Raises InputError unless a head-end is running there, and answering."""
    path = state_dir / _NAME
    try:
        saved, age_s = json.loads(path.read_bytes()), time.time() - path.stat().st_mtime
        with contextlib.suppress(PermissionError):  # it runs, as another user
            os.kill(saved["pid"], 0)
        health = Health.from_json(saved["health"])
    except (FileNotFoundError, ProcessLookupError, ValueError, LookupError, TypeError):
        raise InputError(f"{state_dir}: no head-end is running on this state folder") from None
    if age_s > _STALE_S:
        raise InputError(f"{state_dir}: the head-end has not reported for {age_s:.0f} s")
    return health
