"""A small table whose entries lapse. It outlives a restart, but works on without its disk."""

import json
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from tocsin_host.errors import InputError, warn
from tocsin_host.formats.files import write_atomically

Entry = dict[str, Any]

_VERSION = 1


class Shelf:
    """Each entry has an `owner`, who loses their oldest past `most_each`, and nobody else's."""

    def __init__(self, path: Path, most_each: int, clock: Callable[[], float]) -> None:
        self._path = path
        self._most_each = most_each
        self._clock = clock
        self._lock = threading.Lock()
        self._entries = self._load()

    def get(self, key: str) -> Entry | None:
        entry = self._entries.get(key)
        return entry if entry and self._clock() < entry["until_s"] else None

    def put(self, key: str, owner: str, lifetime_s: float, entry: Entry) -> None:
        with self._lock:
            kept = {one: old for one in self._entries if one != key and (old := self.get(one))}
            kept[key] = {**entry, "owner": owner, "until_s": self._clock() + lifetime_s}
            owned = [one for one in kept if kept[one]["owner"] == owner]
            for oldest in owned[: -self._most_each]:
                del kept[oldest]
            self._keep(kept)

    def remove(self, key: str) -> None:
        with self._lock:
            self._keep({one: entry for one, entry in self._entries.items() if one != key})

    def _load(self) -> dict[str, Entry]:
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["version"] != _VERSION:
                raise ValueError("it is from a later Tocsin")
            return {
                k: one for k, one in stored["entries"].items() if self._clock() < one["until_s"]
            }
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            warn(f"{self._path}: {error}; the console starts without it")
            return {}

    def _keep(self, entries: dict[str, Entry]) -> None:
        self._entries = entries
        try:
            stored = json.dumps({"version": _VERSION, "entries": entries})
            write_atomically(self._path, stored.encode(), mode=0o600)
        except InputError as error:
            warn(f"{error}; the console will forget this change when it restarts")
