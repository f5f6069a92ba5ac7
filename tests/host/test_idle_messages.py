"""`send` says when no default receiver could act on a message, and why."""

import pytest

from support.alerts import SENT_S, cap_xml, de_xml, reference, resource, target_area
from support.broadcasts import broadcast


def idle(xml):
    return [line for line in broadcast(xml).warnings if "no default receiver could act" in line]


@pytest.mark.parametrize(
    ("xml", "reason"),
    [
        (cap_xml(status="Draft"), "its status is draft"),
        (cap_xml(status="Exercise"), "its status is exercise"),
        (cap_xml(msg_type="Ack"), "its type is ack"),
        (cap_xml(scope="Private", addresses="pole-7"), "it is private"),
        (cap_xml(scope="Restricted", restriction="staff"), "it is restricted"),
        (cap_xml(info=None), "no info block"),
        (cap_xml(expires=SENT_S - 60), "before it is sent"),
        (cap_xml(circle="1,2 0"), "its shapes do not reach"),
        (de_xml(cap_xml(), recipient_role={"urn:r": "crew"}), "for other roles"),
        (de_xml(cap_xml(), distribution_type="SensorStatus"), "its envelope's kind"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_reason_is_the_receivers_own(xml, reason):
    (line,) = idle(xml)
    assert reason in line


@pytest.mark.parametrize(
    "xml",
    [
        cap_xml(),
        cap_xml(severity="Minor", geocode={"SAME": "099001"}),
        cap_xml(effective=SENT_S + 1800),
        cap_xml(identifier="c", msg_type="Cancel", references=reference(), info=None),
        cap_xml(identifier="u", msg_type="Update", references=reference(), expires=SENT_S),
        cap_xml(identifier="a", response_type="AllClear", references=reference()),
        de_xml(cap_xml(), distribution_type="Cancel"),
        de_xml(cap_xml(status="Test"), cap_xml(), target_area=target_area(country="NZ")),
    ],
    ids=range(8),
)
def test_what_starts_or_ends_something_somewhere_draws_no_warning(xml):
    assert idle(xml) == []


def test_audio_that_is_only_a_uri_draws_a_warning():
    (line,) = broadcast(cap_xml(resource=resource(uri="https://harbour.example/a.wav"))).warnings
    assert "a one-way receiver cannot follow" in line
    assert broadcast(cap_xml(resource=resource(b"spoken"))).warnings == []
