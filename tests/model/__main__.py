"""The full comparison with the model: `make model`."""

import argparse
import gc
import os
import sys
import time
from multiprocessing import Pool

from model import enumeration, histories, long_runs

_SHOWN = 5


def _of_history(history):
    return next(enumeration.failures(history), None)


def _report(pool, title, check, cases):
    started_s = time.monotonic()
    failures = [one for one in pool.imap(check, cases, chunksize=40) if one]
    print(f"{title}: {len(cases):,}, {len(failures)} differ ({time.monotonic() - started_s:.0f} s)")
    for failure in failures[:_SHOWN]:
        print(" ", failure)
    sys.stdout.flush()
    return len(failures)


def main():
    parser = argparse.ArgumentParser(prog="make model ARGS=")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--seeds", type=int, default=300, help="long histories")
    parser.add_argument("--messages", type=int, default=4, help="in the longest enumerated")
    options = parser.parse_args()
    gc.set_threshold(100_000)  # the caches are large, and hold no garbage
    with Pool(options.jobs) as pool:
        count = _report(pool, "long histories", long_runs.failure, range(options.seeds))
        for length in range(1, options.messages + 1):
            cases = histories.every_history(length, is_rich=length < 4)
            count += _report(pool, f"histories of {length}", _of_history, cases)
    sys.exit(bool(count))


if __name__ == "__main__":
    main()
