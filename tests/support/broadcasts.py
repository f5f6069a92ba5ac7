"""What the real `tocsin send` puts on air, as a step for `support.stories`."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from click.testing import CliRunner

from tocsin_host.commands.send import command


class Broadcast(NamedTuple):
    step: list
    warnings: list[str]


def broadcast(*documents, options=()):
    """One run of the command, in this process. Each document is XML or a path."""
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for number, document in enumerate(documents):
            if isinstance(document, bytes):
                Path(folder, f"{number}.xml").write_bytes(document)
                document = Path(folder, f"{number}.xml")
            paths.append(str(document))
        air = Path(folder, "air.bin")
        arguments = [*paths, "--to", str(air), "--loss", "0", *options]
        done = CliRunner().invoke(command, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.stderr
        warnings = [line for line in done.stderr.splitlines() if "no --key" not in line]
        return Broadcast(["send", air.read_bytes().hex()], warnings)


def on_air(*documents, options=()):
    return broadcast(*documents, options=options).step
