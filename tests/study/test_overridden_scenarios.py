"""A target for a projected year undoes a scenario, which must not pass in silence."""

import pytest

TABLES = {
    "population": "year,region,count 2000,A,1000 2001,A,1050 2003,A,1150",
    "deaths": "period,region,count 2000-2001,A,10",
    "immigration": "period,region,count 2000-2001,A,100",
    "emigration": "period,region,count 2000-2001,A,40",
}


@pytest.mark.parametrize(
    ("years", "targets", "periods"),
    [
        ("from = 2001", True, ["2002-2003"]),
        ("until = 2002", True, ["2002-2003"]),
        ("from = 2003", True, []),
        ("from = 2001", False, []),
    ],
)
def test_the_finding_is_made_where_a_target_follows_a_change(memory, years, targets, periods):
    change = f'{{ component = "immigration", scale = 0.5, {years} }}'
    study = memory.study(f"projection.periods = 3\nscenarios.low.changes = [{change}]", **TABLES)
    for scenario in (None, "low"):
        memory.run(study, {"projection.targets": targets}, scenario=scenario)

    found = memory.rows("SELECT * FROM v_findings WHERE kind = 'scenario_overridden'")
    assert [(row["run_id"], row["period"]) for row in found] == [(2, period) for period in periods]
    assert all("projection.targets = false" in row["message"] for row in found)
    closing = memory.keyed("SELECT run_id, final_population FROM v_components_of_growth WHERE period = '2002-2003'")
    assert (closing[2] == pytest.approx(closing[1])) == targets
