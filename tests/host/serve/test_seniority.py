"""A source that has to sign, beside a feed that does not. Runs in one test share a state folder."""

import pytest

from support.alerts import SENDER, SENT_S, de_xml, reference
from support.head_end import ELSEWHERE, alert, cancel, update
from support.stories import tell, wait
from support.xml_signatures import issuer
from tocsin_host.formats import cap
from tocsin_host.wire.keys import public_hex

pytestmark = pytest.mark.service

SIGNER = issuer()


@pytest.fixture
def run(home, once, feed):
    SIGNER.save(home / "issuer.pem")

    def both(signed=(), unsigned=(), trust="issuer.pem", links=({"to": "air"},), **keys):
        strict = feed(*map(SIGNER.sign, signed), path="/signed") | {"trust": [trust]}
        return once(sources=[strict, feed(*unsigned, path="/open") | keys], links=list(links))

    return both


def siren(home, *runs):
    """What one receiver does that hears these runs, 30 s apart."""
    steps = [step for one in runs for step in (["send", one.air.hex()], wait(30))]
    return tell(None, *steps, trust=[{"key": public_hex(home / "head.pub")}]).switches("siren")


@pytest.mark.parametrize(
    "ending",
    [
        cancel("a"),
        cancel("a", sender="stranger@example"),
        update("u", "a", response_type="AllClear"),
        alert("u", 10, references=reference("a"), response_type="AllClear"),
        alert("a", 10, polygon=ELSEWHERE),
        alert("a", msg_type="Update", polygon=ELSEWHERE),
        de_xml(alert("a"), distribution_type="Cancel"),
    ],
    ids=["cancel", "stranger", "all-clear", "clearing-alert", "reuse", "twin", "envelope"],
)
def test_an_unsigned_feed_cannot_end_a_signed_warning(run, ending):
    run([alert("a")])
    done = run(unsigned=[ending])
    assert done.sent == ["a"] and "would end the signed signed/a#" in done.said("refused")[0]


def test_nor_by_way_of_an_earlier_message_that_came_unsigned(run):
    run(unsigned=[alert("a")])
    run([update("u", "a")])
    assert run(unsigned=[cancel("a")]).sent == ["u"]


def test_nor_with_a_cancel_that_comes_first(run):
    assert run(unsigned=[cancel("a"), cancel("b")]).sent == []
    assert run([alert("a")], [alert("b")]).sent == ["cancel-b", "a"]


def test_its_update_goes_beside_the_signed_warning_until_that_comes_signed_too(home, run):
    moved = update("u", "a", polygon=ELSEWHERE)
    runs = [run([alert("a")]), run(unsigned=[moved]), run([moved])]
    assert [sorted(one.sent) for one in runs] == [["a"], ["a", "u"], ["u"]]
    assert siren(home, *runs) == [(0, True), (60, False)]


@pytest.mark.parametrize("forged", [{"polygon": ELSEWHERE}, {"severity": "Minor"}])
@pytest.mark.parametrize("wrap", [bytes, de_xml], ids=["cap", "de"])
def test_a_signed_warning_sounds_though_an_unsigned_one_took_its_name(home, run, forged, wrap):
    first, second = run(unsigned=[wrap(alert("a", **forged))]), run([wrap(alert("a"))])
    assert second.sent == ["a"] and siren(home, first, second) == [(30, True)]
    assert siren(home, first, second, run([cancel("a")])) == [(30, True), (60, False)]


@pytest.mark.parametrize("order", [("signed", "unsigned"), ("unsigned", "signed")])
def test_the_same_alert_from_both_goes_as_it_is_and_is_then_a_signed_one(run, order):
    for source in order:
        done = run(**{source: [alert("a")]})
    (document,) = done.documents
    assert cap.instant_s(document.alerts[0]["sent"]) == SENT_S and done.said("duplicate")
    assert run(unsigned=[cancel("a")]).sent == ["a"]


def test_a_sender_that_a_signer_is_tied_to_is_closed_to_it(run):
    other = {"sender": "other@example"}
    unsigned = [alert("a"), update("u", "a", **other), alert("own", **other)]
    done = run(unsigned=unsigned, trust={"key": "issuer.pem", "senders": [SENDER]})
    assert done.sent == ["own"] and len(done.said("refused")) == 2


def test_it_ends_its_own_warnings_and_with_leave_the_signed_ones(run):
    run([alert("a")], [alert("b")])
    assert run(unsigned=[cancel("a"), cancel("b")]).sent == ["cancel-b", "a"]
    done = run(unsigned=[cancel("a"), cancel("b")], may_end_signed=True)
    assert sorted(done.sent) == ["cancel-a", "cancel-b"]


def test_the_operators_folder_ends_a_signed_warning(home, once, put, feed):
    SIGNER.save(home / "issuer.pem")
    sources = [feed(SIGNER.sign(alert("a"))) | {"trust": "issuer.pem"}, {"folder": "live"}]
    once(sources=sources)
    put(c=cancel("a"))
    assert once(sources=sources).sent == ["cancel-a"]
