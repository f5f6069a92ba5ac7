"""The ledger on disk. New notices are appended; it is rewritten once half of it is forgotten."""

import os
from collections.abc import Callable
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically
from tocsin_host.headend import ledger_format
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.notices import Notice

_SPARE_NOTICES = 100


class LedgerFile:
    """The ledger across restarts. Without it the head-end knows only what it still holds."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._path = folder / ".tocsin-ledger.json"
        self._warn = warn
        self._added = 0  # as the ledger counts them, at the last save
        self._in_file: int | None = None  # None unless this run has written it
        self._failing = False

    def load(self) -> list[Notice]:
        try:
            return ledger_format.loads(self._path.read_text("utf-8"))
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            self._warn(f"{self._path}: {error}; going by the files in the folder alone")
        return []

    def save(self, ledger: Ledger) -> None:
        new, self._added = ledger.added - self._added, ledger.added
        if not new:
            return
        try:
            self._in_file = self._append(ledger, new) or self._rewrite(ledger)
        except InputError as error:
            if not self._failing:
                self._warn(
                    f"{error}; a restart will know only the files in the "
                    "folder, so keep each Cancel there for as long as its alert"
                )
            self._in_file, self._failing = None, True
        else:
            self._failing = False

    def _append(self, ledger: Ledger, new: int) -> int | None:
        """How many the file then holds; None if it has to be rewritten."""
        if self._in_file is None or self._in_file > 2 * len(ledger) + _SPARE_NOTICES:
            return None
        try:
            with open(os.open(self._path, os.O_WRONLY | os.O_APPEND | os.O_NOFOLLOW), "ab") as file:
                file.write(ledger_format.dumps_more(ledger.newest(new)).encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError:
            return None
        return self._in_file + new

    def _rewrite(self, ledger: Ledger) -> int:
        write_atomically(self._path, ledger_format.dumps(ledger).encode())
        return len(ledger)
