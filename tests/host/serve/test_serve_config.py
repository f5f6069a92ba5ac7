import json
import subprocess
import sys

import pytest

from tocsin_host.errors import InputError
from tocsin_host.headend.link_options import PARAMETERS
from tocsin_host.serve import config
from tocsin_host.serve.link_config import LINK

FEED = "http://127.0.0.1:9/index.atom"
BROKER = "mqtt://127.0.0.1:9/town"
GATEWAY = {"url": BROKER, "trust": "head.pub"}
RADIO = [{"to": "air"}]


def link(**keys):
    return {"links": [{"to": "air"} | keys]}


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"links": None}, "links: missing"),
        ({"sources": None}, "sources: missing"),
        ({"key": "head.pub"}, "key: .* a public key"),
        ({"coverage": "absent.geojson"}, "coverage: .*absent.geojson"),
        ({"statedir": "x"}, r"statedir: unknown key \(did you mean state_dir"),
        ({"sources": [{"foldr": "live"}]}, r"sources\[0\].foldr: .*did you mean folder"),
        ({"sources": [{"folder": "live", "url": FEED}]}, r"sources\[0\]: give either"),
        ({"sources": [{"folder": "live", "poll_s": 5}]}, r"sources\[0\].poll_s: unknown key for a"),
        ({"sources": [{"folder": "live"}] * 2}, r"sources\[1\].name: live is that of"),
        ({"sources": [{"url": FEED, "kind": "nsw"}]}, r"sources\[0\].kind: .*nws"),
        ({"sources": [{"url": FEED, "trust": "absent.pem"}]}, r"sources\[0\].trust\[0\]"),
        ({"filter": {"min_severity": "Sever"}}, "filter.min_severity: .*did you mean severe"),
        ({"metrics": {"listen": "127.0.0.1:99999"}}, "metrics.listen"),
        (link(airrate=1200), r"links\[0\].airrate: .*did you mean air_rate"),
        (link(mtu=5), r"links\[0\].mtu: 5 is not in the range"),
        (link(mtu=100.5), r"links\[0\].mtu: .*not a valid integer"),
        (link(mtu=True), r"links\[0\].mtu: true is not allowed"),
        (link(loss="nan"), r"links\[0\]: loss is a number"),
        (link(duty=10), r"links\[0\]: duty needs sf or air_rate"),
        (link(bw=125), r"links\[0\]: bw needs sf"),
        (link(to="udp://127.0.0.1"), r"links\[0\].to: .*no port"),
        (link(to="live/air"), r"links\[0\].to: it must be outside"),
        (link(key="absent.key"), r"links\[0\]: .*absent.key"),
        (link(to=BROKER, duty=10), r"links\[0\].duty: unknown key for a broker"),
        (link(to=BROKER + "/+"), r"links\[0\].to: .*prefix"),
        (link(to=BROKER) | {"key": None}, "key: missing"),
        ({"links": [{"to": "air"}, {"to": "./air"}]}, r"links\[1\].to: .* links\[0\] too"),
        ({"sources": [{"url": BROKER}]}, r"sources\[0\].trust: missing"),
        ({"sources": [GATEWAY | {"trust": "head.key"}]}, "trust: .*a private key"),
        ({"sources": [GATEWAY], "links": RADIO}, "key: a site takes all"),
        ({"sources": [GATEWAY, {"folder": "live"}], "key": None}, "sources: .*no other source"),
        ({"sources": [GATEWAY], "key": None}, r"links\[0\].stages: a site takes all"),
    ],
)
def test_mistake_names_the_file_and_the_key(configure, given, words):
    with pytest.raises(InputError, match=f"head.toml: .*{words}"):
        config.load(configure(**given), pytest.fail)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("password = SECRET", "line 1: password = ...: invalid value"),
        ('sources = [{ url = "http://h/", pin = "SECRET: SECRET }]', "line 1"),
        ("url = http://me:SECRET@host/SECRET?SECRET", "put text in quotes"),
        ('sources = ["http://me:SECRET@host/a?SECRET"]', "expected a table"),
        (
            'sources = [{ folder = "." }]\nlinks = [{ to = "mqt://me:SECRET@host" }]',
            "only a broker",
        ),
    ],
)
def test_a_mistake_shows_no_secret(home, text, words):
    (home / "head.toml").write_text(text)
    with pytest.raises(InputError, match=words) as raised:
        config.load(home / "head.toml", pytest.fail)
    assert "SECRET" not in str(raised.value)


def test_poles_outside_the_coverage_are_named_once(home, configure):
    ring = [[179, -17], [181, -17], [181, -16], [179, -16]]
    (home / "isles.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    (home / "poles.csv").write_text("name,lat,lon\nW,-16.5,179.5\nE,-16.5,-179.5\nFar,-18,178\n")
    places, said = {"coverage": "isles.geojson", "roster": "poles.csv"}, []
    config.load(configure(links=[{"to": "air"}, {"to": "other"}], **places), said.append)
    assert len(said) == 1 and said[0].endswith("may be left out: Far")


def test_paths_start_at_the_config_and_addresses_are_left_alone(home, configure):
    dests = ["air", "kiss://./tnc", "udp://127.0.0.1:9", "kiss://127.0.0.1", "/dev/ttyUSB9", "-"]
    settings = config.load(configure(links=[{"to": one} for one in dests]), pytest.fail)
    targets = [one.options.address.target for one in settings.links]
    assert targets == [f"{home}/air", f"{home}/tnc", "127.0.0.1", "127.0.0.1", "/dev/ttyUSB9", "-"]
    assert (settings.state_dir, settings.sources[0].path) == (home / "state", home / "live")


def test_a_link_takes_each_option_of_send_with_its_default(configure):
    flags = {one.opts[0] for one in PARAMETERS.values()}
    assert {"--" + key.replace("_", "-") for key in LINK.keys} == flags | {"--to", "--name"}
    (one,) = config.load(configure(**link(sf=9, bw=62.5, duty=1)), pytest.fail).links
    given = one.options.given
    assert (given["bw_khz"], given["duty_percent"], given["mtu"]) == ("62.5", 1, 222)


def test_feeds_of_one_host_have_names_that_differ_and_hold_no_secret(configure):
    urls = [f"http://me:secret@127.0.0.1:9/secret/{one}?secret" for one in "ab"]

    def names(urls):
        settings = config.load(configure(sources=[{"url": one} for one in urls]), pytest.fail)
        return [one.name for one in settings.sources]

    assert len(set(names(urls))) == 2 and "secret" not in repr(names(urls))
    assert names(urls[::-1]) == names(urls)[::-1]


@pytest.mark.service
@pytest.mark.parametrize(
    ("given", "needed"),
    [
        ({}, None),
        ({"sources": [{"url": "http://HOST/"}]}, "httpx"),
        ({"links": [{"to": "mqtt://HOST"}]}, "paho"),
        ({"sources": [{"folder": "live", "trust": "head.pub"}]}, "xmlsec"),
    ],
)
def test_without_the_extra_a_folder_works_and_the_rest_names_it(configure, site, given, needed):
    given = json.loads(json.dumps(given).replace("HOST", f"127.0.0.1:{site.port}"))
    absent = "argon2 flask httpx paho prometheus_client waitress xmlsec xstatic".split()  # noqa: SIM905
    program = (
        f"import sys; sys.modules.update(dict.fromkeys({absent}));"
        "from tocsin_host.cli import main; sys.exit(main())"
    )
    line = [sys.executable, "-c", program, "serve", "--once", "--config", configure(**given)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == bool(needed), done.stderr
    assert not needed or (needed in done.stderr and "[serve]" in done.stderr)
