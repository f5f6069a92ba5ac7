"""Starts MicroPython on the agent's own source, and exchanges messages with it."""

import json
import os
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

from tocsin_host.errors import InputError
from tocsin_host.linux.image import install_agent
from tocsin_host.linux.working_memory import heap_with_room, load_script, size_bytes

# One slice of work takes milliseconds. Until this has passed, a hung agent's siren sounds on.
ANSWER_TIMEOUT_S = 10
_PROBE = "import sys; print(sys.implementation.name, getattr(sys.implementation, '_mpy', 0))"


class Interpreter:
    """A running MicroPython. Once it has died or hung, every method raises InputError.

    `heap` is the working memory, such as "64K": what is free once all `modules` are loaded.
    """

    def __init__(self, executable: str, heap: str | None, folder: Path, modules: list[str]) -> None:
        self._name = executable
        self._heap = heap
        self._console = folder / "console.txt"
        flags, preamble = [], ""
        if heap:
            preamble = load_script(modules)
            heap_bytes = heap_with_room(executable, folder, preamble, size_bytes(heap))
            flags = ["-X", f"heapsize={heap_bytes}"]
        self._socket, their_end = socket.socketpair()
        self._socket.settimeout(ANSWER_TIMEOUT_S)
        self._lines = self._socket.makefile("rb")
        script = f"{preamble}\nimport bridge\nbridge.main({their_end.fileno()})"
        with their_end, self._console.open("wb") as console:
            self._process = subprocess.Popen(
                [executable, *flags, "-c", script],
                env={**os.environ, "MICROPYPATH": ""},
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=console,
                pass_fds=[their_end.fileno()],
                start_new_session=True,  # Ctrl-C is for the host, which then closes the agent
            )

    def send(self, message: Sequence[Any], data: bytes = b"") -> None:
        # Unescaped, because MicroPython does not join surrogate pairs.
        line = json.dumps(message, ensure_ascii=False, separators=(",", ":"))
        try:
            self._socket.sendall(line.encode(errors="replace") + b"\n" + data)
        except OSError as error:
            self._fail(error)

    def receive(self) -> list[Any]:
        try:
            return list(json.loads(self._lines.readline().decode(errors="replace")))
        except (OSError, ValueError) as error:
            self._fail(error)

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        self._lines.close()
        self._socket.close()

    def _fail(self, error: Exception) -> NoReturn:
        if isinstance(error, TimeoutError):
            raise InputError(f"{self._name}: no answer for {ANSWER_TIMEOUT_S} s")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        status = self._process.returncode
        lines = [line.strip() for line in self._console.read_text(errors="replace").splitlines()]
        if status is not None and status < 0:
            cause = f"died of signal {-status}"
        elif lines:
            cause = f"stopped: {', '.join(lines[-2:])}"
        else:
            cause = "stopped without a word" if status is not None else "sent an unreadable message"
        hint = f" (is --heap {self._heap} too small?)" if self._heap and "Memory" in cause else ""
        raise InputError(f"{self._name}: {cause}{hint}")


@contextmanager
def start_interpreter(name: str, heap: str | None) -> Iterator[Interpreter]:
    executable = shutil.which(name)
    if executable is None:
        raise InputError(f"{name}: no such program")
    executable = os.path.abspath(executable)
    mpy_format = _probe(executable)
    with tempfile.TemporaryDirectory(prefix="tocsin-agent-") as folder:
        modules = install_agent(Path(folder), mpy_format)
        interpreter = Interpreter(executable, heap, Path(folder), modules)
        try:
            yield interpreter
        finally:
            interpreter.close()


def _probe(executable: str) -> int:
    try:
        answer = subprocess.run(
            [executable, "-c", _PROBE],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=ANSWER_TIMEOUT_S,
        ).stdout.split()
    except (OSError, subprocess.TimeoutExpired):
        answer = []
    if len(answer) != 2 or answer[0] != b"micropython":
        raise InputError(f"{executable}: this is not a MicroPython interpreter")
    return int(answer[1])
