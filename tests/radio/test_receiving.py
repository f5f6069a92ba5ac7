"""The firmware's radio and the real driver, on the models of the chips."""

import itertools
import textwrap

import pytest

from support.radios import (
    LISTENER,
    SX1262,
    SX1276,
    air,
    each_chip,
    heard,
    numbered_packets,
    of_kind,
    without,
)
from tocsin_host.transports.lora import BANDWIDTHS_KHZ, LoRa
from tocsin_sim.board.lora_chip import Signal

PACKETS = numbered_packets(20)
CRYSTAL_SX1262 = without(SX1262, "dio3_tcxo_millivolts")


def late_poll(cues):
    """The processor is away while the sixth and seventh packets arrive."""
    return [*cues, [cues[5][0], "busy", cues[7][0] - cues[5][0]]]


# The radio, what is on air, and the one packet that is lost to it.
HAZARDS = {
    "sx127x bad packet": (SX1276, air(PACKETS, damaged=[5]), 5),
    "sx127x late poll": (SX1276, late_poll(air(PACKETS)), 5),
    "sx127x rx_boost": (SX1276 | {"rx_boost": True}, air(PACKETS), None),
    "sx126x without dio1": (without(CRYSTAL_SX1262, "dio1"), air(PACKETS), None),
    "sx126x tcxo": (SX1262, air(PACKETS), None),
}


@pytest.mark.parametrize("name", HAZARDS)
def test_radio_hears_on_where_the_released_one_is_deaf(boards, released, name):
    radio, cues, lost = HAZARDS[name]
    assert heard(boards.run(radio, cues)) == [one for one in PACKETS if PACKETS.index(one) != lost]
    before = heard(boards.run(radio, cues, root=released.root))
    assert [one for one in before if one in PACKETS] == PACKETS[: lost or 0]


@each_chip
@pytest.mark.parametrize("unwired", [(), ("dio0", "dio1", "reset")])
def test_bad_packets_and_a_late_poll_cost_only_themselves(boards, radio, unwired):
    cues = late_poll(air(PACKETS, damaged=[0, 10, 11]))
    expected = PACKETS[1:5] + PACKETS[6:10] + PACKETS[12:]
    assert heard(boards.run(without(radio, *unwired), cues)) == expected


@each_chip
def test_packets_with_no_gap_between_are_all_heard(boards, radio):
    packets = [bytes([index]) * 255 for index in range(10)]
    assert heard(boards.run(radio, air(packets, gap_ms=0))) == packets


def transactions_per_s(records):
    *_, before, last = of_kind("transactions", records)
    return last - before


@each_chip
def test_bus_is_quiet_between_packets(boards, radio):
    assert transactions_per_s(boards.run(radio, air(PACKETS[:1]))) <= 3


def test_released_radio_keeps_polling_an_sx127x(boards, released):
    assert transactions_per_s(boards.run(SX1276, air(PACKETS[:1]), root=released.root)) > 350


@each_chip
def test_chip_that_a_dip_in_its_supply_resets_hears_again_in_a_second(boards, radio):
    cues = [[1500, "lora reset"], *air(PACKETS, start_ms=2600)]
    assert heard(boards.run(radio, cues)) == PACKETS


@each_chip
def test_chip_whose_settings_are_upset_is_set_up_again_after_ten_minutes(boards, radio):
    upset = "registers[0x39 if isinstance(registers, bytearray) else 0x740] = 0x34"
    main = textwrap.dedent(LISTENER).replace("sleep_ms(5)", "sleep_ms(500)")
    main = main.replace("while", f"registers = board.lora.chip.registers\n{upset}\nwhile")
    cues = air(PACKETS[:1], start_ms=590_000) + air(PACKETS[1:2], start_ms=602_000)
    assert heard(boards.run(without(radio, "reset"), cues, main)) == PACKETS[1:2]


@each_chip
def test_absent_chip_is_a_fault(boards, radio):
    main = LISTENER.replace('["lora"], clock', '["lora"] | {"spi": 0}, clock')
    faults = of_kind("fault", boards.run(radio, [], main, end_ms=100))
    assert faults[0] in ("Unexpected silicon version 0", "Invalid initial status (0, 0).")


@each_chip
def test_only_a_packet_with_the_same_settings_is_heard(boards, radio):
    ours = {"sf": 8, "bw_hz": 250_000, "syncword": 0x3444}
    differences = [
        {"freq_hz": 869_725_000},
        {"bw_hz": 125_000},
        {"sf": 9},
        {"syncword": 0x1424},
        {"low_data_rate": True},
        {"inverted_iq": True},
        {"has_header": False},
        {"coding_rate": 8},  # which the header gives
        {},
    ]
    cues = [
        air([PACKETS[index]], start_ms=1000 + 500 * index, **ours | difference)[0]
        for index, difference in enumerate(differences)
    ]
    records = boards.run(radio | {"sf": 8, "bw": 250, "syncword": 0x34}, cues)
    assert heard(records) == PACKETS[7:9]


@pytest.mark.parametrize(
    ("radio", "look", "expected"),
    [
        (SX1262, "image_band_mhz", [860, 876]),
        (SX1262 | {"freq_khz": 169_400}, "image_band_mhz", [900, 932]),  # none is published
        (SX1262 | {"rx_boost": True}, "registers[0x08AC]", 0x96),
        (SX1276, "image_calibrated_hz // 1000", 869_524),
        (SX1276 | {"rx_boost": True}, "registers[0x0C]", 0x23),
    ],
)
def test_chip_is_calibrated_for_its_band_and_boosted(boards, radio, look, expected):
    main = f"""
        import sys
        from tocsin_board.radio import listening_chip
        listening_chip({radio!r})
        sys.stdout.buffer.record("seen", sys.stdout.buffer.lora.chip.{look})
    """
    assert of_kind("seen", boards.run(radio, [], main, end_ms=1000)) == [expected]


def test_time_on_air_is_the_drivers(boards):
    sizes = [1, 2, 13, 51, 222, 255]
    settings = list(itertools.product(range(5, 13), BANDWIDTHS_KHZ, (5, 8), (6, 18)))
    main = f"""
        import sys
        from tocsin_board.radio import listening_chip
        chip = listening_chip({SX1262!r})
        chip.standby()
        for sf, bw, coding_rate, preamble_len in {settings!r}:
            chip.configure(dict(bw=bw, coding_rate=coding_rate, preamble_len=preamble_len))
            chip._sf = sf  # it has the formula for SF5, though it will not set it
            sys.stdout.buffer.record("us", [chip.get_time_on_air_us(size) for size in {sizes}])
    """
    times_us = of_kind("us", boards.run(SX1262, [], main, end_ms=10_000))
    for one, expected_us in zip(settings, times_us, strict=True):
        lora = LoRa(*one)
        ours_us = [lora.time_on_air_s(size) * 1e6 for size in sizes]
        # The driver rounds a symbol down to whole microseconds.
        assert ours_us == pytest.approx(expected_us, rel=1e-6 / lora.symbol_s), one
        model = Signal(0, round(lora.bw_khz * 1000), lora.sf, *one[2:], 0, lora.is_low_data_rate)
        model_us = [model.header_us() + model.payload_us(size) for size in sizes]
        assert model_us == pytest.approx(ours_us, abs=2), one
