"""Geocodes become outlines, which a receiver with only a position can then judge."""

import json
import math

import pytest
import shapely

from support.alerts import area, cap_xml, de_xml
from tocsin.config import complete
from tocsin_host import formats
from tocsin_host.checking import Checker
from tocsin_host.config.values import Mistake
from tocsin_host.headend.stages import may_touch
from tocsin_host.places.boundaries import MAX_CORNERS, read_boundaries
from tocsin_host.places.coverage import Coverage

WEST, EAST, TOWN, FAR = (38.5, -121.9), (38.5, -120.5), (38.5, -121.5), (30.5, -90.5)
TOWN_LIMITS = shapely.box(-121.6, 38.4, -121.4, 38.6)
COUNTIES = {
    "06113": shapely.box(-122, 38, -121, 39).difference(TOWN_LIMITS),
    "06067": shapely.box(-121, 38, -120, 39),
    "06500": TOWN_LIMITS,
    "22001": shapely.box(-91, 30, -90, 31),
}


@pytest.fixture
def boundaries(tmp_path):
    def make(grounds=COUNTIES, coverage=None, **keys):
        features = [
            {
                "type": "Feature",
                "properties": {"code": code, "state": "CA"},
                "geometry": ground.__geo_interface__,
            }
            for code, ground in grounds.items()
        ]
        collection = {"type": "FeatureCollection", "features": features}
        (tmp_path / "b.geojson").write_text(json.dumps(collection))
        table = {"scheme": "SAME", "file": "b.geojson", "property": "code"} | keys
        return read_boundaries([table], tmp_path, coverage and Coverage(coverage))

    return make


def verdicts(document, *places, **config):
    checker = Checker(complete(config))
    positions = [place and (round(place[0] * 1e6), round(place[1] * 1e6), None) for place in places]
    return [checker.check(document.kind, document.payload, one)["area"] for one in positions]


def alert(**geocodes):
    return formats.loads(cap_xml(geocode=geocodes))


def test_a_county_covers_its_own_ground_but_not_the_town_within_it(boundaries):
    given = alert(SAME="006113", UGC="CAC113")
    assert verdicts(given, WEST) == ["unknown"]
    outlined = boundaries().outlined(given)
    assert verdicts(outlined, WEST, EAST, TOWN) == ["inside", "outside", "outside"]
    assert verdicts(outlined, None, geocodes={"UGC": ["CAC113"]}) == ["inside"]
    assert "given their outline" in outlined.warnings[0]


def test_an_alert_in_an_envelope_is_outlined_too(boundaries):
    outlined = boundaries().outlined(formats.loads(de_xml(cap_xml(geocode={"same": "006067"}))))
    assert verdicts(outlined, WEST, EAST) == ["outside", "inside"]


def test_an_issuers_own_shape_and_a_code_of_no_known_ground_are_left_alone(boundaries):
    drawn = formats.loads(cap_xml(area=area(circle="38.5,-121.9 1", geocode={"SAME": "006067"})))
    for document in (drawn, alert(SAME="048001"), alert(EMMA_ID="006113")):
        assert boundaries().outlined(document) is document


def test_a_code_with_no_boundary_never_rules_its_people_out(boundaries):
    outlined = boundaries().outlined(alert(SAME=["006113", "006999"]))
    assert verdicts(outlined, WEST, EAST) == ["inside", "unknown"]
    assert "may be larger" in outlined.warnings[0]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("306113", ["inside", "outside", "outside"]),
        ("006000", ["inside", "inside", "unknown"]),
        ("000000", ["inside", "inside", "inside"]),
    ],
)
def test_a_same_code_may_name_part_of_a_county_a_state_or_the_nation(boundaries, code, expected):
    assert verdicts(boundaries().outlined(alert(SAME=code)), WEST, EAST, FAR) == expected


@pytest.mark.parametrize(
    ("scheme", "members", "group"),
    [
        ("profile:CAP-CP:Location:0.3", ("3506008", "3506009", "3519001"), "3506"),
        ("NUTS3", ("FR101", "FR102", "FR211"), "FR1"),
        ("ARS", ("091620000000", "091840131131", "081110000000"), "090000000000"),
    ],
)
def test_a_code_for_a_group_covers_its_members(boundaries, scheme, members, group):
    grounds = dict(
        zip(members, [COUNTIES[one] for one in ("06113", "06067", "22001")], strict=True)
    )
    outlined = boundaries(grounds, scheme=scheme).outlined(alert(**{scheme: group}))
    assert verdicts(outlined, WEST, EAST, FAR) == ["inside", "inside", "unknown"]


def test_a_code_can_be_made_of_several_properties(boundaries):
    zones = boundaries({"017": COUNTIES["06113"]}, scheme="UGC", property="{state}Z{code}")
    assert verdicts(zones.outlined(alert(UGC="CAZ017")), WEST, EAST) == ["inside", "outside"]


def test_zones_overrule_the_counties_that_they_touch(boundaries, tmp_path):
    boundaries({"006113": shapely.box(-122, 38, -120, 39), "CAZ017": COUNTIES["06113"]})
    tables = [{"scheme": one, "file": "b.geojson", "property": "code"} for one in ("SAME", "UGC")]
    both = read_boundaries(tables, tmp_path)
    for zones, in_the_east in (("CAZ017", "outside"), (["CAZ017", "CAZ999"], "inside")):
        outlined = both.outlined(alert(SAME="006113", UGC=zones))
        assert verdicts(outlined, WEST, EAST) == ["inside", in_the_east]


def ragged(corners=6000):
    turns = [2 * math.pi * n / corners for n in range(corners)]
    radii = [1 + 0.01 * math.sin(300 * turn) for turn in turns]
    return shapely.Polygon(
        [
            (r * math.cos(turn), 10 + r * math.sin(turn))
            for r, turn in zip(radii, turns, strict=True)
        ]
    )


def outline_of(document):
    (text,) = document.alerts[0]["info-list"][0]["area-list"][0]["polygon-list"]
    return shapely.Polygon([tuple(map(float, one.split(",")))[::-1] for one in text.split()])


def test_an_intricate_boundary_grows_by_what_is_said_and_least_in_the_coverage(boundaries):
    ground, near = ragged(), shapely.box(0.9, 9.9, 1.1, 10.1)
    document = boundaries({"1": ground}).outlined(alert(SAME="000001"))
    outline = outline_of(document)
    assert outline.contains(ground) and len(outline.exterior.coords) <= MAX_CORNERS
    margin_m = int(document.warnings[0].split("up to ")[1].split()[0])
    assert ground.buffer(margin_m / 109_000).contains(outline)
    closer = outline_of(boundaries({"1": ground}, near).outlined(alert(SAME="000001")))
    assert closer.buffer(1e-5).contains(ground)
    assert closer.symmetric_difference(ground).intersection(near).area < 1e-6


def test_a_coverage_rules_out_an_alert_only_if_all_its_codes_are_known_to_be_elsewhere(boundaries):
    near = shapely.box(-122, 38, -121.7, 39)
    known = boundaries(coverage=near)

    def reaches(**geocodes):
        document = known.without_distant_codes(known.outlined(alert(**geocodes)))
        return may_touch(document, Coverage(near))

    assert not reaches(SAME="022001", UGC="LAC001")
    assert reaches(SAME=["022001", "006113"]) and reaches(SAME=["022001", "022003"])


def test_a_bad_feature_is_named_by_its_number(tmp_path):
    shapes = [shapely.box(0, 0, 1, 1), shapely.Point(0, 0)]
    features = [{"type": "Feature", "geometry": one.__geo_interface__} for one in shapes]
    (tmp_path / "f").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(Mistake, match="feature 2: a Point"):
        read_boundaries([{"scheme": "SAME", "file": "f", "property": "id"}], tmp_path)


def test_a_wrong_property_is_named_with_those_that_the_file_has(boundaries):
    with pytest.raises(Mistake, match=r"boundaries\[0\].*did you mean code.*code or state"):
        boundaries(property="CODE")


@pytest.mark.parametrize(
    ("name", "scheme", "naming", "code", "places"),
    [
        ("EMMA-AT001", "EMMA_ID", "code", "AT001", [(48.2, 15.63), (47.07, 15.44)]),
        ("UGC-ALZ001", "UGC", "{STATE}Z{ZONE}", "ALZ001", [(34.9, -87.65), (34.6, -87.65)]),
    ],
)
def test_a_real_boundary(corpus, name, scheme, naming, code, places):
    table = {"scheme": scheme, "file": f"boundary-{name}.geojson", "property": naming}
    outlined = read_boundaries([table], corpus / "feeds").outlined(alert(**{scheme: code}))
    assert verdicts(outlined, *places) == ["inside", "outside"]
