import json
import re
import shlex

from support.paths import ROOT
from tocsin_host.board.checks import check_for_board
from tocsin_host.config import load

PAGE = (ROOT / "docs/getting-started.md").read_text()
PICO = (ROOT / "firmware/configs/pico.toml").read_text()


def test_the_pages_alert_sounds_and_its_cancel_ends_it(tocsin):
    for line in re.findall(r"(?m)^tocsin (alert .*)", PAGE):
        assert tocsin(*shlex.split(line)).returncode == 0
    tocsin("keygen", "headend")
    sent = tocsin("send", "alert.xml", "cancel.xml", "--key", "headend.key", "--to", "air")
    assert "warning" not in sent.stderr
    options = ("--trust", "headend.pub", "--at", "-41.2889,174.7800", "--json")
    events = map(json.loads, tocsin("run", "--from", "air", *options).stdout.splitlines())
    assert [event["on"] for event in events if event.get("output") == "siren"] == [True, False]


def test_the_config_still_suits_a_pico_after_the_pages_changes(tocsin, tmp_path):
    tocsin("keygen", "headend")
    changed = re.sub(r"\[gps\].*?\n\n", "", PICO, flags=re.DOTALL)
    changed = changed.replace("# position", "position")
    changed = changed.replace("[outputs.sign]\n", "[outputs.sign]\ntx = 4\nrx = 5\n")
    (tmp_path / "pico.toml").write_text(changed)
    assert check_for_board(load(tmp_path / "pico.toml"), "pico.toml") == []


def test_the_diagram_shows_the_pins_of_the_config():
    configured = set(re.findall(r"(?m)^(?:pin|tx|rx) = (\d+)", PICO)) - {"25"}  # the Pico's LED
    assert set(re.findall(r"GP(\d+) \(", PAGE)) == configured
