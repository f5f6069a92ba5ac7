"""A simulated town for the console: a real head-end, and a real receiver on each pole."""

import json
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tocsin_host.console import server
from tocsin_host.console.accounts import Accounts, private_folder
from tocsin_host.console.office import Sighting
from tocsin_host.console.settings import read_settings
from tocsin_host.demo.rig import Place, Receiver, Rig
from tocsin_host.demo.story import HARBOUR, HILL
from tocsin_host.errors import InputError, warn
from tocsin_host.serve import config, running
from tocsin_host.serve.service import HeadEnd
from tocsin_host.wire.keys import generate

Outline = list[tuple[float, float]]  # longitude and latitude

ACCOUNT = "demo"
POLES = (
    HARBOUR._replace(name="Harbour"),
    Place("Ferry wharf", -41.2740, 174.7880, 3, "on the waterfront"),
    Place("School", -41.3040, 174.7560, 90, "in the valley"),
    HILL._replace(name="Hill"),
)
_COVERAGE = [(174.735, -41.275), (174.775, -41.265), (174.8, -41.272), (174.795, -41.305)]
_COVERAGE += [(174.76, -41.312), (174.738, -41.3)]
_AREAS = {
    "Waterfront": [(174.778, -41.268), (174.798, -41.268), (174.798, -41.298), (174.772, -41.296)],
    "Valley": [(174.746, -41.296), (174.764, -41.292), (174.768, -41.311), (174.75, -41.313)],
}
_POLE = "decide.exercises = true\noutputs = { siren.growl_s = 5, sign = {} }\n"
_HEAD = """key = "head-end.key"
coverage = "coverage.geojson"
roster = "poles.csv"

[[links]]
name = "radio"
to = "{radio}"

[console]
listen = "127.0.0.1:0"
areas = "areas.geojson"
pole_config = "pole.toml"
"""


def run(folder: Path, announce: Callable[[str, str], None]) -> None:
    """Until it is told to stop. `announce` gets the console's address and the password."""
    with closing(Rig(folder)) as rig:
        _lay_out(folder, rig.transmitter.path)
        settings = config.load(folder / "head.toml", warn)
        assert settings.state_dir and settings.console
        console = read_settings(settings.console, folder)
        password = "-".join(secrets.token_hex(2) for _ in range(3))
        Accounts(private_folder(settings.state_dir)).add(ACCOUNT, "officer", password)
        for place in POLES:
            rig.add_receiver(place, "head-end.pub", "--config", f"{place.name}.toml")
        if not rig.wait_until(lambda: all(receiver.events for receiver in rig.receivers)):
            raise InputError("the town's receivers did not start")

        @contextmanager
        def town(head: HeadEnd) -> Iterator[None]:
            def witness() -> list[Sighting]:
                return [_sighting(receiver) for receiver in rig.receivers]

            with _on_air(rig, head), server.running(head, console, witness) as address:
                announce(address.result(timeout=10), password)
                yield

        running.forever(settings, companions=[("town", town)])


def _lay_out(folder: Path, radio: str) -> None:
    generate(folder / "head-end")
    rows = [f"{pole.name},{pole.lat},{pole.lon}\n" for pole in POLES]
    files = {
        "head.toml": _HEAD.format(radio=radio),
        "pole.toml": _POLE,
        **{f"{pole.name}.toml": f'name = "{pole.name}"\n{_POLE}' for pole in POLES},
        "poles.csv": "name,latitude,longitude\n" + "".join(rows),
        "coverage.geojson": _geojson({"Town": _COVERAGE}),
        "areas.geojson": _geojson(_AREAS),
    }
    for name, text in files.items():
        (folder / name).write_text(text, "utf-8")


def _geojson(outlines: dict[str, Outline]) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [[*outline, outline[0]]]},
        }
        for name, outline in outlines.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


@contextmanager
def _on_air(rig: Rig, head: HeadEnd) -> Iterator[None]:
    """Carries the link's bytes to the poles."""
    stopping = threading.Event()

    def carry() -> None:
        try:
            while not rig.wait_until(stopping.is_set):
                pass
        except InputError as error:
            head.faults.append(f"town: {error}")

    thread = threading.Thread(target=carry, name="town", daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _sighting(receiver: Receiver) -> Sighting:
    latest = {event["output"]: event for event in receiver.events if event["event"] == "output"}
    on = {name: event for name, event in latest.items() if event["on"]}
    return Sighting(receiver.place.name, "siren" in on, on["sign"]["text"] if "sign" in on else "")
