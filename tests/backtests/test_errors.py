"""A backtest's figures, against calculations that share none of its code. All the small studies are synthetic."""

import csv
import io
import json
from collections import defaultdict
from statistics import mean

import pytest
from support import SEEDS, Memory, read_table

import popaccounts

COLUMNS = ["method", "horizon", "origins", "total_error", "age_error", "bias", "coverage"]
FLOWS = ("births", "deaths", "migration", "immigration", "emigration")
SYNTHETIC = SEEDS / "synthetic"
TIMINGS = (SYNTHETIC / "study.toml").read_text().partition("# The scenarios")[0]
STOCKS = {"A": [1000, 1100, 1200, 1250], "B": [500, 480, 470, 450]}


def first_age(label):
    return int(label.rstrip("+").split("-")[0])


def stock(rows, year, value="count"):
    people = defaultdict(float)
    for row in rows:
        if int(row["year"]) == year:
            people[row["region"], row["sex"], first_age(row["age"])] += float(row[value])
    return people


def textbook_step(earlier, base, now, years, top):
    """Hamilton and Perry's rule as it is taught, for age groups that are as wide as the step."""

    def women(people, region):
        return sum(people[region, "female", age] for age in range(15, 50, years))

    def reaching(people, region, sex, age):
        return people[region, sex, age - years] + people[region, sex, age] * (age == top)

    later = {key: base[key] / reaching(earlier, *key) * reaching(now, *key) for key in base if key[2]}
    return later | {key: base[key] / women(base, key[0]) * women(later, key[0]) for key in base if not key[2]}


def cases(study, folder, origins, last):
    """(method, horizon, origin, projected, published), from copies of the study whose files end at each origin."""
    stocks, found = read_table(study / "population.csv"), []
    for origin in origins:
        cut = {
            name: [r for r in read_table(study / f"{name}.csv") if int(r["period"][-4:]) <= origin] for name in FLOWS
        }
        cut["population"] = [row for row in stocks if int(row["year"]) <= origin]
        (folder / str(origin)).mkdir()
        copy = Memory(folder / str(origin)).study((study / "study.toml").read_text(), **cut)
        solved = popaccounts.solve(copy, settings={"projection.periods": (last - origin) // 5}).components.to_pylist()
        survivors = [
            row | {"year": row["end_year"], "age": "0" if row["cohort"] == "born" else str(row["age_from"] + 5)}
            for row in solved
        ]
        earlier, base = stock(stocks, origin - 5), stock(stocks, origin)
        by_rule = base
        for horizon, year in enumerate(range(origin + 5, last + 1, 5), 1):
            by_rule = textbook_step(earlier, base, by_rule, 5, max(age for *_, age in base))
            guesses = {
                "study": stock(survivors, year, "final_population"),
                "no_change": base,
                "hamilton_perry": by_rule,
            }
            found += [(method, horizon, origin, own, stock(stocks, year)) for method, own in guesses.items()]
    return found


def expected_rows(found, by, stocks):
    totals, cells, origins = defaultdict(list), defaultdict(list), defaultdict(set)
    for method, horizon, origin, ours, theirs in found:
        pairs, at_origin = defaultdict(lambda: [0, 0]), stock(stocks, origin)
        digits = {region: len(str(int(sum(n for k, n in at_origin.items() if k[0] == region)))) for region, *_ in ours}
        for side, people in enumerate((ours, theirs)):
            for (region, sex, age), count in people.items():
                group, size = "85+" if age >= 85 else f"{age}-{age + 4}", 10 ** (digits[region] - 1)
                labels = {"origin": origin, "region": region, "age": group, "size": f"{size:,}-{size * 10 - 1:,}"}
                key = method, horizon, *(labels[name] for name in by)
                pairs[key, region, None][side] += count
                pairs[key, region, (sex, group)][side] += count
                origins[key].add(origin)
        for (key, _, cell), (projected, published) in pairs.items():
            (cells if cell else totals)[key].append(100 * (projected / published - 1))
    return {
        key: pytest.approx([len(origins[key]), mean(map(abs, own)), mean(map(abs, cells[key])), mean(own), None])
        for key, own in totals.items()
    }


def keyed(table, by=()):
    return {
        (row["method"], row["horizon"], *(row[name] for name in by)): [row[name] for name in COLUMNS[2:]]
        for row in table.to_pylist()
    }


def notes(table):
    return table.schema.metadata[b"notes"].decode()


def ageless(memory, stocks=STOCKS, settings="", **more):
    """Closed regions, in which 10 die each year, and births make up the rest of the growth."""
    years = [
        (f"{2000 + at}-{2001 + at}", code, own[at + 1] - own[at])
        for code, own in stocks.items()
        for at in range(len(own) - 1)
    ]
    tables = {
        "population": [
            {"year": 2000 + at, "region": code, "count": count}
            for code, own in stocks.items()
            for at, count in enumerate(own)
        ],
        "births": [{"period": period, "region": code, "count": max(gain, 0) + 10} for period, code, gain in years],
        "deaths": [{"period": period, "region": code, "count": max(-gain, 0) + 10} for period, code, gain in years],
    }
    return memory.study('projection = { births = "counts", deaths = "counts" }\n' + settings, **tables | more)


@pytest.fixture(scope="module")
def synthetic_cases(tmp_path_factory):
    return cases(SYNTHETIC, tmp_path_factory.mktemp("cut"), (2010, 2015), 2020)


@pytest.mark.parametrize("by", [(), ("size",), ("age",), ("origin", "region", "age")])
def test_errors_are_those_of_studies_whose_files_end_at_the_origin(synthetic_cases, by):
    table = popaccounts.backtest(SYNTHETIC, by=by)

    assert keyed(table, by) == expected_rows(synthetic_cases, by, read_table(SYNTHETIC / "population.csv"))
    assert by or table.column_names == COLUMNS


def test_australia_reaches_the_stock_beyond_its_flows(real_studies, tmp_path):
    study = real_studies / "au_states"
    found = cases(study, tmp_path, (2001, 2006, 2011), 2016)

    assert keyed(popaccounts.backtest(study)) == expected_rows(found, (), read_table(study / "population.csv"))


def test_without_ages_the_rule_continues_the_last_growth(memory):
    table = popaccounts.backtest(ageless(memory))

    def row(a, b):
        errors = [100 * (a / 1250 - 1), 100 * (b / 450 - 1)]
        return pytest.approx([1, mean(map(abs, errors)), None, mean(errors), None])

    assert {key: own for key, own in keyed(table).items() if key[1] == 2} == {
        ("study", 2): row(1100 + 2 * 100, 480 - 2 * 20),
        ("no_change", 2): row(1100, 480),
        ("hamilton_perry", 2): row(1100 * 1.1**2, 480 * 0.96**2),
    }
    assert table["origins"].to_pylist() == [2, 2, 2, 1, 1, 1]
    assert "With no ages there is no age_error" in notes(table)


def test_the_horizon_limits_the_rows_and_not_their_figures(memory):
    study = ageless(memory)
    whole = popaccounts.backtest(study, horizon=9)

    assert popaccounts.backtest(study, horizon=1).to_pylist() == whole.to_pylist()[:3]
    assert "only to a horizon of 2" in notes(whole)


def test_a_region_that_empties_is_left_out_and_counted(memory):
    table = popaccounts.backtest(ageless(memory, {"A": [1000, 1100, 1250], "B": [500, 480, 0]}))

    assert keyed(table)["study", 1] == pytest.approx([1, 4, None, -4, None])
    assert "are left out: 1." in notes(table)


def test_regions_that_merge_are_compared_on_the_latest_boundaries(memory):
    parts = {"A1": [600, 660, 700, 720], "A2": [400, 440, 500, 530], "B": STOCKS["B"]}
    table = popaccounts.backtest(ageless(memory, parts, region_changes="old_region,new_region A1,A A2,A"))

    assert keyed(table) == {k: pytest.approx(v) for k, v in keyed(popaccounts.backtest(ageless(memory))).items()}
    assert "latest boundaries" in notes(table)


def test_unstated_boundary_changes_are_pointed_out(real_studies):
    assert "Boundaries seem to have changed by 2014" in notes(
        popaccounts.backtest(real_studies / "nl_corop", horizon=1)
    )


def test_between_censuses_the_flows_carry_the_stock_to_the_origin(memory):
    study = ageless(memory, {"A": [1000, 1100, 1300, 1400, 1600]})
    (study / "population.csv").write_text("year,region,count\n2000,A,1000\n2002,A,1300\n2004,A,1600\n")
    table = popaccounts.backtest(study)

    assert table["horizon"].to_pylist() == [2, 2, 2]
    assert table["bias"].to_pylist() == pytest.approx([100 * (n / 1600 - 1) for n in (1700, 1300, 1300 * 1.3)])


def test_a_stock_that_lacks_a_region_is_not_compared_with(memory):
    study = ageless(memory)
    with (study / "population.csv").open("a") as file:
        file.write("2004,A,1300\n")
    table = popaccounts.backtest(study)

    assert table.to_pylist() == popaccounts.backtest(ageless(memory)).to_pylist()
    assert "The stocks of 2004 lack some regions" in notes(table)


def test_a_target_is_not_taken_for_a_published_stock(memory):
    study = ageless(memory, immigration="period,region,count", emigration="period,region,count")
    with (study / "population.csv").open("a") as file:
        file.write("2004,A,1300\n2004,B,440\n")
    aimed = popaccounts.backtest(study, settings={"projection.periods": 1})
    shown = popaccounts.backtest(study, settings={"projection.periods": 1, "projection.targets": False})

    assert (max(aimed["horizon"].to_pylist()), max(shown["horizon"].to_pylist())) == (2, 3)
    assert "The stocks of 2004 are targets" in notes(aimed)


def test_origins_with_too_few_base_periods_are_named(memory):
    table = popaccounts.backtest(ageless(memory), settings={"projection.base_periods": 2}, by="origin")

    assert set(table["origin"].to_pylist()) == {2002}
    assert "No projection starts in 2001. With what was known then: The study does not have 2" in notes(table)


def test_a_study_that_sums_its_ages_has_no_errors_by_age_of_its_own(memory, synthetic_cases):
    table = popaccounts.backtest(memory.study(TIMINGS, like="synthetic"), settings={"model": "aggregate"})
    expected = expected_rows(synthetic_cases, (), read_table(SYNTHETIC / "population.csv"))

    for key, row in keyed(table).items():
        assert row[2] is None if key[0] == "study" else row == expected[key]
    assert "only the simple rules have errors by age" in notes(table)


def test_wide_age_groups_are_compared_as_they_are(memory):
    def widened(name):
        sums = defaultdict(float)
        for row in read_table(SYNTHETIC / f"{name}.csv"):
            age, count = first_age(row.pop("age")), float(row.pop("count"))
            sums[(*row.items(), ("age", "0-14" if age < 15 else "15-64" if age < 65 else "65+"))] += count
        return [dict(key, count=count) for key, count in sums.items()]

    wide = {name: widened(name) for name in ("population", *FLOWS)}
    table = popaccounts.backtest(memory.study(TIMINGS, like="synthetic", **wide), by=["origin", "age"])
    then, now = stock(wide["population"], 2015), stock(wide["population"], 2020)

    assert "compared as 0-14, 15-64, 65+" in notes(table)
    assert keyed(table, ("origin", "age"))["no_change", 1, 2015, "65+"][2] == pytest.approx(
        mean(100 * abs(then[key] / now[key] - 1) for key in now if key[2] == 65)
    )
    assert table["age_error"].null_count == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "The horizon cannot be 0"),
        ({"horizon": 1.5}, "The horizon cannot be 1.5"),
        ({"by": "sizes"}, "Did you mean 'size'?"),
        ({"by": "age"}, "no errors by age"),
        ({"settings": {"projection.base_periods": 3}}, "No past year can be projected from"),
    ],
)
def test_what_cannot_be_done_is_refused(memory, arguments, message):
    with pytest.raises(popaccounts.InputError, match=message):
        popaccounts.backtest(ageless(memory), **arguments)


def test_one_period_is_too_short_a_history(memory):
    with pytest.raises(popaccounts.InputError, match=r"too short .* flows for 2000-2001, and stocks for 2000, 2001"):
        popaccounts.backtest(ageless(memory, {"A": [1000, 1100]}))


def test_mid_period_stocks_are_refused(memory):
    mid = "period,region,count 2000-2001,A,1050 2001-2002,A,1150 2002-2003,A,1225"

    with pytest.raises(popaccounts.InputError, match=r"mid_population.csv: .* these are at mid-period"):
        popaccounts.backtest(ageless(memory, {"A": STOCKS["A"]}, population=None, mid_population=mid))


def test_the_command_prints_each_format_and_writes_nothing(cli, tmp_path):
    file = SEEDS / "synthetic_components.csv"
    expected = popaccounts.backtest(file, horizon=2).to_pylist()
    as_json, as_csv = (cli("backtest", file, "--horizon", 2, "--format", form) for form in ("json", "csv"))
    printed = cli("backtest", file, "--by", "size", "--by", "origin", "--set", "projection.base_periods=2")

    assert json.loads(as_json.out) == expected
    assert [float(row["bias"]) for row in csv.DictReader(io.StringIO(as_csv.out))] == [r["bias"] for r in expected]
    assert printed.out.split()[:5] == ["method", "horizon", "size", "origin", "origins"]
    assert "No projection starts in" in printed.err
    assert list(tmp_path.iterdir()) == []
