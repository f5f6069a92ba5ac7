"""`tocsin deploy`: installs the agent and a config on a MicroPython board."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click

from tocsin_host.errors import printable, warn


@click.command("deploy")
@click.option("--config", "config_path", required=True, metavar="F", type=Path, help="TOML file.")
@click.option("--port", metavar="P", help="Serial device or URL. [default: the only USB port]")
@click.option(
    "--to-folder",
    "folder",
    metavar="DIR",
    type=Path,
    help="Touch no board: write the files that `mpremote mip install` does not bring.",
)
@click.option("--modem", is_flag=True, help="Make it the head-end's LoRa modem, not a receiver.")
@click.option(
    "--roster",
    "roster_path",
    metavar="POLES.csv",
    type=Path,
    help="Take the name and position of one of these poles.",
)
@click.option("--name", metavar="NAME", help="That pole.")
def command(
    config_path: Path,
    port: str | None,
    folder: Path | None,
    modem: bool,
    roster_path: Path | None,
    name: str | None,
) -> None:
    """Install the agent and a config on a MicroPython board.

    A running agent is stopped for the copy, with its outputs off, and keeps its stored state.
    """
    from tocsin_host.board.checks import check_for_board
    from tocsin_host.board.connection import Connection
    from tocsin_host.board.deploy import deploy, gather
    from tocsin_host.board.describe import describe
    from tocsin_host.board.fleet import config_for, find_pole
    from tocsin_host.board.footprint import BENCH_ONLY, SERVICE_FREE_BYTES
    from tocsin_host.config import load

    if port and folder:
        raise click.UsageError("give --port or --to-folder, not both")
    if (roster_path is None) != (name is None):
        raise click.UsageError("--roster and --name go together")
    if modem:
        from tocsin_host.board.modem import deploy_modem

        if folder or roster_path:
            raise click.UsageError("--modem goes with --config and --port only")
        click.echo(deploy_modem(config_path, port, _with_progress))
        return
    config = load(config_path)
    if roster_path and name is not None:
        config = config_for(config, find_pole(roster_path, name))
    for warning in check_for_board(config, str(config_path)):
        warn(warning)
    files = gather(config, config_path)
    if folder:
        _write_folder(files, folder)
        return
    with Connection(port) as connection:
        outcome = deploy(connection, config, files, str(config_path), _with_progress)
    click.echo(printable(f"{connection.port}: {outcome.board}"))
    click.echo(f"Files copied and verified: {len(outcome.copied)}")
    for path in outcome.copied:
        if path.endswith(".old"):
            warn(f"the board's own {path.removesuffix('.old')} is now {path}")
    click.echo(printable(f"{config['name']} is running"))
    click.echo(describe(outcome.status))
    if outcome.status.get("heap_free", SERVICE_FREE_BYTES) < SERVICE_FREE_BYTES:
        click.echo(BENCH_ONLY)


def _with_progress(paths: list[str]) -> Iterator[str]:
    with click.progressbar(
        paths, label="Copying", file=sys.stderr, hidden=not sys.stderr.isatty()
    ) as bar:
        yield from bar


def _write_folder(files: dict[str, bytes], folder: Path) -> None:
    from tocsin_host.board.bytecode import pico_library
    from tocsin_host.board.files import PACKAGE_DIRS, PICO_LIBRARY_PATH
    from tocsin_host.formats.files import write_atomically

    files = files | {PICO_LIBRARY_PATH: pico_library(files)}
    folder.mkdir(parents=True, exist_ok=True)
    for path, data in files.items():
        if not path.startswith(PACKAGE_DIRS):
            target = folder / Path(path).name  # the board imports from its root as from /lib
            write_atomically(target, data)
            click.echo(printable(str(target)))
