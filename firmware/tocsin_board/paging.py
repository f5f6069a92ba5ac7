"""Makes room on stock firmware, where code takes heap, by loading some of it only for its job.

All that a brief needs stays loaded: that has to be quick, and to work even if the flash has failed.
Frozen firmware never imports this module, and a board with a large heap keeps everything loaded.
To page another module, add it to a list here: tests/firmware/test_paging.py says if that is safe.
"""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from tocsin.hints import Job
    from tocsin.receiver import Receiver

# These keep no object from one call to the next, so they can be unloaded at any time.
_WRITERS = ("tocsin.store.journal_entries", "tocsin.store.journal_files", "tocsin.store.saving")
# The agent imports these at the top of its files, and gets stand-ins. So modules that stay loaded
# may do nothing with their names but call them, which tests/firmware/test_paging.py checks.
STOOD_IN = (
    "tocsin.config",
    "tocsin.link.assembly",
    "tocsin.link.forgeries",
    "tocsin.link.layout",
    "tocsin.link.spool",
    "tocsin.outputs.build",
) + _WRITERS
# The agent imports these when a payload needs them. Each comes after those that it imports.
CAP_READER = (
    "tocsin.codec.uper",
    "tocsin.codec.cap",
    "tocsin.geo.shape_text",
    "tocsin.judge.area",
    "tocsin.judge.words",
    "tocsin.judge.read_cap",
)
_OTHER_READERS = (
    "tocsin.inflate",
    "tocsin.judge.read_targets",
    "tocsin.store.attachments",
    "tocsin.store.filing",
    "tocsin.store.sha1",
)
_REPAIR = ("tocsin.link.erasure", "tocsin.link.erasure_viper")  # of long messages
PAGED = STOOD_IN + CAP_READER + _OTHER_READERS + _REPAIR
# Orders, and what builds the table of a key that one adds. Their names take 4 KB, so unlike the
# others they are not loaded beforehand.
_SELDOM = ("tocsin.orders.", "tocsin.seal.comb")
# `safety` imports these. In a linked agent they only forward names, and nothing asks again.
_FORWARDERS = ("tocsin.link.inbox", "tocsin.receiver")


def _load(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def _unload(name: str) -> None:
    """Source stays, being too slow to compile again."""
    if getattr(sys.modules.get(name), "__file__", "").endswith(".mpy"):
        package, _, child = name.rpartition(".")
        del sys.modules[name]
        delattr(sys.modules[package], child)


class _StandIn:
    """For a module: each of its functions and classes loads the real one when it is called."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> "Callable[..., Any]":
        name = self._name
        return lambda *values, **options: getattr(_load(name), attribute)(*values, **options)


def _with_cap_reader(read: "Callable[..., Job[None]]") -> "Callable[..., Job[None]]":
    """Loaded all in one slice, the reader would stall a Pico's loop for a quarter of a second."""

    def load_and_read(*arguments: "Any") -> "Job[None]":
        for name in _WRITERS:  # the heap is at its fullest during a reading
            _unload(name)
        for name in CAP_READER:
            if name not in sys.modules:
                _load(name)
                yield
        yield from read(*arguments)

    return load_and_read


class Pager:
    """Make one before the agent is imported."""

    def __init__(self) -> None:
        self._resting_modules = 0
        for name in STOOD_IN:
            sys.modules[name] = _StandIn(name)  # type: ignore[assignment]

    def end_loading(self) -> None:
        """The modules that stay have their stand-ins. Those that come and go get the real thing."""
        for name in STOOD_IN:
            del sys.modules[name]
        readers = _load("tocsin.judge.readers")
        readers.read_cap = _with_cap_reader(readers.read_cap)

    def begin_running(self) -> None:
        if __file__.endswith(".mpy"):
            _free_start_up_code()
            for name in _FORWARDERS:
                _unload(name)
            # A name is kept for good, in a table that doubles. Later no gap might hold that.
            for name in PAGED:
                _load(name)
        self._unload_all()

    def holds_code(self) -> bool:
        return len(sys.modules) != self._resting_modules

    def rest(self, receiver: "Receiver") -> None:
        # While an object of a module lives, unloading frees nothing and the next use loads a copy.
        if self.holds_code() and not (receiver.busy or receiver.is_assembling):
            self._unload_all()
            gc.collect()

    def _unload_all(self) -> None:
        for name in list(sys.modules):
            if name in PAGED or any(map(name.startswith, _SELDOM)):
                _unload(name)
        self._resting_modules = len(sys.modules)


def _free_start_up_code() -> None:
    """`tocsin deploy` lists, as MODULE:FUNCTION or MODULE:CLASS.METHOD, what has run for good."""
    with open("/lib/tocsin_board/start_up.txt") as lines:
        for line in lines:
            module, _, path = line.strip().partition(":")
            class_name, _, function = path.rpartition(".")
            if module in sys.modules:
                owner = sys.modules[module]
                delattr(getattr(owner, class_name) if class_name else owner, function)
