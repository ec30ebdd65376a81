"""Reading, matching, laying out and storing maps. Every shape here is synthetic."""

import gzip
import json
import re
import shutil

import numpy as np
import pytest
from support import SEEDS

import popaccounts
from popaccounts.errors import InputError
from popaccounts.reading.parsing.regions import Region
from popaccounts.reading.shapes import read_shapes
from popaccounts.study.boundaries.changes import RegionChange, RegionChanges
from popaccounts.study.folder import read_study
from popaccounts.study.maps.layout import arrange
from popaccounts.study.maps.matching import match_features
from popaccounts.study.maps.outlines import outlines


def square(x, y, side=1):
    return [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]


def feature(code, *rings, **properties):
    geometry = {"type": "Polygon", "coordinates": rings}
    return {"type": "Feature", "id": code, "properties": properties, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def in_a_row(*codes):
    return [feature(code, square(x, 0)) for x, code in enumerate(codes)]


def matched(content, codes, code=None, changes=()):
    rows = RegionChanges(RegionChange(*row, "region_changes.csv", 2) for row in changes)
    return match_features(read_shapes(content, "map").layers, [Region(c, c) for c in codes], rows, code, "map")


def drawn(content, codes, **more):
    match = matched(content, codes, **more)
    layout = arrange(match.polygons, match.spare, read_shapes(content, "map").in_degrees, False)
    return {["", *codes][zone]: own for zone, own in outlines(layout.rings).items()}, layout


def rings(outline):
    parts = outline.path.split("M")[1:]
    return [np.array(re.findall(r"-?\d+", part), float).reshape(-1, 2).cumsum(axis=0) for part in parts]


def area(outline):
    return sum(x @ np.roll(y, -1) - y @ np.roll(x, -1) for x, y in map(np.transpose, rings(outline))) / 2


@pytest.fixture
def study(tmp_path):
    return shutil.copytree(SEEDS / "starter", tmp_path / "starter")


def test_a_topology_is_decoded_and_its_best_object_is_used():
    def polygon(code, *arcs, **properties):
        return {"type": "Polygon", "id": code, "arcs": [arcs], "properties": properties}

    parts = [polygon(1001, 0, 1, state="01"), polygon(1003.0, 2, -1, state="01")]
    topology = {
        "type": "Topology",
        "transform": {"scale": [2, 3], "translate": [10, 20]},
        "arcs": [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]],
        "objects": {
            "labels": {"type": "Point", "id": "01001", "coordinates": [0, 0]},
            "counties": {"type": "GeometryCollection", "geometries": parts},
            "states": polygon("01", 1, 2),
        },
    }
    content = gzip.compress(json.dumps(topology).encode())
    ((ring,),) = matched(content, ["01001", "01003"]).polygons[2]
    assert set(map(tuple, ring.tolist())) == {(12, 20), (14, 20), (14, 23), (12, 23)}
    assert matched(content, ["01"]).notes == ["map: regions are matched by 'id' in the object 'states'."]


@pytest.mark.parametrize(("outer", "inner"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])
def test_a_hole_is_a_hole_whichever_way_it_runs(outer, inner):
    land, hole = square(4e5, 5e6, 3000), square(4e5 + 1000, 5e6 + 1000, 1000)
    shapes, _ = drawn(geojson(feature("A", land[::outer], hole[::inner]), feature("B", hole)), "AB")
    assert area(shapes["A"]) / area(shapes["B"]) == pytest.approx(8, rel=1e-3)
    assert abs(shapes["A"].x - shapes["B"].x) > np.sqrt(area(shapes["B"])) / 2


def test_areas_are_equal_and_north_is_up_across_the_date_line():
    content = geojson(feature("W", square(178, 60)), feature("X", square(179, 60)), feature("E", square(-180, 61)))
    shapes, layout = drawn(content, "WXE")
    assert len(layout.frames) == 1
    assert shapes["W"].x < shapes["X"].x < shapes["E"].x
    assert shapes["E"].y < shapes["X"].y
    bands = np.diff(np.sin(np.radians([60, 61, 62])))
    assert area(shapes["E"]) / area(shapes["W"]) == pytest.approx(bands[1] / bands[0], rel=1e-3)


def test_a_remote_region_gets_an_inset_and_a_remote_rock_is_left_out():
    far = feature("D", square(-60, 5)), feature("A", square(40, -40, 0.01))
    shapes, layout = drawn(geojson(*in_a_row(*"ABC"), *far), "ABCD")
    main, inset = layout.frames
    assert shapes["C"].x - shapes["A"].x > 0.6 * main.width
    assert main.height < inset.y < shapes["D"].y < inset.y + inset.height
    assert layout.trimmed == [1]


def test_a_detailed_map_is_thinned_without_gaps_or_lost_regions():
    y = np.linspace(0, 1000, 60_000)
    border = np.column_stack([1000 + 300 * np.sin(y / 9), y]).tolist()
    west, east = [*border, [0, 1000], [0, 0]], [*border, [2000, 1000], [2000, 0]]
    shapes, _ = drawn(geojson(feature("W", west), feature("E", east), feature("T", square(5, 5, 1e-4))), "WET")
    west, east = ({*map(tuple, np.concatenate(rings(shapes[code])))} for code in "WE")
    assert 2000 < len(west) + len(east) <= 20_000
    assert len(west ^ east) == 4
    assert area(shapes["T"]) > 0


def test_merged_regions_take_their_old_shapes_as_one():
    changes = [
        ("A", "N", 1, 2015),
        ("B", "N", 1, 2015),
        ("D", "C", 1, None),
        ("S", "P", 0.5, 2016),
        ("S", "Q", 0.5, 2016),
    ]
    content = geojson(*in_a_row(*"ABCDES"))
    shapes, _ = drawn(content, "NCEPQ", changes=changes)
    for code in "NC":
        assert len(rings(shapes[code])) == 1
        assert area(shapes[code]) / area(shapes["E"]) == pytest.approx(2, rel=1e-3)
    assert "no shape for 2 of the 5 regions: P, Q" in matched(content, "NCEPQ", changes=changes).notes[0]
    assert matched(geojson(*in_a_row(*"NCEPQ")), "NCEPQ", changes=changes).notes == []


def test_ids_that_only_pass_for_codes_are_doubted():
    content = geojson(feature(1, square(0, 0), kod="02"), feature(2, square(1, 0), kod="01"))
    assert "'kod' fits as many regions" in matched(content, ["01", "02"]).notes[0]
    assert matched(content, ["01", "02"], "kod").notes == []


def test_codes_that_do_not_match_are_reported_with_the_property_that_would(study):
    content = geojson(feature("North", square(0, 0), area="north"), feature("S", square(1, 0), area="south"))
    (study / "map.json").write_bytes(content)
    notes = " ".join(popaccounts.check(study, settings={"map.code": "id"}).notes)
    assert "map" not in str(popaccounts.solve(study, settings={"map.code": "id"}).findings["message"])
    assert "no shape for 1 of the 2 regions: South. 'area' would match 2 of the regions" in notes
    assert "no region of the study for 1 of its 2 shapes: S." in notes
    notes = [note for note in popaccounts.check(study).notes if "map" in note]
    assert notes == ["map.json: regions are matched by 'area'."]
    with pytest.raises(InputError, match=r"No feature has 'are'.*map\.code = \"area\""):
        popaccounts.check(study, settings={"map.code": "are"})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not valid JSON"),
        (geojson(*in_a_row("North"))[:-9], "cut short"),
        (b"[" * 100_000, "not valid JSON"),
        (b"PK\3\4\0", "not GeoJSON"),
        (b"[1]", "no GeoJSON features"),
        (b'{"type": "Topology"}', "missing or damaged"),
        (b'{"type": "Topology", "arcs": [], "objects": {"a": {"type": "Polygon", "arcs": [[3]]}}}', "1 of 'a'"),
        (geojson(None), "Feature 1"),
        (geojson(feature("North", [[0, 0], [1, None], [1, 1]])), "Feature 1"),
        (geojson(feature("North", [[0], [1], [2], [3]])), "Feature 1"),
        (geojson({"geometry": {"type": "Point", "coordinates": [0, 0]}}, {"geometry": None}), "no polygons"),
        (geojson(feature(None, square(0, 0))), "no ids or properties"),
    ],
    ids=range(12),
)
def test_a_bad_map_stops_only_a_study_that_asks_for_it(study, content, message):
    (study / "map.geojson").write_bytes(content)
    with pytest.raises(InputError, match=rf"map\.geojson.*{message}.*Export"):
        read_study(study, {"map.file": "map.geojson"})
    assert re.search(rf"map\.geojson.*{message}", "\n".join(read_study(study, {})[0].notes))


@pytest.mark.parametrize(
    "ring", [[[3, 3]] * 4, [[0, 0], [1, 0], [2, 0]], [[-180, -90], [180, -90], [180, 90], [-180, 90]]]
)
def test_shapes_of_no_size_or_of_the_whole_world_are_still_drawn(ring):
    assert area(drawn(geojson(feature("A", ring)), "A")[0]["A"]) > 0


def test_a_lone_file_takes_only_a_map_of_its_own_name(tmp_path):
    file = shutil.copy(SEEDS / "synthetic_components.csv", tmp_path / "change.csv")
    shapes = shutil.copy(SEEDS / "synthetic_components.geojson", tmp_path / "map.geojson")
    assert read_study(file, {})[0].map is None
    assert len(read_study(file, {"map.file": "map.geojson"})[0].map.outlines) == 8
    shapes.rename(tmp_path / "change.geojson")
    assert len(read_study(file, {})[0].map.outlines) == 8
    with pytest.raises(InputError, match=r"map\.geojson: No such file.*change\.geojson"):
        read_study(file, {"map.file": "map.geojson"})


def test_a_changed_map_makes_a_new_version(work, study):
    for codes in (["North", "South"], ["North", "South"], ["South", "North"]):
        (study / "map.geojson").write_bytes(geojson(*in_a_row(*codes)))
        popaccounts.load(study, db=work.db)
    query = "SELECT version, arg_min(code, x) FROM region_shapes JOIN regions USING (study_id, region_no)"
    assert work.keyed(f"{query} JOIN studies USING (study_id) GROUP BY 1") == {1: "North", 2: "South"}
    with pytest.raises(InputError, match="map has been read already"):
        work.run("starter", {"map.code": "name"})


@pytest.mark.parametrize(
    ("name", "regions"), [("au_states", 8), ("nl_corop", 40), ("nl_municipalities", 380), ("us_counties", 3142)]
)
def test_every_region_of_a_real_study_has_its_shape(real_studies, name, regions):
    assert read_study(real_studies / name, {})[0].map.outlines.keys() >= set(range(1, regions + 1))
