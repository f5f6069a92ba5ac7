"""The scenarios of a busy link, with their whole fleets, and a 1 % duty cycle. All simulated."""

import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.loads import NAMES, load_scenario
from support.onair import Station, alert, busiest_hour_s, crowd
from tocsin_host.transports import LoRa
from tocsin_sim import run


def scenarios():
    for name in NAMES:
        for lesser in (0, 150):
            with tempfile.TemporaryDirectory() as scratch:
                result = run(load_scenario(name, Path(scratch), lesser))
            print(f"{name}, with {lesser} more lesser alerts: {result.status}")
            for outcome in result.outcomes:
                print(f"  {outcome.sentence}: {outcome.happened}", flush=True)


def duty_cycle():
    station = Station(lambda packet: LoRa(9).time_on_air_s(len(packet)), duty=1)
    station.put(**crowd(150))
    waits_s = []
    for number in range(46):
        station.run(1800)
        name, from_s = f"grave{number}", station.now_s
        station.put(**{name: alert(name)})
        station.run(60)
        waits_s.append(station.times_s(f"{name} brief")[0] - from_s)
    hour_s = busiest_hour_s([(one.start_s, one.end_s) for one in station.sent])
    print(
        "1 % at SF9 for a day, with 150 lesser alerts and a new grave one every 31 minutes: "
        f"{hour_s:.1f} s of 36 in the busiest hour; longest wait of a grave brief {max(waits_s)} s"
    )


def choosing():
    for count in (200, 2000, 20_000):
        station = Station(stages="whole")
        station.put(**crowd(count * 9 // 10), **crowd(count // 10, "Severe"))
        station.run(count * 0.4)
        started_s = time.process_time()
        packets = len(station.run(600))
        each_ms = (time.process_time() - started_s) * 1000 / packets
        print(f"Processor time for a packet, with {count:,} alerts live: {each_ms:.2f} ms")


if __name__ == "__main__":
    duty_cycle()
    choosing()
    scenarios()
