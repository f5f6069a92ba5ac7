"""What a scenario expects, and what is found."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Finding(NamedTuple):
    """Whether an expectation held, and what was seen to happen."""

    held: bool
    happened: str
    decided_ms: int | None = None  # when one moment settled it, whatever came after


Check = Callable[..., Finding]


@dataclass(frozen=True)
class Expectation:
    sentence: str
    at_ms: int  # of its step
    subject: str  # a receiver's name, or FLEET
    output: str | None
    from_ms: int
    to_ms: int
    check: Check
    arguments: dict[str, Any]
