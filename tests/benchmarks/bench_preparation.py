"""Processor time from an alert's file to its first packet, in a running head-end."""

import statistics
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support import heavy
from support.interpreters import Interpreter
from support.paths import CORPUS, NO_CORPUS
from support.released import NO_HISTORY, find_release

GIVE_UP_S = 10
SCRIPT = """
    import resource, time
    from cryptography.hazmat.primitives.asymmetric import ec
    from tocsin_host import formats
    from tocsin_host.headend import stages
    from tocsin_host.wire.packets import Packetiser

    key = ec.generate_private_key(ec.SECP256R1())
    prepare = getattr(stages, "prepare", stages.plan)

    def seconds(path):
        began_s = time.process_time()
        first = next(iter(prepare(formats.load(path), key)))
        Packetiser(first.message).next_pass()
        return time.process_time() - began_s

    seconds(given["warm_up"])
    if given["give_up_s"]:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (given["give_up_s"] + 2,) * 2)
    result = [seconds(path) for path in given["paths"]]
"""


class Timer:
    def __init__(self, folder):
        self._folder = Path(folder)
        self._warm_up = self.written(heavy.circles(5))

    def written(self, xml):
        with tempfile.NamedTemporaryFile(dir=self._folder, suffix=".xml", delete=False) as file:
            file.write(xml)
        return file.name

    def seconds(self, interpreter, paths, give_up_s=None):
        given = {"warm_up": self._warm_up, "paths": list(map(str, paths)), "give_up_s": give_up_s}
        return interpreter.run(SCRIPT, given)

    def released(self, release, path):
        try:
            return f"{self.seconds(release, [path], GIVE_UP_S)[0]:.2f} s"
        except AssertionError as failure:
            if "Traceback" in str(failure):
                raise
            return f"over {GIVE_UP_S} s"  # stopped by its limit


def outcome(figure, target):
    return f"target {target} s: {'met' if figure <= target else 'MISSED'}"


def corpus(timer, today, release):
    paths = sorted([*CORPUS.glob("cap/*.xml"), *CORPUS.glob("de/*.xml")])
    for name, interpreter in (("Today", today), ("The release", release)):
        if interpreter:
            seconds = sorted(timer.seconds(interpreter, paths))
            ninth = seconds[-(-9 * len(seconds) // 10) - 1]
            print(
                f"{name}, {len(paths)} corpus alerts: median {statistics.median(seconds):.3f} s; "
                f"nine in ten {ninth:.3f} s ({outcome(ninth, 0.1)}); slowest {seconds[-1]:.2f} s"
            )


def largest(timer, today, release):
    print("Files of up to 1 MiB: a tenth of the size, the full size; the release at full size")
    slowest_s = 0
    for make, count in [*heavy.LARGEST.items(), (heavy.circles, 200)]:
        paths = [timer.written(make(parts)) for parts in (count // 10, count)]
        tenth_s, full_s = timer.seconds(today, paths)
        slowest_s = max(slowest_s, full_s)
        before = timer.released(release, paths[1]) if release else ""
        print(f"  {make.__name__:13}{count:8,}  {tenth_s:.2f} s  {full_s:.2f} s  {before}")
    print(f"Slowest: {slowest_s:.2f} s ({outcome(slowest_s, 1)})")


def main():
    today, release = Interpreter(sys.executable), find_release()
    if not release:
        print(NO_HISTORY)
    with tempfile.TemporaryDirectory() as folder:
        timer = Timer(folder)
        if CORPUS.is_dir():
            corpus(timer, today, release)
        else:
            print(NO_CORPUS)
        largest(timer, today, release)


if __name__ == "__main__":
    main()
