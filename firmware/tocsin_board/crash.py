"""Logs an unexpected exception, and spaces out the restarts if it keeps happening."""

import io
import json
import select
import sys

from tocsin_board.clock import Clock
from tocsin_board.console import Console

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

LOG_PATH = "/crash.json"
_PAUSES_S = (1, 2, 5, 15, 60)  # by the number of crashes in a row
_TRACEBACK_CHARACTERS = 1000


def last_crash() -> "Json | None":
    try:
        with open(LOG_PATH) as file:
            crash: Json = json.load(file)
        return {"traceback": str(crash["traceback"]), "in_a_row": int(crash["in_a_row"])}
    except (OSError, ValueError, KeyError, TypeError):
        return None


def note_recovery() -> None:
    """The agent has run for a while, so the next crash is the first in a row."""
    crash = last_crash()
    if crash and crash["in_a_row"]:
        crash["in_a_row"] = 0
        _save(crash)


def log_and_wait(error: Exception) -> None:
    text = io.StringIO()
    sys.print_exception(error, text)  # type: ignore[attr-defined]
    previous = last_crash()
    in_a_row = min(len(_PAUSES_S), 1 + (max(0, previous["in_a_row"]) if previous else 0))
    traceback = "\n".join([in_source_terms(line) for line in text.getvalue().split("\n")])
    crash = {"traceback": traceback[-_TRACEBACK_CHARACTERS:], "in_a_row": in_a_row}
    if crash != previous:  # so a crash that never ends stops wearing the flash
        _save(crash)

    clock = Clock()
    console = Console(clock)
    pause_s = _PAUSES_S[in_a_row - 1]
    console.emit(dict(crash, event="crash", restart_in_s=pause_s))
    nothing = select.poll()
    while clock.now_ms() < 1000 * pause_s:
        if not console.send():
            nothing.poll(100)


def in_source_terms(line: str) -> str:
    """The build joins the agent's core into one module, and lists where each part starts."""
    if not line.startswith(('  File "tocsin.linked", line ', '  File "tocsin/linked.py", line ')):
        return line
    try:
        starts = __import__("tocsin_board.lines").lines.STARTS
    except ImportError:
        return line  # it has no line numbers
    number, comma, function = line.partition(", line ")[2].partition(",")
    for lines_before, module in reversed(starts):
        if lines_before < int(number):
            return f'  File "{module}", line {int(number) - lines_before}{comma}{function}'
    return line


def _save(crash: "Json") -> None:
    try:
        with open(LOG_PATH, "w") as file:
            file.write(json.dumps(crash))
    except OSError:
        pass  # the flash is full; the console still shows the crash
