import os
from pathlib import Path

import click
import pytest

from support.alerts import cap_xml, reference
from tocsin_host.config import from_mapping
from tocsin_host.errors import InputError
from tocsin_host.repeats import check_repeats
from tocsin_host.transports.destination import check_spelling
from tocsin_sim.units import parse_ms

SEND = "send a.xml --stages whole"


@pytest.fixture(autouse=True)
def alert(desk):
    Path("a.xml").write_bytes(cap_xml())


@pytest.mark.parametrize(
    ("text", "spelling"),
    [
        ("127.0.0.1:4000", "udp://127.0.0.1:4000"),
        ("radio.example:4000", "kiss://radio.example:4000"),
        ("[::1]:4000", "udp://[::1]:4000"),
        ("::1", "udp://[::1]:PORT"),
        ("localhost", "udp://localhost:PORT"),
        ("192.0.2.1", "udp://192.0.2.1:PORT"),
        (":4000", "udp://HOST:4000"),
        ("4000", "udp://HOST:4000"),
        ("udp:/host:4000", "udp://host:4000"),
        ("UDP//host:4000", "udp://host:4000"),
        ("udp:\\\\host:4000", "udp://host:4000"),
        (" udp://host:4000", "write udp://host:4000"),
        ("kiss:/dev/ttyUSB0", "kiss:///dev/ttyUSB0"),
        ("tcp://host:4000", "socket://host:4000"),
        ("serial:///dev/ttyUSB0", "such as /dev/ttyUSB0"),
        ("COM3", "/dev/ttyUSB0"),
        ("\\\\.\\com12", "/dev/ttyUSB0"),
        ("ttyUSB0", "/dev/ttyUSB0"),
        ("dev/ttyacm1", "/dev/ttyACM1"),
        ("serial0", "/dev/serial0"),
        ("ttyUSB", "/dev/ttyUSB0"),
        ("usb1", "/dev/ttyUSB1"),
        ("ttyS0:9600", "/dev/ttyS0 with a baud of 9600"),
        ("COM3,9600", "/dev/ttyUSB0"),
        *((f"192.0.2.1{mark}4000", "udp://192.0.2.1:4000,") for mark in (*" ,.;", ": ")),
        *((f"{start}radio:4000", "udp://radio:4000,") for start in ("//", "upd:")),
        ("upd:192.0.2.1:4000/udp", "udp://192.0.2.1:4000,"),
        ("192.0.2.1:", "udp://192.0.2.1:PORT"),
        ("localhost:400O", "udp://localhost:PORT"),
        ("radio.example.org", "udp://radio.example.org:PORT"),
        ("2001:db8:0:0:0:0:0:1", "udp://[2001:db8:0:0:0:0:0:1]:PORT"),
        ("[fe80::1%eth0]:4000", "udp://[fe80::1%eth0]:4000"),
        ("udp:4000", "udp://HOST:4000"),
        ("--strict", "the destination is missing"),
        ("stdout", "write -;"),
    ],
)
def test_what_is_nearly_an_address_is_given_its_spelling(text, spelling):
    with pytest.raises(InputError) as refusal:
        check_spelling(text)
    assert spelling in str(refusal.value)


@pytest.mark.parametrize(
    "text",
    [
        "air.bin",
        "./host:4000",
        "2026-03-01T12:00",
        "a-12:00.bin",
        "udp.bin",
        "-",
        "udp://h:1",
        "192.0.2.1.bin",
        "usb",
        "s1",
        "out/192.0.2.1",
        "socket://localhost:1",
        "loop://",
    ],
)
def test_other_names_are_left_alone(text):
    assert check_spelling(text) is None


def test_an_address_never_becomes_a_file(desk):
    Path("live").mkdir()
    Path("head.toml").write_text('[[sources]]\nfolder = "live"\n[[links]]\nto = "127.0.0.1:4000"')
    for line in (f"{SEND} --to air --to", "send --watch live --to"):
        assert "udp://127.0.0.1:4000" in desk(f"{line} 127.0.0.1:4000", 1).err
    assert "udp://127.0.0.1:4000" in desk("serve --once --config head.toml", 1).err
    assert sorted(os.listdir()) == ["a.xml", "head.toml", "live"]


def test_each_link_gets_everything_though_another_is_missing(desk):
    done = desk(
        f"{SEND} --to one --to gone/ttyUSB9 --to two --to ./two --to kiss://./k --callsign A1", 1
    )
    assert "gone/ttyUSB9: No such file" in done.err and "./two is given twice" in done.err
    assert Path("one").read_bytes() == Path("two").read_bytes() != b""
    assert Path("k").read_bytes().startswith(b"\xc0") and done.out.count("tolerance") == 1


@pytest.mark.parametrize(
    "held", [b"notes\n", cap_xml(), b"\0\0\0\x18ftypmp42", bytes(9000)], ids=len
)
def test_only_a_packet_stream_is_replaced(desk, held):
    Path("live").mkdir()
    Path("file").write_bytes(held)
    for line in (SEND, "send --watch live"):
        assert "not a packet stream" in desk(f"{line} --to file", 1).err
    assert Path("file").read_bytes() == held


def test_a_packet_stream_is_replaced_even_if_it_begins_inside_a_packet(desk):
    for dest in ("air", "air", "kiss://./air", "kiss://./air", "air"):
        desk(f"{SEND} --to {dest}")
    whole = Path("air").read_bytes()
    Path("air").write_bytes(whole[20:])
    desk(f"{SEND} --to air")
    assert Path("air").read_bytes() == whole


def test_no_repeated_option_is_dropped_in_silence(desk):
    assert (
        "--watch is given more than once (a, b)" in desk("send --watch a --watch=b --to c", 2).err
    )
    assert "--output" in desk("encode a.xml -o one --output two", 2).err
    assert "only the last counts" in desk(f"{SEND} --to air --mtu 100 --mtu 200").err
    assert "more than once" not in desk(f"{SEND} --to air --mtu 100 --mtu 100").err


def test_any_command_gets_that_check():
    inner = click.Command(
        "inner", params=[click.Option(["--name"]), click.Argument(["rest"], nargs=-1)]
    )
    group = click.Group("outer", [inner])
    check_repeats(group, ["inner", "--name", "--name", "--", "--name", "b"])
    with pytest.raises(click.UsageError, match="--name"):
        check_repeats(group, ["inner", "--name", "a", "file", "--name", "b"])


@pytest.mark.parametrize(
    "line",
    ["check - --at 1,2", "decode -", "encode - -o out", "send - --to air", "alert cancel - -o -"],
)
def test_a_dash_reads_standard_input(desk, line):
    kept = os.dup(0)
    try:
        with open("a.xml") as file:
            os.dup2(file.fileno(), 0)
        assert desk(line).out
    finally:
        os.dup2(kept, 0)
        os.close(kept)


@pytest.mark.parametrize(
    ("name", "more", "is_warned"),
    [
        ("Horn", {}, True),
        ("horn", {"Kind": "relay"}, False),
        ("relay", {}, False),
        ("siren", {}, False),
    ],
)
def test_an_output_that_falls_to_a_relay_gets_a_warning(name, more, is_warned):
    warnings = []
    from_mapping({"Outputs": {name: {"driver": "relay", "pin": 4, **more}}}, warn=warnings.append)
    assert ["no cap or silence button" in one for one in warnings] == [True] * is_warned


def test_the_logs_say_a_thing_once_and_call_a_cancel_a_cancel(desk):
    Path("c.xml").write_bytes(cap_xml(identifier="c", msg_type="Cancel", references=reference()))
    assert "c.xml (Cancel)" in desk("send a.xml c.xml --stages whole --to air").out
    log = desk("run --from air --unsigned --at -41.29,174.78 --time 2026-03-01T12:01Z").out
    assert log.count("inside") == log.count("this position is in its area") == 1
    assert "Z Cancel c from warnings@harbour.example\n" in log


def test_expectations_take_spelt_out_units(desk):
    assert [parse_ms(one) for one in ("1 hour", "2 minutes 1 second", "5 secs")] == [
        3_600_000,
        121_000,
        5000,
    ]
    Path("s.toml").write_text(
        'duration = "20 seconds"\n[receivers.quay]\nat = [-41.29, 174.78]\n'
        '[[timeline]]\nat = "1 second"\nbroadcast = "a.xml"\nexpect = [\n'
        '"the quay siren sounds within 10 seconds",\n'
        '"the quay siren sounds between 1 millisecond and 0.25 minutes"]\n'
    )
    assert "2 passed" in desk("sim s.toml").out
