"""Runs the firmware under MicroPython through a month of alerts, noise and power cuts."""

import functools
import shutil
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import click

from soak.report import Soak
from soak.run import Machine
from support.board_tools import FREE_BYTES, tool
from tocsin_host.linux.working_memory import size_bytes

_SHOWN = 10


def _listed(counts):
    return ", ".join(f"{count:,} {name}" for name, count in counts.most_common())


def _print_day(number, day):
    heap = f"{day.heap_bytes:12,}{day.free_bytes:10,}"
    flash = f"{day.journal_bytes:15,}{day.erases:8,}{day.written_bytes:15,}"
    print(f"{number:4}{heap}{day.files:7}{day.storage_bytes:15,}{flash}", flush=True)


@click.command()
@click.option("--days", default=30, type=click.IntRange(1, 49))
@click.option("--messages", type=click.IntRange(1), help="10,000 in 30 days.")
@click.option("--power-cuts", type=click.IntRange(0), help="4 for each day.")
@click.option("--seed", default=1)
@click.option("--micropython", "executable", help="The 32-bit one, which is set up if need be.")
@click.option("--firmware", default="frozen", type=click.Choice(list(FREE_BYTES)))
@click.option("--heap", metavar="SIZE", help="Heap free when idle, such as 160K; a Pico's.")
def main(days, messages, power_cuts, seed, executable, firmware, heap):
    """Exits 1 unless heap and storage are flat, with no warning missed and no false alarm."""
    executable = executable or str(tool("micropython32") / "micropython")
    if not shutil.which(executable):
        raise click.UsageError(f"{executable}: no such program")
    machine = Machine(executable, firmware, size_bytes(heap) if heap else FREE_BYTES[firmware])
    start_s = time.monotonic()
    with ProcessPoolExecutor() as pool:
        soak = Soak(
            days,
            messages or days * 10_000 // 30,
            4 * days if power_cuts is None else power_cuts,
            seed,
            functools.partial(pool.map, chunksize=50),
        )
    print(f"{len(soak.messages):,} messages:", _listed(Counter(m.kind for m in soak.messages)))
    print(f"On the air: {_listed(soak.air.counts)}; {len(soak.outages)} power cuts")
    print(
        f"{firmware.title()} firmware, with {machine.free_bytes:,} bytes free when it has started"
    )
    print(f"{'day':>4}{'heap bytes':>12}{'free':>10}{'files':>7}{'storage bytes':>15}", end="")
    print(f"{'journal bytes':>15}{'erases':>8}{'bytes written':>15}", flush=True)
    seen = soak.run(machine, _print_day)
    print("Events:", _listed(seen.counts))
    print(f"{len(soak.oracle.warnings):,} warnings had to sound")
    failures = soak.failures(seen)
    for name, found in failures.items():
        print(f"{len(found):,} {name}", *found[:_SHOWN], sep="\n    ")
    print(f"It took {time.monotonic() - start_s:.0f} s")
    sys.exit(1 if any(failures.values()) else 0)


if __name__ == "__main__":
    main()
