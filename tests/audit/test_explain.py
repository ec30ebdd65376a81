import json

import pytest
from audited import CASES, assert_the_arithmetic_holds, nodes, run_case
from support import SEEDS

import popaccounts
from popaccounts.model.codes import Method


def test_every_method_is_explained_and_its_arithmetic_gives_the_stored_value(work):
    explained = set()
    for case in CASES:
        run = run_case(work, *case.values)
        cells = work.rows(f"""
            SELECT period, sex, cohort, initial_state, origin, final_state, destination,
                   sum(people) OVER (
                       PARTITION BY period, sex, cohort, initial_state, origin, final_state, destination) AS people
            FROM v_cells
            WHERE run_id = {run.run_id} QUALIFY row_number() OVER (
                PARTITION BY method, period_kind, initial_state
                ORDER BY origin = 'B' AND cohort = '5-9' DESC, origin, destination, cohort, period, final_state) = 1""")
        for cell in cells:
            people = cell.pop("people")
            tree = popaccounts.explain(**cell, db=work.db, depth=7)
            assert tree["value"] == pytest.approx(people)
            assert_the_arithmetic_holds(tree)
            explained |= {node["method"] for node in nodes(tree) if "method" in node and "equation" in node}

    assert explained == {method.label for method in Method}
    assert {row["method"] for row in work.rows("SELECT method FROM v_methods WHERE equation <> ''")} == explained


def test_a_projected_cell_leads_back_to_the_files(work):
    work.shared_run(SEEDS / "west_riding", {"projection.periods": 1})

    tree = popaccounts.explain(
        origin="WR", destination="EW", final_state="survived", period="1966-1971", db=work.db, depth=12
    )

    lines = {(node["file"], node["line"]): node["value"] for node in nodes(tree) if "file" in node}
    assert lines.items() >= {
        (("migration.csv", 2), 168207),
        (("population.csv", 2), 3650586),
        (("deaths.csv", 2), 226529),
    }
    assert_the_arithmetic_holds(tree)


def test_the_command_shows_words_notation_history_and_factors(cli, work):
    cli("run", SEEDS / "east_anglia", "--set", "balance.enabled=true")
    cell = "--origin", "EA", "--destination", "SE", "--final-state", "died"

    text, tree = cli("explain", *cell, "--depth", 7).out, json.loads(cli("explain", *cell, "--format", "json").out)

    for expected in (
        "K[e(EA) d(SE)]",
        "existed in EA East Anglia, died in SE South East",
        "factor of the row EA",
        "deaths.csv, line 3",
        "balanced: ",
    ):
        assert expected in text
    risk = 5708 / 1409274
    assert tree["history"][0]["people"] == pytest.approx(5739 * (risk / 2) / (1 - risk / 4))
    wrong = cli("explain", "--origin", "EAA", *cell[2:])
    assert wrong.status == 2 and "Did you mean 'EA'?" in wrong.err


def test_long_sums_are_folded(work, real_studies):
    work.shared_run(real_studies / "uk_regions")

    tree = popaccounts.explain(origin="E12000001", destination="E12000001", final_state="survived", db=work.db, depth=2)

    rest = tree["children"][1]["children"]
    assert (len(rest), rest[-1]["folded"]) == (8, 2 * 12 + 1 - 7)
    assert_the_arithmetic_holds(tree)
