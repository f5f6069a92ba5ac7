"""What every page works with."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from tocsin_host.console.forecast import Forecaster
from tocsin_host.console.on_air import Board, Held
from tocsin_host.console.scene import Chart
from tocsin_host.console.settings import Settings
from tocsin_host.serve.service import HeadEnd


class Sighting(NamedTuple):
    """What a pole is really doing. Only a simulated town can say."""

    name: str
    is_sounding: bool
    sign: str


Witness = Callable[[], Sequence[Sighting]]


class Office:
    def __init__(self, head: HeadEnd, settings: Settings, witness: Witness | None) -> None:
        self.head, self.settings, self.witness = head, settings, witness
        self.chart = Chart(head.coverage, head.roster)
        self.forecaster = Forecaster(settings.pole_config, head.roster)
        self._board = Board()

    def held(self) -> list[Held]:
        return self._board.look(self.head.messages(), self.head.utc_s())
