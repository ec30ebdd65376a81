"""Each mistake is refused with its file, line and remedy, and nothing is written."""

import pytest


def edit(study, file, old, new):
    text = (study / file).read_text()
    assert old in text
    (study / file).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        (
            "deaths.csv",
            "North,female,10-19",
            "Nort,female,10-19",
            "line 3: Unknown region 'Nort'. Did you mean 'North'?",
        ),
        ("deaths.csv", "North,female,10-19", "North,female,0-9", "line 3: The row repeats the key of line 2"),
        ("deaths.csv", "North,female,10-19,", "North,female,10-19,-", "line 3: The count '-"),
        ("deaths.csv", "North,female,10-19,", "North,female,10-19,x", "is not a number"),
        ("deaths.csv", "North,female,10-19,", "North,female,10-19,1,", "line 3: The row has 6 fields"),
        ("deaths.csv", "North,female,10-19", "North,female,10-24", "line 3: The ages 10-24 and 20-29 overlap"),
        ("deaths.csv", "North,female,10-19", "North,female,teens", "line 3: 'teens' is not an age"),
        ("deaths.csv", "2010-2020,North,female,10-19", "2012-2020,North,female,10-19", "line 3: The periods"),
        ("deaths.csv", "count", "dead", "line 1: There is no column 'count' or 'rate'"),
        (
            "population.csv",
            "2010,North,female,10-19",
            "1999,North,female,10-19",
            "missing for North, female, age 10-19",
        ),
        ("population.csv", ",10-19,", ",10-14,", "gap at ages 15-19"),
        ("study.toml", 'deaths = { age = "end" }', "", 'write deaths = { age = "event" }'),
        ("study.toml", "title =", "titel =", "line 3: Unknown setting 'titel'. Did you mean 'title'?"),
        ("study.toml", 'births = { age = "start" }', 'births = { age = "mid" }', "line 15: 'tables.births.age' cannot"),
        ("study.toml", "[tables]", "[tables", "line 10: This is not valid TOML"),
    ],
)
def test_a_mistake_is_named(work, file, old, new, expected):
    study = work.study(like="starter")
    edit(study, file, old, new)

    problems = work.refusal(study)

    assert file in problems
    assert expected in problems


def test_all_problems_are_listed_at_once(work):
    study = work.study(like="starter")
    edit(study, "study.toml", "title =", "titel =")
    edit(study, "births.csv", "South,20-29", "Suoth,20-29")
    edit(study, "deaths.csv", "North,female,10-19,", "North,female,10-19,nan")
    edit(study, "population.csv", "2010,South,male,0-9", "1999,South,male,0-9")

    files = [line.split(",")[0] for line in work.refusal(study).splitlines()]

    assert sorted(files) == ["births.csv", "deaths.csv", "population.csv", "study.toml"]


def test_age_groups_must_fit_the_period(work):
    study = work.study(like="starter")
    for name in ("migration", "immigration", "emigration", "deaths", "births"):
        edit(study, f"{name}.csv", "2010-2020", "2010-2011")

    assert "do not fit 1-year periods" in work.refusal(study, {"model": "cohort"})


def test_an_override_is_blamed_on_the_flag(work):
    problems = work.refusal(work.study(like="starter"), {"method.tolerence": 1e-6})

    assert problems == "--set: Unknown setting 'method.tolerence'. Did you mean 'tolerance'?"
