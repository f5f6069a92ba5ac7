"""Whose turn it is: the inbox's, or that of a payload that is being read.

Small new payloads run first and in order. One large payload, one second look at a live alert and
the inbox share what time is left, so that none of them delays a new warning.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Job
    from tocsin.records.payload import Kept

SMALL, AGAIN, LARGE, _INBOX = range(4)


class Task:
    tries = 0  # that have failed

    def __init__(self, lane: int, kept: "Kept", job: "Job[None]") -> None:
        self.lane = lane
        self.kept = kept
        self.job = job


class Lanes:
    def __init__(self) -> None:
        self.tasks: list[Task] = []
        self._turns = [_INBOX, AGAIN, LARGE]

    def first(self, lane: int) -> Task | None:
        for task in self.tasks:
            if task.lane == lane:
                return task
        return None

    def choose(self, inbox_is_busy: bool) -> Task | None:
        """The task for the next slice, or None if that is the inbox's."""
        task = self.first(SMALL)
        if task or not self.tasks:
            return task
        while True:
            self._turns.append(self._turns.pop(0))
            task = self.first(self._turns[0])
            if task or (self._turns[0] == _INBOX and inbox_is_busy):
                return task
