"""What a message does at each pole, by the agent's own judgement. No pole reports back."""

import math
import threading
import time
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from tocsin.errors import Rejected
from tocsin_host import formats
from tocsin_host.checking import Checker, PoleVerdict
from tocsin_host.formats import Document
from tocsin_host.places.roster import Pole

_DOCUMENTS = 128  # whose verdicts are kept


class Forecaster:
    def __init__(self, pole_config: dict[str, Any], roster: Sequence[Pole]) -> None:
        self._checker, self._roster = Checker(pole_config), roster
        self._lock = threading.RLock()
        self._work = lru_cache(_DOCUMENTS)(_begin)

    def verdicts(self, document: Document, until_s: float = math.inf) -> list[PoleVerdict] | None:
        """None if the monotonic clock reaches `until_s` first. The next call carries on."""
        lean, verdicts = self._work(document.payload)
        while len(verdicts) < len(self._roster):
            if time.monotonic() >= until_s:
                return None
            with self._lock:
                verdicts += [self.judge(lean, pole) for pole in self._roster[len(verdicts) :][:1]]
        return verdicts

    def judge(self, document: Document, pole: Pole, has_sounded: bool = False) -> PoleVerdict:
        try:
            with self._lock:
                return self._checker.at_poles(
                    document.kind, document.payload, [pole], None, has_sounded
                )[0]
        except Rejected as error:
            return PoleVerdict(pole, False, "unknown", [], {}, f"refused: {error}", {})


def _begin(payload: bytes) -> tuple[Document, list[PoleVerdict]]:
    document = formats.loads(payload)
    return document.without_attachments() or document, []


def looks(verdicts: Sequence[PoleVerdict], look: str) -> dict[str, str]:
    """The map's style for each pole that acts."""
    acting = [verdict for verdict in verdicts if verdict.outputs]
    return {one.pole.name: f"{'sounds' if one.sounds else 'shows'} {look}" for one in acting}
