"""Studies that lack a table, or give it in another form."""

import pytest
from support import SEEDS, ages_at, assert_same_cells, read_table

STARTER = SEEDS / "starter"
ALL_AGES = {
    "population": "year,region,count 2000,A,1000 2000,B,500",
    "births": "period,region,count 2000-2005,A,80 2000-2005,B,30",
    "deaths": "period,region,count 2000-2005,A,50 2000-2005,B,40",
    "migration": "period,origin,destination,count 2000-2005,A,B,100 2000-2005,B,A,20",
}


def stocks(work, run, year):
    query = "SELECT year, region, sex, age, people AS count FROM v_populations"
    return work.rows(f"{query} WHERE run_id = {run.run_id} AND year = {year}")


@pytest.mark.parametrize(
    ("hidden", "closure"),
    [("initial", "backcast"), ("emigration", "residual_emigrants"), ("deaths", "residual_deaths")],
)
@pytest.mark.parametrize(("study", "years"), [("starter", (2010, 2020)), ("west_riding", (1961, 1966))])
def test_auto_finds_the_closure_and_the_same_cells(memory, study, years, hidden, closure):
    infants = (
        {"emigration": "period,region,count 1961-1966,WR,55328 1961-1966,EW,831390"} if study == "west_riding" else {}
    )
    forward = memory.run(memory.study(like=study, **infants))
    opening, closing = (stocks(memory, forward, year) for year in years)
    if study == "starter":
        opening = [row for row in read_table(STARTER / "population.csv") if row["year"] == "2010"]
    tables = {"population": closing} if hidden == "initial" else {"population": opening + closing, hidden: None}
    lines = (SEEDS / study / "study.toml").read_text().splitlines()
    settings = "\n".join(line for line in lines if not line.startswith(hidden))

    result = memory.run(memory.study(settings, like=study, **infants | tables))

    assert any(note.startswith(f"Closure {closure}: ") for note in result.notes)
    assert_same_cells(memory.cells(result), memory.cells(forward), 0.01)


def test_rates_for_every_flow_give_the_cells_of_their_counts(work):
    counted = work.shared_run(STARTER)
    key = "period, sex, cohort AS age"
    moved = "FROM v_transition_rates WHERE final_state = 'survived' AND origin <> destination AND"
    tables = {
        "migration": f"SELECT {key}, origin, destination, rate {moved} 'external' NOT IN (origin, destination)",
        "immigration": f"SELECT {key}, destination AS region, rate {moved} origin = 'external'",
        "emigration": f"SELECT {key}, origin AS region, rate {moved} destination = 'external'",
        "deaths": f"SELECT {key}, region, death_rate / 10 AS rate FROM v_vital_rates",
        "births": "SELECT period, cohort AS age, region, fertility_rate AS rate FROM v_vital_rates WHERE births > 0",
    }
    # The stocks set the cohorts, so they end where the rates do.
    opening = "SELECT year, region, sex, age, people AS count FROM v_populations WHERE year = 2010"
    rows = {name: work.rows(query) for name, query in (tables | {"population": opening}).items()}
    study = work.study(ages_at("start", *tables), like="starter", **rows)

    assert_same_cells(work.cells(work.run(study, {"tables.deaths.per": "year"})), work.cells(counted), 1e-4)


def test_one_region_with_net_migration_is_the_cohort_survival_model(memory):
    study = memory.study(
        ages_at("start", "deaths", "net_immigration", counts="moves"),
        population="year,region,age,count 2000,A,0-4,100 2000,A,5-9,200 2000,A,10+,300",
        deaths="period,region,age,count 2000-2005,A,0-4,1 2000-2005,A,5-9,2 2000-2005,A,10+,30",
        net_immigration="period,region,age,count 2000-2005,A,0-4,10 2000-2005,A,5-9,-20",
    )
    memory.run(study)

    final = memory.keyed("SELECT age, people FROM v_populations WHERE year = 2005")
    assert final == pytest.approx({"5-9": 109, "10-14": 178, "15+": 270})


def test_finer_groups_are_summed_and_own_lexis_shares_apply(memory):
    study = memory.study(
        '[tables]\ndeaths = { age = "event", lexis_shares = { "2-3" = 0.25 } }',
        population="year,region,age,count " + " ".join(f"2000,A,{age},100" for age in [*range(6), "6+"]),
        deaths="period,region,age,count 2000-2002,A,2,8 2000-2002,A,3,4 2000-2002,A,4-5,6 2000-2002,A,6+,50",
    )
    memory.run(study)

    growth = "SELECT cohort, {} FROM v_components_of_growth"
    assert memory.keyed(growth.format("initial_population")) == pytest.approx({"0-1": 200, "2-3": 200, "4+": 300})
    assert memory.keyed(growth.format("deaths")) == pytest.approx({"0-1": 3, "2-3": 9 + 3, "4+": 3 + 50})


def test_stocks_from_mid_period_ones(memory):
    ages = ["0-4", "5-9", "10-14", "15-19", "20+"]
    mid = {
        "1995-2000": [100, 110, 120, 130, 500],
        "2000-2005": [140, 104, 112, 124, 520],
        "2005-2010": [90, 136, 100, 108, 530],
    }
    tables = {
        "mid_population": [
            {"period": period, "region": "A", "age": age, "count": count}
            for period, counts in mid.items()
            for age, count in zip(ages, counts, strict=True)
        ],
        "deaths": "period,region,age,count 2000-2005,A,5-9,4",
    }
    immigration = "period,region,age,count 2000-2005,A,5-9,20"
    closed = memory.run(memory.study(ages_at("start", "deaths"), **tables))
    open_ = memory.run(memory.study(ages_at("start", "deaths", "immigration"), **tables, immigration=immigration))

    def ends(run):
        query = "SELECT initial_population, final_population FROM v_components_of_growth WHERE cohort = '5-9'"
        return list(memory.rows(f"{query} AND run_id = {run.run_id}")[0].values())

    assert ends(closed) == pytest.approx([108 + 2, 108 - 2])
    assert ends(open_) == pytest.approx([(100 + 110 + 104 + 112) / 4, (104 + 112 + 100 + 108) / 4])


def test_infants_in_all_ages_transitions_and_in_moves_by_ratio(memory):
    moves = '[method]\nmoves = "ratio"\n[tables]\nmigration = { counts = "moves", moves_per_migrant = 1.25 }'
    transitions = memory.cells(memory.run(memory.study(**ALL_AGES)))
    by_ratio = memory.cells(memory.run(memory.study(moves, **ALL_AGES)))

    existed, born = (("2000-2005", "all", "all", state, "A", "survived", "B") for state in ("existed", "born"))
    assert [transitions[existed], transitions[born]] == pytest.approx([100, 0.5 * 100 * 80 / 1000])
    assert [by_ratio[existed], by_ratio[born]] == pytest.approx([80 * 1000 / 1040, 80 * 40 / 1040])


def test_immigration_rates_can_share_out_a_total(memory):
    study = memory.study(
        **ALL_AGES,
        immigration="period,region,rate 2000-2005,A,0.7 2000-2005,B,0.2",
        emigration="period,region,count",
        immigration_total="period,count 2000-2005,200",
    )

    cells = memory.cells(memory.run(study, {"method.immigration_base": "total"}))

    assert cells["2000-2005", "all", "all", "existed", "external", "survived", "A"] == pytest.approx(140)


def test_overrides_for_infants_and_for_one_period(work):
    overrides = {"method.infants.death_exposure": "initial", 'periods."2010-2015".method.death_exposure': "average"}
    work.run(SEEDS / "synthetic", overrides)

    rows = work.rows("""
        SELECT period, cohort, death_exposure, initial_population, g.births, final_population
        FROM v_vital_rates JOIN v_components_of_growth g USING (period, sex, cohort, region)
        WHERE cohort IN ('born', '20-24')""")
    for row in rows:
        average = row["death_exposure"] == pytest.approx(
            (row["initial_population"] + row["final_population"]) / 2, abs=1e-6
        )
        if row["cohort"] == "born":
            assert row["death_exposure"] == pytest.approx(row["births"] / 2)
        elif row["period"] == "2010-2015":
            assert average
    assert len(rows) == 48


@pytest.mark.parametrize(("fertile", "sexes"), [("male", ["male"]), ("both", ["female", "male"])])
def test_fertility_rates_are_of_the_fertile_sex(work, fertile, sexes):
    work.run(STARTER, {"births.fertile_sex": fertile, "births.exposure": "initial"})

    place = {"region": "North", "age": "20-29"}.items()
    (births,) = (float(row["count"]) for row in read_table(STARTER / "births.csv") if place <= row.items())
    stocks = [row for row in read_table(STARTER / "population.csv") if place <= row.items() and row["year"] == "2010"]
    rate = births / sum(float(row["count"]) for row in stocks if row["sex"] in sexes)
    rates = work.keyed("SELECT sex, fertility_rate FROM v_vital_rates WHERE region = 'North' AND cohort = '20-29'")
    assert rates == pytest.approx({"female": 0} | dict.fromkeys(sexes, rate))


@pytest.mark.parametrize(
    ("tables", "settings", "expected"),
    [
        ({"deaths": None}, {}, "Add deaths for 2000-2005 for closure 'forward'; or the population of 2005 for"),
        (
            {"immigration": "period,region,count 2000-2005,A,5"},
            {},
            "the population of 2005 for closure 'residual_emigrants'",
        ),
        (
            {},
            {"method.closure": "backcast"},
            "needs the population of 2005. With these tables, closure 'forward' would work",
        ),
        ({}, {"method.moves": "markov"}, "needs moves in every table, but migration counts transitions"),
        ({}, {"method.moves": "ratio", "tables.migration.counts": "moves"}, "needs the moves per migrant of migration"),
        (
            dict.fromkeys(("emigration", "net_immigration"), "period,region,count 2000-2005,A,5"),
            {},
            "has both net_immigration and emigration",
        ),
        ({}, {'periods."1990-1995".method.closure': "forward"}, "The study has no period 1990-1995"),
    ],
)
def test_what_cannot_be_solved_is_refused(memory, tables, settings, expected):
    assert expected in memory.refusal(memory.study(**ALL_AGES | tables), settings)
