"""Every corpus alert, signed, through `tocsin run --micropython` in little working memory.

    python tests/benchmarks/bench_heap.py [EXE HEAP]...

An alert passes if the interpreter logs what CPython logs for the same recording.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import paths
from support.board_tools import CACHE
from support.interpreters import find_micropython
from support.replays import corpus_documents, record, verdicts

MICROPYTHON32 = CACHE / "micropython32" / "micropython"


def main(arguments):
    if not paths.CORPUS.is_dir():
        sys.exit(paths.NO_CORPUS)
    executables = [os.path.abspath(shutil.which(name) or name) for name in arguments[::2]]
    targets = list(zip(executables, arguments[1::2], strict=True)) or [
        (str(executable), heap)
        for executable, heap in ((MICROPYTHON32, "64K"), (find_micropython(), "128K"))
        if executable and Path(executable).exists()
    ]
    documents = corpus_documents()
    passed = dict.fromkeys(targets, 0)
    slowest = dict.fromkeys(targets, (0.0, ""))
    for number, path in enumerate(documents, 1):
        print(f"{number}/{len(documents)}", end="\r", file=sys.stderr, flush=True)
        with tempfile.TemporaryDirectory() as folder:
            flags = record(path, Path(folder))
            expected = verdicts(flags, Path(folder))
            if not any('"stage": "full"' in json.dumps(one) for one in expected):
                print(f"note: CPython decides nothing in {path.name}: {expected[0]}")
            for target in targets:
                start_s = time.perf_counter()
                seen = verdicts([*flags, "--micropython", target[0], "--heap", target[1]], folder)
                slowest[target] = max(slowest[target], (time.perf_counter() - start_s, path.name))
                passed[target] += seen == expected
                if seen != expected:
                    unexpected = [one for one in seen if one not in expected] or "events missing"
                    print(f"FAILED {path.name} in {target[1]}: {str(unexpected)[:300]}", flush=True)
    for target in targets:
        print(
            f"{target[0]} --heap {target[1]}: {passed[target]} of {len(documents)} as on CPython "
            f"(target: all); slowest {slowest[target][1]}, {slowest[target][0]:.1f} s"
        )


if __name__ == "__main__":
    main(sys.argv[1:])
