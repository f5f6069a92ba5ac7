"""Where messages are prepared: on the spot in a simulation, and on threads beside a real link."""

import threading
from collections.abc import Callable
from itertools import count
from queue import PriorityQueue

Task = Callable[[], None]
Order = tuple[float, ...]


class Workshop:
    """Does each task at once, so that a run can be repeated exactly."""

    def submit(self, task: Task, order: Order, is_urgent: bool) -> None:
        task()


class Threads(Workshop):
    """The lowest order first. Urgent tasks have a thread of their own, and wait for no other."""

    def __init__(self, done: Callable[[], None]) -> None:
        self._done = done
        self._numbers = count()
        self._urgent: PriorityQueue[tuple[Order, int, Task]] = PriorityQueue()
        self._others: PriorityQueue[tuple[Order, int, Task]] = PriorityQueue()
        for tasks in (self._urgent, self._others):
            threading.Thread(target=self._work, args=(tasks,), daemon=True).start()

    def submit(self, task: Task, order: Order, is_urgent: bool) -> None:
        (self._urgent if is_urgent else self._others).put((order, next(self._numbers), task))

    def _work(self, tasks: "PriorityQueue[tuple[Order, int, Task]]") -> None:
        while True:
            tasks.get()[-1]()
            self._done()
