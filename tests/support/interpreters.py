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

    def run(self, script, given=None, heap="16M"):
        """Run `script` with `given` bound, and return what it leaves in `result`; both as JSON."""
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
                env=self.environment,
                capture_output=True,
                encoding="utf-8",
            )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return json.loads(done.stdout.rstrip("\n").rpartition("\n")[2])
