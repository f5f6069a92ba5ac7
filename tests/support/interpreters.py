import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

from support.paths import ROOT


def find_micropython():
    return shutil.which("micropython") or shutil.which(
        "micropython", path=Path(sys.executable).parent
    )


@functools.cache
def _agent_bytecode(executable):
    """A folder with the agent compiled, unless this MicroPython cannot load that."""
    import mpy_cross

    folder = Path(tempfile.mkdtemp(prefix="tocsin-tests-"))
    atexit.register(shutil.rmtree, folder)
    shutil.copytree(ROOT / "agent" / "tocsin", folder / "tocsin", ignore=lambda *_: ["__pycache__"])
    mpy_cross.fix_perms()
    for path in list(folder.rglob("*.py")):
        if not path.stem.endswith(
            ("_viper", "_thumb")
        ):  # machine code is the interpreter's to make
            subprocess.run([mpy_cross.mpy_cross, path.relative_to(folder)], cwd=folder, check=True)
            path.unlink()
    trial = subprocess.run([executable, "-c", "import tocsin"], cwd=folder, capture_output=True)
    return ROOT / "agent" if trial.returncode else folder


class Interpreter:
    """CPython or real MicroPython, with the code of the checkout at `root` on its path."""

    def __init__(self, executable, root=ROOT):
        self.executable, self.root = str(executable), root

    @property
    def environment(self):
        packages = [str(self.root / name) for name in ("agent", "host_tools", "hardware_sim")]
        return os.environ | {
            "MICROPYPATH": f"{self.root / 'agent'}:.frozen",
            "PYTHONPATH": os.pathsep.join(packages),
            "PYTHONUTF8": "1",
        }

    def run(self, script, given=None, heap="16M", precompiled=False):
        """Run `script` with `given` bound, and return what it leaves in `result`; both as JSON.

        MicroPython compiles the agent at each start, unless it is given it `precompiled`.
        """
        environment = self.environment
        if precompiled and self.root == ROOT and self.executable != sys.executable:
            environment["MICROPYPATH"] = f"{_agent_bytecode(self.executable)}:.frozen"
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "given.json").write_text(json.dumps(given, ensure_ascii=False), "utf-8")
            Path(folder, "script.py").write_text(
                "import json\nwith open('given.json') as _file:\n    given = json.load(_file)\n"
                f"{textwrap.dedent(script)}\nprint(json.dumps(result))\n",
                "utf-8",
            )
            flags = [] if self.executable == sys.executable else ["-X", f"heapsize={heap}"]
            done = subprocess.run(
                [self.executable, *flags, "script.py"],
                cwd=folder,
                env=environment,
                capture_output=True,
                encoding="utf-8",
            )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return json.loads(done.stdout.rstrip("\n").rpartition("\n")[2])
