"""Reads the timeline's steps."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tocsin_host import formats
from tocsin_host.config.values import Mistake, either, suggestion
from tocsin_host.errors import warn
from tocsin_host.habits import Editor
from tocsin_sim.model import (
    FLEET,
    NEW_KEY,
    Broadcast,
    Fault,
    Instruction,
    Json,
    Press,
    Receiver,
    Recording,
    Replay,
    Step,
)
from tocsin_sim.reader.receivers import reading
from tocsin_sim.reader.schema import FAULTS
from tocsin_sim.units import show_ms

# Each action, and the keys that go with it.
_ACTIONS = {
    "broadcast": ("key", "stages", "repair_percent", "repeat", "every"),
    "order": ("poles",),
    "replay": (),
    "recording": (),
    "fault": ("for", "receivers"),
    "press": ("for", "receivers"),
}
_KEY_NOTES = {
    "stolen": " with a stolen key",
    "root": " with the root key",
    "untrusted": " with an untrusted key",
    "none": " unsigned",
}
_PRESS_MS = 300
_MAX_RECORDING_BYTES = 16 << 20


class TimelineReader:
    """Takes the steps in order of time. `receivers` has the fleet too, under its name."""

    def __init__(self, receivers: Mapping[str, Receiver], duration_ms: int, base_dir: Path) -> None:
        self.steps: list[Step] = []
        self._receivers = receivers
        self._duration_ms = duration_ms
        self._base_dir = base_dir
        self._editor = Editor()

    def read(self, given: Json, place: str) -> None:
        if given["at"] >= self._duration_ms:
            raise Mistake(f"{place}.at", f"the run ends by then, at {show_ms(self._duration_ms)}")
        action = _action_of(given, place)
        if action == "broadcast":
            self._broadcast(given, place)
        elif action == "order":
            self._order(given, place)
        elif action == "replay":
            self._replay(given, f"{place}.replay")
        elif action == "recording":
            self._recording(given, f"{place}.recording")
        elif action == "fault":
            self._fault(given, place)
        elif action == "press":
            self._press(given, place)

    def _broadcast(self, given: Json, place: str) -> None:
        path = self._base_dir / given["broadcast"]
        if "every" in given and "repeat" not in given:
            raise Mistake(f"{place}.repeat", "missing; every needs it")
        with reading(f"{place}.broadcast"):
            (document,) = self._editor.edit([formats.load(path)], warn)
        if document is None:
            return
        action = Broadcast(
            path=path,
            document=document,
            key=given.get("key", "trusted"),
            stages=given.get("stages", "all"),
            loss_percent=given.get("repair_percent", 10),
            repeat=given.get("repeat", 1),
            every_ms=given.get("every", 0),
        )
        note = _KEY_NOTES.get(action.key, "")
        self.steps.append(Step(given["at"], f"broadcast {path.name}{note}", action))

    def _order(self, given: Json, place: str) -> None:
        order = Instruction(given["order"], tuple(given.get("poles", ())))
        if order.poles and order.kind == NEW_KEY:
            raise Mistake(f"{place}.poles", "a new key is for every receiver; leave this out")
        self._check_names(order.poles, [n for n in self._receivers if n != FLEET], f"{place}.poles")
        label = f"order a {order.kind}" + (f" at {', '.join(order.poles)}" if order.poles else "")
        self.steps.append(Step(given["at"], label, order))

    def _replay(self, given: Json, place: str) -> None:
        path = self._base_dir / given["replay"]
        for step in reversed(self.steps):
            action = step.action
            is_order = isinstance(action, Instruction) and action.kind == given["replay"]
            if is_order or (isinstance(action, Broadcast) and action.path == path):
                self.steps.append(Step(given["at"], f"replay {path.name}", Replay(step)))
                return
        raise Mistake(place, f"no earlier step broadcasts {given['replay']}")

    def _recording(self, given: Json, place: str) -> None:
        path = self._base_dir / given["recording"]
        with reading(place), path.open("rb") as file:
            stream = file.read(_MAX_RECORDING_BYTES + 1)
        if len(stream) > _MAX_RECORDING_BYTES:
            raise Mistake(place, f"{path}: a recording is at most {_MAX_RECORDING_BYTES >> 20} MiB")
        if any(one.config["links"][0]["framing"] == "kiss" for one in self._receivers.values()):
            raise Mistake(place, "a recording is a byte stream, which a KISS link cannot read")
        frames = tuple(b"\0%b\0" % frame for frame in stream.split(b"\0") if frame)
        if not frames:
            raise Mistake(place, f"{path}: the recording is empty")
        self.steps.append(Step(given["at"], f"play {path.name}", Recording(path, frames)))

    def _fault(self, given: Json, place: str) -> None:
        kind = given["fault"]
        if "for" in given and not FAULTS[kind]:
            raise Mistake(f"{place}.for", f"a {kind} has no length; leave this out")
        label = kind + (f" for {show_ms(given['for'])}" if "for" in given else "")
        fault = Fault(kind, given.get("for", self._duration_ms))
        step = self._add_local(given, label, fault, place)
        if kind == "gps outage" and not any(one.gps for one in self._reached_by(step)):
            raise Mistake(f"{place}.fault", "none of these receivers has a GPS")

    def _press(self, given: Json, place: str) -> None:
        button = given["press"]
        press = Press(button, given.get("for", _PRESS_MS))
        for receiver in self._reached_by(self._add_local(given, f"press {button}", press, place)):
            if button not in receiver.config["inputs"]:
                raise Mistake(f"{place}.press", f"{receiver.name} has no [inputs.{button}]")

    def _add_local(self, given: Json, label: str, action: Fault | Press, place: str) -> Step:
        names = given.get("receivers")
        self._check_names(names or (), list(self._receivers), f"{place}.receivers")
        label += f" at {', '.join(names)}" if names else ""
        self.steps.append(Step(given["at"], label, action, frozenset(names) if names else None))
        return self.steps[-1]

    @staticmethod
    def _check_names(names: Sequence[str], known: list[str], place: str) -> None:
        for name in names:
            if name not in known:
                expected = f"; expected {either(known)}" if known else ""
                raise Mistake(
                    place, f"no receiver is named {name}{suggestion(name, known)}{expected}"
                )

    def _reached_by(self, step: Step) -> list[Receiver]:
        return [receiver for receiver in self._receivers.values() if step.reaches(receiver)]


def _action_of(given: Json, place: str) -> str | None:
    actions = [action for action in _ACTIONS if action in given]
    if len(actions) > 1:
        raise Mistake(place, f"{actions[0]} and {actions[1]} are both given; each needs a step")
    if not actions and not given.get("expect"):
        raise Mistake(place, f"this step does nothing; expected {either([*_ACTIONS, 'expect'])}")
    allowed = {"at", "expect", *actions, *(_ACTIONS[actions[0]] if actions else ())}
    for key in given:
        if key not in allowed:
            homes = [action for action, keys in _ACTIONS.items() if key in keys]
            raise Mistake(f"{place}.{key}", f"this goes only with {either(homes)}")
    return actions[0] if actions else None
