"""Builds MicroPython for a Pico or Pico 2 with the agent frozen in: `make firmware` runs this."""

import hashlib
import shutil
import sys
from pathlib import Path

import click

from tocsin import __version__
from tocsin_host.board.files import FROZEN_STAMP, library_digest, library_sources
from tocsin_host.board.shrink import simplify
from tocsin_host.board.tools import locked, recipe_dir, run_script, set_up
from tocsin_host.errors import InputError

_NEEDS = ("apt-get", "dpkg", "cmake", "make", "gcc", "g++")
_BOARDS = {"pico": "Pico", "pico2": "Pico 2"}


def frozen_firmware(cache: Path, board: str = "pico") -> Path:
    """A UF2 in `cache`, built unless it is there already."""
    modules = simplify({name: path.read_bytes() for name, path in library_sources().items()})
    modules[f"{FROZEN_STAMP}.py"] = f"SOURCES = {library_digest()!r}\n".encode()
    return _firmware("frozen", board, modules, cache)


def stock_firmware(cache: Path, board: str = "pico") -> Path:
    """The same MicroPython without the agent."""
    return _firmware("stock", board, {}, cache)


def _firmware(kind: str, board: str, modules: dict[str, bytes], cache: Path) -> Path:
    name = f"{board}-{kind}"
    recipe = [path.read_bytes() for path in sorted(recipe_dir().glob("*.sh"))]
    digest = hashlib.sha256(repr((recipe, modules)).encode()).hexdigest()[:12]
    uf2 = cache / f"{name}-{digest}.uf2"
    with locked(cache / "firmware"):
        if not uf2.exists():
            toolchain = set_up(recipe_dir() / "toolchain.sh", cache, _NEEDS)
            manifest = _write_manifest(toolchain / "frozen", modules)
            built = toolchain / "firmware.uf2"
            run_script(recipe_dir() / "compile.sh", [toolchain, manifest, built, board], cache)
            for outdated in cache.glob(f"{name}-*.uf2"):
                outdated.unlink()
            built.replace(uf2)
    return uf2


def _write_manifest(folder: Path, modules: dict[str, bytes]) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "lib").mkdir(parents=True)
    for name, source in modules.items():
        path = folder / "lib" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source)
    manifest = folder / "manifest.py"
    manifest.write_text('include("$(PORT_DIR)/boards/manifest.py")\nfreeze("lib")\n')
    return manifest


@click.command()
@click.option("--cache", required=True, type=Path, help="Keeps the toolchain and the build tree.")
@click.option("--output", "-o", required=True, type=Path, help="The UF2 to write.")
@click.option("--board", type=click.Choice(list(_BOARDS)), default="pico")
def main(cache: Path, output: Path, board: str) -> None:
    """Build MicroPython for a Raspberry Pi Pico or Pico 2, with the agent frozen in."""
    try:
        uf2 = frozen_firmware(cache.resolve(), board)
        output.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(uf2, output)
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    click.echo(
        f"{output}: MicroPython for the {_BOARDS[board]}, with Tocsin {__version__} frozen in"
    )
    click.echo("Give it to tocsin firmware as --base, or copy it to a board and run tocsin deploy.")


if __name__ == "__main__":
    main()
