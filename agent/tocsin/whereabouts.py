"""Where the receiver is: at its last fix, or else where its config says."""

from tocsin.geo.circle import distance_m

TYPE_CHECKING = False
if TYPE_CHECKING:
    from tocsin.hints import Position

_FAR_M = 200


class Whereabouts:
    fix: "Position | None" = None
    position: "Position | None" = None

    def __init__(self, configured: "list[int] | None", has_gps: bool) -> None:
        self._has_gps = has_gps
        if configured:
            lat_udeg, lon_udeg = configured[:2]
            self.position = (lat_udeg, lon_udeg, configured[2] if len(configured) > 2 else None)

    def restore(self, fix: "Position | None") -> None:
        """Once its GPS has been taken away, a receiver goes by its config."""
        if fix and (self._has_gps or not self.position):
            self.move(fix)

    def move(self, fix: "Position") -> None:
        self.position = self.fix = fix

    def is_far_from(self, other: "Position | None") -> bool:
        return bool(self.fix and other and distance_m(*(other[:2] + self.fix[:2])) > _FAR_M)
