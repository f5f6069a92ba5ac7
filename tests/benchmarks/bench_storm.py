"""The storm day: seconds to the siren on a busy link that fades. All times are simulated."""

import argparse
import math
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from storm import feed, fleet, headends
from support import paths
from support.interpreters import Interpreter
from support.released import NO_HISTORY, find_release


def percentile(seconds, percent):
    """By nearest rank. One that never acts waits for ever."""
    value = sorted(seconds)[math.ceil(len(seconds) * percent / 100) - 1]
    return "never" if value == math.inf else f"{value:.1f} s"


def spread(seconds):
    if not seconds:
        return "none"
    figures = ", ".join(f"{p} % {percentile(seconds, p)}" for p in (50, 90, 99, 100))
    return f"{figures}  (of {len(seconds)})"


def report(title, outcomes):
    inside = [one for one in outcomes if one.member.is_inside]
    missed = sum(one.siren_s == math.inf for one in inside)
    false_alarms = sum(one.is_false_alarm for one in outcomes)
    print(f"{title}: {missed} missed, {false_alarms} false alarms")
    print(f"  to the siren  {spread([one.siren_s for one in inside])}")
    for start in sorted({one.member.start for one in inside}):
        print(f"    {start:11} {spread([o.siren_s for o in inside if o.member.start == start])}")
    print(f"  Cancel        {spread([one.stop_s for one in inside if one.stop_s is not None])}")
    slow = Counter(one.member.warning.template for one in inside if one.siren_s > 60)
    print(f"  over 60 s     {slow.total()}: {dict(slow.most_common(8))}", flush=True)


def report_airtime(packets, day):
    grave = tuple(f"broadcast w{slot}{sign}" for slot in range(feed.GRAVE) for sign in "+-")
    airtime_ms = Counter()
    for one in packets:
        kind = one.label and ("grave " if one.label.startswith(grave) else "lesser ")
        airtime_ms[(kind or "") + one.stage] += one.end_ms - one.start_ms
    shares = (f"{name} {ms / day.duration_s / 10:.0f} %" for name, ms in airtime_ms.most_common())
    print(f"  airtime       {', '.join(shares)}")
    aired = len({one.label for one in packets} - {None})
    print(f"  on air        {aired} of {len(day.messages)} messages", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--hours", type=float, default=3)
    parser.add_argument("--inside", type=int, default=20, help="receivers in each grave warning")
    parser.add_argument("--outside", type=int, default=2, help="and just beyond it")
    parser.add_argument("--only", choices=["this", "released"], help="one of the head-ends")
    given = parser.parse_args()
    if not paths.CORPUS.is_dir():
        return print(f"skipped: {paths.NO_CORPUS}")

    day = feed.build(paths.CORPUS, int(given.hours * 3600), given.seed)
    members = list(fleet.scatter(day, given.inside, given.outside, given.seed))
    print(
        f"{len(day.messages)} messages in {given.hours:g} h; {len(members)} receivers round "
        f"{len({id(one.warning) for one in members})} grave warnings\n"
        "Targets: median 5 s, 99 % 60 s, none missed, no false alarm; a Cancel 99 % 30 s"
    )
    report(f"The limit, one packet of {fleet.PACKET_MS} ms", list(map(fleet.at_best, members)))
    for name in [given.only] if given.only else ["this", "released"]:
        title = f"{name.capitalize()} head-end"
        interpreter = Interpreter(sys.executable) if name == "this" else find_release()
        if interpreter is None:
            return print(f"{title}: skipped: {NO_HISTORY}")
        packets = headends.on_air(interpreter, day)
        report(title, [fleet.play(member, packets) for member in members])
        report_airtime(packets, day)


if __name__ == "__main__":
    main()
