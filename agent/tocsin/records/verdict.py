"""Whether an area covers the receiver, and why."""

OUTSIDE, UNKNOWN, INSIDE = range(3)
VERDICT_NAMES = ("outside", "unknown", "inside")


class Finding:
    """A verdict with its cause. Of two with one verdict, the greater `weight` is reported."""

    def __init__(self, verdict: int, weight: int, cause: str) -> None:
        self.verdict = verdict
        self.weight = weight
        self.cause = cause

    def is_better_than(self, other: "Finding | None") -> bool:
        return not other or (self.verdict, self.weight) > (other.verdict, other.weight)

    def __str__(self) -> str:
        return f"{VERDICT_NAMES[self.verdict]}: {self.cause}"


NO_CODE_MATCHES = Finding(OUTSIDE, 0, "none of its geocodes is this receiver's")
BEYOND_SHAPES = Finding(OUTSIDE, 1, "its shapes do not reach this position")
IN_HOLE = Finding(OUTSIDE, 2, "this position is in a hole cut from its area")
OUT_OF_BAND = Finding(OUTSIDE, 3, "this height is beyond its altitude band")
NOT_TARGETED = Finding(OUTSIDE, 4, "its envelope is aimed elsewhere")

NO_BLOCK = Finding(UNKNOWN, 0, "it has no info block")
ONLY_WORDS = Finding(UNKNOWN, 1, "its area is only described in words")
FOREIGN_CODES = Finding(
    UNKNOWN, 2, "it has geocodes of schemes that this receiver has no value for"
)
BAD_SHAPE = Finding(UNKNOWN, 3, "one of its shapes cannot be read")
NO_POSITION = Finding(UNKNOWN, 4, "this receiver has no position")
NOT_IN_BRIEF = Finding(UNKNOWN, 5, "its brief cannot tell for this position")
TARGET_UNKNOWN = Finding(UNKNOWN, 6, "its envelope's target area cannot be judged")

EVERYWHERE = Finding(INSIDE, 0, "it has no area, so it applies everywhere")
CODE_MATCHES = Finding(INSIDE, 1, "it names a geocode of this receiver")
IN_SHAPE = Finding(INSIDE, 2, "this position is in its area")
IN_TARGET = Finding(INSIDE, 3, "this position is in its envelope's target area")
JUST_LEFT = Finding(INSIDE, 4, "this position is within the margin of its area")
