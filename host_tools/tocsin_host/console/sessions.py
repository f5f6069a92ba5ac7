"""Which browsers are logged in, or have been. Only a digest of each one's token is kept."""

import hashlib
import secrets
from collections.abc import Callable
from pathlib import Path

from tocsin_host.console.accounts import Account, Accounts
from tocsin_host.console.shelf import Shelf

_BROWSERS_EACH = 20
_KNOWN_FOR_S = 400 * 86_400  # the longest that a browser keeps a cookie


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(purpose: str, token: str) -> str:
    return hashlib.sha256(f"{purpose} {token}".encode()).hexdigest()


class Tokens:
    """A token stands for an account until it lapses, is revoked, or the account's stamp changes."""

    def __init__(
        self, path: Path, accounts: Accounts, lifetime_s: int, clock: Callable[[], float]
    ) -> None:
        self.lifetime_s = lifetime_s
        self._shelf = Shelf(path, _BROWSERS_EACH, clock)
        self._accounts = accounts

    def issue(self, account: Account) -> str:
        token = new_token()
        entry = {"stamp": account.stamp}
        self._shelf.put(digest("stored", token), account.name, self.lifetime_s, entry)
        return token

    def holder(self, token: str) -> Account | None:
        if entry := self._shelf.get(digest("stored", token)):
            account = self._accounts.all().get(entry["owner"])
            if account and account.stamp == entry["stamp"]:
                return account
        return None

    def revoke(self, token: str) -> None:
        if self._shelf.get(digest("stored", token)):
            self._shelf.remove(digest("stored", token))


class Visitors:
    def __init__(self, folder: Path, session_s: int, clock: Callable[[], float]) -> None:
        self.accounts = Accounts(folder)
        self.sessions = Tokens(folder / "sessions.json", self.accounts, session_s, clock)
        self.browsers = Tokens(folder / "browsers.json", self.accounts, _KNOWN_FOR_S, clock)
