"""A fetched recording as a WAV that boards play.

The decoders are in C and the bytes are a stranger's, so they run in a process of their own: this
file. One that crashes or hangs would otherwise stop the air, and again after every restart.
"""

import base64
import io
import subprocess
import sys
import threading

from tocsin.outputs.wav import Wav
from tocsin_host.errors import InputError, printable
from tocsin_host.sources.trouble import Trouble

_LONGEST_S = 60
_REFUSED = 3  # an exit status
_one_at_a_time = threading.Lock()  # each may take a few hundred megabytes


def for_boards(data: bytes) -> bytes:
    """The same bytes if boards play them. Raises Trouble."""
    try:
        Wav(io.BytesIO(data))
        return data
    except ValueError:
        pass
    line = [sys.executable, "-P", "-m", __name__]
    try:
        with _one_at_a_time:
            done = subprocess.run(line, input=data, capture_output=True, timeout=_LONGEST_S)
    except (OSError, subprocess.TimeoutExpired):
        raise Trouble("its decoder did not finish") from None
    if done.returncode == _REFUSED:
        raise Trouble(printable(done.stdout[:200].decode(errors="replace")))
    if done.returncode:
        raise Trouble("its decoder failed")
    return done.stdout


def _convert() -> int:
    from tocsin_host.authoring.audio import Recording, resource

    try:
        wav = resource(Recording("", sys.stdin.buffer.read()))["derefUri"]
    except InputError as error:
        print(str(error).removeprefix(": "), end="")
        return _REFUSED
    sys.stdout.buffer.write(base64.b64decode(wav))
    return 0


if __name__ == "__main__":
    sys.exit(_convert())
