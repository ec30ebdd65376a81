"""Random synthetic studies whose tables differ in every way. Each is refused clearly, or gives accounts that verify."""

import os
from contextlib import suppress
from itertools import pairwise, product

import numpy as np
import pytest

import popaccounts

SEEDS = range(*map(int, os.environ.get("POPACCOUNTS_TEST_SEEDS", "0 24").split()))
REGIONS = ("A", "B", "C")
FIELDS = {"migration": "internal_out", "in_migration": "internal_in", "out_migration": "internal_out"}


def age_groups(random, step, top, first=0):
    """Labels from `first` up to an open group at or below `top`: in even steps, or with some bounds left out."""
    bounds = list(range(0, top + 1, step))
    if random.random() < 0.5:
        bounds = [0, *(bound for bound in bounds[1:] if random.random() < 0.6)]
    bounds = [first, *(bound for bound in bounds if bound > first)]
    closed = [f"{lower}-{upper - 1}" if upper > lower + 1 else str(lower) for lower, upper in pairwise(bounds)]
    return [*closed, f"{bounds[-1]}+"]


def draw_study(seed):
    """The tables of a study as lists of rows, and its settings."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    years = pick(1, 5, 5, 10)
    top = years * pick(3, 4, 6) if years > 1 else pick(4, 18)
    regions, sexes = REGIONS[: pick(1, 2, 3)], pick(["all"], ["female", "male"], ["female", "male"])
    dates = [2000 + years * n for n in range(pick(2, 2, 3))]
    periods = [f"{one}-{other}" for one, other in pairwise(dates)]
    even = [*(f"{a}-{a + years - 1}" if years > 1 else str(a) for a in range(0, top, years)), f"{top}+"]
    stock_ages = pick(even, even, even, age_groups(random, pick(1, years), top), ["all"])

    def rows(size, ages, sexes, **keys):
        keys |= {"sex": sexes, "age": ages}
        mean = size / len(ages) / len(sexes)
        labelled = (dict(zip(keys, key, strict=True)) for key in product(*keys.values()))
        kept = (row for row in labelled if "origin" not in row or row["origin"] != row["destination"])
        return [row | {"count": int(random.poisson(mean))} for row in kept]

    tables = {
        "population": rows(20_000, stock_ages, sexes, year=pick(dates, dates, dates[:1], dates[-1:]), region=regions)
    }
    settings = {"model": pick(None, None, "cohort", "cohort", "aggregate", "age_group")}
    internal = pick(["migration"], ["migration"], ["in_migration", "out_migration"]) * (len(regions) > 1)
    for name in ["deaths", "births", *internal, *pick([], ["immigration", "emigration"], ["net_immigration"])]:
        timing, counts = pick("start", "end", "event", "event"), pick("moves", "moves", "transitions")
        first = years * (timing == "end" and counts == "transitions" and "migration" in name)
        places = {"origin": regions, "destination": regions} if name == "migration" else {"region": regions}
        own_sexes, tables[name] = pick(sexes, sexes, ["all"], ["female", "male"]), []
        for period in periods:
            if period == periods[0] or random.random() < 0.3:
                ages = pick(even[bool(first) :], age_groups(random, pick(1, years), top + pick(0, 0, years), first))
                ages = pick(ages, ages, ages, ages, ["all"])
            tables[name] += rows(400, ages, own_sexes, period=[period], **places)
        settings |= {f"tables.{name}.age": timing} | ({f"tables.{name}.counts": counts} if "migration" in name else {})
    settings |= {"balance.enabled": random.random() < 0.15, "projection.periods": pick(0, 0, 1)}
    add_oddities(random, tables, settings)
    return tables, {key: value for key, value in settings.items() if value}


def add_oddities(random, tables, settings):
    """At times: rates, a fitted matrix, a schedule, a merged region, mid-period stocks, a backcast, a life table."""

    def happens(chance=0.15):
        return random.random() < chance

    for name in ("deaths", "births", "migration", "emigration"):
        if name in tables and happens(0.1):
            tables[name] = [
                {key: row[key] for key in row if key != "count"} | {"rate": row["count"] / 5000} for row in tables[name]
            ]
    if "in_migration" in tables and happens(0.5):
        tables["in_migration"] = tables["out_migration"]
        settings |= {f"tables.in_migration.{key}": settings[f"tables.out_migration.{key}"] for key in ("age", "counts")}
        settings["method.destinations"] = "fitted"
    if happens():
        tables["schedules"] = [{"component": "deaths", "age": age, "rate": random.integers(3)} for age in ("0-2", "3+")]
    if happens() and any(row["region"] == "C" for row in tables["population"]):
        tables["region_changes"] = [{"old_region": "C", "new_region": code, "share": 0.5} for code in "AB"]
    if happens(0.1):
        period, first = tables["deaths"][0]["period"], tables["population"][0]["year"]
        stock = [row for row in tables.pop("population") if row.pop("year") == first]
        tables["mid_population"] = [row | {"period": period} for row in stock]
    settings |= {"projection.backward_periods": int(happens(0.1)), "life_table.method": happens() and "rates"}


def totals_to_keep(tables, settings):
    """By period and column of the components of growth. Other tables count only those who survive."""
    totals = {}
    for name, rows in tables.items():
        is_moves = settings.get(f"tables.{name}.counts") == "moves"
        # Where a table has no infants they are estimated on top of it.
        has_infants = settings.get(f"tables.{name}.age") != "start"
        # Moves between regions that are merged drop out.
        is_kept = name not in FIELDS or "region_changes" not in tables
        if "count" in rows[0] and is_kept and (name in ("births", "deaths") or (is_moves and has_infants)):
            for row in rows:
                key = row["period"], FIELDS.get(name, name.removeprefix("net_"))
                totals[key] = totals.get(key, 0) + row["count"]
    return totals


@pytest.mark.parametrize("seed", SEEDS)
def test_a_study_is_refused_clearly_or_keeps_its_totals_and_verifies(work, seed):
    tables, settings = draw_study(seed)

    try:
        work.run(work.study(**tables), settings)
    except popaccounts.InputError as error:
        refusals = error.problems
    except popaccounts.RunError:
        refusals = []
    else:
        refusals = None

    statuses = [row["status"] for row in work.rows("SELECT status FROM runs")]
    if refusals is not None:
        assert statuses == ([] if refusals else ["failed"])
        assert all(problem.file and problem.remedy for problem in refusals)
        return
    assert [text for check in popaccounts.verify(db=work.db).checks for text in check.failures] == []
    left_out = work.rows("SELECT message FROM v_findings WHERE kind = 'left_out'")
    rows = work.rows("SELECT * FROM v_components_of_growth WHERE period_kind = 'historical'")
    for (period, column), total in (
        totals_to_keep(tables, settings).items() if not settings.get("balance.enabled") else ()
    ):
        found = [row[column] for row in rows if row["period"] == period]
        assert not left_out
        assert not found or sum(found) == pytest.approx(total, rel=1e-6), column


def test_most_of_those_studies_run(memory):
    """Otherwise the test above would pass on refusals alone."""
    models = []
    for tables, settings in map(draw_study, range(24)):
        with suppress(popaccounts.InputError):
            models.append(popaccounts.check(memory.study(**tables), settings=settings).model)

    assert len(models) >= 12
    assert set(models) == {"cohort", "aggregate", "age_group"}
