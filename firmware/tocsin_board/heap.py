"""All that the firmware does about the heap. The agent does nothing about it.

MicroPython never moves an object, and by default collects only when the heap is full. What is kept
then lies all over the heap, and within hours no gap holds a message. Collecting early packs it low.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.receiver import Receiver
    from tocsin_board.paging import Pager

_LOADING_GARBAGE_BYTES = 4096
_ROOMY_HEAP_BYTES = 400_000  # holds all the code at once, as a Pico 2's does
# An alert that is read among much garbage lies high in the heap, and splits its gaps. With less
# free than this, as on a stock Pico, to put off collections leaves no room for a crowd of alerts.
_AMPLE_FREE_BYTES = 120_000
_CROWD = 3
_BRIEF_BYTES = 64_000  # are allocated between a brief and the pin, though much is freed at once

_pager: "Pager | None" = None
_free_bytes = 0  # when the agent began to run


def begin_loading() -> None:
    global _pager
    _collect_after(_LOADING_GARBAGE_BYTES)
    is_frozen = not globals().get("__file__", "").startswith("/lib/")
    if not is_frozen and gc.mem_alloc() + gc.mem_free() < _ROOMY_HEAP_BYTES:  # type: ignore[attr-defined]
        from tocsin_board.paging import Pager

        _pager = Pager()


def end_loading() -> None:
    if _pager:
        _pager.end_loading()


def begin_running() -> None:
    """The agent has been built."""
    global _free_bytes
    sys.modules.pop("rp2", None)  # its PIO assembler takes 1.3 KB; whoever imported it keeps it
    if _pager:
        _pager.begin_running()
    gc.collect()
    _free_bytes = gc.mem_free()  # type: ignore[attr-defined]
    _collect_after(_free_bytes // 2)


def before_step(receiver: "Receiver") -> None:
    """A collection takes up to 25 ms on a Pico, so it waits while a brief is on its way."""
    waits = _free_bytes >= _AMPLE_FREE_BYTES and receiver.is_urgent
    _collect_after(_usual_garbage_bytes(receiver) + (_BRIEF_BYTES if waits else 0))


def rest(receiver: "Receiver") -> None:
    """The loop is about to sleep. A collection now spares one between a packet and the pin."""
    if _pager:
        _pager.rest(receiver)
    if _free_bytes >= _AMPLE_FREE_BYTES and receiver.is_mid_frame:
        return  # it might still be running when the packet ends
    _collect_after(_free_bytes // 8)
    bytearray(1)  # collects, if there is that much garbage; asking would take milliseconds
    _collect_after(_usual_garbage_bytes(receiver))


def _usual_garbage_bytes(receiver: "Receiver") -> int:
    """Paged code and a crowd of alerts take most of what was free. Collecting sooner is slow."""
    is_tight = _pager and receiver.live_alerts >= _CROWD and _pager.holds_code()
    return _free_bytes // (8 if is_tight else 2)


def _collect_after(garbage_bytes: int) -> None:
    if hasattr(gc, "threshold"):  # not on every build
        gc.threshold(garbage_bytes)
