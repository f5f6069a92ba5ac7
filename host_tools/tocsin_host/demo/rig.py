"""Receiver processes, and the ptys that stand in for their radios and GPS units."""

import json
import os
import select
import signal
import subprocess
import sys
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

from tocsin_host.errors import InputError
from tocsin_host.linux.nmea import fix_sentences

Event = dict[str, Any]

TOCSIN = (sys.executable, "-m", "tocsin_host")
PATIENCE_S = 60  # only a failure, or a very busy machine, ever waits this long
_FIX_INTERVAL_S = 1.0


class Place(NamedTuple):
    name: str
    lat: float
    lon: float
    height_m: int
    description: str


class Pty:
    """Another process opens `path` as its serial port, and `descriptor` is the far end."""

    def __init__(self) -> None:
        self.descriptor, self._near_end = os.openpty()
        tty.setraw(self._near_end)
        os.set_blocking(self.descriptor, False)
        self.path = os.ttyname(self._near_end)

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):  # as on the air, what nobody takes is lost
            os.write(self.descriptor, data)

    def close(self) -> None:
        os.close(self.descriptor)
        os.close(self._near_end)


class Receiver:
    def __init__(self, place: Place, folder: Path, key_path: str, *options: str) -> None:
        self.place = place
        self.radio, self.gps = Pty(), Pty()
        self.events: list[Event] = []
        self._partial_line = b""
        self._errors = folder / f"{place.name}.errors"
        self.arguments = ["run", "--from", self.radio.path, "--gps", self.gps.path]
        self.arguments += ["--trust", key_path, "--json", *options]
        with self._errors.open("wb") as errors:
            self.process = subprocess.Popen(
                [*TOCSIN, *self.arguments],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            )

    def fileno(self) -> int:
        assert self.process.stdout is not None
        return self.process.stdout.fileno()

    def read_events(self) -> None:
        data = os.read(self.fileno(), 65_536)
        if not data:
            cause = self._errors.read_text(errors="replace").strip().removeprefix("error: ")
            raise InputError(f"the {self.place.name} receiver stopped: {cause or 'no reason'}")
        *lines, self._partial_line = (self._partial_line + data).split(b"\n")
        self.events += map(json.loads, lines)

    def close(self) -> None:
        self.process.terminate()
        try:
            self.process.communicate(timeout=PATIENCE_S)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.communicate()
        self.radio.close()
        self.gps.close()


class Rig:
    """Whatever is sent to `transmitter` reaches every receiver's radio."""

    def __init__(self, folder: Path) -> None:
        self.transmitter = Pty()
        self.receivers: list[Receiver] = []
        self.bytes_on_air = 0
        self._folder = folder
        self._fix_due_s = 0.0

    def add_receiver(self, place: Place, key_path: str, *options: str) -> None:
        self.receivers.append(Receiver(place, self._folder, key_path, *options))

    def run_tocsin(self, arguments: list[str]) -> None:
        with subprocess.Popen(
            [*TOCSIN, *arguments],
            cwd=self._folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        ) as process:
            try:
                self.wait_until(lambda: process.poll() is not None)
            finally:
                process.kill()
            cause = process.communicate()[1].strip().removeprefix("error: ")
        if process.returncode:
            raise InputError(f"tocsin {arguments[0]} failed: {cause or 'it took too long'}")

    def wait_until(self, condition: Callable[[], bool]) -> bool:
        """Keep the radio and the GPS units going meanwhile. False if patience runs out."""
        deadline_s = time.monotonic() + PATIENCE_S
        while not condition():
            if time.monotonic() > deadline_s:
                return False
            self._feed_fixes()
            waiting: list[Any] = [self.transmitter.descriptor, *self.receivers]
            for ready in select.select(waiting, [], [], 0.02)[0]:
                if isinstance(ready, Receiver):
                    ready.read_events()
                else:
                    self._relay(os.read(ready, 4096))
        return True

    def status_of(self, receiver: Receiver) -> Event:
        seen = len(receiver.events)

        def answers() -> list[Event]:
            return [event for event in receiver.events[seen:] if event["event"] == "status"]

        receiver.process.send_signal(signal.SIGUSR1)
        if not self.wait_until(lambda: bool(answers())):
            raise InputError(f"the {receiver.place.name} receiver does not answer")
        return answers()[0]

    def close(self) -> None:
        for receiver in self.receivers:
            receiver.close()
        self.transmitter.close()

    def _relay(self, data: bytes) -> None:
        self.bytes_on_air += len(data)
        for receiver in self.receivers:
            receiver.radio.write(data)

    def _feed_fixes(self) -> None:
        if time.monotonic() >= self._fix_due_s:
            self._fix_due_s = time.monotonic() + _FIX_INTERVAL_S
            for receiver in self.receivers:
                _, lat, lon, height_m, _ = receiver.place
                receiver.gps.write(fix_sentences(lat, lon, height_m, datetime.now(UTC)))
