"""Files as other offices publish them, met by a user with no study.toml. All figures but Iceland's are synthetic."""

import re
import shlex
import shutil
import tomllib

import pytest

import popaccounts

HEAD = "code,year,population,births,deaths,prisoners\n"
UNKNOWN_COLUMN = HEAD + "A,2019,1000,,,\nA,2020,1021,30,10,1\nA,2021,1101,90,10,0\n"


def saved(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder / f"{name}.csv"


def figures(study, name, settings=None):
    found = {}
    for row in popaccounts.solve(study, settings=settings).components.to_pylist():
        found[row["period"]] = found.get(row["period"], 0) + row[name]
    return pytest.approx(found)


def drafted(folder):
    (written,) = popaccounts.init(folder)
    return tomllib.loads(written.read_text(encoding="utf-8"))["tables"]


def advised_flag(text):
    return shlex.split(re.search(r"--set '[^']+'", text)[0])


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_warning_comes_last_with_a_flag_that_works(cli, tmp_path, command):
    file = saved(tmp_path, change=UNKNOWN_COLUMN)
    _, out, err = cli(command, file)
    warning = (out if command == "run" else err).strip().splitlines()[-1]

    assert "unknown_column" in warning and "prisoners" in warning
    assert "has no problems" not in out
    status, out, err = cli(command, file, *advised_flag(warning.replace("WHAT", "other_change")))
    assert status == 0 and "unknown_column" not in out + err


def test_a_refusal_of_a_lone_file_gives_a_flag(cli, tmp_path):
    file = saved(tmp_path, change="code;year;population;births;deaths\nA;2019;1.000;;\nA;2020;1.020;30;10\n")
    status, _, err = cli("check", file)

    assert status != 0
    flags = re.findall(r"--set '([^']+)'", err)
    assert flags == ['tables.components.decimal="."', 'tables.components.decimal=","']
    assert "2019: 1,000" in cli("check", file, "--set", flags[1])[1]


def test_net_figures_are_said_to_be_fewer_than_the_moves(tmp_path):
    text = "code,pop_2019,deaths_2020,domesticmig_2020,pop_2020\nA,100,1,5,104\nB,100,2,-5,93\n"
    notes = popaccounts.check(saved(tmp_path, change=text)).notes

    assert any("only net figures are given by domesticmig" in note for note in notes)


def test_unknown_names_are_one_problem_with_the_year_that_they_leave_open(tmp_path):
    file = saved(tmp_path, change=HEAD + "A,2019,1000,5,5,0\nA,2020,1500,30,10,480\nA,2021,1101,11,10,-400\n")
    with pytest.raises(popaccounts.InputError) as refused:
        popaccounts.check(file)

    (problem,) = refused.value.problems
    assert problem.remedy.index("prisoners") < problem.remedy.index("tables.components.year")


@pytest.mark.parametrize(
    ("header", "settings"),
    [
        ("Bevölkerung am 31.12.", {}),
        ("Folkmängd den 31 december", {}),
        ("Bestand am 31.12.", {"tables.components.names.population": "Bestand am 31.12."}),
        ("Bevölkerung am 31.12.", {"tables.components.stock_date": "31 December"}),
    ],
)
def test_a_stock_of_31_december_closes_the_year_of_its_row(tmp_path, header, settings):
    rows = "01,Kiel,2019,1000,7,7\n01,Kiel,2020,1020,30,10\n01,Kiel,2021,1100,90,10\n"
    file = saved(tmp_path, change=f"AGS,Kreisname,Jahr,{header},Lebendgeborene,Gestorbene\n{rows}")

    assert figures(file, "births", settings) == {"2020-2021": 30, "2021-2022": 90}
    assert figures(file, "initial_population", settings) == {"2020-2021": 1000, "2021-2022": 1020}
    assert {row["region_name"] for row in popaccounts.solve(file, settings=settings).components.to_pylist()} == {"Kiel"}


def by_age(header, sex):
    """Each age has 100 people, and the open group 400. Of those who end at 90 or over, 100 die."""
    rows = [
        f"E06000001,{code},{age},{(stock := 400 if age == 90 else 100)},{stock},{100 * (age == 0)},{100 * (age == 90)}"
        for code in sex
        for age in range(91)
    ]
    return "\n".join([f"{header},sex,age,population_2019,population_2020,births_2020,deaths_2020", *rows])


@pytest.mark.parametrize("header", ["lad2014_code", "LAD21CD"])
def test_the_ons_is_known_under_each_of_its_headers(tmp_path, header):
    file = saved(tmp_path, change=by_age(header, "12"))

    assert figures(file, "published_final_population", {"tables.components.age": "end"}) == {"2019-2020": 18_800}


def test_an_open_age_written_as_a_plain_one_gets_a_remedy_that_works(tmp_path):
    file, settings = saved(tmp_path, change=by_age("code", "MF")), {"tables.components.age": "end"}
    (warning,) = [
        found.message
        for found in popaccounts.check(file, settings=settings).findings
        if found.kind == "open_age_unmarked"
    ]
    settings["tables.components.relabel"] = tomllib.loads(re.search("relabel = .*}", warning)[0])["relabel"]

    assert figures(file, "published_final_population", settings) == {"2019-2020": 18_800}
    assert "open_age_unmarked" not in [found.kind for found in popaccounts.check(file, settings=settings).findings]


@pytest.mark.parametrize(
    "entry",
    ['deaths = { acros = "sex" }', 'population = { colums = { count = "n" } }', "components = { heder = 1 }"],
)
def test_a_misspelt_setting_is_the_only_problem(tmp_path, entry):
    table = entry.split()[0]
    saved(tmp_path, population="year,region,count\n2020,A,100\n", deaths="year,region,count\n2020,A,1\n")
    saved(tmp_path, **{table: "year,region,Female,Male\n2020,A,1,2\n"})
    (tmp_path / "study.toml").write_text(f"[tables]\n{entry}\n")
    with pytest.raises(popaccounts.InputError) as refused:
        popaccounts.check(tmp_path)

    (problem,) = refused.value.problems
    assert "Unknown setting" in problem.message


def test_a_file_that_is_not_read_is_likened_only_to_a_table_of_a_like_name(tmp_path):
    saved(tmp_path, population="year,region,count\n2020,A,100\n", deaths="year,region,count\n2020,A,1\n")
    saved(tmp_path, tab_01="a\n", brths="a\n")
    (tmp_path / "study.toml").write_text("")

    (note,) = [note for note in popaccounts.check(tmp_path).notes if "Did you mean" in note]
    assert note.startswith("brths.csv") and "births.csv" in note


def test_init_takes_sex_and_age_out_of_the_headers(tmp_path):
    headers = "Males 0 to 4,Males 5 and over,Females 0 to 4,Females 5 and over"
    saved(tmp_path, population=f"Year,Area,{headers}\n2020,A,100,200,300,400\n2020,B,10,20,30,40\n")
    saved(tmp_path, deaths=f"Period,Area,{headers}\n2020-2025,A,1,2,3,4\n2020-2025,B,0,1,0,1\n")
    drafted(tmp_path)

    assert figures(tmp_path, "final_population") == {"2020-2025": 1088}
    rows = popaccounts.solve(tmp_path).components.to_pylist()
    assert sum(row["initial_population"] for row in rows if row["sex"] == "male") == pytest.approx(330)


def test_init_takes_age_and_destination_out_of_the_headers(tmp_path):
    stocks = [f"2020,{region},{age},500" for region in ("Northeast", "West") for age in ("0", "1", "2+")]
    headers = [f"{age} To {end}" for age in ("Under 1 year", "1 year", "2+") for end in ("Norrheast", "West")]
    saved(tmp_path, population="\n".join(["year,region,age,count", *stocks]))
    saved(tmp_path, deaths="period,region,count\n2020-2021,West,0\n2020-2021,Northeast,0\n")
    rows = "2020-2021,From Northeast,0,1,0,2,0,4\n2020-2021,From West,10,0,20,0,40,0\n"
    saved(tmp_path, migration=f"Year,Left,{','.join(headers)}\n{rows}")

    assert drafted(tmp_path)["migration"]["relabel"] == {"destination": {"Norrheast": "Northeast"}}
    rows = popaccounts.solve(tmp_path).components.to_pylist()
    assert sum(row["internal_in"] for row in rows if row["region"] == "Northeast") == pytest.approx(70)


def test_init_drafts_the_flows_of_iceland(tmp_path, real_studies):
    shutil.copyfile(real_studies.parent / "office_files" / "iceland_flows.csv", tmp_path / "iceland_flows.csv")
    entry = drafted(tmp_path)["migration"]

    assert entry["headers"] == "^(?P<age>.+) To (?P<destination>.+)$"
    assert "To do: iceland" not in (tmp_path / "study.toml").read_text()


def test_init_tells_births_from_a_more_even_file_that_has_ages(tmp_path):
    saved(tmp_path, a="region,2020,2021\nN,10000,10250\nS,20000,20550\n", b="region,2020\nN,150\nS,350\n")
    saved(tmp_path, c="region,age,2020\nN,0-9,40\nN,10+,60\nS,0-9,80\nS,10+,120\n")

    files = {table: entry["file"] for table, entry in drafted(tmp_path).items()}
    assert files == {"population": "a.csv", "births": "b.csv", "immigration": "c.csv"}
