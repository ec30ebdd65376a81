"""The workbook's sheet of intervals. The towns are synthetic."""

from openpyxl import load_workbook
from support import SEEDS

TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
DRAWN = {"projection.periods": 2, "uncertainty.draws": 20, "life_table.method": "none"}


def exported(cli, work):
    assert cli("export", "--format", "xlsx", "--out", "towns.xlsx").status == 0
    return load_workbook(work.folder / "towns.xlsx")


def test_each_area_and_projected_year_has_its_quantiles(cli, work):
    work.shared_run(TOWNS, DRAWN)

    header, *rows = exported(cli, work)["Population intervals"].values

    assert header[3:7] == ("Year", "Lower 95% limit", "Lower 80% limit", "Median")
    stored = work.rows(
        "SELECT level, area, area_name, CAST(year AS TEXT), round(low_95), round(low_80), round(median), "
        "round(high_80), round(high_95) FROM v_population_intervals WHERE sex = 'all' AND age = 'all'"
    )
    assert sorted(rows) == sorted(tuple(row.values()) for row in stored)
    assert len(rows) == (1 + 2 + 3) * 2 and rows[0][:4] == ("all", "all", "All regions", "2040")


def test_a_run_without_draws_has_no_such_sheet(cli, work):
    work.shared_run(TOWNS)

    assert "Population intervals" not in exported(cli, work).sheetnames
