"""Gives the journal's files to the host, in pieces so small that the loop is not held up."""

import os
from binascii import b2a_base64

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json

_PIECE_BYTES = 384


def piece(state_dir: str, command: str) -> "Json":
    """`command` is a file's name and an offset. Past the end of a file there is no data."""
    answer = {"event": "journal", "asked": command, "data": ""}
    try:
        name, offset = command.split()
        if name in os.listdir(state_dir):
            with open(state_dir + "/" + name, "rb") as file:
                file.seek(int(offset))
                answer["data"] = b2a_base64(file.read(_PIECE_BYTES)).decode()
    except (OSError, ValueError, OverflowError, MemoryError) as error:
        answer["error"] = repr(error)
    return answer
