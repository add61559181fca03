"""Zones, from layers and from Marxan with Zones projects. Expected values are worked by hand."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from layers import raster, refusal, squares, vector
from proofs import instances, reference
from pytest import approx  # noqa: PT013

from robust_conservation import geodata, solver

# The target is 15 of 40. A strict parcel holds 10 at its cost, and a light one 5 at a third of it.
ZONES = "zone,multiplier,contribution\nstrict,3,1\nlight,1,50%\n"


@pytest.fixture
def given(run, tmp_path):
    def given(zones=ZONES, **changes):
        (path := tmp_path / "zones.csv").write_text(zones)
        layer = vector(
            squares(4),
            v=[10] * 4,
            cost=[1, 2, 3, 10],
            sea=[0, 1, 1, 1],
            lock=[None, None, None, "Light"],
            fee=[9, 9, 1, 9],
        )
        usual = {"PARCELS": layer, "VALUE_FIELDS": ["v"], "COST_FIELD": "cost", "TARGET": 0.375}
        return {**usual, "ALPHA": 0, "GAP": 0, "ZONE_TABLE": str(path), **changes}

    return given


def test_each_column_of_the_zone_table(run, given):
    result = run("zonereserves", **given(), ZONES="memory:")
    assert (result["OBJECTIVE"], result["STATUS"]) == (5, "optimal")
    assert result.column("zone") == [1, 2, 0, 0]
    assert result.column("zone_name") == ["strict", "light", "No zone", "No zone"]
    assert result.column("cost", "ZONES") == [0, 3, 2]
    assert result.column("area_ha", "ZONES") == approx([2, 1, 1], rel=0.01)
    for zones, expected in (
        ("zone,multiplier,contribution,allowed\nstrict,3,1,sea\nlight,1,0.5,\n", [2, 2, 2, 0]),
        ("zone,cost,contribution\nstrict,fee,1\nlight,,0.5\n", [2, 0, 1, 0]),
        ("zone,multiplier,contribution,share\nstrict,3,1,0.5\nlight,1,0.5,\n", [1, 1, 0, 0]),
        (
            "zone,multiplier,contribution,feature\nstrict,3,1,\nlight,1,0.5,\nlight,,0.1,v\n",
            [1, 1, 0, 0],
        ),
    ):
        assert run("zonereserves", **given(zones)).column("zone") == expected


def test_locks_boundaries_and_limits(run, given, tmp_path):
    locked = run("zonereserves", **given(ZONE_LOCK_FIELD="lock"))
    assert (locked["COST"], locked["NEW_COST"], locked.column("zone")[3]) == (13, 3, 2)
    assert run("zonereserves", **given(EVERY_PARCEL=True)).column("zone") == [2, 2, 2, 2]
    (pairs := tmp_path / "pairs.csv").write_text(
        "from,to,cost\nstrict,light,5\nnone,1,0\n2,none,0\n"
    )
    apart = run("zonereserves", **given(BOUNDARY_PENALTY=1, ZONE_BOUNDARY_TABLE=str(pairs)))
    assert apart["OBJECTIVE"] == 6
    (limits := tmp_path / "limits.csv").write_text("field,most\ncount,1\n")
    assert "count at most 1" in refusal("zonereserves", **given(LIMIT_TABLE=str(limits)))


def test_a_robust_zoning_and_its_stress_test(run, given, tmp_path):
    """One parcel may lose half. So 10 + 10 − 5 holds at 9, and 10 + 5 + 5 − 5, at 8."""
    doubt = {"ALPHA": 0.25, "BETA": 0.5}
    result = run("zonereserves", **given(**doubt), REPORT=str(tmp_path / "r.html"))
    assert (result["COST"], result["NOMINAL_COST"], result.column("worst", "TARGETS")) == (
        8,
        5,
        [15],
    )
    assert result["NOMINAL_MISS_RATE"] == approx(0.5, abs=0.05)
    assert "strict" in Path(result["REPORT"]).read_text("utf-8")
    tested = run("testzones", **given(**doubt), PLAN_PARCELS="1:1, 2:2")
    assert (tested["COST"], tested["TARGETS_MET"], tested.column("worst", "TARGETS")) == (
        5,
        0,
        [10],
    )
    assert run("testzones", **given(), PLAN_FIELD="lock")["COST"] == 10
    compared = run("compareplans", FIRST=tested.layer(), SECOND=result.layer())
    assert compared.column("change") == [1, 1, 2, 0]


def test_zones_on_cells_with_a_cost_raster_each(run, given, tmp_path):
    result = run(
        "zonereserves",
        COST_RASTER=raster(tmp_path / "land.tif", [1, 2, 3, 10]),
        VALUE_RASTERS=[raster(tmp_path / "v.tif", [10] * 4)],
        TABLE_RASTERS=[raster(tmp_path / "fee.tif", [9, 9, 1, 9])],
        ZONE_TABLE=given("zone,cost,contribution\nstrict,fee,1\nlight,,0.5\n")["ZONE_TABLE"],
        TARGET=0.375,
        ALPHA=0,
        OUTPUT_RASTER=str(tmp_path / "out.tif"),
    )
    assert result.column("zone") == [2, 0, 1, 0]
    assert (
        result.layer("OUTPUT_RASTER")
        .dataProvider()
        .block(1, result.layer().extent(), 4, 1)
        .value(0, 2)
        == 1
    )


@pytest.mark.parametrize(
    ("zones", "words"),
    [
        ("zone,cost\na,cots\n", "Did you mean 'cost'"),
        ("zone,contribution\na,80\n", "enter 0.8"),
        ("zone,contribution\na,1\nA,0.5\n", "again on line 3"),
        ("zone,feature\na,\nb,v\n", "no row for that zone"),
        ("zone,feature,multiplier\na,,\na,v,2\n", "whole zone"),
        ("zone,contribution\na,0.1\n", "all parcels in their best zones count for 4"),
        ("zone\n", "no zones"),
    ],
)
def test_a_bad_zone_table(given, zones, words):
    assert words in refusal("zonereserves", **given(zones))


def test_an_export_reads_back_to_the_same_plan(run, given, tmp_path):
    inputs = given(ZONE_LOCK_FIELD="lock", BOUNDARY_PENALTY=0.001)
    own = run("zonereserves", **inputs)
    del inputs["ALPHA"], inputs["GAP"]
    units = run("exportmarxan", **inputs, FOLDER=str(tmp_path / "project"))
    back = run(
        "solvemarxan",
        INPUT_FILE=str(tmp_path / "project/input.dat"),
        ALPHA=0,
        GAP=0,
        PARCELS=units.layer(),
        ID_FIELD="puid",
        BEST_FILE=str(tmp_path / "best.csv"),
    )
    assert back["OBJECTIVE"] == back["MARXAN_SCORE"] == approx(own["OBJECTIVE"])
    compared = run("compareplans", FIRST=own.layer(), SECOND=back.layer())
    assert compared.column("change") == own.column("reserve")
    assert back.column("zone") == [zone + 1 for zone in own.column("zone")]
    assert (tmp_path / "best.csv").read_text().split()[::4] == ["planning_unit,zone", "4,3"]


@pytest.mark.parametrize("seed", range(12))
def test_exports_keep_every_zoning_s_value(seed, tmp_path):
    problem = instances.zoning(np.random.default_rng(seed), [(2, 3)])
    land = solver.ReserveProblem(
        **{
            name: getattr(problem.landscape, name)
            for name in ("costs", "amounts", "targets", "adjacency", "boundary_penalty")
        }
    )
    zones = [replace(zone, amounts=None) for zone in problem.zones]
    problem = solver.ZoneProblem(land, zones, problem.allowed, problem.boundaries)
    back = geodata.read_marxan_zones(geodata.write_marxan(problem, tmp_path), print, print)
    assert reference.Zonings(back.problem).values() == approx(reference.Zonings(problem).values())


PROJECT = {
    "pu": "id,a,b\n5,1,0\n6,2,1\n9,4,0\n",
    "feat": "id,target,fpf,name\n7,6,1,fish\n",
    "puvspr": "species,pu,amount\n7,5,4\n7,6,4\n7,9,4\n",
    "bound": "id1,id2,boundary\n5,5,100\n5,6,1\n6,9,1\n",
    "zones": "x,y\n2,open\n4,park\n8,reserve\n",
    "costs": "x,y\n1,a\n3,b\n",
    "zonecost": "x,y,z\n4,1,1\n8,1,2\n8,3,10\n",
    "zonecontrib2": "x,y\n4,0.5\n8,1\n",
    "zoneboundcost": "x,y,z\n4,2,0.1\n",
}


def project(folder, **changes):
    files = {name: text for name, text in {**PROJECT, **changes}.items() if text}
    for name, text in files.items():
        (folder / f"{name}.dat").write_text(text)
    names = "".join(f"{name.upper()}NAME {name}.dat\n" for name in files)
    (folder / "input.dat").write_text(f"BLM 1\nINPUTDIR .\n{names}")
    return str(folder / "input.dat")


@pytest.mark.parametrize(
    ("changes", "zones", "objective"),
    [
        ({}, [8, 4, 2], 4.1),
        ({"pulock": "x,y\n5,2\n"}, [2, 4, 8], 10.1),
        ({"puzone": "x,y\n6,2\n6,8\n"}, [8, 2, 4], 6.1),
        ({"zonecontrib": "x,y,z\n4,7,1\n"}, [4, 4, 2], 3.1),
        ({"zonecontrib2": "", "zonecontrib3": "w,x,y,z\n4,5,7,1\n4,9,7,0.5\n"}, [4, 2, 4], 5.2),
        ({"zonecontrib2": ""}, [4, 4, 2], 3.1),
        ({"zonetarget": "w,x,y,z\n8,-1,0.5,1\n"}, [8, 2, 8], 10),
        ({"zonetarget2": "x,y,z\n4,0.9,3\n"}, [4, 4, 4], 7),
        ({"zonetarget2": "x,y\n2,8\n", "feat": "id,target\n7,4\n"}, [8, 2, 2], 2),
        ({"zoneboundcost": ""}, [8, 4, 2], 5),
    ],
)
def test_each_file_of_marxan_with_zones(tmp_path, changes, zones, objective):
    read = geodata.read_marxan_zones(project(tmp_path, **changes), print, print)
    plan = solver.zone_reserves(read.problem, solver.Limits(0))
    assert (read.codes[plan.zones].tolist(), plan.objective) == (zones, approx(objective))


def test_marxan_s_score_and_its_defaults_are_told(run, tmp_path):
    result = run("solvemarxan", INPUT_FILE=project(tmp_path, zoneboundcost=""), ALPHA=0, GAP=0)
    assert (result["OBJECTIVE"], result["MARXAN_SCORE"]) == (5, 105)
    assert (result.column("id"), result.column("zone_name")) == (
        [5, 6, 9],
        ["reserve", "park", "open"],
    )
    assert "no zone boundary file" in result.notes
    assert "Version 2" in run("solvemarxan", INPUT_FILE=project(tmp_path), ALPHA=0, BLM=0).warnings
    assert "lacks, on line 2" in refusal(
        "solvemarxan", INPUT_FILE=project(tmp_path, pulock="x,y\n5,3\n")
    )
    # Of 4 ± 0.8 in each unit, 6 needs two whole units: one and a half hold only half of the time.
    reliable = run("solvemarxan", INPUT_FILE=project(tmp_path), RELIABILITY=0.9)
    assert (reliable["COST"], reliable["RELIABILITY_REACHED"]) == (8, 1)
