"""Lexis triangles and years of birth, against synthetic lives whose cohorts are known."""

import re
import shutil
from collections import Counter

import numpy as np
import pytest
from audited import in_triangles, small
from docs.pages import PAGES, blocks
from support import assert_same_cells, read_table

import popaccounts

DEATHS = "SELECT cohort, sum(people) FROM v_cells WHERE final_state = 'died' GROUP BY cohort"
TINY = {
    "population": "year,region,age,count 2020,A,0,1000 2020,A,1+,9000",
    "births": "period,region,count 2020,A,1000",
}


def tiny(memory, deaths, settings=None):
    folder = memory.study(settings, **TINY)
    (folder / "deaths.csv").write_text(deaths.replace(";", "\n"), encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("lower", "upper"),
    [("Lower", "Upper"), ("TL", "TU"), ("lower triangle", "Upper Lexis triangle"), ("Inférieur", "Supérieur")],
)
def test_triangles_go_to_their_cohorts(memory, lower, upper):
    rows = f"2020,A,0,{lower},7;2020,A,0,{upper},3;2020,A,0,Total,10;2020,A,1+,{lower},1;2020,A,1+,{upper},90"
    memory.run(tiny(memory, f"period,region,age,triangle,count;{rows};Total,,,,101"))
    assert memory.keyed(DEATHS) == pytest.approx({"born": 7, "0": 4, "1+": 90})


def test_an_unknown_triangle_is_shared_and_noted(memory):
    rows = "2020,A,0,L,7;2020,A,0,U,3;2020,A,0,Unknown,10;2020,A,1+,U,90"
    run = memory.run(tiny(memory, f"period,region,age,triangle,count;{rows}", "method.infant_death_share = 0.8"))
    assert memory.keyed(DEATHS) == pytest.approx({"born": 15, "0": 5, "1+": 90})
    assert any("10 in 1 rows are taken by age alone" in note for note in run.notes)


@pytest.mark.parametrize(
    ("columns", "years", "summed", "ending"),
    [
        ("age triangle", 1, False, False),
        ("age birth_year", 1, False, False),
        ("age birth_year", 1, False, True),
        ("birth_year", 1, False, False),
        ("birth_year triangle", 1, False, False),
        ("age triangle", 5, True, False),
        ("age birth_year", 5, True, False),
        ("age birth_year", 5, False, False),
        ("birth_year", 5, False, False),
    ],
)
def test_deaths_of_known_lives(memory, columns, years, summed, ending):
    random = np.random.default_rng(3)
    born, died = random.uniform(1980, 2000 + years, 3000), random.uniform(2000, 2000 + years, 3000)
    counts, expected = Counter(), Counter()
    for birth, death in zip(born[born < died], died[born < died], strict=True):
        own = {"age": int(death - birth), "birth_year": int(birth) + ending}
        own["triangle"] = "lower" if birth % 1 < death % 1 else "upper"
        counts[int(death) if summed else 2000 + ending, *(own[name] for name in columns.split())] += 1
        first = int((2000 - birth) // years * years)
        expected["born" if first < 0 else f"{first}-{first + 4}" if years == 5 else str(first)] += 1
    deaths = [
        dict(zip(["period", *columns.split()], key, strict=True), region="A", count=n) for key, n in counts.items()
    ]
    stocks = [{"year": 2000, "region": "A", "age": age, "count": 900} for age in [*range(30), "30+"]]
    own = {"sum_into": ["2000-2005"]} if summed else {"period_years": years, "year": "ending" if ending else "starting"}
    study = memory.study(population=stocks, deaths=deaths, births=f"period,region,count 2000-{2000 + years},A,5000")
    memory.run(study, {"tables.deaths": own})
    assert memory.keyed(DEATHS) == pytest.approx(dict(expected))


def test_births_go_to_the_mothers_cohort(work):
    births = "period,region,age,triangle,count 2000-2005,A,15-19,lower,30 2000-2005,A,15-19,upper,8"
    work.run(work.study(**small("event", births=births)))
    found = work.keyed("SELECT mother_age_id // 1000, value FROM knowns WHERE mother_age_id > 0 AND NOT is_rate")
    assert found == {10: 30, 15: 8}
    triangles = work.keyed("SELECT line, triangle FROM v_inputs WHERE table_name = 'births'")
    assert triangles == {2: "lower", 3: "upper"}


@pytest.mark.parametrize(("model", "years"), [("aggregate", 5), ("age_group", 5), ("age_group", 2)])
def test_other_models_add_triangles_up(memory, model, years):
    plain = {name: text.replace("2000-2005", f"2000-{2000 + years}") for name, text in small("event", "moves").items()}
    one, other = (memory.run(memory.study(**study), {"model": model}) for study in (in_triangles(years), plain))
    assert_same_cells(memory.cells(one), memory.cells(other))


@pytest.mark.parametrize(
    ("deaths", "settings", "message"),
    [
        ("age,triangle,count;2020,A,0,1,7", "", "line 2: '1' is not a Lexis triangle"),
        ("age,triangle,count;2020,A,0,L,7;2020,A,0,lower,7", "", "line 3: The row repeats"),
        ("age,triangle,count;2020,A,0,L,7;2020,A,0,U,3;2020,A,0,Total,20", "", "line 4: The total over triangle"),
        ("age,triangle,rate;2020,A,0,L,0.1", "", "line 2: Rates cannot"),
        ("age,triangle,count;2020,A,0,L,7", 'tables.deaths.age = "start"', "Remove the setting `age`"),
        ("age,birth_year,count;2020,A,0,2020,7;2020,A,0,2018,1", "", "line 3: Nobody with that year of birth"),
        ("birth_year,count;2020,A,2020,7;2020,A,2021,1", "", "line 3: Nobody with that year of birth"),
    ],
)
def test_refusals(memory, deaths, settings, message):
    assert message in memory.refusal(tiny(memory, f"period,region,{deaths}", settings))


def test_the_childs_year_of_birth_is_not_the_mothers(memory):
    births = "period,region,birth_year,count 2020,A,2020,1000"
    run = memory.run(memory.study(**TINY | {"births": births}, deaths="period,region,count"))
    assert any("those of the children" in note for note in run.notes)
    assert memory.value("SELECT sum(people) FROM v_cells WHERE cohort = 'born'") == 1000


def test_greenlands_regions_from_the_recipe(work, real_studies):
    (recipe,) = (block.text for block in blocks(PAGES["docs/guides/recipes.md"]) if "reg_popn_region" in block.text)
    assert len(recipe.splitlines()) <= 20
    folder = work.study(recipe)
    for name in set(re.findall(r"reg_\w+\.csv", recipe)):
        shutil.copyfile(real_studies.parent / "office_files" / "greenland_regions" / name, folder / name)
    work.run(folder)
    finals = work.keyed("SELECT period, region, sum(final_population) FROM v_components_of_growth GROUP BY ALL")
    assert finals["2019-2020", "Kommuneqarfik Sermersooq"] == pytest.approx(23_355)
    published = Counter()
    for row in read_table(folder / "reg_popn_region.csv"):
        published[f"{int(row['time']) - 1}-{row['time']}", row["region"]] += int(row["count"])
    assert len(finals) == 50
    assert finals == pytest.approx({key: published[key] for key in finals}, rel=0.0065)
    infants = sum(
        int(row["count"])
        for row in read_table(folder / "reg_deaths_region.csv")
        if (row["age"], row["triangle"]) == ("0", "Lower")
    )
    at_home = DEATHS.replace("GROUP", "AND destination NOT IN ('external', 'pool') GROUP")
    assert work.keyed(at_home)["born"] == pytest.approx(infants)
    assert not work.rows("SELECT * FROM v_findings WHERE kind IN ('year_shift', 'age_timing')")
    assert popaccounts.verify(db=work.db).passed
