"""`tocsin account`: who may use the console."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tocsin_host.errors import InputError
from tocsin_host.extras import require_serve_extra

if TYPE_CHECKING:
    from tocsin_host.console.accounts import Accounts


def _open(context: click.Context, _option: click.Parameter, path: str) -> "Accounts":
    require_serve_extra("tocsin account", "argon2")
    from tocsin_host.console.accounts import Accounts, private_folder
    from tocsin_host.serve.config import state_dir_of

    folder = private_folder(state_dir_of(Path(path)))
    if os.geteuid() == 0:
        context.call_on_close(lambda: _hand_over(folder))
    return Accounts(folder)


def _hand_over(folder: Path) -> None:
    """The head-end, which runs as the owner of its state, could not read what root has written."""
    owner = folder.parent.stat()
    if not folder.is_symlink():
        for path in (folder, *folder.glob("accounts.json")):
            os.lchown(path, owner.st_uid, owner.st_gid)


_CONFIG: Callable[[Any], Any] = click.option(
    "--config",
    "accounts",
    required=True,
    metavar="HEAD.toml",
    callback=_open,
    help="The head-end's config. Accounts are kept in its state_dir.",
)


@click.group("account")
def command() -> None:
    """Manage the accounts of the console. A change acts at once."""


@command.command()
@click.argument("name")
@_CONFIG
@click.option("--read-only", is_flag=True, help="It can look, but send nothing.")
def add(name: str, accounts: "Accounts", read_only: bool) -> None:
    """Add an account. The password is asked for, or is the first line of standard input."""
    name, role = accounts.unused_name(name), "viewer" if read_only else "officer"
    accounts.add(name, role, _password())
    click.echo(f"added {name}, who can {'only look' if read_only else 'sound the sirens'}")


@command.command()
@click.argument("name")
@_CONFIG
def password(name: str, accounts: "Accounts") -> None:
    """Change an account's password, and log it out everywhere."""
    name = accounts.named(name).name
    accounts.log_out(name, _password())
    click.echo(f"{name} has a new password, and is logged out everywhere")


@command.command()
@click.argument("name")
@_CONFIG
def logout(name: str, accounts: "Accounts") -> None:
    """Log an account out everywhere, as when a phone is lost."""
    accounts.log_out(name)
    click.echo(f"{name} is logged out everywhere")


@command.command()
@click.argument("name")
@_CONFIG
def remove(name: str, accounts: "Accounts") -> None:
    """Remove an account."""
    accounts.remove(name)
    click.echo(f"removed {name}")


@command.command("list")
@_CONFIG
def list_accounts(accounts: "Accounts") -> None:
    """List the accounts."""
    for account in accounts.all().values():
        click.echo(f"{account.name}\t{account.role}")


def _password() -> str:
    """Never an argument, which other users could see in the list of processes."""
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True))
    try:
        return sys.stdin.buffer.readline(4096).decode("utf-8-sig").rstrip("\r\n")
    except UnicodeDecodeError:
        raise InputError("the password is not UTF-8") from None
