"""Fuzzes one target in this process: `python -m fuzz.worker TARGET FOLDER [LIBFUZZER FLAG]...`.

It goes on after a finding, and keeps the shortest input of each kind, so that one does not hide
the others. libFuzzer itself keeps an input that passes a cap on time or memory.
"""

import importlib
import re
import sys
import traceback
from pathlib import Path

import atheris

import tocsin.jobs

# Arithmetic, in which coverage shows nothing and costs much.
_UNWATCHED = ("p256", "points", "comb", "erasure", "sha1_plain", "charset", "spelling")


def _import_agent():
    tocsin.jobs.PIECE_BYTES = 384  # as on a board, so that short inputs are cut into pieces too
    root = Path(tocsin.__file__).parent
    paths = sorted(root.glob("**/[a-z]*.py"))
    paths = [path for path in paths if not path.stem.endswith(("_viper", "_thumb"))]
    names = [".".join(path.relative_to(root.parent).with_suffix("").parts) for path in paths]
    unwatched = [name for name in names if name.endswith(_UNWATCHED)]
    with atheris.instrument_imports(include=["tocsin"], exclude=unwatched):
        for name in names:
            importlib.import_module(name)


def _kind(error):
    place = traceback.extract_tb(error.__traceback__)[-1]
    words = re.findall("[A-Za-z]+", str(error))[:8] if "internal error" in str(error) else []
    return "-".join([type(error).__name__, Path(place.filename).stem, str(place.lineno), *words])


def main(name, folder, *flags):
    _import_agent()
    from fuzz.mutations import mutator
    from fuzz.targets import TARGETS

    target = TARGETS[name]
    shortest = {}

    def check(data):
        try:
            target.check(data)
        except Exception as error:
            kind = _kind(error)
            if len(data) < shortest.get(kind, sys.maxsize):
                shortest[kind] = len(data)
                Path(folder, "findings", kind).write_bytes(data)

    options = {}
    if target.mutation:
        # Looked up at each call: atheris replaces Mutate once it is running.
        options["custom_mutator"] = mutator(target.mutation, lambda *given: atheris.Mutate(*given))
    atheris.Setup([name, *flags, str(Path(folder, "corpus"))], check, **options)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
