"""Plays a list of steps to a real Agent in virtual time. Runs on MicroPython too."""

import errno
from binascii import hexlify, unhexlify

from tocsin.agent import Agent
from tocsin.store.memory import MemoryStorage


class PowerCut(BaseException):
    pass


class _File:
    def __init__(self, storage, file):
        self._storage, self._file = storage, file
        self.read, self.seek = file.read, file.seek

    def write(self, data):
        half = len(data) // 2
        self._file.write(data[:half])
        self._storage.operate(needs_room=True)
        return half + self._file.write(data[half:])

    def close(self):
        self._file.close()


class _JournalFile(_File):
    def write(self, data):
        storage = self._storage
        if storage.full:
            raise OSError(errno.EIO)
        if storage.cut_at_journal_byte is not None:
            left = storage.cut_at_journal_byte - storage.journal_bytes
            if left < len(data):
                self._file.write(data[:left])
                raise PowerCut
        storage.journal_bytes += len(data)
        return self._file.write(data)


def _is_journal(name):
    return name.startswith("journal-")


class FailingStorage(MemoryStorage):
    """Counts what changes it; can fill up, and can lose power in the middle of a write.

    The journal is counted apart from the `operations` on all other files.
    """

    operations = journal_writes = journal_bytes = 0
    cut_at = cut_at_journal_byte = None
    full = False

    def operate(self, needs_room=False):
        self.operations += 1
        if self.cut_at is not None and self.operations >= self.cut_at:
            raise PowerCut
        if self.full and needs_room:
            raise OSError(errno.EIO)

    def open(self, name, mode):
        if _is_journal(name):
            self.journal_writes += mode != "rb"
            return _JournalFile(self, super().open(name, mode))
        if mode != "rb":
            self.operate()
        return _File(self, super().open(name, mode))

    def remove(self, name):
        self.operate()
        super().remove(name)

    def rename(self, old_name, new_name):
        if not _is_journal(old_name):
            self.operate()
        super().rename(old_name, new_name)


class _Line:
    replay = True
    data = b""
    broken = False

    def read(self):
        if self.broken:
            raise OSError(errno.EIO)
        piece, self.data = self.data[:64], self.data[64:]
        return piece


class _Lamp:
    broken = False
    lit = None

    def start(self, signal, now_ms):
        self.tick(now_ms)
        self.lit = True

    def stop(self, now_ms):
        self.tick(now_ms)
        self.lit = False

    def tick(self, now_ms):
        if self.broken:
            raise OSError(errno.EIO)


class Player:
    def __init__(self, config, has_gps):
        self.config, self.has_gps = config, has_gps
        self.storage = FailingStorage()
        self.events = []
        self.now_ms = 0
        self.parts = {"link": _Line(), "siren": _Lamp(), "sign": _Lamp()}

    def emit(self, event):
        self.events.append(dict(event, s=self.now_ms / 1000))

    def boot(self, utc_s, changes=None):
        self.config.update(changes or {})
        self.storage.cut_at = self.storage.cut_at_journal_byte = None
        self.parts["link"].data = b""
        self.emit({"event": "boot"})
        lamps = {name: self.parts[name] for name in ("siren", "sign")}
        self.agent = Agent(
            self.config, self.storage, [self.parts["link"]], _Line() if self.has_gps else None,
            lamps, self.emit, self.now_ms, utc_s=utc_s,
        )  # fmt: skip

    def boot_hearing(self, utc_s, stream):
        """A message comes in while the stored alerts are still being read."""
        self.boot(utc_s)
        self.agent.receiver.feed(0, unhexlify(stream), self.now_ms)

    def wait(self, seconds):
        end_ms = self.now_ms + int(seconds * 1000)
        for _ in range(1_000_000):
            wait_ms = self.agent.step(self.now_ms)
            if wait_ms and self.now_ms == end_ms:
                return
            self.now_ms = min(end_ms, self.now_ms + wait_ms)
        raise AssertionError("the agent never came to rest")

    def send(self, stream):
        self.parts["link"].data += unhexlify(stream)

    def fix(self, position, utc_s):
        self.agent.receiver.set_fix(tuple(position), utc_s, self.now_ms)

    def call(self, method):
        receiver = self.agent.receiver
        receiver.self_test(self.now_ms) if method == "self_test" else receiver.silence()

    def stop(self):
        self.agent.close(self.now_ms)

    def set(self, part, name, value):
        setattr(self.storage if part == "storage" else self.parts[part], name, value)

    def put(self, name, content):
        self.storage.files[name] = bytearray(unhexlify(content))

    def flip(self, prefix, offset):
        name = next(name for name in self.storage.files if name.startswith(prefix))
        self.storage.files[name][offset] ^= 1

    def look(self):
        status = self.agent.status(self.now_ms)
        status["files"], status["journal"] = {}, {}
        for name, data in self.storage.files.items():
            status["journal" if _is_journal(name) else "files"][name] = hexlify(data).decode()
        status["journal_writes"] = self.storage.journal_writes
        status["operations"] = self.storage.operations
        status["lit"] = {name: self.parts[name].lit for name in ("siren", "sign")}
        self.emit(status)


def play(given):
    """After a power cut, steps are skipped up to the next boot."""
    player = Player(given["config"], given["has_gps"])
    powered = True
    for step in given["steps"]:
        powered = powered or step[0] == "boot"
        try:
            if powered:
                getattr(player, step[0])(*step[1:])
                if step[0] != "stop":
                    player.wait(0)
        except PowerCut:
            powered = False
            player.emit({"event": "cut"})
    if powered:
        player.look()
    return player.events
