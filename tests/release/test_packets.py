"""Today's receiver acts on what the released head-end sent."""

import pytest

from release import FIRST
from release.inputs import ALL_CLEAR_S, DOCUMENTS, SOUND
from release.playing import heard, tell_site
from support.alerts import INSIDE, SENT_S
from support.stories import wait
from tocsin_host import formats


@pytest.fixture
def site(interpreter):
    def tell(*steps, **changes):
        did = tell_site(interpreter, *steps, at=INSIDE, has_gps=False, **changes)
        assert did.rejected == []
        return did

    return tell


@pytest.mark.parametrize(
    ("packets", "starts", "text"),
    [
        ("spoken.brief", 1, "spoken"),
        ("spoken.lean", 1, "Headline of spoken"),
        ("spoken", 1, "Headline of spoken"),
        ("elsewhere", 0, None),
        ("envelope.brief", 0, "for-wardens"),
        ("envelope", 0, "Headline of for-wardens"),
        ("envelope-2", 1, "Headline of enclosed"),
        ("superseded update", 1, "Headline of update"),
        ("cancelled cancel", 1, None),
        ("early-cancel unheard", 0, None),
    ],
)
def test_each_stage_and_kind_of_message_acts(site, packets, starts, text):
    did = site(*heard(*packets.split()))
    assert (len(did.starts()), [None, *did.texts][-1]) == (starts, text)


@pytest.mark.parametrize(
    ("packets", "framing"), [("spoken.kiss", "kiss"), ("spoken.lossy", "stream")]
)
def test_an_attachment_arrives_over_kiss_and_through_repair_packets(site, packets, framing):
    did = site(*heard(packets), links=[{"framing": framing}])
    assert did.on == {"siren", "sign", "audio"} and SOUND.hex() in did.status["files"].values()


def test_an_all_clear_a_heartbeat_and_a_second_language_are_understood(site):
    did = site(*heard("heartbeat", "over"), wait(200), *heard("all-clear"), wait(1100))
    assert did.starts() == [0, ALL_CLEAR_S - SENT_S] and did.of("heartbeat")
    assert site(*heard("bilingual"), languages=["mi"]).texts[-1] == "Haere ki uta, ā"


@pytest.mark.parametrize("name", ["bilingual", "envelope", "envelope-2"])
def test_an_encoded_file_holds_the_alerts_that_it_was_made_from(name):
    assert formats.load(FIRST / "payloads" / name).alerts == formats.loads(DOCUMENTS[name]).alerts
