import tomllib
from pathlib import Path

import pytest

from support.feeds import source
from support.paths import ROOT
from tocsin_host.config.values import Mistake
from tocsin_host.serve.source_config import SourceTable, read_sources
from tocsin_host.sources.settings import NETWORK_KEYS


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"url": "ftp://a:SECRET@feed.invalid"}, "url: expected a URL that starts with https://"),
        ({"url": "http://a:SECRET/@feed.invalid"}, "url: it has no sound host and port"),
        ({"url": "feed.invalid/SECRET"}, "url: it has no sound host"),
        ({"url": "mqtt://feed.invalid/SECRET"}, "mqtt:// is for wis2"),
        ({"url": "tls://feed.invalid", "kind": "naads"}, "the port is missing"),
        ({"url": ["http://a.invalid", "http://b.invalid"]}, "takes one URL"),
        ({"password": ["SECRET"]}, "password: expected text in quotes"),
        ({"pin": "SECRET"}, "pin: this is for the kind ipaws"),
        ({"kind": "nws", "url": "https://api.weather.gov/alerts", "poll_s": 29}, "allows 30 or"),
        ({"kind": "nws", "url": "https://feed.invalid/alerts?limit=501"}, "from 1 to 500"),
        ({"quiet_s": 60}, "must be longer than poll_s"),
        ({"ca_file": "absent.pem"}, "absent.pem: No such file"),
        ({"ca_file": __file__}, "holds no certificate"),
        ({"kind": "wis2", "url": "mqtt://feed.invalid", "topics": "a/#/b"}, "an MQTT topic"),
    ],
)
def test_a_mistake_in_the_keys_is_named_without_its_secret(keys, error):
    with pytest.raises(Mistake, match=error) as caught:
        source(**{"url": "https://feed.invalid"} | keys)
    assert "SECRET" not in str(caught.value)


def test_only_the_real_naads_has_an_archive_by_default():
    assert source(kind="naads", url="tls://streaming.alertready.ca:8443").archive
    mirror = source(kind="naads", url="tls://notalertready.ca.invalid:8443")
    assert mirror.archive == mirror.index == ()


def test_the_manual_names_every_key_and_its_examples_are_accepted():
    """They are only read as settings: no source is started."""
    page = (ROOT / "docs/sources.md").read_text()
    assert [key for key in NETWORK_KEYS if f"`{key}`" not in page] == []
    tables = tomllib.loads(page.split("```")[1].removeprefix("toml"))["sources"]
    sources = read_sources([SourceTable().read(one, "") for one in tables], Path(), {})
    assert {one.source.kind for one in sources} == set(NETWORK_KEYS["kind"].choices)
