"""A config whose siren could never sound for the gravest alert gets a warning."""

import pytest

from support.alerts import cap_xml
from support.paths import ROOT
from support.wire import KEY
from tocsin_host.cli import main
from tocsin_host.config import from_mapping
from tocsin_host.errors import InputError
from tocsin_host.wire.keys import public_hex

TRUSTED = {"key": public_hex(KEY)}


def warnings_of(*rules, **config):
    warnings = []
    rules = [{"output": "siren", **rule} for rule in rules]
    from_mapping(config | {"rules": rules}, ".", "site.toml", warnings.append)
    return warnings


@pytest.mark.parametrize(
    ("rules", "trust", "why"),
    [
        ([{"severity": "Severe"}], [], "rules[0] leaves out severity Extreme"),
        ([{"exclude": {"severity": "Extreme"}}], [], "leaves out severity Extreme"),
        ([{"status": "Exercise"}, {"severity": "Minor"}], [], "rules[1] leaves out"),
        ([{"response_type": "AllClear"}], [], "no response_type that a warning has"),
        ([{"urgency": "Past"}], [], "no urgency"),
        ([{"category": "Met", "exclude": {"category": ["Met", "Geo"]}}], [], "no category"),
        ([{"event_code": {"a": "b"}, "exclude": {"event_code": {"A": "B"}}}], [], "every event"),
        ([{"sender": "a"}], [TRUSTED | {"senders": "b"}], "1 of its senders, and 0 can"),
        ([{"min_senders": 2}], [TRUSTED | {"senders": "b"}], "2 of its senders, and 1 can"),
        ([], [TRUSTED | {"statuses": ["Test", "System"]}], "no trusted key may send"),
    ],
)
def test_the_warning_says_why(rules, trust, why):
    (warning,) = warnings_of(*rules, trust=trust)
    assert warning.startswith("site.toml: outputs.siren: no real Extreme alert") and why in warning


@pytest.mark.parametrize(
    ("rules", "config"),
    [
        ([], {}),
        ([], {"outputs": {"sign": {}}}),
        ([{"status": "Exercise"}], {}),
        ([{"event_code": {"SAME": "RMT"}, "cycle_s": 5}], {}),
        ([{"severity": "Severe"}, {"severity": "Extreme", "category": "Geo"}], {}),
        ([{"exclude": {"response_type": "None"}, "sender": ["a", "b"], "min_senders": 2}], {}),
        ([{"output": "sign", "severity": "Minor"}], {}),
        ([{"sender": "a"}], {"unsigned": True, "trust": TRUSTED | {"senders": "b"}}),
    ],
)
def test_a_siren_that_can_sound_gets_none(rules, config):
    assert warnings_of(*rules, **config) == []


def test_the_manual_shows_the_real_warning():
    (warning,) = warnings_of({"severity": "Severe"})
    assert f"\nwarning: {warning}\n" in (ROOT / "docs/config.md").read_text()


def test_a_cycle_is_refused_for_an_output_that_has_none():
    with pytest.raises(InputError, match=r"rules\[0\].cycle_s: it needs kind siren or audio"):
        warnings_of({"output": "sign", "cycle_s": 5})


SITE = """
unsigned = true
position = [1, 2]
links = [{ uart = 0, tx = 0, rx = 1 }]
outputs.siren = { driver = "relay", pin = 15 }
rules = [{ output = "siren", severity = "Severe" }]
"""


@pytest.mark.parametrize(
    "command",
    [
        "check alert.xml --config site.toml",
        "deploy --config site.toml --to-folder board",
        "run --config site.toml --from alert.xml",
        "sim scenario.toml",
    ],
)
def test_every_command_that_reads_the_config_warns_once(
    command, tmp_path, monkeypatch, capfd, tocsin
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text(SITE)
    (tmp_path / "alert.xml").write_bytes(cap_xml())
    (tmp_path / "scenario.toml").write_text(
        'duration = "1 s"\nconfig = "site.toml"\nreceivers = { a = {}, b = {} }'
    )
    if command.startswith("run"):  # it takes over the process's signals
        said = tocsin(*command.split()).stderr
    else:
        assert main(command.split()) == 0
        said = capfd.readouterr().err
    assert said.count("warning: site.toml: outputs.siren: no real Extreme alert") == 1
