"""A signature check on the emulated Pico, in machine code and in plain Python."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from support.deployed import deployed_flash
from support.pico import Pico
from support.signatures import signed

TIMES = """
    import gc, sys, time
    if given["is_plain"]:
        sys.modules["tocsin.seal.points_thumb"] = sys  # which has nothing to import
    from tocsin.jobs import finish
    from tocsin.seal import comb, p256

    def time_ms(job):
        gc.collect()
        started_us = time.ticks_us()
        value = finish(job)
        print(".")  # or mpremote gives up
        return value, time.ticks_diff(time.ticks_us(), started_us) / 1000

    key, digest, signature = map(bytes.fromhex, given["case"])
    table, table_ms = time_ms(comb.build_table(key))
    is_good, check_ms = time_ms(p256.verify(table, digest, signature))
    assert is_good
    result = [check_ms, table_ms]
"""

if __name__ == "__main__":
    case = signed(7, 99).as_hex()
    with Pico(deployed_flash("frozen")) as pico:
        pico.wait_event("boot")
        machine_ms, _ = pico.run(TIMES, {"case": case, "is_plain": False})
        plain_ms, table_ms = pico.run(TIMES, {"case": case, "is_plain": True})
    print(f"Emulated Pico: a signature check takes {machine_ms:.0f} ms in machine code")
    print(f"  and {plain_ms:.0f} ms in plain Python; building a key's table, {table_ms:.0f} ms")
