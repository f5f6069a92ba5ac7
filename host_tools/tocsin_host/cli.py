"""The `tocsin` command. Exit 0 for success, 1 for bad input, 2 for bad usage."""

import os
import sys
from importlib import import_module
from typing import Any

import click

from tocsin import __version__
from tocsin_host.errors import InputError, report_error
from tocsin_host.repeats import check_repeats

_BUILT_IN = (
    "demo",
    "alert",
    "encode",
    "decode",
    "check",
    "keygen",
    "keys",
    "test",
    "send",
    "serve",
    "status",
    "account",
    "run",
    "deploy",
    "firmware",
    "monitor",
)


def _plugins() -> dict[str, Any]:
    from importlib.metadata import entry_points  # slow to import, and rarely needed

    return {entry.name: entry for entry in entry_points(group="tocsin.commands")}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [*_BUILT_IN, *sorted(_plugins())]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        command: click.Command | None = None
        if cmd_name in _BUILT_IN:
            command = import_module(f"tocsin_host.commands.{cmd_name}").command
        elif plugin := _plugins().get(cmd_name):
            command = plugin.load()
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            check_repeats(command, rest)
        return name, command, rest


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tocsin")
def tocsin() -> None:
    """Broadcast emergency alerts one way, and sound the sirens that stand in their area."""


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a terminal may lack an alert's script
    try:
        status = tocsin.main(arguments, "tocsin", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        report_error(error.format_message())
        return error.exit_code
    except click.Abort:
        return 130
    except InputError as error:
        report_error(str(error))
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        report_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    return status if isinstance(status, int) else 0
