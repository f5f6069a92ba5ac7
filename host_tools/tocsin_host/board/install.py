"""Copies files to a board so that, wherever it is cut off, one whole version is left to boot.

Each changed file is staged as PATH.new and verified. One rename then commits a journal, which
firmware/boot.py carries out: now, or at the next boot. Stored state is never touched.
"""

import base64
import hashlib
from collections.abc import Callable, Iterable
from pathlib import PurePosixPath

from tocsin_host.board.connection import Connection
from tocsin_host.board.files import PACKAGE_DIRS
from tocsin_host.errors import InputError

_JOURNAL_PATH = "/tocsin.update"
_OUR_SCRIPT_MARK = b'"""Tocsin'
_CHUNK_BYTES = 3072
_DIGESTS_AT_ONCE = 16  # the answer has to fit one gap in the heap

_HELPERS = """
import binascii, gc, hashlib, os, sys
if hasattr(gc, "threshold"):
    gc.threshold(32768)  # or what is kept ends up strewn over the whole heap
def renew():
    safety = sys.modules.get('tocsin_board.safety')
    if safety:
        safety.begin_maintenance()
def digest(path):
    renew()
    total = hashlib.sha256()
    try:
        with open(path, 'rb') as file:
            while block := file.read(1024):
                total.update(block)
    except OSError:
        return None
    return binascii.hexlify(total.digest()).decode()
def walk(folder):
    try:
        entries = list(os.ilistdir(folder[:-1]))
    except OSError:
        return []
    paths = []
    for entry in entries:
        path = folder + entry[0]
        paths += walk(path + '/') if entry[1] & 0x4000 else [path]
    return paths
def attempt(action, paths):
    for path in paths:
        try:
            action(path)
        except OSError:
            pass
def put(file, text):
    renew()
    file.write(binascii.a2b_base64(text))
"""

Track = Callable[[list[str]], Iterable[str]]


def install(connection: Connection, files: dict[str, bytes], track: Track = iter) -> list[str]:
    """At the raw REPL, make the board's files equal `files`. Returns the paths that it copied."""
    connection.run(_HELPERS)
    present = connection.evaluate(f"sum(map(walk, {PACKAGE_DIRS!r}), [])")
    # boot.py has just run, so a journal that is still there belongs to a first install.
    leftovers = [_JOURNAL_PATH, "/boot.py.new", "/boot.py.old.new"]
    leftovers += [path for path in present if path.endswith(".new")]
    connection.run(f"attempt(os.remove, {leftovers!r})")

    changed = _differing(connection, files)
    backups = _backups(connection, changed)
    files = {**backups, **files}
    changed = [*backups, *changed]
    # A .py hides the .mpy beside it.
    twins = {path[: -len("mpy")] + "py" for path in changed if path.endswith(".mpy")}
    stale = {path for path in present if path not in leftovers}
    stale |= {path for path in twins if not path.startswith(PACKAGE_DIRS)}
    stale -= files.keys()
    if not changed and not stale:
        return []

    staged = {f"{path}.new": files[path] for path in changed}
    staged[f"{_JOURNAL_PATH}.new"] = "\n".join(
        [*changed, *(f"-{path}" for path in sorted(stale))]
    ).encode()
    _check_room(connection, staged)
    folders = sorted({str(folder) for path in changed for folder in PurePosixPath(path).parents})
    connection.run(f"attempt(os.mkdir, {folders[1:]!r})")
    for path in track(list(staged)):
        _write(connection, path, staged[path])
    _verify(connection, staged, "nothing was replaced")

    connection.run(
        f"os.rename('{_JOURNAL_PATH}.new', '{_JOURNAL_PATH}')\n"
        "attempt(lambda path: os.rename(path + '.new', path), ['/boot.py.old', '/boot.py'])\n"
        "boot = {'__name__': 'boot'}\n"
        "exec(open('/boot.py').read(), boot)\n"
        "boot['finish_update']()"
    )
    _verify(connection, {path: files[path] for path in changed}, "deploy again")
    return changed


def _differing(connection: Connection, files: dict[str, bytes]) -> list[str]:
    paths, digests = list(files), []
    for start in range(0, len(paths), _DIGESTS_AT_ONCE):
        some = paths[start : start + _DIGESTS_AT_ONCE]
        digests += connection.evaluate(f"list(map(digest, {some!r}))")
    return [
        path
        for (path, data), digest in zip(files.items(), digests, strict=True)
        if digest != hashlib.sha256(data).hexdigest()
    ]


def _verify(connection: Connection, files: dict[str, bytes], consequence: str) -> None:
    if wrong := _differing(connection, files):
        raise InputError(f"{connection.port}: {wrong[0]} reads back wrong; {consequence}")


def _backups(connection: Connection, changed: list[str]) -> dict[str, bytes]:
    """Someone else's boot.py and main.py are kept, under another name."""
    backups = {}
    for path in ("/boot.py", "/main.py"):
        if path in changed:
            script = connection.evaluate(f"digest({path!r}) and open({path!r}, 'rb').read()")
            if script and not script.startswith(_OUR_SCRIPT_MARK):
                backups[f"{path}.old"] = script
    return backups


def _check_room(connection: Connection, staged: dict[str, bytes]) -> None:
    block_bytes, _, _, free_blocks = connection.evaluate("os.statvfs('/')[:4]")
    needed_blocks = sum(-(-len(data) // block_bytes) for data in staged.values())
    if needed_blocks > free_blocks:
        raise InputError(
            f"{connection.port}: the update needs {needed_blocks * block_bytes // 1024} KB of "
            f"flash and {free_blocks * block_bytes // 1024} KB are free; nothing was replaced"
        )


def _write(connection: Connection, path: str, data: bytes) -> None:
    # Base64 is half the length of the bytes literals that mpremote's own `cp` sends.
    steps = [
        f"put(file, {base64.b64encode(data[start : start + _CHUNK_BYTES])!r})"
        for start in range(0, len(data) or 1, _CHUNK_BYTES)
    ]
    steps[0] = f"file = open({path!r}, 'wb')\n{steps[0]}"
    steps[-1] += "\nfile.close()"
    for step in steps:
        connection.run(step)
