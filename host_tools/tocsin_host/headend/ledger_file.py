"""The ledger on disk."""

from collections.abc import Callable
from pathlib import Path

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically
from tocsin_host.headend import ledger_format
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.notices import Notice


class LedgerFile:
    """The ledger across restarts. Without it the head-end knows only what the folder holds."""

    def __init__(self, folder: Path, warn: Callable[[str], None]) -> None:
        self._path = folder / ".tocsin-ledger.json"
        self._warn = warn
        self._saved = ledger_format.dumps([])
        self._revision: int | None = None
        self._failing = False

    def load(self) -> list[Notice]:
        try:
            self._saved = self._path.read_text("utf-8")
            return ledger_format.loads(self._saved)
        except FileNotFoundError:
            pass
        except (OSError, ValueError) as error:
            self._warn(f"{self._path}: {error}; going by the files in the folder alone")
        return []

    def save(self, ledger: Ledger) -> None:
        if ledger.revision == self._revision:
            return
        self._revision, text = ledger.revision, ledger_format.dumps(ledger)
        if text == self._saved:
            return
        try:
            write_atomically(self._path, text.encode())
        except InputError as error:
            if not self._failing:
                self._warn(
                    f"{error}; a restart will know only the files in the "
                    "folder, so keep each Cancel there for as long as its alert"
                )
            self._failing = True
        else:
            self._saved, self._failing = text, False
