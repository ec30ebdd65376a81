"""Small studies that between them use every method, and helpers to audit their runs."""

import re
import shutil

import duckdb
import pytest
from support import ages_at

import popaccounts

FLOWS = ("migration", "immigration", "emigration", "deaths", "births")
ALL_AGES = {
    "population": "year,region,count 2000,A,1000 2000,B,500 2005,A,930 2005,B,560",
    "births": "period,region,count 2000-2005,A,80 2000-2005,B,30",
    "deaths": "period,region,count 2000-2005,A,50 2000-2005,B,40",
    "migration": "period,origin,destination,count 2000-2005,A,B,100 2000-2005,B,A,20",
    "immigration": "period,region,count 2000-2005,A,30 2000-2005,B,10",
    "emigration": "period,region,count 2000-2005,A,35 2000-2005,B,20",
}
IN_MOVES = {f"tables.{name}.counts": "moves" for name in FLOWS[:3]}
AGES = ("0-4", "5-9", "10-14", "15-19", "20+")


def by_age(key, *counts):
    return " ".join(f"{key},{age},{count}" for age, count in zip(AGES, counts, strict=True))


def small(when="start", counts="transitions", **changes):
    """Two regions and five ages. B has nobody aged 5-9, and no deaths at 20+."""
    flow = "period,region,age,count "
    tables = {
        "population": "year,region,age,count "
        + by_age("2000,A", 90, 80, 70, 60, 200)
        + " "
        + by_age("2000,B", 9, 0, 7, 6, 5),
        "deaths": flow + by_age("2000-2005,A", 2, 1, 1, 3, 40),
        "births": flow + "2000-2005,A,10-14,50 2000-2005,A,15-19,40 2000-2005,B,15-19,8",
        "migration": "period,origin,destination,age,count " + by_age("2000-2005,A,B", 3, 4, 5, 6, 2),
        "immigration": flow + by_age("2000-2005,A", 4, 3, 2, 1, 1),
        "emigration": flow + by_age("2000-2005,A", 1, 2, 3, 2, 1),
    } | changes
    return tables | {"settings": ages_at(when, *(name for name in FLOWS if tables[name]), counts=counts)}


def over_two_years(study):
    """A study of 2000-2005 as one of 2000-2002, which its groups do not fit."""
    return {name: text and text.replace("2005", "2002") for name, text in study.items()}


def by_year(when, counts, closing=False):
    """The small study over two years, which its groups do not fit."""
    study = {name: text.replace("2000-2005", "2000-2002") for name, text in small(when, counts).items()}
    study["population"] += f" {by_age('2002,A', 140, 80, 70, 60, 180)} {by_age('2002,B', 14, 6, 9, 12, 9)}" * closing
    return study


def mid_stocks(*periods):
    rows = (
        by_age(f"{period},{region}", 90 + n, 80, 70 - n, 60, 200) for n, period in enumerate(periods) for region in "AB"
    )
    return "period,region,age,count " + " ".join(rows)


def by_region(**counts):
    return "period,region,count " + " ".join(f"2000-2005,{region},{count}" for region, count in counts.items())


TOTALS = {"in_migration": by_region(A=45, B=130), "out_migration": by_region(A=135, B=40)}
POOLED = ALL_AGES | TOTALS | {"migration": None, "other_change": by_region(A=7, B=-3)}
POOLED["settings"] = 'tables = { immigration.counts = "moves", emigration.counts = "moves" }'


def pooled(when, **changes):
    """The small study with a final stock, totals of internal migration, and other change. Nobody of 10-14 arrives."""
    flow = "period,region,age,count "
    study = small(when, "moves", **changes)
    study["population"] += f" {by_age('2005,A', 80, 85, 80, 70, 220)} {by_age('2005,B', 9, 12, 4, 14, 19)}"
    totals = {
        "in_migration": flow + by_age("2000-2005,B", 4, 5, 0, 7, 3) + " " + by_age("2000-2005,A", 1, 0, 0, 1, 1),
        "out_migration": flow + by_age("2000-2005,A", 4, 5, 5, 7, 3) + " " + by_age("2000-2005,B", 1, 0, 0, 1, 1),
        "other_change": flow + by_age("2000-2005,A", 1, -2, 0, 3, -1),
    }
    study["settings"] += "".join(f'{name} = {{ age = "{when}" }}\n' for name in totals)
    return study | totals


def in_triangles(years=5):
    """The small study by Lexis triangle. A third of each count is in the lower one, and emigrants have none."""
    study = small("event", "moves")
    for name in FLOWS:
        header, *rows = study[name].replace("2000-2005", f"2000-{2000 + years}").split()
        if name != "emigration":
            cells = [row.rsplit(",", 1) for row in rows]
            header = header.replace("count", "triangle,count")
            rows = [f"{key},lower,{int(n) // 3} {key},upper,{int(n) - int(n) // 3}" for key, n in cells]
        study[name] = " ".join([header, *rows])
    return study


def two_sexes(study, *names):
    """The study with these tables by sex. Men are half as many as women, rounded up."""
    study = dict(study)
    for name in names:
        header, *rows = study[name].split()
        cells = [row.rsplit(",", 1) for row in rows]
        rows = [f"{key},female,{n} {key},male,{(int(n) + 1) // 2}" for key, n in cells]
        study[name] = " ".join([header.replace("count", "sex,count"), *rows])
    return study


UNEVEN = two_sexes(
    small(
        "event",
        deaths="period,region,age,count 2000-2005,A,0-14,4 2000-2005,A,15+,43 2000-2005,B,all,3 2005-2010,A,all,50",
        births=by_region(A=90, B=8),
        migration="period,origin,destination,count 2000-2005,A,B,20",
        immigration="period,region,age,count 2000-2005,A,5-19,6 2000-2005,B,5-9,2",
        emigration="period,region,age,rate 2000-2005,A,0-9,0.02 2000-2005,A,10+,0.01",
    )
    | {"schedules": "component,age,rate migration,0-14,1 migration,15+,3"},
    "population",
)
POOLED_RATES = {
    "population": "year,region,age,count 2000,A,0,30 2000,A,1-4,70 2000,A,5-9,90 2000,A,10-14,80 2000,A,15+,40",
    "deaths": "period,region,age,rate 2000-2005,A,0,0.1 2000-2005,A,1-4,0.02 2000-2005,A,5-9,0.01 "
    "2000-2005,A,10-14,0.03 2000-2005,A,15+,0.2",
    "births": by_region(A=100),
    "settings": ages_at("event", "deaths"),
}


def by_route(period, **counts):
    return " ".join(f"{period},{route[0]},{route[1]},{count}" for route, count in counts.items())


THREE = {
    "population": "year,region,count 2000,A,1000 2000,B,500 2000,C,800 2005,A,990 2005,B,560 2005,C,770",
    "births": by_region(A=80, B=30, C=50),
    "deaths": by_region(A=50, B=40, C=45),
    "out_migration": by_region(A=100, B=40, C=60),
    "in_migration": by_region(A=55, B=90, C=50),
    "settings": 'method.destinations = "fitted"',
}
"""Totals to fit. Fewer arrive than leave."""
PLACES = "region,Latitude,Longitude A,52.4,4.9 B,51.9,4.5 C,53.2,6.6"


def fitted_by_cohort(when):
    """Three regions. At 10-14 nobody arrives, and at 15-19 more leave A than enter the others."""
    study, flow = pooled(when, migration=None), "period,region,age,count "
    del study["migration"]
    study["population"] += f" {by_age('2000,C', 50, 40, 40, 30, 90)} {by_age('2005,C', 4, 50, 40, 40, 115)}"
    study["out_migration"] += " " + by_age("2000-2005,C", 3, 2, 0, 0, 2)
    study["in_migration"] = flow + " ".join(
        by_age(f"2000-2005,{region}", *counts)
        for region, counts in {"A": (2, 1, 0, 3, 2), "B": (4, 4, 0, 4, 2), "C": (2, 2, 0, 1, 2)}.items()
    )
    study["settings"] += '[method]\ndestinations = "fitted"\n'
    return study


DEATHS_IN_BOTH = f"{small()['deaths']} {by_age('2000-2005,B', 1, 1, 0, 1, 2)}"


def crowded(study):
    """A study with 1,000 times the people, which is enough for hazards to be fitted."""
    return {
        name: re.sub(r",(-?\d+)(?= |$)", r",\g<1>000", text) if text and name != "settings" else text
        for name, text in study.items()
    }


def case(name, study, **settings):
    return pytest.param(study, {key.replace("__", "."): value for key, value in settings.items()}, id=name)


REDRAWN = {
    "population": "year,region,count 2000,A,1000 2000,B,500 2000,C,300 2005,A,750 2005,D,1040",
    "births": by_region(A=80, B=30, C=9),
    "deaths": "period,region,rate 2000-2005,A,0.05 2000-2005,B,0.08 2000-2005,C,0.02",
    "migration": "period,origin,destination,count 2000-2005,A,B,100 2000-2005,B,A,20 2000-2005,C,B,7",
    "immigration": by_region(A=30, B=10),
    "emigration": by_region(A=35, C=20),
    "region_changes": "old_region,new_region,share,year A,A,0.8,2003 A,B,0.1995,2003 B,D,,2004 C,D,,",
}

LEAST_SQUARES = {"balance.enabled": True, "balance.method": "least_squares"}


def errors(**by_table):
    return {f"tables.{table}.error": error for table, error in by_table.items()}


def with_history(study, periods=3, years=5):
    """A study of one period from 2000 as the last of several. Each earlier count of a flow is 0 to 3 larger."""
    study = dict(study)
    for name, text in study.items():
        if text and text.startswith("period,"):
            header, *rows = text.split()
            earlier = []
            for back in range(1, periods):
                for number, row in enumerate(rows):
                    *labels, count = row.split(",")[1:]
                    period = f"{2000 - back * years}-{2000 - (back - 1) * years}"
                    earlier.append(",".join([period, *labels, str(int(count) + (number + back) % 4)]))
            study[name] = " ".join([header, *earlier, *rows])
    opening = [row for row in study["population"].split() if row.startswith("2000,")]
    stocks = [f"{2000 - back * years}{row[4:]}" for back in range(1, periods) for row in opening]
    return study | {"population": " ".join([study["population"], *stocks])}


LEARNING = {"periods": 2, "mortality_trend": "fitted", "smoothing": "own_past"}
BY_SEX = two_sexes(small("event", "moves", deaths=DEATHS_IN_BOTH), "population", *FLOWS)
CONTROLS = (
    "year,sex,age,count 2010,female,0-4,90 2010,female,5-14,200 2010,female,15-17,50 2010,female,18+,330 "
    "2010,male,0-9,100 2010,male,10+,210 2015,,,1100"
)
TARGETS = [
    {"component": "births", "target": 1.4, "by": 2015},
    {"component": "deaths", "target": 50, "by": 2020, "regions": ["A"]},
    {"component": "immigration", "target": 9, "by": 2015},
    {"component": "migration", "target": 4, "regions": ["A"], "destinations": ["B"]},
]

CASES = [
    case("trend_and_smoothing", with_history(two_sexes(small(), "population", "deaths")), projection=LEARNING),
    case(
        "trend_and_smoothing_of_pool",
        with_history(pooled("start", migration=None, deaths=DEATHS_IN_BOTH)),
        projection=LEARNING | {"base_periods": 2, "deaths": "counts"},
    ),
    case(
        "trend_and_smoothing_of_age_groups",
        with_history(over_two_years(pooled("event", deaths=DEATHS_IN_BOTH)), 2, 2),
        projection=LEARNING | {"periods": 1},
    ),
    case(
        "trend_and_smoothing_of_transitions",
        with_history(ALL_AGES, 2),
        projection=LEARNING | {"method": "transition_rates"},
    ),
    case("smoothing_by_all_regions", pooled("start"), projection=LEARNING | {"backward_periods": 1}),
    case(
        "smoothing_with_a_bar_and_new_deaths",
        small(
            migration=f"{small()['migration']} 2000-2005,B,A,15-19,2",
            deaths=f"{DEATHS_IN_BOTH} {by_age('2010-2015,A', 1, 1, 1, 2, 30)}",
            barred="origin,destination,age B,A,0-14",
        ),
        projection=LEARNING | {"periods": 3},
    ),
    case("redrawn", REDRAWN, projection={"periods": 1}),
    case(
        "redrawn_by_cohort",
        small(region_changes="old_region,new_region,share B,A,0.7 B,South,0.3"),
        projection={"periods": 1},
    ),
    case("scaled", ALL_AGES | {"deaths": "period,region,count,UNIT_MULT 2000-2005,A,0.05,3 2000-2005,B,4,1"}),
    case(
        "components_file",
        {
            "components": "code,population_2000,births_2001,deaths_2001,internal_in_2001,internal_out_2001,"
            "special_change_2001,unattrib_2001,population_2001 "
            "A,1000,12,9,20,30,4,-1,996 B,500,6,5,30,20,2,2,515 Land,1500,18,14,50,50,6,1,1511",
            "settings": 'tables.components.year = "ending"',
        },
        projection={"periods": 1},
    ),
    case(
        "pool",
        POOLED,
        balance={"enabled": True, "method": "other_change"},
        projection={"periods": 2, "backward_periods": 1},
    ),
    case(
        "pool_scenario",
        POOLED | {"in_migration": None, "out_migration": None, "net_internal_migration": by_region(A=-90, B=90)},
        balance__enabled=True,
        projection={"periods": 1},
        scenarios__s__changes=[{"component": "migration", "scale": 2, "destinations": ["B"]}],
        history="regions",
    ),
    case(
        "unknown_ends",
        ALL_AGES | {"migration": f"{ALL_AGES['migration']} 2000-2005,A,Unknown,9 2000-2005,Unknown,B,6"},
        tables__migration__unknown_region="pool",
        projection={"periods": 1},
    ),
    case(
        "unknown_ends_by_cohort",
        small(
            "event",
            "moves",
            migration="period,origin,destination,age,count "
            + " ".join(by_age(f"2000-2005,{ends}", 3, 1, 2, 1, 2) for ends in ("A,B", "A,Unknown", "Unknown,B")),
        ),
        tables__migration__unknown_region="pool",
        balance__enabled=True,
    ),
    case(
        "summed_and_spread",
        ALL_AGES
        | {
            "population": "year,region,born,count 2000,A,here,900 2000,A,abroad,100 2000,B,here,500 "
            "2005,A,here,830 2005,A,abroad,100 2005,B,here,560",
            "deaths": by_region(A=50, B=40, Unknown=9),
        },
        tables__population__sum_over=["born"],
        tables__deaths__unknown_region="spread",
        balance__enabled=True,
    ),
    case("pool_with_matrix", ALL_AGES | TOTALS, projection={"periods": 1}),
    case(
        "net_with_matrix",
        ALL_AGES | {"net_internal_migration": by_region(A=-70, B=70)},
        method__closure="residual_migration",
    ),
    case("pool_by_cohort", pooled("start", migration=None), projection={"periods": 1}, balance__enabled=True),
    case(
        "pool_by_cohort_with_matrix",
        pooled("event"),
        projection={"periods": 1},
        balance={"enabled": True, "method": "other_change"},
        history="regions",
    ),
    case(
        "fitted_by_distance",
        THREE | {"regions": PLACES},
        tables__in_migration__counts="transitions",
        tables__out_migration__counts="transitions",
        balance__enabled=True,
        projection={"periods": 1, "backward_periods": 1},
    ),
    case(
        "fitted_future",
        THREE
        | {
            "out_migration": THREE["out_migration"] + " 2005-2010,A,50 2005-2010,B,30 2005-2010,C,40",
            "in_migration": THREE["in_migration"] + " 2005-2010,A,40 2005-2010,B,40 2005-2010,C,40",
        },
        projection={"periods": 2},
        scenarios__s__changes=[{"component": "migration", "scale": 2, "regions": ["A"], "destinations": ["B"]}],
    ),
    case(
        "fitted_by_cohort",
        fitted_by_cohort("start")
        | {"migration": "period,origin,destination,count " + by_route("1990-1991", AB=9, BA=4, CB=2, AC=1)},
        projection={"periods": 1},
    ),
    case(
        "fitted_without_pool",
        fitted_by_cohort("event")
        | {"other_change": None, "settings": fitted_by_cohort("event")["settings"].replace("other_change", "#")},
        projection={"periods": 1, "method": "transition_rates"},
    ),
    case("residual_migration", pooled("end", immigration=None, emigration=None), method__closure="residual_migration"),
    case("event", small("event", "moves"), method__migrant_death_rate="mean", method__death_exposure="average"),
    case("spread", UNEVEN, model="cohort", projection={"periods": 1}),
    case("spread_over_sexes", two_sexes(ALL_AGES, "population"), **IN_MOVES),
    case("spread_in_age_groups", two_sexes(by_year("event", "moves"), "population")),
    case("pooled_rates", POOLED_RATES),
    case(
        "between_censuses",
        ALL_AGES
        | {
            name: f"{ALL_AGES[name]} {ALL_AGES[name].split(' ', 1)[1].replace('2000-2005', '2005-2010')}"
            for name in FLOWS
        }
        | {"population": "year,region,count 2000,A,1000 2000,B,500"},
    ),
    case("triangles", in_triangles(), projection__periods=1),
    case("triangles_all_ages", in_triangles(), model="aggregate"),
    case("ratio", small(), method__moves="ratio", tables__migration={"counts": "moves", "moves_per_migrant": 1.2}),
    case("markov", small(counts="moves"), method__moves="markov", projection__periods=1),
    case("mid_period", small(population=None, mid_population=mid_stocks("2000-2005")), method__stayer_deaths="model"),
    case(
        "interpolated",
        small(population=None, emigration=None, mid_population=mid_stocks("1995-2000", "2000-2005", "2005-2010")),
    ),
    case(
        "age_groups", by_year("event", "moves"), projection={"periods": 1}, coefficients__e={"10-14": 0.7, "15-19": 0.3}
    ),
    case(
        "age_groups_pooled",
        by_year("event", "moves")
        | {
            "deaths": "period,region,age,rate " + by_age("2000-2002,A", 0.02, 0.01, 0.01, 0.03, 0.2),
            "births": "period,region,age,rate 2000-2002,A,0-14,0.1 2000-2002,A,15+,0.2",
            "migration": "period,origin,destination,age,count 2000-2002,A,B,2-4,3 2000-2002,A,B,5-14,9",
        },
        projection={"periods": 1},
    ),
    case(
        "age_groups_balanced",
        by_year("start", "transitions", closing=True),
        balance__enabled=True,
        projection={"periods": 1, "deaths": "counts"},
    ),
    case(
        "age_groups_pool",
        over_two_years(pooled("event", migration=None, births=by_region(A=90, B=8))),
        balance={"enabled": True, "method": "other_change"},
        projection={"periods": 1},
        scenarios__s__changes=[{"component": "migration", "scale": 2, "destinations": ["B"]}],
    ),
    case("age_groups_pool_with_matrix", over_two_years(pooled("end", deaths=DEATHS_IN_BOTH)), balance__enabled=True),
    case("age_groups_fitted", over_two_years(fitted_by_cohort("event")), projection={"periods": 1}),
    case(
        "age_groups_backcast",
        by_year("event", "moves", closing=True),
        method__closure="backcast",
        projection={"backward_periods": 1},
    ),
    case(
        "age_groups_mid_period",
        by_year("end", "transitions") | {"population": None, "mid_population": mid_stocks("2000-2002")},
    ),
    *(
        case(f"age_groups_residual_{name}", by_year("event", "moves", closing=True), method__closure=f"residual_{name}")
        for name in ("deaths", "emigrants", "migration")
    ),
    case("both_ways", small(), projection={"periods": 1, "backward_periods": 1}, history="regions"),
    case(
        "scenario",
        small(),
        projection={"periods": 1, "method": "transition_rates"},
        scenarios__s__changes=[{"component": "deaths", "scale": 0.5}],
    ),
    case(
        "targets",
        BY_SEX,
        projection={"periods": 2, "changes": [*TARGETS, {"component": "emigration", "scale": 0.5, "ages": "10+"}]},
        scenarios__s__changes=[{"component": "immigration", "scale": 0.5, "from": 2010}],
    ),
    case("age_groups_targets", over_two_years(BY_SEX), projection={"periods": 1, "changes": TARGETS}),
    case("control_totals", BY_SEX | {"control_totals": CONTROLS}, projection={"periods": 2, "changes": TARGETS[:2]}),
    case(
        "age_groups_control_totals",
        over_two_years(BY_SEX) | {"control_totals": "year,sex,age,count 2004,,0-9,300 2004,,10+,560"},
        projection={"periods": 1},
        history="regions",
    ),
    case(
        "all_ages_control_totals",
        ALL_AGES | {"control_totals": "year,group,count 2010,B,600"},
        projection={"periods": 1},
    ),
    case("counts", small(), projection={"periods": 2, "deaths": "counts", "births": "counts", "emigration": "counts"}),
    case("all_ages_residual", ALL_AGES | {"emigration": None}, method__migrant_deaths="whole_period"),
    case(
        "all_ages_moves",
        ALL_AGES | {"deaths": None},
        **IN_MOVES,
        projection={"periods": 1, "immigration": "rates"},
        method__immigration_base="final",
    ),
    case(
        "hazards",
        crowded(pooled("start", deaths=DEATHS_IN_BOTH)),
        method__migrant_deaths="hazards",
        projection={"periods": 1},
    ),
    case(
        "graduated",
        two_sexes(small("event", deaths=DEATHS_IN_BOTH), "population", "deaths"),
        method__lexis="graduated",
        projection={"periods": 1},
    ),
    case(
        "least_squares",
        ALL_AGES,
        **LEAST_SQUARES | errors(population=0.01, migration=0.1, emigration=0.3),
        tables__immigration__common_error=0.2,
        uncertainty__draws=3,
    ),
    case(
        "least_squares_by_cohort",
        pooled("start"),
        **LEAST_SQUARES | errors(population=0.02, births=0.02, in_migration=0.2, emigration=0.3, other_change=1.0),
        tables__deaths__rounded_to=5,
        uncertainty__draws=2,
        projection={"periods": 1},
    ),
    case("all_ages_hazards", crowded(ALL_AGES | {"emigration": None}), method__migrant_deaths="hazards"),
    case("all_ages_markov", ALL_AGES, **IN_MOVES, method__moves="markov", balance__enabled=True),
    case(
        "all_ages_simple", ALL_AGES, method__death_exposure="stayers", projection={"periods": 1, "backward_periods": 1}
    ),
    case("all_ages_transitions", ALL_AGES, projection={"periods": 1, "method": "transition_rates"}),
    case(
        "all_ages_total", ALL_AGES, method__immigration_base="total", projection={"periods": 1, "immigration": "rates"}
    ),
    case(
        "states",
        small(
            migration="period,origin,destination,count 2000-2005,A,B,40", barred="origin,destination,age B,A, A,B,0-9"
        ),
        model="cohort",
        states={"name": "stage", "born_into": "A"},
        projection={"periods": 1},
    ),
    case(
        "constrained",
        ALL_AGES
        | {"fixed_cells": "origin,destination A,B", "constraints": "period,side,region,count 2000-2005,died,A,55"},
        balance__enabled=True,
        history="regions",
    ),
    case(
        "opened_and_cleared",
        {
            "population": "year,region,count 2000,A,9 2000,B,9 2000,C,9 2000,D,9 2001,A,9 2001,B,9 2001,C,5 2001,D,13",
            "migration": "period,origin,destination,count 2000-2001,A,B,2",
            "deaths": "period,region,count",
        },
        balance__enabled=True,
    ),
]


def scenario_of(settings):
    return "s" if "scenarios.s.changes" in settings else None


def run_case(work, study, settings):
    """Leaves the case as the only run in the database."""
    return work.shared_run(work.study(**study), settings, scenario_of(settings))


def nodes(node):
    yield node
    for child in node.get("children", []):
        yield from nodes(child)


def assert_the_arithmetic_holds(tree):
    for node in nodes(tree):
        if "equation" in node:
            operands = {child["symbol"]: child["value"] for child in node["children"]}
            worked = eval(node["equation"], {"__builtins__": {"min": min, "max": max}}, operands)
            assert worked == pytest.approx(node["value"], rel=1e-9, abs=1e-9), node["name"]


def failures(db, **more):
    return [failure for check in popaccounts.verify(db=db, **more).checks for failure in check.failures]


def altered_copy(work, *statements):
    copy = shutil.copy(work.db, work.folder / "tampered.duckdb")
    with duckdb.connect(copy) as connection:
        for statement in statements:
            assert connection.execute(statement).fetchall()[0][0] > 0
    return copy


def tampered(work, *statements):
    return "\n".join(failures(altered_copy(work, *statements)))
