import pytest

from support.alerts import INSIDE, SQUARE, area, cap_xml, info

FAR = "10,20 10,21 11,21 11,20 10,20"
DATELINE = "-16,179 -16,-179 -17,-179 -17,179 -16,179"
HOLE = {"EXCLUDE_POLYGON": "-41.25,174.75 -41.25,174.85 -41.35,174.85 -41.35,174.75"}
BAD = "138,20 10,21 11,21 138,20"
OURS = {"geocodes": {"SAME": ["006113"]}}
SHAPES_FIRST = OURS | {"decide": {"shapes_first": True}}

CASES = {
    "no area": ({"area": None}, {"at": None}, "inside"),
    "only words": ({"polygon": None}, {}, "unknown"),
    "no position": ({}, {"at": None}, "unknown"),
    "last of several polygons": ({"polygon": [FAR, FAR, SQUARE]}, {}, "inside"),
    "last of several areas": ({"area": [area(polygon=FAR), area()]}, {}, "inside"),
    "on an edge": ({}, {"at": (-41.2, 174.8)}, "inside"),
    "on a corner": ({}, {"at": (-41.4, 174.9)}, "inside"),
    "a metre out": ({}, {"at": (-41.199991, 174.8)}, "outside"),
    "across 180": ({"polygon": DATELINE}, {"at": (-16.5, 179.9)}, "inside"),
    "across 180, far side": ({"polygon": DATELINE}, {"at": (-16.5, -179.9)}, "inside"),
    "across 180, not the long way": ({"polygon": DATELINE}, {"at": (-16.5, 0)}, "outside"),
    "longitude past 180": (
        {"polygon": "-16,179 -16,180.085 -17,180.085 -17,179"}, {"at": (-16.5, -179.95)}, "inside",
    ),
    "the whole world": ({"polygon": "-90,-180 -90,180 90,180 90,-180 -90,-180"}, {}, "inside"),
    "round the north pole": ({"polygon": "80,0 80,120 80,-120"}, {"at": (85, 33)}, "inside"),
    "short of the north cap": ({"polygon": "80,0 80,120 80,-120"}, {"at": (75, 33)}, "outside"),
    "round the south pole": ({"polygon": "-80,0 -80,120 -80,-120"}, {"at": (-90, 0)}, "inside"),
    "open ring": ({"polygon": SQUARE.rpartition(" ")[0]}, {}, "inside"),
    "bow tie lobe": ({"polygon": "0,0 2,2 0,2 2,0"}, {"at": (1, 0.2)}, "inside"),
    "bow tie waist": ({"polygon": "0,0 2,2 0,2 2,0"}, {"at": (0.2, 1)}, "outside"),
    "third coordinate": ({"polygon": SQUARE.replace(" ", ",0 ") + ",0"}, {}, "inside"),
    "plus signs": ({"polygon": SQUARE.replace(",", ",+")}, {}, "inside"),
    "space after comma": ({"polygon": SQUARE.replace(",", ", ")}, {}, "inside"),
    "space after sign": ({"polygon": SQUARE.replace("-", "- ")}, {}, "inside"),
    "comma after pair": ({"polygon": SQUARE.replace(" ", ", ") + ","}, {}, "inside"),
    "newlines": ({"polygon": "\n" + SQUARE.replace(" ", "\n\t") + "\n"}, {}, "inside"),
    "exponents": ({"polygon": "-1E0,-1.0e-1 -1,1 1,1 1,-1e-1"}, {"at": (0, -0.09)}, "inside"),
    "decimal commas": ({"polygon": "1,5,1,5 1,5,9,5 9,5,9,5"}, {"at": (3, 5)}, "unknown"),
    "empty polygon, geocodes": ({"polygon": "", "geocode": {"SAME": "001001"}}, OURS, "outside"),
    "unreadable among good": ({"polygon": [BAD, SQUARE]}, {}, "inside"),
    "unreadable, never outside": ({"polygon": [BAD, FAR]}, {}, "unknown"),
    "two vertices": ({"polygon": "1,1 2,2 1,1"}, {}, "unknown"),
    "circle": ({"circle": "-41.3,174.78 1.2"}, {}, "inside"),
    "circle too small": ({"circle": "-41.3,174.78 1.1"}, {}, "outside"),
    "circle with a space": ({"circle": "-41.3, 174.78 15"}, {}, "inside"),
    "circle over the pole": ({"circle": "89.9,0 30"}, {"at": (89.9, 180)}, "inside"),
    "epicentre": ({"circle": "-41.29,174.78 0"}, {}, "outside"),
    "epicentre and foreign code": ({"circle": "1,2 0", "geocode": {"UGC": "X"}}, {}, "unknown"),
    "circle without radius": ({"circle": "-41.29,174.78"}, {}, "unknown"),
    "in a hole": ({"polygon": SQUARE, "geocode": HOLE}, {}, "outside"),
    "on a hole's edge": ({"polygon": SQUARE, "geocode": HOLE}, {"at": (-41.25, 174.8)}, "inside"),
    "another area's hole": ({"area": [area(polygon=SQUARE, geocode=HOLE), area()]}, {}, "inside"),
    "foreign geocodes": ({"geocode": {"UGC": "CAZ017"}}, OURS, "unknown"),
    "foreign geocodes by a shape": ({"polygon": FAR, "geocode": {"UGC": "X"}}, OURS, "outside"),
    "geocode, no position": ({"geocode": {"same": " 006113 "}}, OURS | {"at": None}, "inside"),
    "last of 201 geocodes": (
        {"geocode": {"SAME": [f"048{n:03}" for n in range(1, 201)] + ["006113"]}}, OURS, "inside",
    ),
    "whole state": ({"geocode": {"SAME": "006000"}}, OURS, "inside"),
    "whole nation": ({"geocode": {"SAME": "000000"}}, OURS, "inside"),
    "another county": ({"geocode": {"SAME": "006115", "UGC": "X"}}, OURS, "outside"),
    "geocode beyond shape": ({"polygon": FAR, "geocode": {"SAME": "006113"}}, OURS, "inside"),
    "shapes first": ({"polygon": FAR, "geocode": {"SAME": "006113"}}, SHAPES_FIRST, "outside"),
    "an epicentre overrules nothing": (
        {"circle": "1,2 0", "geocode": {"SAME": "006113"}}, SHAPES_FIRST, "inside",
    ),
    "in the band": ({"altitude": 1000, "ceiling": 2000}, {"at": (*INSIDE, 400)}, "inside"),
    "in the margin": ({"altitude": 1000, "ceiling": 2000}, {"at": (*INSIDE, 650)}, "inside"),
    "above the band": ({"altitude": 1000, "ceiling": 2000}, {"at": (*INSIDE, 700)}, "outside"),
    "band, no height": ({"altitude": 1000, "ceiling": 2000}, {}, "inside"),
    "band of 0 to 0": ({"altitude": 0, "ceiling": 0}, {"at": (*INSIDE, 3000)}, "inside"),
    "above a floor": ({"altitude": 1000.5}, {"at": (*INSIDE, 9000)}, "inside"),
    "below a floor": ({"altitude": 1000.5}, {"at": (*INSIDE, 10)}, "outside"),
    "ground below the sea": ({"altitude": 0, "ceiling": 99}, {"at": (*INSIDE, -400)}, "inside"),
}  # fmt: skip
OUTPUTS = {"inside": {"siren", "sign"}, "unknown": {"sign"}, "outside": set()}


@pytest.mark.parametrize(("fields", "receiver", "verdict"), CASES.values(), ids=CASES)
def test_area_verdicts_and_their_outputs(story, fields, receiver, verdict):
    did = story(cap_xml(**fields), **receiver)
    assert (did.decision["area"], did.on) == (verdict, OUTPUTS[verdict])
    assert did.decision["reason"].startswith(verdict + ": ")


def test_the_gravity_of_one_block_does_not_join_the_area_of_another(story):
    did = story(cap_xml(info=[info(polygon=FAR), info(severity="Minor", headline="Ours")]))
    assert (did.on, did.texts) == ({"sign"}, ["Ours"])
