"""Receivers on poles are not upgraded: the released one acts on what today's head-end sends."""

import random

import pytest

from release.inputs import DOCUMENTS, SOUND
from release.playing import SITE, watched
from support import orders
from support.alerts import INSIDE, cap_xml
from support.briefs import polygon, star
from support.stories import LOOK, send, tell, wait
from tocsin_host import config
from tocsin_host.cli import main

RAGGED = cap_xml(polygon=polygon(star(random.Random(1), INSIDE, 0.3, 600, 0.1)))


@pytest.fixture(scope="module")
def key(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("key") / "head"
    assert main(["keygen", str(prefix)]) == 0
    return prefix.with_suffix(".key")


@pytest.fixture
def sent(key, tmp_path):
    """A step that plays what today's `tocsin send` makes of a document."""

    def send(xml, *options):
        alert, air = tmp_path / "alert.xml", tmp_path / "air"
        alert.write_bytes(DOCUMENTS.get(xml, xml))
        air.unlink(missing_ok=True)
        assert main(["send", str(alert), "--key", str(key), "--to", str(air), *options]) == 0
        return ["send", air.read_bytes().hex()]

    return send


@pytest.fixture
def trust(key):
    return config.from_mapping({"trust": {"file": str(key.with_suffix(".pub"))}})["trust"]


@pytest.fixture
def pole(released, trust):
    def tell(*steps, **changes):
        did = released.tell(*steps, **SITE | {"trust": trust} | changes)
        assert did.rejected == []
        return did

    return tell


@pytest.mark.parametrize(
    ("names", "starts", "text"),
    [
        ("elsewhere", 0, None),
        ("envelope", 0, "Headline of for-wardens"),
        ("envelope-2", 1, "Headline of enclosed"),
        ("superseded update", 1, "Headline of update"),
        ("cancelled cancel", 1, None),
        ("early-cancel unheard", 0, None),
    ],
)
def test_each_kind_of_message_acts(pole, sent, names, starts, text):
    did = pole(*map(sent, names.split()))
    assert (len(did.starts()), [None, *did.texts][-1]) == (starts, text)


@pytest.mark.parametrize("options", [(), ("--mtu", "64", "--loss", "40"), ("--stages", "whole")])
def test_an_alert_sounds_once_and_its_attachment_plays(pole, sent, options):
    did = pole(sent("spoken", *options))
    assert did.starts() == [0] and did.on == {"siren", "sign", "audio"}
    assert SOUND.hex() in did.status["files"].values()


def test_the_brief_alone_sounds_and_the_later_stages_of_a_ragged_area_do_not_again(pole, sent):
    did = pole(sent(RAGGED, "--stages", "brief"), LOOK, wait(200), sent(RAGGED))
    assert did.starts() == [0] and did.texts[-1].startswith("Tsunami warning")


def test_an_all_clear_is_given(pole, sent):
    did = pole(sent("over"), wait(1300), sent("all-clear"))
    assert [one["signal"] for one in did.signals("siren") if one["on"]] == ["warning", "all_clear"]


def test_a_watched_folder_warns_and_its_heartbeat_is_heard(pole, key, trust, tmp_path):
    for name in ("superseded", "update", "cancelled", "cancel"):
        (tmp_path / f"{name}.xml").write_bytes(DOCUMENTS[name])
    did = pole(watched(tmp_path, {"update"}, "--key", key, trust=trust))
    assert (did.starts(), did.texts[-1]) == ([0], "Headline of update")
    assert did.of("heartbeat")


def test_a_released_brief_without_its_event_codes_sounds_todays_default_siren(released, tmp_path):
    codes = {"local": [f"code-{number}" for number in range(60)]}
    (tmp_path / "a.xml").write_bytes(cap_xml(event_code=codes))
    done = released.command("send", "a.xml", "--stages", "brief", "--to", "air.bin", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    did = tell(None, ["send", (tmp_path / "air.bin").read_bytes().hex()])
    assert (did.starts(), did.decision["stage"]) == ([0], "brief")


@pytest.mark.parametrize("unsigned", [False, True])
def test_orders_raise_no_fault_switch_nothing_and_leave_its_keys(released, unsigned):
    steps = [
        orders.on_air(orders.key_list(add=[orders.NEW], withdraw=[orders.OLD])),
        orders.order("growl"),
        orders.order("silent"),
    ]
    warning = send(cap_xml(), orders.OLD)
    did = released.tell(*steps * 3, wait(10), warning, **orders.POLE | {"unsigned": unsigned})
    assert (did.starts(), len(did.texts), did.of("fault")) == ([10], 1, [])
    assert len(did.rejected) == len(steps)  # once each, however often they are repeated
