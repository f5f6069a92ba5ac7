"""Runs under MicroPython, not on the host: the agent, with stand-ins for the host's parts.

Each message is one line of JSON, a list. The host sends a command; until this side answers "done"
it may send events, and call the host's parts, one call at a time. Bytes cross only when the agent
asks for them, so a fast link never fills the heap. `remote.py` is the other side.
"""

import gc
import json
import time

from tocsin.agent import Agent
from tocsin.store.files import FileStorage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from tocsin.hints import Json

_TURN_MS = 20  # how long the agent may work before the host gets a turn
_REPLAY_BYTES = 64


class Host:
    def __init__(self, descriptor: int) -> None:
        self.channel = open(descriptor, "r+b")  # noqa: SIM115
        self.turn = 0

    def send(self, *message: "Any") -> None:
        self.channel.write(json.dumps(message).encode())
        self.channel.write(b"\n")

    def receive(self) -> "Any":
        try:
            return json.loads(self.channel.readline())
        except (MemoryError, ValueError) as error:
            # The host has gone, or half a message has. The agent must not catch this and go on.
            print(repr(error))
            raise SystemExit  # noqa: B904

    def call(self, *message: "Any") -> "Any":
        self.send(*message)
        error, result = self.receive()
        if error is not None:
            raise OSError(error)
        return result

    def read_bytes(self, size: int) -> bytes:
        try:
            return self.channel.read(size)
        except MemoryError:
            # A datagram larger than the heap is lost, but must still leave the channel.
            for left in range(size, 0, -64):
                self.channel.read(min(left, 64))
            return b""


class HostStorage(FileStorage):
    def __init__(self, host: Host, root: str) -> None:
        super().__init__(root)
        self._host = host

    def rename(self, old_name: str, new_name: str) -> None:
        self._host.call("rename", old_name, new_name)  # MicroPython has no fsync


class HostSource:
    def __init__(self, host: Host, index: int, replay: bool) -> None:
        self.replay = replay
        self.at_end = False
        self.unread = b""
        self._host = host
        self._index = index
        self._dry_turn = -1
        self._error: str | None = None

    def read(self) -> bytes:
        if not self.unread and not self.at_end and self._dry_turn != self._host.turn:
            self._fetch()
        if self._error is not None:
            raise OSError(self._error)
        size = _REPLAY_BYTES if self.replay else len(self.unread)
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def _fetch(self) -> None:
        self._host.send("read", self._index)
        self._error, result = self._host.receive()
        size, self.at_end = result or (0, False)
        if size:
            self.unread = self._host.read_bytes(size)
        else:
            self._dry_turn = self._host.turn


class HostOutput:
    def __init__(self, host: Host, name: str) -> None:
        self._host = host
        self._name = name

    def start(self, signal: "Json", now_ms: int) -> None:
        self._host.call("start", self._name, signal, now_ms)

    def stop(self, now_ms: int) -> None:
        self._host.call("stop", self._name, now_ms)

    def tick(self, now_ms: int) -> "Any":
        return self._host.call("tick", self._name, now_ms)


class HostInput:
    def __init__(self, host: Host, name: str) -> None:
        self._host = host
        self._name = name

    def pressed(self, now_ms: int) -> "Any":
        return self._host.call("pressed", self._name, now_ms)


def _build(host: Host) -> "tuple[Agent, list[HostSource]]":
    config, root, replays, has_gps, outputs, inputs, now_ms, utc_s, pin_time = host.receive()
    limits = config["limits"]
    share_bytes = gc.mem_free() // 16  # type: ignore[attr-defined]
    limits.setdefault("inbox_bytes", max(3 * limits["ram_message_bytes"], share_bytes))
    sources = [HostSource(host, index, replay) for index, replay in enumerate(replays)]
    agent = Agent(
        config,
        HostStorage(host, root),
        list(sources[:-1] if has_gps else sources),
        sources[-1] if has_gps else None,
        {name: HostOutput(host, name) for name in outputs},
        lambda event: host.send("event", event),
        now_ms,
        inputs={name: HostInput(host, name) for name in inputs},
        utc_s=utc_s,
        pin_time=pin_time,
    )
    return agent, sources


def _work(agent: Agent, sources: "list[HostSource]", now_ms: int) -> "tuple[int, bool]":
    """Step for one turn. Gives the time of the next step, and whether work is left."""
    clock: Any = time
    start = clock.ticks_ms()
    elapsed_ms = 0
    while True:
        wait_ms = agent.step(now_ms + elapsed_ms)
        due_ms = now_ms + elapsed_ms + wait_ms
        elapsed_ms = clock.ticks_diff(clock.ticks_ms(), start)
        if wait_ms or elapsed_ms >= _TURN_MS:
            busy = agent.receiver.busy or any(source.unread for source in sources)
            return due_ms - now_ms if wait_ms else 0, busy


def main(descriptor: int) -> None:
    host = Host(descriptor)
    agent, sources = _build(host)
    result: Any = None
    while True:
        host.send("done", result)
        command, *arguments = host.receive()
        host.turn = (host.turn + 1) & 0xFFFFFF
        if command == "step":
            result = _work(agent, sources, *arguments)
        elif command in ("set_time", "set_fault"):
            result = getattr(agent.receiver, command)(*arguments)
        else:
            result = getattr(agent, command)(*arguments)
