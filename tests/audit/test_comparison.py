import json

import pytest

import popaccounts

POPULATION = "year,region,count 2000,A,1000 2000,B,500"
DEATHS = "period,region,count 2000-2001,A,0 2000-2001,B,0"


def run(work, regions, moves, settings=None):
    """Nobody dies, so the final populations are the initial ones plus the net moves."""
    migration = f"period,origin,destination,count {moves}"
    study = work.study('name = "towns"', regions=regions, population=POPULATION, deaths=DEATHS, migration=migration)
    return work.run(study, settings)


def test_diff_matches_regions_by_code_and_names_lines(work, cli):
    run(work, "region,name A,Aa B,Bb", "2000-2001,A,B,100")
    run(work, "region,name B,Bb A,Aa", "2000-2001,B,A,5 2000-2001,A,B,130", {"method.max_iterations": 77})
    found = popaccounts.diff(1, 2, db=work.db)
    assert found.settings["method.max_iterations"] == (200, 77)
    names = ("origin", "before", "after", "line_before", "line_after", "file_after")
    assert [tuple(row[name] for name in names) for row in found.inputs.largest.to_pylist()] == [
        ("A", 100, 130, 2, 3, "migration.csv"),
        ("B", None, 5, None, 2, "migration.csv"),
    ]
    changes = {row["region"]: row["change"] for row in found.populations.largest.to_pylist()}
    assert changes == pytest.approx({"A": -25, "B": 25})
    assert (found.cells.changed, found.cells.added, found.cells.removed) == (3, 1, 0)

    said = cli("diff", 2, 1, "--limit", 1).out
    assert "Input values: 1 changed, 0 added, 1 removed (the 1 largest" in said
    assert "migration.csv, line 3" in said
    assert json.loads(cli("diff", 1, 2, "--format", "json").out)["inputs"]["added"] == 1


def test_a_run_is_the_same_as_itself_and_a_missing_run_is_refused(work, cli):
    run(work, "region,name A,Aa B,Bb", "2000-2001,A,B,100")
    assert cli("diff", 1, "towns").out.count("the same") == 4
    assert (cli("diff", 1, 9).status, cli("diff", 1, 1, "--limit", 0).status) == (2, 2)
