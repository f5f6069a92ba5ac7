"""Work that must not hold up the event loop.

Threads are reused, but there is one for each call in hand: in a pool of fixed size, a few stuck
calls would hold up every source. Nor do they hold up the process's exit, as a pool's would.
"""

import asyncio
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")

_IDLE_S = 10

_jobs: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
_idle = threading.Semaphore(0)  # threads that wait, and have not been promised a job


def in_thread(work: Callable[..., T], *arguments: Any) -> "asyncio.Future[T]":
    result: Future[T] = Future()
    result.set_running_or_notify_cancel()

    def job() -> None:
        try:
            result.set_result(work(*arguments))
        except Exception as error:
            result.set_exception(error)

    if not _idle.acquire(blocking=False):
        threading.Thread(target=_work, name="source work", daemon=True).start()
    _jobs.put(job)
    return asyncio.wrap_future(result)


def _work() -> None:
    while True:
        try:
            _jobs.get(timeout=_IDLE_S)()
            _idle.release()
        except queue.Empty:
            if _idle.acquire(blocking=False):
                return
