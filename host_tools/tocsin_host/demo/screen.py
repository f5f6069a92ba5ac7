"""How the demo looks."""

from collections.abc import Iterator
from itertools import groupby

from rich.console import Console
from rich.text import Text

from tocsin_host.demo.rig import Event, Place
from tocsin_host.errors import printable
from tocsin_host.events import format_event

_WIDEST = 100


class Screen:
    def __init__(self) -> None:
        self._console = Console(highlight=False, markup=False, emoji=False)
        self._console.width = min(self._console.width, _WIDEST)
        self._steps = 0

    def say(self, text: str = "", style: str = "") -> None:
        self._console.print(Text(text, style), soft_wrap=True)

    def step(self, title: str) -> None:
        self._steps += 1
        self.say()
        self.say(f"{self._steps}. {title}", "bold")

    def command(self, arguments: list[str]) -> None:
        self.say(f"   $ tocsin {' '.join(arguments)}", "dim")

    def position(self, place: Place, position: list[float]) -> None:
        fix = f"GPS fix {position[0]:.4f}, {position[1]:.4f}: {place.description}"
        self._rows(place, [Text(fix)])

    def receiver(self, place: Place, events: list[Event], outputs: dict[str, bool]) -> None:
        """What its outputs are now, and below that the events that explain them."""
        state = Text("  ").join(
            Text(f"{name.upper()} ON", "bold white on red") if on else Text(f"{name} off", "green")
            for name, on in outputs.items()
        )
        self._rows(place, [state, *(line for line, _ in groupby(_explain(events)))])

    def _rows(self, place: Place, lines: list[Text]) -> None:
        margin = Text(f"   {place.name:9}", "bold cyan")
        for line in lines:
            for index, row in enumerate(
                line.wrap(self._console, max(20, self._console.width - 14))
            ):
                row.rstrip()
                self._console.print(Text.assemble(margin, "  " if index else "", row))
                margin = Text(" " * len(margin))


def _explain(events: list[Event]) -> Iterator[Text]:
    reason = None
    for event in events:
        if event["event"] == "decision":
            stage = "one-packet brief" if event["stage"] == "brief" else "whole message"
            why = "the same verdict" if event["reason"] == reason else event["reason"]
            reason = event["reason"]
            yield Text(printable(f"{stage} - {why}"))
        elif event["event"] == "output" and event["on"]:
            # The decision above it gives the reason, and only a sign shows text.
            text = event.get("text") if event["output"] == "sign" else None
            yield Text(format_event({**event, "reason": None, "text": text}), "red")
        elif event["event"] != "status":
            yield Text(format_event(event))
