"""Finds and reads a scenario."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from tocsin_host.config.syntax import read_toml
from tocsin_host.config.values import Mistake, suggestion
from tocsin_host.errors import InputError
from tocsin_sim import truth
from tocsin_sim.expect.sentences import parse
from tocsin_sim.expectation import Expectation
from tocsin_sim.model import FLEET, Broadcast, Json, Scenario, Step
from tocsin_sim.reader.channel import read_channel
from tocsin_sim.reader.receivers import read_fleet, read_receiver
from tocsin_sim.reader.schema import SCENARIO
from tocsin_sim.reader.timeline import TimelineReader

BUNDLED_DIR = Path(__file__).parent.parent / "scenarios"
_DEFAULT_START_S = 1_772_366_400  # for a scenario that broadcasts nothing


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUNDLED_DIR.glob("*.toml"))}


def load(name_or_path: str | PathLike[str]) -> Scenario:
    """The scenario in a file, or else the bundled one of that name. Raises InputError."""
    path = Path(name_or_path)
    if not path.is_file() and len(path.parts) == 1 and not path.suffix:
        if path.name not in bundled():
            raise InputError(
                f"{path}: no such file or bundled scenario{suggestion(path.name, bundled())}; "
                "tocsin sim --list names them"
            )
        path = bundled()[path.name]
    return from_mapping(read_toml(path), path.parent, path.stem, str(name_or_path))


def from_mapping(toml_dict: Mapping[str, Any], base_dir: Path, name: str, source: str) -> Scenario:
    try:
        return _build(SCENARIO.read(toml_dict, ""), base_dir, name, source)
    except Mistake as mistake:
        raise InputError(f"{source}: {mistake}") from None


def _build(given: Json, base_dir: Path, name: str, source: str) -> Scenario:
    receivers = {one: read_receiver(one, given, base_dir) for one in given.get("receivers", {})}
    fleet = read_fleet(given, base_dir) if FLEET in given else None
    if not receivers and not fleet:
        raise Mistake("receivers", "missing; expected a table such as [receivers.harbour]")

    entries = sorted(enumerate(given.get("timeline", [])), key=lambda entry: entry[1]["at"])
    everyone = receivers | ({FLEET: fleet.template} if fleet else {})
    timeline = TimelineReader(everyone, given["duration"], base_dir)
    for index, entry in entries:
        timeline.read(entry, f"timeline[{index}]")
    if fleet:
        truth.check_judgeable(timeline.steps)

    scenario = Scenario(
        name=name,
        source=source,
        title=given.get("title", name),
        description=" ".join(given.get("description", "").split()),
        seed=given.get("seed", 1),
        start_s=given.get("start") or _start_s(timeline.steps),
        duration_ms=given["duration"],
        channel=read_channel(given.get("channel", {}), base_dir),
        receivers=receivers,
        fleet=fleet,
        steps=tuple(timeline.steps),
    )
    expectations = []
    for index, entry in entries:
        expectations += _expectations(entry, entry["at"], scenario, f"timeline[{index}].expect")
    expectations += _expectations(given, 0, scenario, "expect")
    return replace(scenario, expectations=tuple(expectations))


def _start_s(steps: list[Step]) -> int:
    """So that the first broadcast goes out at the moment at which it says it was sent."""
    for step in steps:
        if isinstance(step.action, Broadcast):
            return truth.sent_s(step.action.document) - step.at_ms // 1000
    return _DEFAULT_START_S


def _expectations(given: Json, from_ms: int, scenario: Scenario, place: str) -> list[Expectation]:
    expectations = []
    for index, sentence in enumerate(given.get("expect", [])):
        try:
            expectations.append(parse(sentence, from_ms, scenario))
        except InputError as error:
            raise Mistake(f"{place}[{index}]", str(error)) from None
    return expectations
