"""The mistakes of someone who has never written TOML, and whether the remedy that is offered works."""

import re
import tomllib

import pytest

import popaccounts
from popaccounts.study.settings_file import SettingsFile


@pytest.mark.parametrize(
    ("text", "line", "remedy"),
    [
        ("title = My study", 1, "Put text in quotes"),
        ("[tables]\nbirths = { constants = { period = 2014-2015 } }", 2, "Put text in quotes"),
        ("title = \u201cMy study\u201d\n", 1, "straight quotes"),
        ('title =\u00a0"My study"\n', 1, "no-break space"),
        ('[tables]\ndeaths = { file = "C:\\Users\\deaths.csv" }\n', 2, "Write / in a path"),
        ('[tables]\ndeaths = { file = "a.csv",\n  age = "event" }\n', 2, "on one line"),
        ("[balance]\nenabled = True\n", 2, "small letters"),
        ("[births]\nmale_share = 0,51\n", 2, "decimal point"),
        ('[tables]\ndeaths = { age = "end" }\ndeaths = { file = "a.csv" }\n', 3, "settings of one table together"),
        ('[tables]\ndeaths = { age = "end" }\n[tables.deaths]\n', 3, "settings of one table together"),
        ('[tables]\ndeaths = {}\nmodel = "aggregate"\n', 3, "Move it above the first line in [ ], as model."),
        ("[tables]\nbalance.enabled = true\n", 2, "Move it above"),
        ('[tables]\nclosure = "forward"\n', 2, "as method.closure."),
        ('[balance]\nmodel = "aggregate"\n', 2, "Move it above"),
        ('closure = "forward"\n', 1, "Did you mean method.closure?"),
        ("periods = 3\n", 1, "projection.periods"),
        ('[tables]\nbirths = "b.xlsx"\n', 2, 'births = { file = "b.xlsx" }'),
        ('[tables]\nbirths = { period = "2014-2015" }\n', 2, 'constants = { period = "its value" }'),
        ('[balance]\nenabled = "yes"\n', 2, "true or false, without quotes"),
    ],
)
def test_a_mistake_in_the_settings_gets_its_own_remedy(text, line, remedy):
    with pytest.raises(popaccounts.InputError) as refused:
        SettingsFile(text, "study").read()

    (problem,) = refused.value.problems
    assert remedy in problem.remedy
    assert problem.line == line


def test_life_tables_can_be_turned_off_for_a_run():
    text = '[life_table]\nmethod = "rates"\n'

    assert SettingsFile(text, "study", {"life_table.method": "none"}).read().life_table.method is None


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("Area code,People 2014,People 2015\nA,10,11\n", "year", {2014: 10, 2015: 11}),
        ("year,region,Males,Females\n2014,01001,10,11\n", "sex", {"male": 10, "female": 11}),
        ("year,region,0-64,65+\n2014,A,10,11\n", "age", {"0-64": 10, "65+": 11}),
    ],
)
def test_the_setting_offered_for_a_wide_table_reads_it(tmp_path, text, column, expected):
    file = tmp_path / "table.csv"
    file.write_text(text)
    with pytest.raises(popaccounts.InputError) as refused:
        popaccounts.read_table(file, "population")

    offered = tomllib.loads(re.search(r"give population (.*?)\. Otherwise", str(refused.value))[1])

    rows = popaccounts.read_table(file, "population", **offered).to_pylist()
    assert {row[column]: row["value"] for row in rows} == expected


def test_regions_can_run_across(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("Deaths,by region\nyear,age,North,South\n2014,0-64,1,2\n2014,65+,3,4\n")

    rows = popaccounts.read_table(file, "deaths", across="region").to_pylist()

    read = {(row["age"], row["region"]): row["value"] for row in rows}
    assert read == {("0-64", "North"): 1, ("0-64", "South"): 2, ("65+", "North"): 3, ("65+", "South"): 4}


def test_a_note_names_the_table_where_the_file_does_not(tmp_path):
    (tmp_path / "components.csv").write_text("year,region,births,deaths\n2014,A,10,11\n")

    notes = popaccounts.read_table(tmp_path / "components.csv", "births").schema.metadata[b"notes"]

    assert notes == b"components.csv: columns not used for births: deaths."


def test_too_long_a_base_is_refused_with_the_longest(work):
    settings = {"projection.periods": 1, "projection.base_periods": 5}

    assert "Ask for 3 or fewer" in work.refusal(work.study(like="synthetic"), settings)
