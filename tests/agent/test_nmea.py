import csv
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import pynmea2
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tocsin.gps.nmea import NmeaReader

HOME = [45_783_410, -112_140_405]
NOON_S = int(datetime(2026, 3, 1, 12, tzinfo=UTC).timestamp())


def sentence(body):
    return f"${body}*{reduce(xor, body.encode('latin-1')):02X}\r\n".encode("latin-1")


def rmc(at="4547.00460,N,11208.42430,W", status="A", date="010326", mode=",A", **fields):
    talker, time = fields.get("talker", "GP"), fields.get("time", "120000.00")
    return sentence(
        f"{talker}RMC,{time},{status},{at},{fields.get('motion', '0.1,9.0')},{date},,{mode}"
    )


def gga(at="4547.00460,N,11208.42430,W", quality="1", satellites="08", height="1620.4"):
    return sentence(f"GPGGA,120000.00,{at},{quality},{satellites},1.0,{height},M,-17.0,M,,")


ELSEWHERE = "1000.000,S,02000.000,E"
NOWHERE = "0000.0000,N,00000.0000,E"
UBX = b"\xb5\x62\x01\x07\x0c\x00$\x00\n#\xff*\x01$GP\x00\x8a"
DATED, UNDATED, NO_FIX = [*HOME, None, NOON_S], [*HOME, None, None], [None] * 4

# The bytes, and then latitude, longitude, height and time.
SITUATIONS = {
    **{f"talker {name}": (rmc(talker=name), DATED) for name in ("GN", "GL", "GA", "GB", "BD")},
    "binary UBX between sentences": (UBX + gga() + UBX + rmc() + UBX, [*HOME, 1620, NOON_S]),
    "7 decimals of minutes": (rmc("4547.0046012,N,11208.4243049,W"), DATED),
    "12 decimals of minutes": (rmc("4547.004600000001,N,11208.424300000001,W"), DATED),
    "no decimals": (gga("4530,S,00030,E"), [-45_500_000, 500_000, 1620, None]),
    "a short sentence": (rmc() + sentence("GPRMC,1") + sentence("GPGGA,"), DATED),
    "a fix cut short before its date": (sentence("GPRMC,1,A,4547.0046,N,11208.4243,W"), UNDATED),
    "empty speed and course": (rmc(motion=","), DATED),
    "no mode, as before NMEA 2.3": (rmc(mode=""), DATED),
    "the navigational status of NMEA 4.1": (rmc(mode=",D,V"), DATED),
    "a fix at 0,0 after a real one": (rmc() + rmc(NOWHERE, date="010180") + gga(NOWHERE), DATED),
    "only fixes at 0,0": (gga(NOWHERE) + rmc("0000.0,S,00000.0,W"), NO_FIX),
    "on the equator": (rmc("0000.000,N,00030.000,E"), [0, 500_000, None, NOON_S]),
    "on the prime meridian": (rmc("0030.000,N,00000.000,E"), [500_000, 0, None, NOON_S]),
    "a void fix with a position": (rmc() + rmc(ELSEWHERE, status="V"), DATED),
    **{f"RMC mode {mode}": (rmc(mode="," + mode), NO_FIX) for mode in "EMSN"},
    **{f"GGA quality {quality!r}": (gga(quality=quality), NO_FIX) for quality in ["", *"0678"]},
    "latitude 8960.0000": (rmc("8960.0000,N,00000.0000,E"), NO_FIX),
    "beyond the pole": (rmc("9000.1000,N,00000.0000,E"), NO_FIX),
    "beyond 180 degrees": (rmc("1000.0000,N,18000.1000,E"), NO_FIX),
    "the pole and 180 degrees": (
        gga("9000.0,S,18000.0,W"),
        [-90_000_000, -180_000_000, 1620, None],
    ),
    "decimal degrees": (rmc("45.78341,N,12.140405,W"), NO_FIX),
    "a sign in an angle": (rmc("-547.0046,N,11208.4243,W"), NO_FIX),
    "no hemisphere": (rmc("4547.0046,,11208.4243,W"), NO_FIX),
    "a cold start in 1980": (rmc(status="V", date="060180"), NO_FIX),
    "a cold start in 2080": (rmc(",,,", status="V", date="050180", mode=",N"), NO_FIX),
    "a date 1,024 weeks ago": (rmc(date="160706"), [*HOME, None, NOON_S - 1024 * 604_800]),
    "a year of 99": (rmc(date="220899"), [*HOME, None, 935_323_200]),
    **{f"the date {d!r}": (rmc(date=d), UNDATED) for d in ("2208-1", "300226", "011326", "")},
    **{f"the time {t!r}": (rmc(time=t), UNDATED) for t in ("240000", "1200", "12000000", "")},
    "a wrong checksum": (rmc().replace(b"4547", b"4548"), NO_FIX),
    "no checksum": (rmc()[:-5] + b"\r\n" + b"$GPTXT,*00\r\n", NO_FIX),
    "a checksum in lower case": (rmc(mode=",D").replace(b"*4A", b"*4a"), DATED),
    "no line ends": (gga().strip() + rmc().strip(), [*HOME, 1620, NOON_S]),
    "a sentence spliced into another": (rmc(ELSEWHERE)[:30] + rmc(), DATED),
    "a sentence quoted in a comment": (b"# " + gga() + rmc() + b"#\t" + rmc(ELSEWHERE), DATED),
    "a maker's own PGRMC": (rmc(talker="PG"), NO_FIX),
    "below sea level": (gga(height="-27.5"), [*HOME, -28, None]),
    "a height from three satellites": (gga() + gga(satellites="03"), UNDATED),
    **{f"the height {h!r}": (gga(height=h), UNDATED) for h in ("", "1e3", "1.2.3", "-")},
}

READ_IN_CHUNKS = """
    from binascii import unhexlify
    from tocsin.gps.nmea import NmeaReader

    def read(data, size):
        reader, utc_s, fixed = NmeaReader(), None, False
        for at in range(0, len(data), size):
            fixed = reader.feed(data[at : at + size]) or fixed
            utc_s = reader.utc_s or utc_s
        assert fixed == (reader.lat_udeg is not None)
        return [reader.lat_udeg, reader.lon_udeg, reader.height_m, utc_s]

    result = {
        name: [read(unhexlify(data), size) for size in (1, 7, 64, 1000000)]
        for name, data in given.items()
    }
"""


def test_each_thing_that_receivers_send_is_read_rightly_in_any_chunks(interpreter):
    found = interpreter.run(
        READ_IN_CHUNKS, {name: one[0].hex() for name, one in SITUATIONS.items()}
    )
    assert found == {name: [expected] * 4 for name, (_, expected) in SITUATIONS.items()}


def test_every_recorded_log_ends_where_gpsd_says(interpreter, corpus):
    from pyproj import Geod

    logs = {path.name: path.read_bytes().hex() for path in (corpus / "nmea").iterdir()}
    found = interpreter.run(READ_IN_CHUNKS, logs)
    assert all(ends == [ends[0]] * 4 for ends in found.values())
    assert found["garmin-geko201.log"][0] == NO_FIX
    rows = list(csv.DictReader((corpus / "fixes.tsv").read_text().splitlines(), delimiter="\t"))
    assert rows
    for row in rows:
        lat_udeg, lon_udeg, _, _ = end = found[row["file"]][0]
        if row["lat"] == "none":
            assert end == NO_FIX
        else:
            line = lon_udeg / 1e6, lat_udeg / 1e6, float(row["lon"]), float(row["lat"])
            assert Geod(ellps="WGS84").inv(*line)[2] < 2, row


def test_the_time_is_given_only_by_the_feed_that_held_it():
    reader = NmeaReader()
    assert reader.feed(bytearray(rmc())) and reader.utc_s == NOON_S
    assert reader.feed(memoryview(gga())) and reader.utc_s is None
    assert not reader.feed(b"") and [reader.lat_udeg, reader.lon_udeg] == HOME


def test_damaged_sentences_are_counted():
    reader = NmeaReader()
    reader.feed(rmc() + rmc()[:20] + gga().replace(b"N", b"S") + sentence("GPGSV,1") + gga())
    assert (reader.sentences, reader.errors) == (2, 2)


def test_an_endless_sentence_holds_no_memory(micropython):
    script = """
        from tocsin.gps.nmea import NmeaReader
        reader = NmeaReader()
        reader.feed(b"$GPRMC,")
        for _ in range(20000):
            reader.feed(b"1234567," * 8)
        result = [reader.feed(given.encode()), reader.errors]
    """
    assert micropython.run(script, rmc().decode(), heap="96K") == [True, 1]


@st.composite
def angles(draw, degree_digits, limit, sides):
    decimals = draw(st.integers(1, 8))
    return "{:0{}}{:02}.{:0{}},{}".format(
        draw(st.integers(0, limit - 1)),
        degree_digits,
        draw(st.integers(0, 59)),
        draw(st.integers(0, 10**decimals - 1)),
        decimals,
        draw(st.sampled_from(sides)),
    )


@given(
    angles(2, 90, "NS"),
    angles(3, 180, "EW"),
    st.datetimes(datetime(1980, 1, 6), datetime(2068, 12, 31)),  # pynmea2 takes 69 for 1969
    st.integers(-4000, 400_000),
)
def test_fixes_agree_with_pynmea2(lat, lon, when, height_dm):
    at = f"{lat},{lon}"
    for data in (
        rmc(at, date=f"{when:%d%m%y}", time=f"{when:%H%M%S}.25"),
        gga(at, height=f"{height_dm / 10:.1f}"),
    ):
        reader, theirs = NmeaReader(), pynmea2.parse(data.decode(), check=True)
        if max(abs(theirs.latitude), abs(theirs.longitude)) < 0.5e-6:
            assert not reader.feed(data)
            continue
        assert reader.feed(data)
        assert reader.lat_udeg == pytest.approx(theirs.latitude * 1e6, abs=0.51)
        assert reader.lon_udeg == pytest.approx(theirs.longitude * 1e6, abs=0.51)
        if theirs.sentence_type == "RMC":
            assert reader.utc_s == int(theirs.datetime.timestamp())
        else:
            assert reader.height_m == pytest.approx(theirs.altitude, abs=0.5)


@given(st.lists(st.binary(max_size=40) | st.sampled_from([b"$GPRMC,", b"*", b"\n#", b"$", b","])))
def test_the_next_fix_is_read_after_any_junk(junk):
    reader = NmeaReader()
    assert not any(reader.feed(piece) for piece in junk)
    assert reader.feed(b"\r\n" + rmc())
    assert [reader.lat_udeg, reader.lon_udeg, reader.utc_s] == [*HOME, NOON_S]


@given(
    st.sampled_from([rmc(), gga()]), st.integers(1, 12), st.text("0159.-+_ eAN\x00\xff", max_size=9)
)
def test_any_field_under_a_good_checksum_gives_a_place_on_earth_or_none(good, index, field):
    fields = good[1:-5].decode().split(",")
    fields[index] = field
    reader = NmeaReader()
    if reader.feed(sentence(",".join(fields))):
        assert abs(reader.lat_udeg) <= 90_000_000 and abs(reader.lon_udeg) <= 180_000_000
    else:
        assert (reader.lat_udeg, reader.utc_s) == (None, None)


@given(st.integers(0, len(rmc()) - 3), st.integers(0, 7))
def test_one_wrong_bit_never_moves_the_receiver(index, bit):
    data = bytearray(rmc())
    data[index] ^= 1 << bit
    reader = NmeaReader()
    reader.feed(data)
    assert [reader.lat_udeg, reader.lon_udeg] in ([None, None], HOME)
