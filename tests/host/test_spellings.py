"""Place names, roles and addresses match whatever their Unicode form or letter case."""

from unicodedata import normalize

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.alerts import cap_xml, content, de_xml, target_area
from support.briefs import brief_of
from support.stories import send_payload, tell
from tocsin.seal.payload import KIND_DE
from tocsin_host import formats
from tocsin_host.config import from_mapping
from tocsin_host.habits import Editor
from tocsin_host.spellings import folded

# As the config has it, and as the issuer does.
COMMON = [
    ("Ōtaki", normalize("NFD", "Ōtaki")),
    (normalize("NFD", "Québec"), "QUÉBEC"),
    ("ÎLE-DE-FRANCE", normalize("NFD", "île-de-france")),
    ("нижний новгород", "Нижний Новгород"),
    ("Gießen", "GIESSEN"),
]
RARE = [
    ("РОСТОВ-НА-ДОНУ", "Ростов-на-Дону"),
    ("GIESSEN", "Gießen"),
    ("Diyarbakır", "DİYARBAKIR"),
    ("サクラ 1", "ｻｸﾗ\u3000１"),
    ("Quai 2", "Quai\xa02\u200b"),
]
OTHER_PLACES = [("Ōtaki", "Otaki"), ("Bäch", "Bach"), ("Орёл", "Орел")]

# For a name: the receiver's keys, and a message for that name alone.
USES = {
    "geocode": (
        lambda name: {"geocodes": {"place": name}},
        lambda name: cap_xml(geocode={"place": ["Elsewhere", name]}),
    ),
    "scheme": (
        lambda name: {"geocodes": {name: "7"}},
        lambda name: cap_xml(geocode={name: "7"}),
    ),
    "address": (
        lambda name: {"addresses": name},
        lambda name: cap_xml(scope="Private", addresses=f'depot "{name}"'),
    ),
    "explicit address": (
        lambda name: {"addresses": {"scheme": "sites", "value": name}},
        lambda name: de_xml(cap_xml(), explicit_address={"sites": name}),
    ),
    "recipient role": (
        lambda name: {"roles": name},
        lambda name: de_xml(cap_xml(), recipient_role={"urn:roles": name}),
    ),
    "consumer role": (
        lambda name: {"roles": {"list": "urn:roles", "value": name}},
        lambda name: de_xml(content(cap_xml(), consumer_role={"urn:roles": name})),
    ),
    "subdivision": (
        lambda name: {"geocodes": {"subdivision": name}},
        lambda name: de_xml(cap_xml(), target_area=target_area(subdivision=name)),
    ),
}


def config_for(use, name):
    config = from_mapping(USES[use][0](name))
    return {key: config[key] for key in config.keys() - {"position", "unsigned"}}


def as_written(use, name):
    return formats.loads(USES[use][1](name))


def as_sent(use, name):
    return Editor().edit([as_written(use, name)], pytest.fail)[0]


def sounds(document, config, interpreter=None):
    """On the whole message, and on its brief."""
    stages = (document.kind, document.payload), (KIND_DE, brief_of(document).payload)
    return [bool(tell(interpreter, send_payload(*one), **config).starts()) for one in stages]


@pytest.mark.parametrize("use", USES)
def test_each_use_of_a_name_matches_however_it_is_written(use):
    for ours, theirs in COMMON + RARE:
        assert sounds(as_sent(use, theirs), config_for(use, ours)) == [True, True], ours
    for ours, theirs in OTHER_PLACES:
        assert sounds(as_sent(use, theirs), config_for(use, ours)) == [False, False], ours


@pytest.mark.parametrize(("ours", "theirs"), COMMON)
def test_common_spellings_match_without_the_head_ends_help(interpreter, ours, theirs):
    config = config_for("geocode", ours)
    assert sounds(as_written("geocode", theirs), config, interpreter) == [True, True]


@pytest.mark.parametrize("use", ["geocode", "address", "recipient role"])
def test_a_released_receiver_matches_what_it_did_and_any_form_of_it(released, use):
    config = config_for(use, "Ōtaki")
    del config["spellings"]
    for theirs in ("Ōtaki", normalize("NFD", "Ōtaki")):
        document = as_sent(use, theirs)
        assert released.tell(send_payload(document.kind, document.payload), **config).starts()


@pytest.mark.parametrize("use", USES)
def test_a_name_that_needs_no_other_spelling_costs_no_airtime(use):
    for name in ("Harbour", "Québec", "東京"):
        assert as_sent(use, name).payload == as_written(use, name).payload


def test_a_message_that_is_relayed_gains_no_more_spellings():
    once = as_sent("address", normalize("NFD", "Île Verte"))
    assert Editor().edit([once], pytest.fail)[0].payload == once.payload


@given(st.text(st.characters(categories=["L", "M", "Nd"], max_codepoint=0x1EFF), max_size=8))
def test_every_form_and_case_folds_alike(name):
    name = name.replace("\u0345", "")  # Greek's iota subscript changes order when it is folded
    ways = [normalize(form, name) for form in ("NFC", "NFD", "NFKC", "NFKD")]
    ways += [name.lower(), name.upper(), name.swapcase(), folded(name)]
    assert {folded(one) for one in ways} == {folded(name)}
