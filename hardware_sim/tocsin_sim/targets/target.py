"""What every target offers."""

from tocsin_sim.model import Json, Receiver, Step
from tocsin_sim.observe import Record
from tocsin_sim.world.site import Site


class Target:
    name: str
    runs_fleets = False

    def cannot_run(self, receiver: Receiver) -> str | None:
        """Why not, if it cannot stand in for this receiver."""
        return None

    def cannot_do(self, step: Step) -> str | None:
        """Why not, if it cannot do this step."""
        return None

    def cannot_see(self, output: Json) -> str | None:
        """Why not, if it cannot show what the output with this config does."""
        return None

    def run(self, site: Site, end_ms: int) -> list[Record]:
        """Start the firmware on empty storage, and play the site's cues to it."""
        raise NotImplementedError
