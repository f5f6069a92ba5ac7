"""Key lists and tests at the head-end: the commands, the folder and the schedule."""

import io
import json
from types import SimpleNamespace

import pytest

from release.playing import watched
from support.alerts import SENT, SENT_S, cap_xml
from support.orders import NEW, OLD, key_list
from support.stories import tell, wait
from tocsin_host import config, formats
from tocsin_host.cli import main
from tocsin_host.errors import InputError
from tocsin_host.headend.carousel import Carousel
from tocsin_host.headend.duty import Budget
from tocsin_host.headend.folder import Folder
from tocsin_host.headend.ledger import Ledger
from tocsin_host.headend.lineup import Lineup
from tocsin_host.headend.link import Link
from tocsin_host.headend.transmitter import Transmitter
from tocsin_host.orders.making import make_test
from tocsin_host.orders.order import read_order
from tocsin_host.serve import config as serve_config
from tocsin_host.serve.logbook import Logbook
from tocsin_host.serve.service import HeadEnd
from tocsin_host.wire.keys import load_private

LIST = read_order(key_list(add=[NEW], withdraw=[OLD]), "list")
GROWL = read_order(make_test("growl", OLD, SENT_S + 100, lifetime_s=3000), "growl")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """In a folder with three key pairs. Gives the exit status, and all that was printed."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "alert.xml").write_bytes(cap_xml())

    def run(line):
        status = main(line.split())
        return status, "".join(capsys.readouterr())

    for name in ("root", "old", "new"):
        run("keygen " + name)
    return run


def pole(*steps):
    settings = {"name": "harbour", "trust": {"file": "old.pub"}, "roots": {"file": "root.pub"}}
    keys = config.from_mapping(settings)
    return tell(None, *steps, unsigned=False, **{key: keys[key] for key in settings})


def test_a_list_and_an_alert_by_its_new_key_go_in_one_send(run, tmp_path):
    assert run("keys list --start 1 --root root.key --add new.pub --withdraw old.pub")[0] == 0
    assert run("send alert.xml list --key new.key --stages brief --loss 0 --to air")[0] == 0
    did = pole(["send", (tmp_path / "air").read_bytes().hex()])
    assert (did.starts(), len(did.of("keys")), did.rejected) == ([0], 1, [])


def test_each_list_carries_on_from_the_last_and_decode_explains_it(run):
    run("keys list --start 7 --root root.key --add new.pub --sender coast --status actual")
    assert (
        "for senders coast; statuses Actual"
        in run("keys list --root root.key --withdraw old.pub")[1]
    )
    facts = json.loads(run("decode list --json")[1])
    assert (facts["serial"], len(facts["added"]), len(facts["withdrawn"])) == (8, 1, 1)
    said = run(f"keys list --root root.key --withdraw {facts['added'][0]['id']}")[1]
    assert "warning: it adds no key" in said
    assert run("decode list")[1].count("withdraws") == 2


def test_a_growl_for_a_named_pole_needs_no_key_to_send(run, tmp_path):
    assert "harbour" in run(f"test growl --key old.key --pole harbour --time {SENT} -o t")[1]
    status, said = run("send t --to air")
    assert status == 0 and "no --key" not in said
    did = pole(["send", (tmp_path / "air").read_bytes().hex()], wait(5))
    assert did.switches("siren") == [(0, True), (2, False)]


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("keys lost --root root.key --add new.pub", "--start 1"),
        ("keys list --start 1 --root root.key --add new.pub", "already exists"),
        ("keys list --root root.key --add old.pub", "for good"),
        ("keys list --root root.key --add root.pub", "is the root key"),
        ("keys list --root root.key --add new.key", "private key"),
        ("keys root.key --root root.key --add new.pub", "neither a key list"),
        ("keys altered --root root.key --add new.pub", "has been altered"),
        ("run --config pole.toml --trust root.pub --from alert.xml", "root key"),
        ("test growl --key old.key -o list", "not an earlier test"),
        ("test growl --key old.key -o old.key", "not an earlier test"),
        ("test growl --key old.key --roster poles.csv --pole harbor -o t", "harbour"),
        ("test growl --key old.key -o t" + "".join(f" --pole p{n}" for n in range(500)), "fewer"),
        ("send cut --to air", "damaged"),
        ("encode list -o out", "not an alert"),
    ],
    ids=lambda text: text[:40],
)
def test_a_slip_is_refused_and_changes_no_file(run, tmp_path, line, why):
    run("keys list --start 1 --root root.key --add new.pub --withdraw old.pub")
    (tmp_path / "poles.csv").write_text("name,latitude,longitude\nharbour,-41,174\n")
    (tmp_path / "cut").write_bytes(LIST.message[:-1])
    altered = bytearray((tmp_path / "list").read_bytes())
    altered[-70] ^= 1  # in the withdrawn key's id
    (tmp_path / "altered").write_bytes(altered)
    (tmp_path / "pole.toml").write_text('roots = { file = "root.pub" }')
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, said = run(line)
    assert status == 1 and why in said
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.service
def test_a_watched_folder_puts_orders_on_air_as_they_are(run, tmp_path):
    (tmp_path / "live").mkdir()
    run("keys live/list --start 1 --root root.key --add new.pub")
    (tmp_path / "live" / "alert.xml").write_bytes(cap_xml(severity="Minor"))
    site = config.from_mapping({"trust": {"file": "old.pub"}})
    did = pole(
        watched(tmp_path / "live", {"alert-1", "rejected"}, "--key", "old.key", trust=site["trust"])
    )
    assert did.of("keys") and did.of("decision")


def test_a_head_end_sends_a_test_that_is_submitted_and_logs_who_gave_it(run, tmp_path):
    (tmp_path / "head.toml").write_text(
        'key = "old.key"\nsources = [{ folder = "live" }]\nlinks = [{ to = "air" }]'
    )
    (tmp_path / "live").mkdir()
    growl = make_test("growl", load_private("old.key"), SENT_S)
    settings = serve_config.load(tmp_path / "head.toml", pytest.fail)
    logbook = Logbook(io.StringIO(), False, lambda: SENT_S)
    with HeadEnd(settings, logbook, lambda: SENT_S, is_endless=False) as head:
        with pytest.raises(InputError, match="watched folder"):
            head.submit_test(LIST.message, "duty")
        head.submit_test(growl, "duty")
        assert head.once() == []
        assert [one.who for one in head.audit() if "for all poles" in one.text] == ["duty"]
    assert pole(["send", (tmp_path / "air").read_bytes().hex()]).starts() == [0]


def test_a_folder_follows_a_file_from_alert_to_order_and_away(tmp_path):
    folder, path = Folder(tmp_path, pytest.fail), tmp_path / "file"
    path.write_bytes(cap_xml())
    assert len(folder.poll(0).loaded) == 1
    path.write_bytes(LIST.message)
    assert folder.poll(1) == ([], ["file"]) and folder.orders["file"].message == LIST.message
    path.write_bytes(LIST.message[:20])
    assert folder.poll(2) == ([], []) and folder.orders
    path.unlink()
    folder.poll(2.5)
    assert not folder.orders


def air(orders, alerts=(), seconds=1500, duty_percent=None):
    """When each label went, on a link that carries a packet a second."""
    log = SimpleNamespace(note=len, warn=len, stages=lambda *_: None)
    lineup = Lineup(Ledger(), log)
    for number, xml in enumerate(alerts):
        lineup.offer(f"a{number}", formats.loads(xml, f"a{number}"))
    link = Link(lambda _: 1.0, lambda _: 1.0, duty_percent and Budget(duty_percent, 1.0))
    carousel = Carousel(
        lineup, Transmitter(stages="whole"), log, 60, link=link, orders=lambda: orders
    )
    times = {}
    for now_s in range(seconds):
        if carousel.next_packet(now_s, SENT_S + now_s):
            label = (carousel.last_order or carousel.last_track.item).name
            times.setdefault(label, []).append(now_s)
    return times


def test_a_test_is_on_air_only_in_its_time():
    times = air([GROWL], seconds=3300)["growl"]
    assert times[0] == 100 and 3000 < times[-1] < 3100


@pytest.mark.parametrize("duty_percent", [None, 10])
def test_a_test_moves_no_packet_of_a_young_warning_and_then_has_the_spare_time(duty_percent):
    alone, both = (air(one, [cap_xml()], duty_percent=duty_percent) for one in ([], [GROWL]))
    assert both["growl"][0] >= 900
    assert [one for one in both["a0"] if one < 900] == [one for one in alone["a0"] if one < 900]
    assert len(both["a0"]) >= len(alone["a0"]) - 1


def test_a_key_list_follows_the_new_briefs_and_keeps_a_small_share_of_a_full_link():
    lesser = [cap_xml(identifier=f"m{n}", severity="Minor") for n in range(40)]
    times = air([LIST], [cap_xml(), *lesser], seconds=600)
    assert times["a0"][0] == 0 and times["list"][0] <= 3 and times["list"][-1] > 500
    assert len(times["list"]) <= 0.06 * 600
