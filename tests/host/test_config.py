import codecs
import json
import subprocess
import sys
import tomllib
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tocsin.config import complete
from tocsin_host.config import from_mapping, load
from tocsin_host.errors import InputError

HARBOUR = """\
# Le quai
position = [-41.29, 174.78, 12.4]
addresses = "Quai Émile"

[geocodes]
SAME = "006109"

[[links]]
uart = 0
rx = 1

[outputs.siren]
driver = "relay"
pin = 15
pattern = "hi-lo"

[outputs.highway]
driver = "alpha"
uart = 1
tx = 4

[inputs.self_test]
pin = 2

[patterns]
hi-lo = [700, 300]

[decide]
lifetime_s = 600

[[rules]]
output = "siren"
severity = ["Extreme", "Severe"]
category = "CBRNE"
event_code = { SAME = "TSW" }
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "site.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    def refusal(content):
        with pytest.raises(InputError) as caught:
            read(content)
        file, _, message = str(caught.value).partition(": ")
        assert file == str(tmp_path / "site.toml") and "\n" not in message
        return message

    return refusal


def test_a_config_becomes_the_plain_data_that_the_agent_takes(read):
    config = read(HARBOUR)
    assert config == complete(config) == json.loads(json.dumps(config))
    assert config["position"] == [-41_290_000, 174_780_000, 12]
    assert (config["addresses"], config["geocodes"]) == (["Quai Émile"], {"SAME": ["006109"]})
    assert config["links"] == [{"uart": 0, "rx": 1, "framing": "stream", "bare": False}]
    assert [one["kind"] for one in config["outputs"].values()] == ["siren", "sign"]
    assert (config["decide"]["lifetime_s"], config["decide"]["clock_slack_s"]) == (600, 900)
    assert config["rules"] == [
        {
            "output": "siren",
            "severity": ["Extreme", "Severe"],
            "category": ["CBRNE"],
            "event_code": {"SAME": ["TSW"]},
        }
    ]


def test_no_file_and_an_empty_one_give_the_defaults(read):
    assert load(None) == read("") == complete({})


def respelt(*pairs):
    text = HARBOUR
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]
SAME_MEANING = {
    "UTF-8 with a BOM": codecs.BOM_UTF8 + HARBOUR.encode(),
    **{name: HARBOUR.encode(name) for name in WIDE},
    **{f"{name} with a BOM": ("\ufeff" + HARBOUR).encode(name) for name in WIDE},
    **{f"lines end in {end!r}": HARBOUR.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n")},
    "a DOS end of file": HARBOUR + "\x1a",
    "decomposed accents": unicodedata.normalize("NFD", HARBOUR),
    "a no-break space in a value": respelt(("Quai É", "Quai\xa0É")),
    "keys in capitals": respelt(("position", "POSITION"), ("[outputs.siren", "[Outputs.Siren")),
    "values in another case": respelt(
        ("Extreme", "EXTREME"), ("CBRNE", "cbrne"), ("relay", "Relay")
    ),
    "names in another case": respelt(('"siren"', '"SIREN"'), ('"hi-lo"', '"Hi-Lo"')),
    "hyphens in keys": respelt(("self_test", "self-test"), ("lifetime_s", "lifetime-s")),
    "spaces round values": respelt(('"006109"', '" 006109 "'), ('"Severe"', '"Severe "')),
    "single brackets for one link": respelt(("[[links]]", "[links]")),
}


@pytest.mark.parametrize("way", SAME_MEANING)
def test_other_ways_to_save_or_type_it_mean_the_same(read, way):
    assert read(SAME_MEANING[way]) == read(HARBOUR)


def test_a_code_page_is_not_guessed(refusal):
    assert refusal(HARBOUR.encode("cp1252")) == (
        "line 3: byte 0xC9 is not UTF-8; save the file with the UTF-8 encoding"
    )


SIREN, RULE = "[outputs.siren]\n", '[[rules]]\noutput = "siren"\n'
RELAY = SIREN + 'driver = "relay"\npin = 4\n'
RADIO = '[[links]]\nlora = { chip = "sx1262", cs = 3, freq_khz = 868100, %s }\n'
# The config, the place that the message starts with, and words that it holds.
MISTAKES = [
    ("postion = [1, 2]", "postion", "(did you mean position?); expected version, name,"),
    ("exercises = true", "exercises", "it belongs in [decide]"),
    (SIREN + "position = [1, 2]", "outputs.siren.position", "at the top of the file"),
    (SIREN + "cycle = 60", "outputs.siren.cycle", "did you mean cycle_s?"),
    (SIREN + "cycle_s = 0", "outputs.siren.cycle_s", "a whole number from 1 to 3600"),
    (SIREN + "cycle_s = true", "outputs.siren.cycle_s", "true is not allowed"),
    (SIREN + "cycle_s = 1\nCYCLE_S = 2", "outputs.siren.cycle_s", "given twice"),
    (SIREN + "[outputs.Siren]", "outputs.Siren", "given twice"),
    (SIREN + "max_on_s = 4000", "outputs.siren", "it would cap nothing"),
    (SIREN + "pin = 4", "outputs.siren.pin", "it needs driver relay or tone"),
    (SIREN + 'pattern = "wale"', "outputs.siren.pattern", "did you mean wail?"),
    (SIREN + "all_clear = true", "outputs.siren.all_clear", "a pattern's name, or false"),
    (SIREN + 'driver = "relay"', "outputs.siren.pin", "missing; expected a GPIO number"),
    (SIREN + 'driver = "alpha"', "outputs.siren.driver", "does not suit the kind siren"),
    (SIREN + 'driver = "tone"\npin = 1\nlow_hz = 900', "outputs.siren", "above high_hz (800)"),
    (
        SIREN + 'driver = "pulse"\nstart_pin = 1\nall_clear = "steady"',
        "outputs.siren.all_clear_pin",
        "would sound the warning",
    ),
    (
        '[outputs.pump]\nkind = "relay"\ndriver = "pulse"\nstart_pin = 1',
        "outputs.pump.stop_pin",
        "missing",
    ),
    ("[outputs.roof_siren]", "outputs.roof_siren.kind", 'say "siren" for one capped cycle'),
    ("[outputs.horn]\ncycle_s = 9", "outputs.horn.cycle_s", "it needs kind siren or audio"),
    ('[outputs."a b"]', 'outputs."a b"', "a name of up to 32"),
    ("[[outputs]]", "outputs", "expected tables such as [outputs.siren]"),
    ('[outputs.sign]\ndriver = "text"', "outputs.sign", "expected port (on Linux) or uart"),
    (
        '[outputs.sign]\ndriver = "text"\nuart = 1\nfallback = "警报"',
        "outputs.sign.fallback",
        "cannot show",
    ),
    ('[outputs.a]\ndriver = "command"\ncommand = "ls -l"', "outputs.a.command", '["ls", "-l"]'),
    ('[outputs.a]\ndriver = "a:B"\noptions = { at = 12:00:00 }', "outputs.a.options", "dates"),
    (
        RELAY + "[inputs.silence]\npin = 4",
        "inputs.silence.pin",
        "pin 4 is already used by outputs.siren.pin",
    ),
    (RELAY + RADIO % "busy = 4", "outputs.siren.pin", "already used by links[0].lora.busy"),
    ("[board]\nsafe_low = 4\nsafe_high = 4", "board.safe_high", "already used"),
    ('[inputs.silence]\npin = "/dev/ttyS0:dtr"', "inputs.silence.pin", "cts, dsr, cd or ri"),
    ("[[links]]\nuart = 0\n[gps]\nuart = 0", "gps.uart", "UART 0 is already used by links[0]"),
    (
        '[gps]\nuart = 0\nbaud = 4800\n[outputs.sign]\ndriver = "text"\nuart = 0',
        "outputs.sign.baud",
        "runs at 4800",
    ),
    (
        '[[links]]\nsource = "/dev/ttyS0"\n[gps]\nsource = "/dev/ttyS0"',
        "gps.source",
        "already used",
    ),
    ('[[links]]\nuart = 0\nsource = "x"', "links[0]", "source and uart are both given"),
    ("[[links]]\nrx = 1", "links[0].uart", "missing; rx needs it"),
    ("[[links]]\nuart = 0\nbare = true", "links[0].bare", "needs framing kiss or datagram"),
    ('[[links]]\nsource = "udp://:9"\nframing = "kiss"', "links[0].framing", "expected datagram"),
    (RADIO % "sf = 7", "links[0].lora.busy", "the sx1262 needs this pin"),
    (RADIO.replace("1262", "1276") % "sf = 6", "links[0].lora.sf", "expected 7 to 12"),
    (RADIO % "busy = 4, sf = 5", "links[0].lora.sf", "6 to 12 for the sx1262; micropython-lib's"),
    (RADIO.replace("1262", "1277") % "sf = 10", "links[0].lora.sf", "expected 7 to 9"),
    (RADIO.replace("1262", "1278") % "sf = 7", "links[0].lora.freq_khz", "137000 to 525000"),
    (RADIO.replace("1262", "1276") % "syncword = 0x1424", "links[0].lora.syncword", "0 to 255"),
    (RADIO % "busy = 4, pa_boost = true", "links[0].lora.pa_boost", "the sx1262 has none"),
    ('[[links]]\nsource = "rnode:///dev/ttyUSB0"', "links[0].source", "only transmits"),
    (RADIO % "bw = 120", "links[0].lora.bw", "62.5, 125, 250 or 500"),
    (
        '[[rules]]\noutput = "sirene"',
        "rules[0].output",
        "(did you mean siren?); expected siren or sign",
    ),
    ('[[rules]]\nseverity = "Severe"', "rules[0].output", "missing"),
    (
        RULE + 'severity = ["Extreme", "Sever"]',
        "rules[0].severity[1]",
        "(did you mean Severe?); expected Extreme, Severe, Moderate, Minor or Unknown",
    ),
    (RULE + "severity = []", "rules[0].severity", "the list is empty"),
    (RULE + 'area = "outside"', "rules[0].area", "expected inside or unknown"),
    (RULE + 'area = "unknown"', "rules[0].area", '["inside", "unknown"]'),
    (RULE + 'pattern = "yelp"', "rules[0].pattern", "no pattern is named yelp"),
    (RULE + 'status = "test"', "rules[0].status", "only a silent output"),
    (RULE + 'sender = "a"\nmin_senders = 2', "rules[0].min_senders", "never be reached"),
    (RULE * 25, "rules", "the limit is 24"),
    (
        '[[rules]]\noutput = "sign"\npattern = "wail"',
        "rules[0].pattern",
        "needs kind siren or relay",
    ),
    ('[outputs.fault]\n[[rules]]\noutput = "fault"', "rules[0].output", "takes no rules"),
    ("[patterns]\na = [500]", "patterns.a", "[on_ms, off_ms, ...]"),
    ("[patterns]\na = [0.5, 0.5]", "patterns.a[0]", "from 20 to 600000"),
    ("position = [174.78, -41.29]", "position", "latitude comes first"),
    ("position = [nan, 0]", "position", "out of range"),
    ("position = [41,29, 174,78]", "position", "in decimal degrees"),
    ('position = "-41.29,174.78"', "position", "[latitude, longitude]"),
    ("[geocodes]\nSAME = 6109", "geocodes.SAME", "loses its leading and trailing zeros"),
    ('[geocodes]\nCAP.0 = "1"', "geocodes.CAP", "put a name that has dots in quotes"),
    ('languages = "English"', "languages", 'such as "en"'),
    ('unsigned = "false"', "unsigned", "it is in quotes"),
    ("version = 2", "version", "expected 1"),
    ("[[trust]]", "trust[0]", "expected one of file and key"),
    ('[[trust]]\nfile = "absent.pub"', "trust[0].file", "No such file"),
    ('[[trust]]\nfile = "site.toml"', "trust[0].file", "site.toml"),
    (f'[[trust]]\nkey = "{"1" * 128}"', "trust[0].key", "not a P-256 public key"),
    ("[geocodes]\nSAME = 006109", "line 2", "keeps its leading zeros"),
    ("\nunsigned = True", "line 2", "true or false, in lower case"),
    ("name = “Quay”", "line 1", "straight quotes"),
    ("name = Quay", "line 1", "put text in quotes"),
    ("position = -41.29, 174.78\n", "line 1", "put a list in [brackets]"),
    ("position = [−41.29, 174.78]", "line 1", "plain hyphen"),
    ('state_dir = "C:\\state"', "line 1", "'single quotes'"),
    ("[rules]\n[rules]\n", "line 2", "[[double brackets]]"),
    ("position = [1,\n", "line 1", "invalid value"),
    ("<alert/>", "line 1", "this is not TOML"),
]


@pytest.mark.parametrize(("toml", "place", "words"), MISTAKES, ids=[one[1] for one in MISTAKES])
def test_a_mistake_is_named_with_its_place_and_what_is_allowed(refusal, toml, place, words):
    message = refusal(toml)
    assert message.startswith(place + ": ") and words in message


def test_a_missing_huge_or_bottomless_file_is_refused(refusal, tmp_path):
    assert refusal("#" * 2**21) == "a config is at most 1 MiB"
    assert refusal("a = " + "[" * 50_000) == "lists or tables are nested too deeply"
    with pytest.raises(InputError, match=r"absent\.toml: No such file"):
        load(tmp_path / "absent.toml")


def test_a_trusted_key_is_read_from_beside_the_config_and_never_a_private_one(
    read, refusal, tmp_path
):
    from cryptography.hazmat.primitives.serialization import load_pem_public_key

    from tocsin_host.wire import keys

    keys.generate(tmp_path / "head")
    point = load_pem_public_key((tmp_path / "head.pub").read_bytes()).public_numbers()
    key = f"{point.x:064x}{point.y:064x}"
    by_file = '[[trust]]\nfile = "head.pub"\nstatuses = "test"\n'
    assert read(by_file)["trust"] == [{"key": key, "senders": None, "statuses": ["Test"]}]
    assert "same key as trust[0]" in refusal(f'{by_file}[[trust]]\nkey = "{key.upper()}"')
    assert "set unsigned = true" in refusal(by_file + "[[links]]\nbare = true")
    assert "head.key is a private key" in refusal(by_file.replace(".pub", ".key"))


def test_paths_start_at_the_config_and_framing_follows_the_source(read, tmp_path):
    sources = ["air.bin", "/dev/ttyS0", "kiss://localhost", "udp://127.0.0.1:9"]
    links = "".join(f'[[links]]\nsource = "{source}"\n' for source in sources)
    config = read('state_dir = "state"\n' + links + RADIO % "busy = 2")
    assert config["state_dir"] == str(tmp_path / "state")
    assert [link["source"] for link in config["links"][:4]] == [
        str(tmp_path / "air.bin"),
        *sources[1:],
    ]
    framings = [link["framing"] for link in config["links"]]
    assert framings == ["stream", "stream", "kiss", "datagram", "datagram"]


@pytest.mark.parametrize(
    ("toml", "all_clear"),
    [
        (SIREN, "all_clear"),
        (SIREN + 'pattern = "steady"', False),
        (SIREN + RULE + 'pattern = "steady"', False),
        (RULE + 'pattern = "steady"', False),
        (SIREN + 'pattern = "steady"\nall_clear = "steady"', "steady"),
        (SIREN + 'pattern = "steady"\n[patterns]\nall_clear = [200, 200]', "all_clear"),
        (SIREN + 'driver = "pulse"\nstart_pin = 1', False),
        (SIREN + 'driver = "pulse"\nstart_pin = 1\nall_clear_pin = 2', "all_clear"),
    ],
)
def test_by_default_an_all_clear_never_sounds_like_the_warning(read, toml, all_clear):
    assert read(toml)["outputs"]["siren"]["all_clear"] == all_clear


def places_in(value):
    keys = (
        value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    )
    for key in keys:
        yield value, key
        yield from places_in(value[key])


ANYTHING = st.recursive(
    st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | st.dates(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@given(ANYTHING)
def test_any_value_in_any_place_is_taken_as_plain_data_or_refused(value):
    toml = tomllib.loads(HARBOUR)
    for holder, key in list(places_in(toml)):
        kept, holder[key] = holder[key], value
        try:
            json.dumps(from_mapping(toml, ".", "site"), allow_nan=False)
        except InputError as error:
            assert str(error).startswith("site: ")
        holder[key] = kept


def test_a_config_without_keys_loads_no_heavy_library(tmp_path):
    (tmp_path / "site.toml").write_text(HARBOUR, "utf-8")
    script = "import sys, tocsin_host.config as c; c.load('site.toml'); print(*sys.modules)"
    loaded = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, text=True
    ).split()
    assert "tomllib" in loaded
    assert not {"cryptography", "serial", "rich", "lxml", "asn1tools"} & set(loaded)


def test_a_role_or_address_may_name_its_list_or_scheme():
    given = {"roles": ["crew", {"List": "urn:r", "value": "warden"}]}
    assert from_mapping(given)["roles"] == ["crew", {"list": "urn:r", "value": "warden"}]
    with pytest.raises(InputError, match=r"addresses.scheme: missing"):
        from_mapping({"addresses": {"value": "7"}})
