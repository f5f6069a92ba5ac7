"""The release, taken from git history, as receivers on poles still run it.

The `released` fixture gives a `Release`. Steps come from `support.stories`, so it is today's
head-end that makes the packets:

    assert released.tell(cap_xml(), wait(60), geocodes={"SAME": ["006113"]}).starts() == [0]
    released.command("run", "--json", "--from", "air.bin", cwd=tmp_path)
    released.run("from tocsin.config import complete; result = complete(given)", {})
"""

import functools
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from support import stories
from support.interpreters import Interpreter
from support.paths import ROOT

COMMIT = "fec44eb6a74b7c532a7715f830108d1e2a39bcb5"
NO_HISTORY = f"the release, commit {COMMIT[:7]}, is not in this copy's git history"


class Release(Interpreter):
    """Each call starts a process. `run` suits a script that goes through many cases."""

    def under(self, interpreter):
        """The same code, run by the `interpreter` or `micropython` fixture's program."""
        return Release(interpreter.executable, self.root)

    def tell(self, *steps, **config):
        """`support.stories.tell`, for the released agent."""
        return stories.tell(self, *steps, **config)

    def command(self, *arguments, **options):
        """The released `tocsin`. The options are `subprocess.run`'s."""
        done = subprocess.run(
            [sys.executable, "-m", "tocsin_host", *map(str, arguments)],
            env=self.environment,
            capture_output=True,
            text=True,
            **options,
        )
        assert "Traceback" not in done.stderr, done.stderr
        return done


@functools.cache
def find_release():
    """None where there is no git, or no history. It is unpacked once, into .cache."""
    folder = ROOT / ".cache" / f"release-{COMMIT[:7]}"
    if not folder.is_dir():
        if not shutil.which("git"):
            return None
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, capture_output=True)
        if archive.returncode:
            return None
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            unpacked = Path(scratch, "release")
            unpacked.mkdir()
            subprocess.run(["tar", "-x"], cwd=unpacked, input=archive.stdout, check=True)
            try:
                unpacked.rename(folder)
            except OSError:
                assert folder.is_dir()  # another test process was quicker
    return Release(sys.executable, folder)
