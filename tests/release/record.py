"""Has the release write the folder `first`: PYTHONPATH=tests python -m release.record

What is there is a record of the release, and is never edited to make a test pass.
"""

import json
import re
import shutil
import subprocess
import sys
import time
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from release import FIRST, surface
from release.inputs import DOCUMENTS, KEY
from release.playing import commands_json, event_keys, heard, tell_site
from support.alerts import INSIDE, SENT, SENT_S
from support.paths import ROOT
from support.stories import fix, wait
from tocsin_host import config, formats
from tocsin_host.headend.heartbeat import heartbeat
from tocsin_host.headend.stages import plan
from tocsin_host.wire.framing import frame_kiss, frame_stream
from tocsin_host.wire.keys import public_hex
from tocsin_host.wire.packets import Packetiser
from tocsin_host.wire.seal import seal

# Receiver's own documentation keeps these for its parts.
_PRIVATE = ("Receiver.forget", "Receiver.make_room", "Receiver.needs_restart")


def write(name, content):
    if isinstance(content, dict):  # a line for each key, so that it can be searched
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items()]
        content = "{\n" + ",\n".join(lines) + "\n}\n"
    (FIRST / name).parent.mkdir(parents=True, exist_ok=True)
    (FIRST / name).write_bytes(content.encode() if isinstance(content, str) else content)


def record_names():
    names = {}
    for path in sorted(ROOT.glob("*/tocsin*/**/*.py")):
        if re.search("^__all__", path.read_text(), re.MULTILINE):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts[1:])
            module = module.removesuffix(".__init__")
            names[module] = {
                dotted: description
                for name in import_module(module).__all__
                for dotted, description in surface.describe(module, name).items()
                if dotted not in _PRIVATE
            }
    write("names.json", names)
    write("commands.json", surface.command_lines())


def record_packets():
    def packets(message, **options):
        return Packetiser(message, **options).next_pass()

    for name, xml in DOCUMENTS.items():
        document = formats.loads(xml, name)
        for stage in plan(document, KEY):
            write(
                f"packets/{name}.{stage.name}", b"".join(map(frame_stream, packets(stage.message)))
            )
    beat = seal(formats.KIND_DE, heartbeat("tocsin", SENT_S, 3600), KEY)
    write("packets/heartbeat.whole", b"".join(map(frame_stream, packets(beat))))
    whole = plan(formats.loads(DOCUMENTS["spoken"]), KEY)[-1].message
    write("packets/spoken.kiss", b"".join(map(frame_kiss, packets(whole))))
    lossy = packets(whole, mtu=64, loss_percent=50)
    write("packets/spoken.lossy", b"".join(map(frame_stream, lossy[1::3] + lossy[2::3])))
    for name in ("bilingual", "envelope", "envelope-2"):
        write(f"payloads/{name}", formats.loads(DOCUMENTS[name]).payload)


def record_state():
    steps = [fix(INSIDE, SENT_S), *heard("heartbeat", "cancelled"), wait(10)]
    steps += heard("cancel", "early-cancel", "superseded", "update", "over", "spoken")
    steps += heard("brief.brief", "envelope", "elsewhere")
    steps += [wait(200), *heard("all-clear"), wait(10), *heard("interrupted"), wait(20)]
    for name, content in tell_site(None, *steps).status["files"].items():
        write(f"state/{name}", bytes.fromhex(content))


def record_ledger():
    with TemporaryDirectory() as folder:
        for name in ("cancelled", "cancel", "early-cancel", "superseded", "update", "envelope"):
            Path(folder, f"{name}.xml").write_bytes(DOCUMENTS[name])
        ledger = Path(folder, ".tocsin-ledger.json")
        command = [sys.executable, "-m", "tocsin_host", "send", "--watch", folder, "--to", "-"]
        with subprocess.Popen([*command, "--time", SENT], stdout=subprocess.DEVNULL) as head_end:
            while not ledger.exists():
                time.sleep(0.1)
            head_end.terminate()
        write("ledger.json", ledger.read_bytes())


def record_configs():
    """The examples of the manual and the boards, each with the dict that it gave."""
    texts = {path.stem: path.read_text() for path in ROOT.glob("firmware/configs/*.toml")}
    for page in ("config", "outputs"):
        found = re.findall(r"```toml\n(.*?)```", (ROOT / f"docs/{page}.md").read_text(), re.S)
        texts |= {f"{page}-{number}": text for number, text in enumerate(found, 1)}
    loaded = {}
    for name, text in texts.items():
        text = re.sub(r'file = "\S+\.pub"', f'key = "{public_hex(KEY)}"', text)
        text = re.sub(r"(?m)^#.*\n| +#.*", "", text)
        write(f"configs/{name}.toml", text)
        loaded[name] = config.load(FIRST / f"configs/{name}.toml")
    write("configs.json", loaded)


def record():
    shutil.rmtree(FIRST)
    record_names()
    record_packets()
    record_state()
    record_ledger()
    record_configs()
    write("events.json", event_keys(None))
    write("printed.json", commands_json())


if __name__ == "__main__":
    if "--in-the-release" in sys.argv:
        record()
    else:
        release = import_module("support.released").find_release()
        # Its own `support` comes first, so that nothing of today's but this folder takes part.
        path = [release.environment["PYTHONPATH"], release.root / "tests", ROOT / "tests"]
        environment = release.environment | {"PYTHONPATH": ":".join(map(str, path))}
        command = [sys.executable, "-m", "release.record", "--in-the-release"]
        sys.exit(subprocess.run(command, env=environment).returncode)
