"""The watched folder: which files are new, changed or gone."""

import os
import stat
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from tocsin_host import formats
from tocsin_host.errors import InputError
from tocsin_host.formats import Document
from tocsin_host.formats.sniff import read_file
from tocsin_host.orders.order import Order, order_in

# A new name is seen at once, by the folder's own timestamp. This finds a file rewritten in place.
_SCAN_INTERVAL_S = 0.2
_FILES_A_SECOND = 2000  # so a full folder is scanned less often
# A file that is still being written is unreadable too, so a complaint waits until it lies still.
_SETTLE_S = 1.0
_UNFINISHED_SUFFIXES = ("~", ".tmp", ".part", ".partial", ".swp", ".crdownload", ".filepart")

_Stamp = tuple[int, int, int, int]


class Changes(NamedTuple):
    loaded: list[tuple[str, Document]]
    gone: list[str]


class Folder:
    def __init__(
        self,
        path: Path,
        warn: Callable[[str], None],
        read: Callable[[bytes, str], Document] = formats.loads,
        earlier: Iterable[str] = (),
    ) -> None:
        """`read` takes a file's bytes and its path. `earlier` are the files of the last run."""
        self.fault: str | None = None  # why the folder cannot be read
        self.orders: dict[str, Order] = {}  # by file; replaced whole, so any thread may read it
        self._path = path
        self._warn = warn
        self._read = read
        self._own_stamp: _Stamp | None = None
        self._scan_due_s = float("-inf")
        self._stamps: dict[str, _Stamp | None] = dict.fromkeys(earlier)
        self._complain_at_s: dict[str, float] = {}

    def poll(self, now_s: float, is_last: bool = False) -> Changes:
        """A file that turns bad is not `gone`, so the alert that it held stays on air.

        A look that `is_last` waits for nothing.
        """
        if is_last:
            self._own_stamp = None
        changes = Changes([], [])
        stamps = self._scan(now_s)
        if stamps is None:
            return changes
        orders = {name: order for name, order in self.orders.items() if name in stamps}
        for name in self._stamps.keys() - stamps.keys():
            changes.gone.append(name)
            self._complain_at_s.pop(name, None)
        for name, stamp in sorted(stamps.items()):
            changed = stamp != self._stamps.get(name)
            if changed or now_s >= self._complain_at_s.get(name, float("inf")):
                self._complain_at_s.pop(name, None)
                try:
                    held = self._load(name)
                except InputError as error:
                    if changed and not is_last:
                        self._complain_at_s[name] = now_s + _SETTLE_S
                    else:
                        self._warn(f"{error}; skipped until the file changes")
                    continue
                if isinstance(held, Order):
                    orders[name] = held
                    changes.gone.append(name)  # any alert that it held before
                else:
                    orders.pop(name, None)
                    changes.loaded.append((name, held))
        self.orders = orders
        self._stamps = dict(stamps)
        return changes

    def _scan(self, now_s: float) -> dict[str, _Stamp] | None:
        try:
            own_stamp = _stamp(self._path.stat())
            if own_stamp == self._own_stamp and now_s < self._scan_due_s:
                return None
            names = os.listdir(self._path)
        except OSError as error:
            self.fault, self._own_stamp = f"{self._path}: {error.strerror}", None
            return None
        self.fault, self._own_stamp = None, own_stamp
        self._scan_due_s = now_s + max(_SCAN_INTERVAL_S, len(names) / _FILES_A_SECOND)
        stamps = {}
        for name in names:
            if name.startswith(".") or name.lower().endswith(_UNFINISHED_SUFFIXES):
                continue
            try:
                status = os.stat(os.path.join(self._path, name))
            except OSError:
                stamps[name] = (0, 0, 0, 0)  # loading it will say why
            else:
                if stat.S_ISREG(status.st_mode):
                    stamps[name] = _stamp(status)
        return stamps

    def _load(self, name: str) -> Document | Order:
        path = self._path / name
        try:
            data = read_file(path)
            return order_in(data, str(path)) or self._read(data, str(path))
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except Exception as error:  # whatever one file does, the others must stay on air
            raise InputError(f"{path}: cannot be read: {error!r}") from None


def _stamp(status: os.stat_result) -> _Stamp:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
