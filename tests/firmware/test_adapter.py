"""The adapter's parts against stand-ins, for what the emulated Pico cannot be: an ESP32, a link
that fails, a board that has run for months."""

import textwrap

import pytest

from support.paths import ROOT

STAND_INS = f"""
import sys
sys.path.append({str(ROOT / "firmware")!r})
calls = []
class Module:
    def __init__(self, name, **attributes):
        for key, value in attributes.items():
            setattr(self, key, value)
        sys.modules[name] = self
class Pin:
    OUT = 1
    def __init__(self, number, mode=None, value=None):
        if number > 39:
            raise ValueError("invalid pin")
        self.number = number
        if mode:
            calls.append([number, value])
class Clock:
    ms = 0
    def now_ms(self):
        return self.ms
clock = Clock()
machine = Module("machine", Pin=Pin)
"""


@pytest.fixture
def run(interpreter):
    return lambda *scripts, given=None: interpreter.run(
        STAND_INS + "".join(map(textwrap.dedent, scripts)), given
    )


def test_clock_counts_on_through_months_of_wrapping_ticks(run):
    script = """
        period = 1 << 30
        Module(
            "time",
            ticks_ms=lambda: (clock.ms - 5) % period,
            ticks_diff=lambda new, old: (new - old + period // 2) % period - period // 2,
        )
        from tocsin_board.clock import Clock
        unwrapped, result = Clock(), []
        for _ in range(100):
            clock.ms += 86_400_000
            result.append(unwrapped.now_ms())
    """
    assert run(script) == [day * 86_400_000 for day in range(1, 101)]


@pytest.mark.parametrize(
    ("epoch_year", "rtc_s", "utc_s"),
    [
        (1970, 1_772_366_400, 1_772_366_400),
        (2000, 825_681_600, 1_772_366_400),
        (1970, 1_609_459_205, None),  # a Pico that starts in 2021
        (2000, 5, None),
    ],
)
def test_rtc_of_either_epoch_gives_utc_unless_it_was_never_set(run, epoch_year, rtc_s, utc_s):
    script = """
        gmtime = lambda seconds: (given[0] + seconds // 31_556_952,)
        Module("time", time=lambda: given[1], gmtime=gmtime, ticks_ms=None, ticks_diff=None)
        from tocsin_board.clock import rtc_utc_s
        result = rtc_utc_s()
    """
    assert run(script, given=[epoch_year, rtc_s]) == utc_s


def test_every_output_pin_is_made_safe_even_after_one_that_does_not_exist(run):
    outputs = {
        "broken": {"pin": 99},
        "siren": {"start_pin": 2, "stop_pin": 3, "all_clear_pin": 4, "active_low": True},
        "lamp": {"pin": 5},
    }
    config = {"outputs": outputs, "board": {"safe_low": [6], "safe_high": [7]}}
    script = "from tocsin_board.safety import make_safe\nmake_safe(given)\nresult = sorted(calls)"
    assert run(script, given=config) == [[2, 1], [3, 1], [4, 1], [5, 0], [6, 0], [7, 1]]


def test_maintenance_on_an_esp32_feeds_by_a_hardware_timer_and_then_restarts(run):
    script = """
        class Timer:
            def __init__(self, number):
                if number < 0:
                    raise ValueError("invalid Timer number")
            def init(self, period, callback):
                machine.period, machine.tick = period, callback
        class WDT:
            def __init__(self, timeout):
                self.feed = lambda: calls.append("feed")
        machine.Timer, machine.WDT, machine.reset = Timer, WDT, lambda: calls.append("reset")
        from tocsin_board.safety import begin_maintenance
        begin_maintenance({"board": {"maintenance_s": 10}})
        while "reset" not in calls:
            machine.tick(None)
        result = calls.index("reset") * machine.period
    """
    assert run(script) == 10_000


def test_an_esp32_whose_usb_host_stops_reading_stalls_once_and_loses_nothing(run):
    script = """
        class Usb:
            is_read, taken = False, b""
            def register(self, stream, mask):
                pass
            def poll(self, wait_ms):
                return True
            def write(self, data):
                if Usb.is_read or len(Usb.taken) < 5:
                    Usb.taken += data
                else:
                    clock.ms += 500
        import json
        from tocsin_board import console
        Usb.buffer = Usb()
        console.sys = Module("esp32_sys", platform="esp32", stdout=Usb, stdin=None)
        console.select = Module("esp32_select", poll=Usb, POLLIN=1, POLLOUT=4)
        output = console.Console(clock)
        output.emit({"event": "boot"})
        for _ in range(100):
            output.send()
        stalled_ms, Usb.is_read = clock.ms, True
        clock.ms += 10_000
        while output.has_backlog():
            output.send()
        result = stalled_ms, json.loads(Usb.taken)
    """
    assert run(script) == [500, {"event": "boot", "ms": 0}]


def test_source_that_fails_is_a_fault_until_it_has_been_opened_again(run):
    script = """
        from tocsin_board.links import Link
        answers = [b"one", RuntimeError("BUSY timeout"), b"two", None]
        class Source:
            def __init__(self):
                calls.append("opened")
            def read(self):
                answer = answers.pop(0)
                if isinstance(answer, Exception):
                    raise answer
                return answer
        link, result = Link(Source, clock), []
        for clock.ms in (0, 10, 4000, 5010, 5020):
            try:
                data = link.read()
                result.append(data and data.decode())
            except OSError as error:
                result.append("fault: " + str(error))
        result.append(len(calls))
    """
    assert run(script) == ["one", *["fault: BUSY timeout"] * 2, "two", None, 2]


def test_crashes_in_a_row_wait_longer_spare_the_flash_and_are_forgiven(micropython):
    script = """
        class Poller:
            def register(self, stream, mask):
                pass
            def poll(self, wait_ms):
                clock.ms += wait_ms
        Module("select", poll=Poller, POLLIN=1, POLLOUT=4)
        Module("time", ticks_ms=lambda: clock.ms, ticks_diff=lambda new, old: new - old)
        from tocsin_board import crash
        crash.LOG_PATH = "crash.json"
        crash.open = lambda path, *mode: (calls.extend(mode), open(path, *mode))[1]
        with open("crash.json", "w") as file:
            file.write('{"traceb')
        pauses_s = []
        for attempt in range(8):
            if attempt == 7:
                writes = len(calls)
                crash.note_recovery()
            clock.ms = 0
            crash.log_and_wait(ValueError("again"))
            pauses_s.append(clock.ms // 1000)
        result = pauses_s, writes
    """
    pauses_s, writes = micropython.run(STAND_INS + textwrap.dedent(script))
    assert pauses_s == [1, 2, 5, 15, 60, 60, 60, 1]
    assert writes == 5
