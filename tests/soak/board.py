"""One boot of the firmware under MicroPython, in virtual time: `board.py FOLDER MS TICKS`.

FOLDER holds `code`, which becomes the root, `state`, an image of littlefs, and `cues`. The boot
begins at MS, with `ticks_ms` at TICKS. A line of JSON is printed for each event and pin change,
and one with null when the power goes.

This shares the heap that is being measured. Its buffers are made before the firmware starts, as
a board's drivers make theirs, and it keeps nothing that grows.
"""

import gc
import os
import struct
import sys

LINK, GPS, CONSOLE, POWER_CUT = range(4)
CUE_HEAD = "<IBH"  # when in ms, its kind, the number of bytes that follow
TICKS_PERIOD = 1 << 30
BLOCK_BYTES, BLOCKS = 4096, 256
_ERASE_MS = 45
_ERASED = b"\xff" * 256
_PORT_BYTES = 4096
_READS_PER_MS = 8  # so that time passes while the firmware works


class PowerCut(BaseException):
    pass


class Port:
    """A UART, or the console's input."""

    def __init__(self):
        self.buffer = self
        self._memory = memoryview(bytearray(_PORT_BYTES))
        self._start = self._end = 0

    def fill(self, file, size):
        """Returns whether there was room."""
        if self._start == self._end:
            self._start = self._end = 0
        count = file.readinto(self._memory[self._end : self._end + size])
        self._end += count
        file.seek(size - count, 1)
        return count == size

    def any(self):
        return self._end - self._start

    def read(self, size):
        start, self._start = self._start, min(self._start + size, self._end)
        return bytes(self._memory[start : self._start])

    def write(self, data):
        return len(data)

    def txdone(self):
        return True


class World:
    """Stands in for the modules `time` and `select`."""

    POLLIN, POLLOUT = 1, 4
    erases = programmed_bytes = 0  # since they were last recorded

    def __init__(self, cues, now_ms, ticks):
        self.now_ms = self.fed_ms = now_ms
        self.ports = (Port(), Port(), Port())
        self._cues = cues
        self._tick_zero_ms = now_ms - ticks
        self._reads = 0
        self._powered = True
        self.status_is_due = False
        # MicroPython 1.25 imports an attribute from an object, but not a method.
        self.ticks_ms, self.ticks_diff = self.ticks_ms, self.ticks_diff
        self._fetch()

    def _fetch(self):
        head = self._cues.read(struct.calcsize(CUE_HEAD))
        self._due_ms, self._kind, self._size = struct.unpack(CUE_HEAD, head)

    def record(self, *parts):
        if self._powered:
            print("[", self.now_ms, ",", *parts, end="]\n")

    def record_line(self, line, size):
        if self._powered:
            print("[", self.now_ms, end=",")
            sys.stdout.buffer.write(line, size)
            print("]")

    def record_wear(self):
        self.record(
            '{"event": "wear", "erases":', self.erases, ', "bytes":', self.programmed_bytes, "}"
        )
        self.erases = self.programmed_bytes = 0

    def record_storage(self):
        self.record_wear()
        for name in os.listdir("/state"):
            size = os.stat("/state/" + name)[6]
            self.record('{"event": "file", "name": "' + name + '", "size":', size, "}")

    def advance(self, duration_ms):
        """Let time pass, but not beyond the next cue."""
        if self.now_ms + duration_ms < self._due_ms:
            self.now_ms += duration_ms
            return
        self.now_ms = max(self.now_ms, self._due_ms)
        if self._kind == POWER_CUT:
            self.record_wear()
            self.record("null")
            self._powered = False
            raise PowerCut
        if self._kind == CONSOLE:
            self.status_is_due = True
        if not self.ports[self._kind].fill(self._cues, self._size):
            self.record('{"event": "overrun"}')
        self._fetch()

    def ticks_ms(self):
        self._reads = (self._reads + 1) % _READS_PER_MS
        if not self._reads:
            self.advance(1)
        return (self.now_ms - self._tick_zero_ms) % TICKS_PERIOD

    def ticks_diff(self, later, earlier):
        return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2

    def poll(self):
        return Poller(self)


class Poller:
    def __init__(self, world):
        self._world = world
        self._ports = []
        self._writable = False

    def register(self, stream, events):
        if events == World.POLLOUT:
            self._writable = True
        else:
            self._ports.append(stream)

    def poll(self, timeout_ms):
        if self._writable:
            return True
        if self._world.status_is_due:  # not in `advance`, which littlefs calls
            self._world.status_is_due = False
            self._world.record_storage()
        for port in self._ports:
            if port.any():
                return True
        if timeout_ms:
            self._world.advance(timeout_ms)
            return self.poll(0)
        return False


class Sys:
    platform = "rp2"

    def __init__(self, world):
        self.stdin = world.ports[CONSOLE]
        self.stdout = self.buffer = self
        self._world = world
        self._line = bytearray(2048)
        self._size = 0

    def write(self, byte):
        if byte != b"\n":
            self._line[self._size] = byte[0]
            self._size += 1
        elif self._size:
            self._world.record_line(self._line, self._size - 1)
            self._size = 0

    def __getattr__(self, name):
        return getattr(sys, name)


class Flash:
    """A block device in a file. Writing takes time, so a power cut can interrupt it."""

    def __init__(self, world, image):
        self._world, self._image = world, image

    def readblocks(self, block, buffer, offset):
        self._image.seek(block * BLOCK_BYTES + offset)
        self._image.readinto(buffer)

    def writeblocks(self, block, buffer, offset):
        self._world.advance(1)
        self._world.programmed_bytes += len(buffer)
        self._image.seek(block * BLOCK_BYTES + offset)
        self._image.write(buffer)

    def ioctl(self, request, block):
        if request == 6:
            self._world.advance(_ERASE_MS)
            self._world.erases += 1
            self._image.seek(block * BLOCK_BYTES)
            for _ in range(BLOCK_BYTES // 256):
                self._image.write(_ERASED)
        return BLOCKS if request == 4 else BLOCK_BYTES if request == 5 else 0


class Part:
    """A pin, a timer or the watchdog."""

    IN, OUT = 0, 1
    world = None

    def __init__(self, number=None, mode=None, value=None, timeout=None):
        self._number, self._timeout_ms = number, timeout
        if value is not None:
            self.value(value)

    def value(self, level):
        self.world.record('{"event": "pin", "pin":', self._number, ', "level":', int(level), "}")

    def feed(self):
        world = self.world
        if world.now_ms - world.fed_ms > self._timeout_ms:
            world.record('{"event": "watchdog"}')
        world.fed_ms = world.now_ms

    def init(self, **_settings):
        pass

    deinit = init


class Machine:
    Pin = Timer = WDT = Part
    WDT_RESET = 3

    def __init__(self, world):
        Part.world = world
        self.UART = lambda number, **_settings: world.ports[number]

    def reset_cause(self):
        return 1

    def reset(self):
        raise SystemExit(1)


def load_frozen_code():
    """All of it, and for good: what a board has in flash must take none of the working memory."""
    gc.threshold(4096)  # which packs it tightly
    with open("/frozen.txt") as names:
        for name in names:  # innermost first: an import takes far more C stack here than on a board
            __import__(name.strip())


def boot(folder, now_ms, ticks):
    with open(folder + "/cues", "rb") as cues, open(folder + "/state", "r+b") as image:
        world = World(cues, int(now_ms), int(ticks))
        flash = Flash(world, image)
        if not world.now_ms:
            os.VfsLfs2.mkfs(flash, progsize=256)
        os.umount("/")
        os.mount(os.VfsPosix(folder + "/code"), "/")
        os.mount(os.VfsLfs2(flash, progsize=256, mtime=False), "/state")
        sys.path[:] = ["/", "/frozen", "/lib"]
        sys.modules.update(machine=Machine(world), time=world, select=world, sys=Sys(world))
        try:
            load_frozen_code()
            __import__("main")
        except PowerCut:
            pass


if __name__ == "__main__":
    boot(*sys.argv[1:])
