"""Changes of boundaries, on synthetic studies whose moved figures are worked out by hand, and on Dutch regions."""

import shutil

import duckdb
import pytest
from audited import REDRAWN, small

import popaccounts
from popaccounts.reading import blocks

HEADER = "old_region,new_region,share,year "
MERGE = {
    "population": "year,region,count 2020,A,1000 2020,B,500 2020,C,700 2021,AB,1490 2021,C,690",
    "deaths": "period,region,count 2020,A,10 2020,B,5 2020,C,5",
    "migration": "period,origin,destination,count 2020,A,B,20 2020,C,A,9 2020,B,C,4",
    "region_changes": "old_region,new_region A,AB B,AB",
}
AS_MOVES = {"tables.migration.counts": "moves"}
OPEN = MERGE | {"population": "year,region,count 2020,A,1000 2020,B,500 2020,C,700"}


def growth(folder, column):
    return folder.keyed(f"SELECT region, sum({column}) FROM v_components_of_growth GROUP BY 1")


def flows(folder, column="people"):
    return folder.keyed(
        f"SELECT origin, destination, {column} FROM v_cells WHERE origin <> destination "
        "AND initial_state = 'existed' AND final_state = 'survived'"
    )


def test_a_merge_sums_regions_and_drops_the_flows_between_them(memory):
    study = memory.study(**MERGE)
    memory.run(study, AS_MOVES)
    assert growth(memory, "final_population") == pytest.approx({"AB": 1490, "C": 690})
    checked = popaccounts.check(study)
    assert checked.regions == ["AB", "C"]
    assert any("Flows of 20 fall within one new region" in note for note in checked.notes)


def test_a_sum_of_whole_regions_is_still_given(memory):
    memory.run(memory.study(**MERGE))
    assert flows(memory, "method") == {("AB", "C"): "given", ("C", "AB"): "given"}


def test_a_flow_takes_the_product_of_its_ends_shares_and_is_an_estimate(memory):
    study = memory.study(**OPEN | {"region_changes": HEADER + "A,X,0.6, A,Y,40%, B,Y,0.25, B,Z,0.75,"})
    memory.run(study)
    assert growth(memory, "initial_population") == pytest.approx({"X": 600, "Y": 525, "Z": 375, "C": 700})
    expected = {"XY": 3, "XZ": 9, "YZ": 6, "CX": 5.4, "CY": 3.6, "YC": 1, "ZC": 3}
    assert flows(memory) == pytest.approx({tuple(ends): people for ends, people in expected.items()})
    assert set(flows(memory, "method").values()) == {"apportioned"}
    notes = " ".join(popaccounts.check(study).notes)
    assert "Flows of 2 fall within" in notes
    assert "parts of A, B are not known from before the split, and are taken as none. That concerns 1,500" in notes


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ("B,X,, A,B,,", {"X": 1500, "C": 700}),
        ("A,B,,2021 B,A,,2021", {"B": 1000, "A": 500, "C": 700}),
        ("A,A,0.9,2021 A,B,0.1,2021 B,B,0.5,2022 B,C,0.5,2022", {"A": 900, "B": 300, "C": 1000}),
        ("A,A,0.9,2021 A,B,0.1,2021 B,B,0.5,2021 B,C,0.5,2021", {"A": 900, "B": 350, "C": 950}),
        ("A,A,0.9,2020 A,B,0.1,2020 Gone,C,,1990", {"A": 1000, "B": 500, "C": 700}),
        ("A,X,, A,A,0.9,2021 A,B,0.1,2021 C,C,,", {"X": 900, "B": 600, "C": 700}),
        ("a,X,0.333, a,Y,0.333, a,c,0.333,", {"X": 1000 / 3, "Y": 1000 / 3, "B": 500, "C": 700 + 1000 / 3}),
        ("A,All,, B,All,, C,All,,", {"All": 2200}),
        ("", {"A": 1000, "B": 500, "C": 700}),
    ],
)
def test_changes_compose_in_order_of_their_years(work, changes, expected):
    run = work.run(work.study(**OPEN | {"region_changes": HEADER + changes}))
    assert growth(work, "initial_population") == pytest.approx(expected)
    assert sum(growth(work, "deaths").values()) == pytest.approx(20)
    assert popaccounts.verify(run=run.run_id, db=work.db).passed


def test_a_period_whose_flows_all_drop_out_has_no_migrants(memory):
    tables = {
        "deaths": MERGE["deaths"] + " 2021,AB,10 2021,C,5",
        "migration": "period,origin,destination,count 2020,A,B,20 2021,AB,C,7",
    }
    memory.run(memory.study(**MERGE | tables))
    assert sum(growth(memory, "internal_in").values()) == pytest.approx(7, abs=0.1)


def test_rates_are_weighted_by_the_stocks_of_their_own_ages(work):
    study = small(
        deaths="period,region,age,rate 2000-2005,A,0-4,0.1 2000-2005,B,0-4,0.21 2000-2005,A,20+,0.41",
        region_changes=HEADER + "B,A,,",
    )
    run = work.run(work.study(**study))
    rates = work.keyed("SELECT age, sum(value) FROM v_inputs WHERE table_name = 'deaths' GROUP BY 1")
    assert rates == pytest.approx({"0-4": (90 * 0.1 + 9 * 0.21) / 99, "20+": 200 * 0.41 / 205})
    assert popaccounts.verify(run=run.run_id, db=work.db).passed


def test_the_parts_of_a_split_keep_its_rates(work):
    tables = {
        "migration": "period,origin,destination,rate 2020,A,C,0.02 2020,C,A,0.01",
        "region_changes": HEADER + "A,X,0.6, A,Y,0.4,",
    }
    work.run(work.study(**OPEN | tables))
    rates = work.keyed("SELECT origin || destination, value FROM v_inputs WHERE table_name = 'migration'")
    assert rates == pytest.approx({"XC": 0.02, "YC": 0.02, "CX": 0.006, "CY": 0.004})


@pytest.mark.parametrize(
    "regions",
    ["A,a,N B,b,N C,c,S", "AB,ab,N C,c,S", "A,a,S B,b,S AB,ab,N C,c,S"],
)
def test_a_list_of_regions_may_have_old_or_new_codes(work, regions):
    work.run(work.study(**MERGE, regions="region,name,half " + regions))
    assert work.keyed("SELECT region, group_name FROM v_region_groups") == {"AB": "N", "C": "S"}


def test_constraints_of_the_parts_are_summed(memory):
    tables = {
        "constraints": "period,side,region,count 2020,died,A,11 2020,died,B,6 2020,survived,A,990 2020,survived,B,498",
        "fixed_cells": "origin,destination A,B",
    }
    memory.run(memory.study(**OPEN | tables), {"balance.enabled": True})
    assert growth(memory, "deaths")["AB"] == pytest.approx(17, rel=1e-4)


def test_a_components_file_is_moved(memory):
    components = (
        "year,region,population,births,deaths 2020,A,1000,12,10 2020,B,500,4,5 2020,C,70,1,2 "
        "2021,AB,1501,10,20 2021,C,69,1,1"
    )
    memory.run(memory.study(components=components, region_changes=MERGE["region_changes"]))
    assert growth(memory, "births") == pytest.approx({"AB": 26, "C": 2})


def test_finished_accounts_keep_everybody(work):
    accounts = (
        "period,origin,final_state,destination,count 2020,A,survived,A,900 2020,A,survived,B,20 2020,B,survived,B,400"
    )
    run = work.run(work.study(accounts=accounts, region_changes=HEADER + "A,X,0.5, A,B,0.5,"))
    cells = work.keyed("SELECT origin || destination, people FROM v_cells")
    assert cells == pytest.approx({"XX": 450, "XB": 10, "BB": 860})
    assert work.value("SELECT bool_and(is_estimated) FROM v_cells")
    assert popaccounts.verify(run=run.run_id, db=work.db).passed


def test_a_table_read_in_blocks_is_moved_alike(work, monkeypatch):
    codes = [f"R{number}" for number in range(12)]
    pairs = " ".join(f"2020,{one},{other},1" for one in codes for other in codes if one != other)
    study = work.study(
        population="year,region,count " + " ".join(f"2020,{code},100" for code in codes),
        deaths="period,region,count",
        migration="period,origin,destination,count " + pairs,
        region_changes=HEADER + " ".join(f"{code},{'XY'[number < 4]},," for number, code in enumerate(codes)),
    )
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 500)
    run = work.run(study)
    assert flows(work) == {("X", "Y"): 32, ("Y", "X"): 32}
    assert popaccounts.verify(run=run.run_id, db=work.db).passed


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ("A,AB,0.6, A,C,0.3, B,AB,,", "region_changes.csv, line 2: The shares of 'A' add up to 0.9,"),
        ("A,AB,60, A,C,40,", "and not as 60"),
        ("C,AB,0.1,2021", "add the row C,C,0.9,2021"),
        ("C,AB,0.1, C,C,0.9,", "line 2: 'C' lives on"),
        ("A,B,, B,C,, C,A,,", "in a circle: A to B to C to A"),
        ("A,AB,, A,AB,,", "line 3: The row repeats the change on line 2"),
        ("A,AB,, B,AB,, Q,AB,,", "line 4: Unknown region 'Q'"),
        ("A,AB,, B,ABB,,", "line 3: The stocks of 2021 have neither 'ABB'"),
        ("A,AB,,2020 B,AB,,2021", "population.csv, line 2: 'A' has figures for 2020, but 'A' ended in 2020"),
        ("A,AB,half,", "line 2: The share 'half' is not a number"),
        ("A,AB,-1,", "line 2: The share '-1' is not a number"),
        ("A,AB,,soon", "line 2: 'soon' is not a year"),
        ("A,,1,2021", "line 2: A region is blank"),
        ("A,external,,", "line 2: 'external' is not one of the regions"),
        ({"regions": "region AC C"}, "line 2: Unknown region 'AB'"),
        ({"constraints": "period,side,region,count 2020,died,A,11"}, "constraints.csv, line 2: The constraint is for"),
        (
            {
                "population": "year,region,count 2020,AB,1500 2020,C,700",
                "deaths": "period,region,rate 2020,A,0.1 2020,B,0.2",
            },
            "deaths.csv, line 2: The rates of 2020-2021 cannot be pooled",
        ),
        (
            {"population": "year,region,sex,count 2020,A,f,5 2020,A,m,5 2020,B,f,5 2020,C,f,5 2020,C,m,5"},
            "line 4: The stock of 2020 is missing for B, male",
        ),
        (
            {"population": "year,region,count 2020,A,1000 2020,C,700 2021,AB,1490 2021,C,690"},
            "The stock of 2020 is missing for B",
        ),
        (
            {
                "population": "year,region,count 2020,A,1000 2020,C,700",
                "region_changes": HEADER + "A,A,0.9,2021 A,B,0.1,2021",
            },
            "The stock of 2020 is missing for B",
        ),
    ],
)
def test_faults_are_refused_with_their_place(memory, tables, said):
    tables = {"region_changes": HEADER + tables} if isinstance(tables, str) else tables
    assert said in memory.refusal(memory.study(**MERGE | tables))


def test_explain_and_v_inputs_show_the_figure_as_published(work, cli):
    work.run(work.study(**OPEN | {"region_changes": HEADER + "A,X,0.6,2021 A,Y,0.4,2021 X,Z,,"}))
    assert work.rows(
        "SELECT published_destination, published_value, boundary_share, line FROM v_inputs "
        "WHERE origin = 'C' AND destination = 'Z'"
    ) == [{"published_destination": "A", "published_value": 9, "boundary_share": 0.6, "line": 3}]
    said = cli("explain", "--origin=C", "--destination=Z", "--final-state=survived", "--depth=6", "--db", work.db).out
    assert "migration.csv, line 3, as published for C to A" in said
    assert "region_changes.csv, line 2: share of A that went to X in 2021" in said
    assert "region_changes.csv, line 4: share of X that went to Z" in said


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        ("DELETE FROM moved_inputs WHERE origin_no = destination_no AND published = 100", "the sum of the shares"),
        ("UPDATE region_changes SET share = 0.7 WHERE share = 0.8", "the share of"),
        ("UPDATE moved_inputs SET published = 90 WHERE published = 80", "the moved value of births.csv, line 2"),
        ("UPDATE inputs SET part_no = 0 WHERE value < 30", "still on old boundaries"),
    ],
)
def test_verify_finds_a_damaged_record(work, damage, said):
    run = work.shared_run(work.study(**REDRAWN))
    with duckdb.connect(work.db) as connection:
        connection.execute(damage)
    checks = popaccounts.verify(run=run.run_id, db=work.db).checks
    assert any(said in failure for check in checks for failure in check.failures)


def test_init_recognises_the_changes(memory):
    study = memory.study(**MERGE)
    (study / "study.toml").unlink()
    (study / "region_changes.csv").rename(study / "Boundary changes.csv")
    popaccounts.init(study)
    assert "To do" not in (study / "study.toml").read_text()
    assert popaccounts.check(study).regions == ["AB", "C"]


def transfers(study):
    return [finding.message for finding in popaccounts.check(study).findings if finding.kind == "boundary_change"]


def mend(study):
    rows = [row for message in transfers(study) for row in message.rsplit(": ", 1)[1].split("; ")]
    (study / "region_changes.csv").write_text("\n".join([HEADER.strip(), *rows]))


def test_opposite_gaps_are_a_transfer_which_the_rows_given_mend(memory):
    closed = OPEN["population"] + " 2021,A,779 2021,B,711 2021,C,690"
    study = memory.study(**MERGE | {"population": closed, "region_changes": None})
    (message,) = transfers(study)
    assert "200 people from A to B" in message
    mend(study)
    memory.run(study, AS_MOVES)
    assert growth(memory, "final_population") == pytest.approx({"A": 779, "B": 711, "C": 690}, abs=0.01)
    assert not transfers(study)


def test_the_dutch_transfers_are_found_and_mended(memory, real_studies):
    study = shutil.copytree(real_studies / "nl_corop", memory.folder / "nl", copy_function=shutil.copyfile)
    study.chmod(0o755)
    assert {message[5:9] for message in transfers(study)} == {"2014", "2015", "2018", "2019", "2021"}
    mend(study)
    memory.run(study)
    # The largest gap of the four periods without a change is 236.
    assert (
        memory.value("SELECT max(abs(final_population - published_final_population)) FROM v_components_of_growth") < 400
    )


@pytest.mark.parametrize("name", ["au_states", "greenland", "nl_municipalities", "uk_regions", "us_counties"])
def test_other_real_studies_show_no_transfer(real_studies, name):
    assert not transfers(real_studies / name)
