"""The other board tests mean something only if the emulator behaves as they assume."""

import pytest

from support.pico import Pico

pytestmark = pytest.mark.board


def test_interpreter_has_a_boards_word_size(micropython32):
    assert micropython32.run("import sys; result = sys.maxsize") == 2**31 - 1


def test_pico_has_single_precision_floats_and_keeps_its_files_over_a_reset(pico):
    assert pico.run("result = 16777217.0 == 16777216.0")
    pico.run("with open('kept', 'w') as file: result = file.write('yes')")
    pico.reset()
    assert pico.run("result = open('kept').read()") == "yes"


def test_fast_core_gives_the_results_and_times_of_the_stock_core():
    script = """
        import hashlib, math, time
        started_us = time.ticks_us()
        values = [
            str(pow(3, 2**70 + 1, 2**127 - 1)),
            hashlib.sha256(bytes(range(256))).digest().hex(),
            [math.sin(n / 7) * math.sqrt(n) for n in range(20)],
            sorted((n * -7919) % 101 - (n << 9) // 13 for n in range(100)),
        ]
        result = values, time.ticks_diff(time.ticks_us(), started_us)
    """
    with Pico() as fast, Pico(core="stock") as stock:
        (values, elapsed_us), (stock_values, stock_elapsed_us) = fast.run(script), stock.run(script)
    assert values == stock_values
    assert values[0] == str(pow(3, 2**70 + 1, 2**127 - 1))
    assert elapsed_us == pytest.approx(stock_elapsed_us, rel=0.01)


def test_uart_takes_its_baud_time_and_overruns_during_a_flash_write(pico):
    pico.mpremote("exec", "import machine; uart = machine.UART(0, 9600, rxbuf=4096)")
    started_ms = pico.counters()["ms"]
    assert pico.send(0, bytes(480)) - started_ms > 499.9
    assert pico.mpremote("resume", "eval", "uart.any()").strip() == "480"
    assert pico.counters()["lost_bytes"] == [0, 0]

    write = "while uart.any() < 500: pass\nwith open('file', 'wb') as f: f.write(bytes(9000))"
    pico.mpremote("resume", "exec", "--no-follow", write)
    pico.send(0, bytes(480))
    assert pico.counters()["lost_bytes"][0] > 0


def test_unfed_watchdog_resets_the_board_and_releases_its_pins(pico):
    start = "import machine; machine.Pin(15, machine.Pin.OUT, value=1); machine.WDT(timeout=3000)"
    pico.mpremote("exec", "--no-follow", start)
    raised_ms = pico.wait_edge(15, 1)
    assert pico.wait_edge(15, None, raised_ms) - raised_ms == pytest.approx(3000, abs=20)
    assert [cause for _, cause in pico.resets] == ["watchdog"]
