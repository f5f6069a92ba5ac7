"""Rosters as spreadsheets save them, and coverages as map editors do."""

import json

import pytest
import shapely

from tocsin_host.errors import InputError
from tocsin_host.places.coverage import load_coverage
from tocsin_host.places.roster import Pole, load_roster

POLES = (Pole("Ōwhiro Bay", -41.345, 174.758), Pole("Pier 1", -41.28, 174.78))
PLAIN = "name,latitude,longitude\nŌwhiro Bay,-41.345,174.758\nPier 1,-41.28,174.78\n"
SQUARE = [[174.7, -41.4], [174.9, -41.4], [174.9, -41.2], [174.7, -41.2], [174.7, -41.4]]
POLYGON = {"type": "Polygon", "coordinates": [SQUARE]}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        if isinstance(content, dict | list):
            content = json.dumps(content)
        path = tmp_path / "file"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.replace("Ō", "O\u0304").replace("r 1", "r\xa01"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
        "Sirens, 2026,,\n,,\n" + PLAIN + ",,\n\n",
        'Lon,Note, Name ,Lat (°)\n174.758,"a,\nb",Ōwhiro Bay,-41.345\n"174,78",,Pier 1,-41.28',
        "name,lat,lng\nŌwhiro Bay,41.345° S,174.758 E\nPier 1,'−41.28,1.7478E+02\n",
    ],
    ids=["plain", "excel", "mac", "utf-16", "semicolons", "title", "other-columns", "spellings"],
)
def test_roster_is_read_as_it_was_meant(saved, content):
    assert load_roster(saved(content)) == POLES


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no row has the headings"),
        ("name,x,y\na,1,2", "no row has the headings"),
        ("name,lat,latitude,lon\na,1,1,2", "line 1: more than one column is the latitude"),
        ("name,latitude,longitude\n", "lists no receivers"),
        (PLAIN + "Pier 1,1,2", "line 4: 'Pier 1' is listed twice"),
        (PLAIN + ",1,2", "line 4: the name is empty"),
        (PLAIN + "a,174.7,-41.2", "line 4: the latitude '174.7' is out of range"),
        (PLAIN + "a,-41,2,174,7", "line 4: more cells than headings"),
        (PLAIN + "a,-41.2", "line 4: the longitude '' is not in decimal degrees"),
        (PLAIN + "a,-41.2 S,174", "is not in decimal degrees"),
        (PLAIN + "a,41.2 E,174", "is not in decimal degrees"),
        (PLAIN + "a,nan,174", "is not in decimal degrees"),
        (PLAIN + "a,0,0", "stands for a missing position"),
        (PLAIN + "\x1b[2Ja,1,2", "has a control character"),
        (PLAIN.encode("utf-8-sig") + b"\xd6,1,2", "line 4 is not UTF-8"),
    ],
)
def test_roster_that_could_misplace_a_receiver_is_refused(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_roster(saved(content))


def test_roster_in_a_windows_code_page_is_read_with_a_warning(saved, capsys):
    assert load_roster(saved(PLAIN.replace("Ō", "Ö").encode("cp1252")))[0].name == "Öwhiro Bay"
    assert "line 2 is not UTF-8; read as Windows-1252" in capsys.readouterr().err


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


@pytest.mark.parametrize(
    "content",
    [
        POLYGON,
        json.dumps(feature(POLYGON)).encode("utf-8-sig"),
        collection(feature(None), feature({"type": "MultiPolygon", "coordinates": [[SQUARE]]})),
        {"type": "GeometryCollection", "geometries": [POLYGON]},
        {"type": "Polygon", "coordinates": [[[*corner, 12] for corner in SQUARE[:0:-1]]]},
    ],
    ids=["polygon", "feature", "collection", "geometries", "open-with-heights"],
)
def test_coverage_is_its_polygons_and_about_a_kilometre_round_them(saved, content):
    coverage = load_coverage(saved(content))
    lons = [174.8, 174.91, 174.92]
    assert shapely.contains_xy(coverage.ground, lons, -41.3).tolist() == [True, True, False]
    assert coverage.geocodes is None


def test_coverage_has_geocodes_only_if_every_feature_lists_them(saved):
    one, other = (feature(POLYGON, geocodes={"SAME": [code]}) for code in ("006113", "006115"))
    assert load_coverage(saved(collection(one, other))).geocodes == {"SAME": ["006113", "006115"]}
    assert load_coverage(saved(collection(one, feature(POLYGON)))).geocodes is None


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{\n,", "line 2: not GeoJSON"),
        ("[" * 100_000, "nested too deeply"),
        ([], "not GeoJSON"),
        (collection(), "holds no Polygon"),
        ({"type": "Point", "coordinates": [1, 2]}, "a Point covers no ground"),
        ({"type": "Polygon", "coordinates": [[p[::-1] for p in SQUARE]]}, "longitude first"),
        ({"type": "Polygon", "coordinates": [SQUARE[:2]]}, "fewer than three corners"),
        ({"type": "Polygon", "coordinates": SQUARE}, "expected a list, found 174.7"),
        ({"type": "Polygon", "coordinates": [[["1", "2"]] * 4]}, "is not a longitude"),
        ({"type": "Polygon", "coordinates": [[[179, 0], [-179, 0], [179, 1]]]}, "180th meridian"),
        (feature(POLYGON, geocodes={"SAME": 6113}), "the property geocodes"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_coverage_is_refused_with_the_cause(saved, content, cause):
    with pytest.raises(InputError, match=cause):
        load_coverage(saved(content))
