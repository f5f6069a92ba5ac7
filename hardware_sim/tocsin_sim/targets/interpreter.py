"""The target `micropython`: the firmware and the simulated board under the real interpreter."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tocsin_host.board.files import CONFIG_PATH, config_json, firmware_dir, library_sources
from tocsin_host.errors import InputError
from tocsin_sim.observe import Record
from tocsin_sim.targets.target import Target
from tocsin_sim.world.site import Site

_PACKAGE_DIR = Path(__file__).parent.parent
_HEAP_BYTES = 8 << 20  # besides the flash, whose files are in the same heap
_SCRIPT = "from tocsin_sim.board.serve import serve; serve('cues.jsonl', 'main.py')"


class InterpreterTarget(Target):
    name = "micropython"

    def __init__(self, executable: str, folder: Path) -> None:
        self._executable, self._folder = executable, folder
        ours = [_PACKAGE_DIR / "__init__.py", *_PACKAGE_DIR.glob("board/*.py")]
        sources = {str(path.relative_to(_PACKAGE_DIR.parent)): path for path in ours}
        sources |= library_sources() | {"main.py": firmware_dir() / "main.py"}
        for name, path in sources.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, folder / name)

    def run(self, site: Site, end_ms: int) -> list[Record]:
        settings = {
            "start_s": site.rtc_start_s,
            "end_ms": end_ms,
            "bauds": list(site.bauds.items()),
            "flash_bytes": site.receiver.flash_bytes,
            "config_path": CONFIG_PATH,
            "config": config_json(site.config),
        }
        with (self._folder / "cues.jsonl").open("w") as file:
            print(json.dumps(settings, default=bytes.hex), file=file)
            file.writelines(json.dumps(cue, default=bytes.hex) + "\n" for cue in site.cues())
        heap_bytes = _HEAP_BYTES + 4 * site.receiver.flash_bytes
        done = subprocess.run(
            [self._executable, "-X", f"heapsize={heap_bytes}", "-c", _SCRIPT],
            cwd=self._folder,
            env=os.environ | {"MICROPYPATH": f"{self._folder}{os.pathsep}.frozen"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
        )
        try:
            records = [json.loads(line) for line in done.stdout.splitlines()]
        except ValueError:
            records = []
        if done.returncode or not records:
            said = (done.stderr or done.stdout).decode(errors="replace").strip().splitlines()
            cause = said[-1][:200] if said else f"exit status {done.returncode}"
            raise InputError(f"{self._executable}: it did not run the simulated board: {cause}")
        return records


@contextmanager
def interpreter_target(given: Path | None) -> Iterator[Target]:
    if given:
        executable = shutil.which(given) or shutil.which(given.absolute())
    else:
        beside_python = Path(sys.executable).parent
        executable = shutil.which("micropython") or shutil.which("micropython", path=beside_python)
    if not executable:
        raise InputError(
            f"{given or 'micropython'}: no such program; "
            "put MicroPython's Unix port on PATH, or name it as in --target micropython:EXE"
        )
    with TemporaryDirectory(prefix="tocsin-sim-") as folder:
        yield InterpreterTarget(os.path.abspath(executable), Path(folder))
