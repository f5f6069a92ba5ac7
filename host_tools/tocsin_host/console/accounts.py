"""Who may use the console. The file is read at each request, so a change acts at once."""

import fcntl
import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from functools import cache
from pathlib import Path
from unicodedata import normalize

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from tocsin_host.errors import InputError
from tocsin_host.formats.files import write_atomically

MIN_PASSWORD_LENGTH = 12
MAX_PASSWORD_LENGTH = 256
_VERSION = 1
# Argon2id at OWASP's least cost, so that a small head-end has the memory for a few at once.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19_456, parallelism=1)


@dataclass(frozen=True)
class Account:
    name: str
    role: str  # officer, or viewer
    password_hash: str
    stamp: str  # a session or a known browser counts only while it has the same

    @property
    def may_send(self) -> bool:
        return self.role == "officer"


def private_folder(state_dir: Path) -> Path:
    """Where the console keeps its files, out of other users' sight."""
    folder = state_dir / "console"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def plain_name(typed: str) -> str:
    """A phone's keyboard adds capitals and spaces of its own."""
    return normalize("NFKC", typed).strip().casefold()


class Accounts:
    """Every method raises InputError if the file is damaged."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "accounts.json"

    def all(self) -> dict[str, Account]:
        try:
            stored = json.loads(self._path.read_bytes())
            if stored["version"] != _VERSION:
                raise ValueError(f"version {stored['version']!r} is from a later Tocsin")
            return {entry["name"]: Account(**entry) for entry in stored["accounts"]}
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise InputError(f"{self._path}: cannot read the accounts: {error}") from None

    def verify(self, name: str, password: str) -> Account | None:
        """Takes as long for an unknown name as for a wrong password."""
        account = self.all().get(plain_name(name))
        try:
            hashed = account.password_hash if account else _nobodys_hash()
            _HASHER.verify(hashed, normalize("NFKC", password))
        except (VerificationError, InvalidHashError):
            return None
        return account

    def add(self, name: str, role: str, password: str) -> None:
        with self._editing() as accounts:
            name = self.unused_name(name)
            accounts[name] = Account(name, role, _hash(password), secrets.token_hex(16))

    def unused_name(self, typed: str) -> str:
        name = plain_name(typed)
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise InputError(f"{typed!r}: a name is up to 64 letters, digits, _ . @ and -")
        if name in self.all():
            raise InputError(f"there is an account called {name} already")
        return name

    def named(self, name: str) -> Account:
        if account := self.all().get(plain_name(name)):
            return account
        raise InputError(f"there is no account called {name}")

    def log_out(self, name: str, new_password: str | None = None) -> None:
        """Ends all its sessions."""
        with self._editing() as accounts:
            old = self.named(name)
            hashed = old.password_hash if new_password is None else _hash(new_password)
            accounts[old.name] = replace(old, password_hash=hashed, stamp=secrets.token_hex(16))

    def remove(self, name: str) -> None:
        with self._editing() as accounts:
            del accounts[self.named(name).name]

    @contextmanager
    def _editing(self) -> Iterator[dict[str, Account]]:
        folder = os.open(self._path.parent, os.O_RDONLY)
        try:
            fcntl.flock(folder, fcntl.LOCK_EX)  # or one edit could undo another's removal
            accounts = self.all()
            yield accounts
            stored = {"version": _VERSION, "accounts": list(map(asdict, accounts.values()))}
            write_atomically(self._path, json.dumps(stored, indent=1).encode(), mode=0o600)
        finally:
            os.close(folder)


def _hash(password: str) -> str:
    if not MIN_PASSWORD_LENGTH <= len(password) <= MAX_PASSWORD_LENGTH:
        limits = f"{MIN_PASSWORD_LENGTH} to {MAX_PASSWORD_LENGTH}"
        raise InputError(f"a password has {limits} characters: try three or four words")
    return _HASHER.hash(normalize("NFKC", password))


@cache
def _nobodys_hash() -> str:
    return _hash(secrets.token_hex(16))
