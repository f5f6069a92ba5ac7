"""The scenarios in tests/cases/load, as they are or with a crowd of lesser alerts on air."""

import re
import tomllib

from support.paths import ROOT
from tocsin_sim.reader.scenario import from_mapping

FOLDER = ROOT / "tests" / "cases" / "load"
NAMES = sorted(path.stem for path in FOLDER.glob("*.toml"))


def load_scenario(name, scratch, lesser=0, fleet=None, duration=None):
    """`lesser` more Minor alerts are live from the start. The others cut a fleet's run down."""
    given = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    models = sorted((FOLDER / "busy-link").glob("o*.xml"))
    for number in range(lesser):
        xml = models[number % len(models)].read_text()
        path = scratch / f"crowd{number}.xml"
        path.write_text(re.sub("<identifier>[^<]*", f"<identifier>crowd{number}", xml))
        given["timeline"].insert(0, {"at": "0 s", "broadcast": str(path)})
    if "fleet" in given:
        given["fleet"]["count"] = fleet or given["fleet"]["count"]
        given["duration"] = duration or given["duration"]
    return from_mapping(given, FOLDER, name, name)
