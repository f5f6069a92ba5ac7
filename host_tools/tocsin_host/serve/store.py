"""What a head-end must not forget, in SQLite: the documents that it holds, and its audit log."""

import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from tocsin_host.errors import InputError

FILE_NAME = "head-end.sqlite"
AUDIT_ENTRIES = 200_000
_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE documents (name TEXT PRIMARY KEY, source TEXT, who TEXT, payload BLOB, origin BLOB);
CREATE TABLE held_back (
    name TEXT PRIMARY KEY, source TEXT, who TEXT, payload BLOB, origin BLOB, until_s INT
);
CREATE INDEX held_back_until ON held_back (until_s);
CREATE TABLE ties (key TEXT, is_own INT, name TEXT REFERENCES held_back ON DELETE CASCADE);
CREATE INDEX ties_key ON ties (key);
CREATE INDEX ties_name ON ties (name);
CREATE TABLE parcels (topic TEXT PRIMARY KEY, message BLOB);
CREATE TABLE audit (
    time_s REAL, event TEXT, text TEXT, alert TEXT, who TEXT, link TEXT, id INTEGER PRIMARY KEY
);
CREATE TABLE birth AS SELECT hex(randomblob(8)) AS mark;
PRAGMA user_version = {_VERSION};
COMMIT;
"""


class Stored(NamedTuple):
    name: str
    source: str
    who: str
    payload: bytes
    origin: bytes


class Entry(NamedTuple):
    """One line of the audit log."""

    time_s: float
    event: str
    text: str  # the whole of it, in words
    alert: str = ""  # the name of the document
    who: str = ""  # a source or a console user
    link: str = ""
    id: int | None = None  # counts up; None until it is stored


class Damaged(OSError):
    pass


class Store:
    """Any thread may use it. A method raises OSError if the disk fails it, and changes nothing."""

    def __init__(self, folder: Path | None, audit_entries: int = AUDIT_ENTRIES) -> None:
        """With no `folder`, it is kept in memory."""
        self.path = folder / FILE_NAME if folder else ":memory:"
        self._audit_entries = audit_entries
        self._lock = threading.RLock()
        self._depth = 0
        try:
            self._base = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
            self._base.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA foreign_keys = ON;"
                "PRAGMA journal_size_limit = 8000000; PRAGMA cache_size = -256;"  # KiB
            )
            (version,) = self._base.execute("PRAGMA user_version").fetchone()
            if not version:
                self._base.executescript(_SCHEMA)
            elif version > _VERSION:
                raise InputError(f"{self.path}: version {version} is from a later Tocsin")
            (verdict,) = self._base.execute("PRAGMA quick_check(1)").fetchone()
            if verdict != "ok":
                raise sqlite3.DatabaseError("it is damaged")
            (self.mark,) = self._base.execute(
                "SELECT mark FROM birth"
            ).fetchone()  # this file's own
        except sqlite3.OperationalError as error:
            raise OSError(f"{self.path}: {error}") from None
        except sqlite3.DatabaseError as error:
            self._base.close()
            raise Damaged(f"{self.path}: {error}") from None

    def close(self) -> None:
        with self._lock:
            self._base.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All that is done inside reaches the disk together, before this ends."""
        with self._lock:
            self._depth += 1
            try:
                if self._depth > 1:
                    yield
                    return
                with self._base:
                    self._base.execute("BEGIN")
                    yield
            except sqlite3.Error as error:
                raise OSError(f"{self.path}: {error}") from None
            finally:
                self._depth -= 1

    def documents(self) -> list[Stored]:
        with self.transaction():
            return [
                *map(Stored._make, self._base.execute("SELECT * FROM documents ORDER BY rowid"))
            ]

    def names(self, source: str) -> list[str]:
        """Of all that is kept from `source`, whether held back or not."""
        query = "SELECT name FROM documents WHERE source = ?1 UNION "
        query += "SELECT name FROM held_back WHERE source = ?1"
        with self.transaction():
            return [name for (name,) in self._base.execute(query, [source])]

    def put(self, document: Stored) -> None:
        with self.transaction():
            self._base.execute("DELETE FROM held_back WHERE name = ?", [document.name])
            self._base.execute("REPLACE INTO documents VALUES (?, ?, ?, ?, ?)", document)

    def remove(self, name: str) -> None:
        with self.transaction():
            self._base.execute("DELETE FROM documents WHERE name = ?", [name])
            self._base.execute("DELETE FROM held_back WHERE name = ?", [name])

    def hold_back(
        self, document: Stored, own: Iterable[str], named: Iterable[str], until_s: float
    ) -> bool:
        """Keeps it under its `own` keys and those that it has `named`. False if it was there."""
        name = document.name
        ties = [(key, True, name) for key in own] + [(key, False, name) for key in named]
        with self.transaction():
            same = "SELECT 1 FROM held_back WHERE name = ? AND payload = ?"
            if self._base.execute(same, [name, document.payload]).fetchone():
                return False
            self.remove(name)
            self._base.execute(
                "INSERT INTO held_back VALUES (?, ?, ?, ?, ?, ?)", [*document, until_s]
            )
            self._base.executemany("INSERT INTO ties VALUES (?, ?, ?)", ties)
            return True

    def held_back(self, key: str, is_own: bool) -> list[Stored]:
        """Those that have this key as their own, or else those that name it."""
        query = (
            "SELECT name, source, who, payload, origin FROM held_back JOIN ties USING (name) "
            "WHERE key = ? AND is_own = ?"
        )
        with self.transaction():
            return [*map(Stored._make, self._base.execute(query, [key, is_own]))]

    def forget_held_back(self, utc_s: float) -> None:
        with self.transaction():
            self._base.execute("DELETE FROM held_back WHERE until_s < ?", [utc_s])

    def parcels(self) -> dict[str, bytes]:
        """What has passed between a gateway and its sites, by topic."""
        with self.transaction():
            return dict(self._base.execute("SELECT * FROM parcels"))

    def put_parcel(self, topic: str, message: bytes | None) -> None:
        with self.transaction():
            self._base.execute("DELETE FROM parcels WHERE topic = ?", [topic])
            if message:
                self._base.execute("INSERT INTO parcels VALUES (?, ?)", [topic, message])

    def append(self, entries: Iterable[Entry]) -> None:
        """The oldest entries make room."""
        with self.transaction():
            self._base.executemany("INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?)", entries)
            oldest = "DELETE FROM audit WHERE id <= (SELECT max(id) FROM audit) - ?"
            self._base.execute(oldest, [self._audit_entries])

    def audit(self, limit: int, before: int | None = None) -> list[Entry]:
        """The newest first, from the one below the id `before`."""
        with self.transaction():
            return _audit(self._base, limit, before)


def open_store(folder: Path | None, audit_entries: int, warn: Callable[[str], None]) -> Store:
    """A damaged one is set aside: a head-end that would not start would warn nobody."""
    try:
        return Store(folder, audit_entries)
    except Damaged as error:
        warn(f"{error}; it is kept as {FILE_NAME}.damaged, and every source is read again")
    for path in folder.glob(f"{FILE_NAME}*") if folder else ():
        if not path.name.endswith(".damaged"):
            path.replace(f"{path}.damaged")
    return Store(folder, audit_entries)


def read_audit(folder: Path, limit: int) -> list[Entry]:
    """As `Store.audit`, from another process. Raises InputError."""
    path = folder / FILE_NAME
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as base:
            return _audit(base, limit, None)
    except sqlite3.Error as error:
        raise InputError(f"{path}: {error}") from None


def _audit(base: sqlite3.Connection, limit: int, before: int | None) -> list[Entry]:
    query = "SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?"
    return [*map(Entry._make, base.execute(query, [2**62 if before is None else before, limit]))]
