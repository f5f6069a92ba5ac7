"""An emulated Pico on which `tocsin deploy` has already run, and what to play to it."""

import functools
import hashlib
from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec

from support import alerts
from support.board_tools import CACHE, ROOT, firmware_uf2
from support.pico import Pico, firmware_image
from tocsin_host import formats
from tocsin_host.board.connection import Connection
from tocsin_host.board.deploy import deploy, gather
from tocsin_host.board.files import config_json
from tocsin_host.board.tools import locked
from tocsin_host.cli import main
from tocsin_host.config import from_mapping
from tocsin_host.headend.stages import plan
from tocsin_host.linux.nmea import fix_sentences
from tocsin_host.wire.framing import frame_stream
from tocsin_host.wire.keys import public_hex
from tocsin_host.wire.packets import Packetiser

KEY = ec.derive_private_key(0x70C5, ec.SECP256R1())  # no secret: for tests only
LINK, GPS = 0, 1
SIREN = 15
_FILES_OFFSET = 640 << 10  # where the file system starts in a Pico's flash


def board_config(**changes):
    """A receiver inside the tests' alerts, whose siren holds its pin for as long as it sounds."""
    settings = {
        "position": list(alerts.INSIDE),
        "trust": [{"key": public_hex(KEY)}],
        "links": [{"uart": LINK, "tx": 0, "rx": 1}],
        "outputs": {"siren": siren()},
    }
    return from_mapping(settings | changes)


def siren(**changes):
    return {"driver": "relay", "pin": SIREN, "pattern": "steady"} | changes


def deploy_to(pico, config):
    with Connection(pico.port) as connection:
        return deploy(connection, config, gather(config, Path("test.toml")), "test.toml")


_TOML = f"""
links = [{{ uart = {LINK}, tx = 0, rx = 1 }}]
outputs.siren = {{ driver = "relay", pin = {SIREN}, pattern = "steady" }}
"""


def image_of(folder, firmware, board, toml=_TOML, libraries=()):
    """What `tocsin firmware` makes for Te Aro, a pole inside the tests' alerts."""
    (folder / "base.uf2").write_bytes(firmware_uf2(firmware, board))
    (folder / "pole.toml").write_text(f'trust = [{{ key = "{public_hex(KEY)}" }}]\n{toml}')
    (folder / "poles.csv").write_text("name,lat,lon\nTe Aro,{},{}".format(*alerts.INSIDE))
    inputs = {"config": "pole.toml", "base": "base.uf2", "roster": "poles.csv", "output": "fleet"}
    options = [f"--{key}={folder / name}" for key, name in inputs.items()]
    assert main(["firmware", *options, *(f"--lib={path}" for path in libraries)]) == 0
    return (folder / "fleet/Te-Aro.uf2").read_bytes()


@functools.cache
def deployed_flash(firmware="stock"):
    """Kept on disk: the first deploy takes the longest, and a later one copies only changes."""
    image = firmware_image(firmware)
    recipe = [gather(board_config(), Path("test.toml")), hashlib.sha256(image).digest()]
    recipe += [path.read_bytes() for path in sorted(ROOT.glob("host_tools/*/board/*.py"))]
    digest = hashlib.sha256(repr(recipe).encode()).digest()
    path = CACHE / f"deployed-{firmware}.bin"
    with locked(path):
        kept = path.read_bytes() if path.exists() else b""
        if not kept.startswith(digest):
            files = kept[len(digest) :][_FILES_OFFSET:]
            with Pico(image[:_FILES_OFFSET] + files if files else image) as pico:
                deploy_to(pico, board_config())
                with Connection(pico.port) as connection:
                    connection.stop_agent()
                    connection.run(_FORGET)
                kept = digest + pico.flash()
            path.with_suffix(".part").write_bytes(kept)
            path.with_suffix(".part").replace(path)
    return kept[len(digest) :]


_FORGET = "import os\nfor name in os.listdir('/state'): os.remove('/state/' + name)"


def pico_with_agent(config=None, files=None, firmware="stock", **options):
    """A Pico whose agent has just started, from power-on. Use it in a `with`.

    `files`, {name: text}, are put in its root beforehand; `options` are Pico's.
    """
    flash = deployed_flash(firmware)
    files = dict(files or {})
    if config:
        files["tocsin.json"] = config_json(config).decode()
    if files:
        with Pico(flash) as pico:
            pico.wait(lambda: pico.edges[SIREN], "boot.py")
            pico.run_for(300)  # USB is up, and the agent has not loaded yet
            with Connection(pico.port) as connection:
                connection.stop_agent()
                for name, text in files.items():
                    connection.run(f"with open({name!r}, 'wb') as f: f.write({text.encode()!r})")
            flash = pico.flash()
    return Pico(flash, **options)


def status(pico):
    """Asks the running agent. An answer also shows that it has finished starting."""
    pico.wait_event("boot")
    since = len(pico.events)
    pico.type(b"status\n")
    return pico.wait_event("status", since)


def packets(xml, key=KEY, stage="whole"):
    """The source packets of one stage, without repair."""
    stages = plan(formats.loads(xml, "alert.xml"), key, stage)
    packetiser = Packetiser(stages[0].message, loss_percent=0)
    return packetiser.next_pass()[: packetiser.source_packets]


def stream(xml, key=KEY, stage="whole"):
    return b"".join(map(frame_stream, packets(xml, key, stage)))


def cancel_xml():
    return alerts.cap_xml(
        identifier="cancel-1",
        sent=alerts.SENT_S + 30,
        msg_type="Cancel",
        references=alerts.reference(),
        info=None,
    )


def nmea(position, after_s=60):
    """A fix `after_s` later than the tests' alerts were sent."""
    return fix_sentences(*position, 10, datetime.fromtimestamp(alerts.SENT_S + after_s, UTC))


def give_fix(pico, after_s=60):
    """As a GPS inside the tests' alerts does: once a second, until a fix has got through whole.

    Its UART has no DMA, so a flash write, such as the journal's first, can cost one.
    """
    for second in range(10):
        lost_bytes = pico.counters()["lost_bytes"][GPS]
        pico.send(GPS, nmea(alerts.INSIDE, after_s + second), gap_ms=850 if second else 0)
        if pico.counters()["lost_bytes"][GPS] == lost_bytes:
            return
    raise AssertionError("the board lost bytes of ten fixes in a row")
