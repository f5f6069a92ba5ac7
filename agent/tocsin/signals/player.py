"""An output that plays an alert's recording."""

from tocsin.signals.cycles import CycleOutput

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Json
    from tocsin.signals.calls import Call


class Player(CycleOutput):
    takes_self_test = False

    def __init__(
        self, name: str, cycle_s: float, longest_cycle_s: float, plays_unverified: bool
    ) -> None:
        super().__init__(name, cycle_s, longest_cycle_s)
        self._plays_unverified = plays_unverified

    def _sound(self, call: "Call") -> "Json | None":
        """The block's audio in the best language that has any, or else its envelope's."""
        usable = [
            file
            for file in call.message.files
            if file.mime_type.startswith("audio/")
            and (file.verified is not False or self._plays_unverified)
        ]
        files = [f for index in call.block.indexes for f in usable if index in f.block_indexes]
        files += [file for file in usable if not file.block_indexes]
        return {"path": files[0].path, "mime_type": files[0].mime_type} if files else None
