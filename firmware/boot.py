"""Tocsin: runs at every reset, mpremote's soft reset included, which skips main.py."""

import os
import sys

# `tocsin deploy` stages each file as PATH.new and then writes this list, in one rename.
JOURNAL_PATH = "/tocsin.update"
# From `tocsin deploy --to-folder`: each file follows a line with its path and size.
PICO_LIBRARY_PATH = "/tocsin.pico"


def finish_update() -> None:
    """Put a staged update in place. A power cut only puts the rest off until the next boot."""
    try:
        with open(JOURNAL_PATH) as journal:
            steps = journal.read().split("\n")
    except OSError:
        return
    for step in steps:
        try:
            if step.startswith("-"):
                os.remove(step[1:])
            else:
                os.rename(step + ".new", step)
        except OSError:
            pass  # done before the cut
    os.remove(JOURNAL_PATH)


def unpack_pico_library() -> None:
    """An RP2040 has too little heap for the source that mip installs, so bytecode replaces it."""
    try:
        os.stat("/lib/tocsin")  # absent where the agent is frozen in
        os.stat(PICO_LIBRARY_PATH)
    except OSError:
        return
    if "RP2040" in sys.implementation._machine:
        with open(PICO_LIBRARY_PATH, "rb") as library:
            while header := library.readline():
                path, size = header.decode().split()
                with open(path, "wb") as file:
                    file.write(library.read(int(size)))
                try:
                    os.remove(path[:-4] + ".py")  # which would hide the .mpy
                except OSError:
                    pass
    os.remove(PICO_LIBRARY_PATH)  # last, so that a power cut only repeats the work


if __name__ == "__main__":
    finish_update()
    unpack_pico_library()
    # These would stay in the heap, and so would `rp2`, which MicroPython's own start imports here.
    del finish_update, unpack_pico_library, JOURNAL_PATH, PICO_LIBRARY_PATH
    rp2 = None

    from tocsin_board import safety

    safety.secure()
