"""The desk's one thread. What arrives while it works is taken together, with one write to disk."""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import TypeVar

from tocsin_host.errors import InputError
from tocsin_host.serve.desk import Delivery, Outcome

Queued = TypeVar("Queued")

_TICK_S = 0.1
_STUCK_S = 120


class Clerk:
    def __init__(self, work: Callable[[list[Delivery]], list[list[Outcome]]]) -> None:
        self._work = work
        self._inbox: queue.SimpleQueue[tuple[Delivery, Future[list[Outcome]]]] = queue.SimpleQueue()
        self._failure: Exception | None = None
        self._worked_s = time.monotonic()
        self._stopping = False
        self._thread = threading.Thread(target=self._run, name="desk", daemon=True)

    def start(self) -> None:
        self._worked_s = time.monotonic()
        self._thread.start()

    def stop(self) -> None:
        """Lets what is being saved reach the disk."""
        self._stopping = True
        self._thread.join(timeout=5)

    def deliver(self, delivery: Delivery, timeout_s: float | None = None) -> Sequence[Outcome]:
        """Returns once the desk has dealt with it."""
        done: Future[list[Outcome]] = Future()
        self._inbox.put((delivery, done))
        return done.result(timeout_s)

    def check(self) -> None:
        """Raises what has stopped it: a list that can no longer change would hide every Cancel."""
        if self._failure:
            raise self._failure
        if time.monotonic() > self._worked_s + _STUCK_S:
            raise InputError(f"the desk has been stuck for {_STUCK_S} s")

    def _run(self) -> None:
        is_last = False
        while not is_last:
            is_last = self._stopping
            waiting = all_waiting(self._inbox, 0 if is_last else _TICK_S)
            try:
                if self._failure:
                    raise self._failure
                outcomes = self._work([delivery for delivery, _ in waiting])
            except Exception as error:
                self._failure = error
                for _, done in waiting:
                    done.set_exception(error)
            else:
                self._worked_s = time.monotonic()
                for (_, done), outcome in zip(waiting, outcomes, strict=True):
                    done.set_result(outcome)


def all_waiting(inbox: "queue.SimpleQueue[Queued]", timeout_s: float) -> list[Queued]:
    """For the one thread that takes from it."""
    try:
        first = inbox.get(timeout=timeout_s)
    except queue.Empty:
        return []
    return [first, *(inbox.get() for _ in range(inbox.qsize()))]
