"""`tocsin firmware`: a UF2 that makes a Pico a receiver, for one pole or for each."""

from pathlib import Path

import click

from tocsin_host.errors import InputError, printable, warn


@click.command("firmware")
@click.option("--config", "config_path", required=True, metavar="F", type=Path, help="TOML file.")
@click.option(
    "--base",
    "base_path",
    required=True,
    metavar="MICROPYTHON.uf2",
    type=Path,
    help="The board's MicroPython: stock, or from `make firmware`.",
)
@click.option(
    "--roster",
    "roster_path",
    metavar="POLES.csv",
    type=Path,
    help="Make an image for each pole, with its name and position.",
)
@click.option("--name", metavar="NAME", help="Only for this pole of the roster.")
@click.option(
    "--lib",
    "library_dirs",
    metavar="DIR",
    multiple=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Modules for the board's /lib, such as the LoRa driver. May be repeated.",
)
@click.option(
    "--output",
    "-o",
    required=True,
    metavar="OUT",
    type=Path,
    help="The UF2 to write, or a folder. A whole roster needs a folder.",
)
def command(
    config_path: Path,
    base_path: Path,
    roster_path: Path | None,
    name: str | None,
    library_dirs: tuple[Path, ...],
    output: Path,
) -> None:
    """Make one drag-and-drop UF2 of MicroPython, the agent, a config and its keys.

    It replaces every file on the board, stored state included; `tocsin deploy` keeps that.
    """
    from tocsin_host.board.base import read_base
    from tocsin_host.board.checks import check_for_board
    from tocsin_host.board.deploy import gather
    from tocsin_host.board.files import CONFIG_PATH
    from tocsin_host.board.fleet import config_for, file_stems, find_pole
    from tocsin_host.board.footprint import BENCH_ONLY, SERVICE_FREE_BYTES
    from tocsin_host.board.image import Imager, library_files
    from tocsin_host.config import load
    from tocsin_host.formats.files import write_atomically
    from tocsin_host.places.roster import load_roster

    if name is not None and not roster_path:
        raise click.UsageError("--name needs --roster")
    configs = [load(config_path)]
    if roster_path:
        poles = load_roster(roster_path) if name is None else [find_pole(roster_path, name)]
        configs = [config_for(configs[0], pole) for pole in poles]
    for warning in check_for_board(configs[0], str(config_path)):
        warn(warning)

    paths = [output]
    if output.is_dir() or (roster_path and name is None):
        if output.is_file():
            raise InputError(f"{output}: this is a file, and a roster's images need a folder")
        paths = [output / f"{stem}.uf2" for stem in file_stems([one["name"] for one in configs])]
    inputs = {path.resolve() for path in (config_path, base_path, roster_path) if path}
    for path in paths:
        if path.resolve() in inputs:
            raise InputError(f"{path}: this is one of the inputs; give another -o")

    base = read_base(base_path)
    files = library_files(library_dirs) | gather(configs[0], config_path)
    imager = Imager(base, configs[0], files, str(config_path))
    if imager.free_heap_bytes < SERVICE_FREE_BYTES:
        warn(BENCH_ONLY)
    frozen = ", with the agent frozen in" if base.has_agent else ""
    click.echo(f"MicroPython {base.target.release} for an {base.chip.name}{frozen}")
    for config, path in zip(configs, paths, strict=True):
        image = imager.image(gather(config, config_path)[CONFIG_PATH])
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, image)
        position = config["position"]
        place = f" at {position[0] / 1e6},{position[1] / 1e6}" if position else ""
        click.echo(printable(f"{path}: {config['name']}{place}"))
    click.echo("Plug a board in with BOOTSEL held, and copy its file to the drive that appears.")
