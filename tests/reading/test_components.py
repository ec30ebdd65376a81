"""Components files. All the figures are synthetic, except those of the two offices' own files."""

import csv

import openpyxl
import pyarrow as pa
import pytest
from support import SEEDS, read_table

import popaccounts
from popaccounts.reading.components.recognition import holds_components
from popaccounts.reading.formats.reader import read_grid
from popaccounts.study.folder import read_study

WIDE = (
    "ladcode,laname,population_2019,births_2020,deaths_2020,natchange_2020,internal_in_2020,internal_out_2020,"
    "internal_net_2020,other_change_2020,population_2020\n"
    "A,Alder,1000,12,9,3,20,30,-10,4,997\nB,Birch,500,6,5,1,30,20,10,-2,509\n"
)
FIGURES = ["initial_population", "births", "deaths", "internal_in", "internal_out", "other_change", "final_population"]
EXPECTED = {("2019-2020", "A"): [1000, 12, 9, 20, 30, 4, 997], ("2019-2020", "B"): [500, 6, 5, 30, 20, -2, 509]}
ENDING = {"tables.components.year": "ending"}
NAMES = ("births", "deaths", "in_migration", "out_migration", "other_change")
LONG = [
    (region, name, year, value)
    for (_, region), (first, *rest) in EXPECTED.items()
    for name, year, value in [("population", 2019, first), *zip((*NAMES, "population"), [2020] * 6, rest, strict=True)]
]


def saved(folder, text, name="change.csv", encoding="utf-8"):
    (folder / name).write_text(text, encoding=encoding)
    return folder / name


def growth(solved, figures=FIGURES):
    rows = solved.components.to_pylist()
    return {(row["period"], row["region"]): [round(row[name], 3) for name in figures] for row in rows}


def refusal(file, settings=None):
    with pytest.raises(popaccounts.InputError) as refused:
        popaccounts.check(file, settings=settings)
    return str(refused.value)


def test_a_lone_file_is_a_study(tmp_path):
    file = saved(tmp_path, WIDE)

    assert growth(popaccounts.solve(file)) == EXPECTED
    assert any("passed over: natchange, internal_net" in note for note in popaccounts.check(file).notes)


@pytest.mark.parametrize(
    "text",
    [
        "code,component,year,value\n" + "".join(",".join(map(str, row)) + "\n" for row in LONG),
        "code;year;population;births;deaths;in_migration;out_migration;other_change;birth rate\n"
        "A;2019;1000;;;;;;\nA;2020;997;12;9;20;30;4;12,0\nB;2019;500;;;;;;\nB;2020;509;6;5;30;20;-2;11,9\n",
        "code,year,population_start,births,deaths,in_migration,out_migration,residual,population_end\n"
        "A,2020,1000,12,9,20,30,4,997\nB,2020,500,6,5,30,20,-2,509\n",
        ",population,,births,deaths,in_migration,out_migration,special change,unattrib\n"
        "code,2019,2020,2020,2020,2020,2020,2020,2020\nA,1000,997,12,9,20,30,5,-1\nB,500,509,6,5,30,20,-1,-1\n",
        "Change\n(thousands)\ncode,Population 31 December 2018,Births 2020,Deaths 2020,In migration 2020,"
        "Out migration 2020,Other change 2020,Population 31 December 2019\n"
        "A,1,0.012,0.009,0.02,0.03,0.004,0.997\nB,0.5,0.006,0.005,0.03,0.02,-0.002,0.509\n",
        WIDE.replace("population_2019", "population_2019 (thousands)").replace("1000", "1").replace("500", "0.5"),
        WIDE + "Total,,1500,18,14,4,50,50,0,2,1506\n",
        WIDE + "K,Kingdom,1500,18,14,4,50,50,0,2,1506\n",
    ],
    ids=["long", "by year", "start and end", "two headers", "dates", "unit", "total", "country"],
)
def test_each_layout_gives_the_same_accounts(tmp_path, text):
    assert growth(popaccounts.solve(saved(tmp_path, text), settings=ENDING)) == EXPECTED


def test_a_workbook_with_a_title_and_a_footnote(tmp_path):
    book, (header, *rows) = openpyxl.Workbook(), list(csv.reader(WIDE.splitlines()))
    for row in (["Table 3"], [], header, *([*row[:2], *map(int, row[2:])] for row in rows), [], ["Source: none"]):
        book.active.append(row)
    book.save(tmp_path / "change.xlsx")

    assert growth(popaccounts.solve(tmp_path / "change.xlsx")) == EXPECTED


def test_a_frame_is_read_as_a_file_is(memory):
    frame = pa.table(list(zip(*LONG, strict=True)), ["region", "component", "year", "count"])

    assert growth(memory.run(memory.study(), ENDING, tables={"components": frame})) == EXPECTED


def test_other_words_are_warned_of_until_they_are_named(tmp_path):
    header = (
        "Kod;Namn;Folkmängd 2019;Födda 2020;Döda 2020;x 2020;Inflytt 2020;Utflytt 2020;y 2020;Rest 2020;Folkmängd 2020"
    )
    file = saved(tmp_path, "\n".join([header, *WIDE.replace(",", ";").split()[1:]]), encoding="latin-1")
    names = {"in_migration": "inflytt", "out_migration": "utflytt", "other_change": "rest", "ignore": ["x", "y"]}

    findings = popaccounts.check(file, settings=ENDING).findings
    assert any("not known: x, Inflytt, Utflytt, y, Rest" in found.message for found in findings)
    assert growth(popaccounts.solve(file, settings=ENDING | {"tables.components.names": names})) == EXPECTED


def test_a_table_with_its_own_file_replaces_the_columns(memory):
    study = memory.study(components=WIDE, deaths="period,region,count 2019-2020,A,19 2019-2020,B,5")

    assert growth(memory.run(study, ENDING), ["deaths", "final_population"])["2019-2020", "A"] == [19, 987]


def test_a_declared_file_is_not_also_found_by_its_name(memory):
    study = memory.study('tables.components = { file = "births.csv", year = "ending" }', births=WIDE)

    assert growth(memory.run(study)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,region,count\n2020,A,1\n", "line 1: This is not a components file"),
        (WIDE.replace(",9,", ",nine,"), "line 2: deaths: The count 'nine' is not a number"),
        (WIDE.replace(",9,", ",,").replace(",5,", ",,"), "line 2: deaths: The value is blank"),
        (WIDE.replace(",5,", ",,"), "line 3: deaths: The value is blank"),
        (WIDE.replace("population_", "folk_"), "no population. These names are not known: folk"),
        (WIDE.replace("natchange", "live_births"), "Both 'births' and 'live_births'"),
        ("code,population,births,deaths\nA,1,2,3\n", "Nothing says which year"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, words):
    assert words in refusal(saved(tmp_path, text))


def by_age(region, sex):
    """A stationary population: 1,000 are born, 8 die at each age, and as many as reach 90 die beyond it."""
    deaths = [0, *[8] * 89, 288]
    return [f"{region},{sex},{a},{1000 - 8 * a},{1000 * (a == 0)},{deaths[a]},{1000 - 8 * a}\n" for a in range(91)]


def test_the_ons_file_by_age_and_sex_and_its_stored_study(work):
    rows = [row for region in "AB" for sex in (1, 2) for row in by_age(region, sex)]
    header = "ladcode20,sex,age,population_2019,births_2020,deaths_2020,population_2020\n"
    study = work.study('name = "change"\ntables.components = { year = "ending", age = "end" }')
    saved(study, header + "".join(rows), "components.csv")
    popaccounts.load(study, db=work.db)

    summary = work.run("change", {"projection.periods": 1})

    people = work.keyed("SELECT year, sum(people) FROM v_populations WHERE region = 'A' AND sex = 'male' GROUP BY 1")
    assert people == pytest.approx(dict.fromkeys((2019, 2020, 2021), 58240), abs=0.1)
    assert any("no age of mother" in note for note in summary.notes)


def test_births_on_the_row_of_age_0_have_no_mother_in_any_table(memory):
    study = memory.study(
        "projection.periods = 1\ntables = { births.age = 'end', deaths.age = 'start' }",
        population="year,region,age,count 2020,A,0,10 2020,A,1,10 2020,A,2+,900",
        births="period,region,age,count 2020,A,0,12 2020,A,1,0 2020,A,2+,0",
        deaths="period,region,age,count 2020,A,0,1 2020,A,1,0 2020,A,2+,9",
    )
    memory.run(study)

    assert memory.keyed("SELECT period, sum(births) FROM v_components_of_growth GROUP BY 1") == pytest.approx(
        {"2020-2021": 12, "2021-2022": 12}
    )
    assert any("only in the rows of age 0" in note for note in popaccounts.check(study).notes)


def test_the_bundled_file_closes_and_is_traced_to_its_column(work):
    file = SEEDS / "synthetic_components.csv"
    summary = work.run(file)

    finals = work.keyed("SELECT region, final_population FROM v_components_of_growth WHERE period = '2019-2020'")
    assert finals == pytest.approx({row["ladcode"]: int(row["population_2020"]) for row in read_table(file)})
    assert summary.findings.num_rows == 0
    assert work.value("SELECT count(*) FROM v_region_groups WHERE group_name = 'North'") == 3
    assert "synthetic_components.csv, line 3, column internal_in_2020" in explained(work, "X06000002", "2019-2020")


def explained(work, region, period, origin="pool"):
    cell = {"origin": origin, "destination": region, "final_state": "survived", "initial_state": "existed"}
    return str(popaccounts.explain(db=work.db, period=period, **cell))


def test_such_a_file_is_told_from_others():
    long = b"code,item,year,value\nA,births,2020,1\nA,deaths,2020,1\n"
    files = (WIDE.encode(), long, long.replace(b"deaths", b"births"), b"period,region,deaths\n2020,A,1\n")

    assert [holds_components(read_grid(content, "file")) for content in files] == [True, True, False, False]


COUNTIES = (
    "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,ESTIMATESBASE2010,POPESTIMATE2010,POPESTIMATE2011,BIRTHS2010,BIRTHS2011,"
    "DEATHS2010,DEATHS2011\n"
    "40,1,0,Ash,Ash,299,300,303,2,9,1,6\n50,1,1,Ash,Lee County,99,100,101,1,3,0,2\n"
    "50,1,3,Ash,Rye County,200,200,202,1,6,1,4\n40,21,0,Elm,Elm,70,70,70,0,1,0,1\n"
    "50,21,1,Elm,Lee County,70,70,70,0,1,0,1\n"
)


def test_counties_get_their_codes_and_names_and_lose_their_states(tmp_path):
    file = saved(tmp_path, COUNTIES)
    rows = popaccounts.solve(file).components.to_pylist()

    assert [(row["period"], row["region"], row["region_name"], round(row["births"])) for row in rows] == [
        ("2010-2011", "01001", "Lee County, Ash", 3),
        ("2010-2011", "01003", "Rye County, Ash", 6),
        ("2010-2011", "21001", "Lee County, Elm", 1),
    ]
    assert [region.groups for region in read_study(file, {})[0].regions] == [
        {"state": s} for s in ("Ash", "Ash", "Elm")
    ]
    assert any("2010 cover only three months" in note for note in popaccounts.check(file).notes)
    assert "line 2: Ash is a total, but has 19" in refusal(saved(tmp_path, COUNTIES.replace(",9,", ",19,")))


OFFICES = {
    "ons_components.csv": (379, 10, "E08000025", [51_981, 96, 1_141_816], "line 270, column internal_in_2019"),
    "census_county_components.csv": (3142, 0, "06037", [0, 160, 10_039_107], "column DOMESTICMIG2019"),
}


@pytest.mark.parametrize("name", OFFICES)
def test_an_offices_file_closes_and_is_projected(real_studies, memory, name):
    regions, gap, region, figures, _ = OFFICES[name]
    solved = memory.run(real_studies.parent / "office_files" / name, {"projection.periods": 20})

    found = growth(solved, ["internal_in", "other_change", "final_population", "internal_out"])
    assert found["2018-2019", region][:3] == figures
    assert sum(period == "2038-2039" for period, _ in found) == regions
    gaps = "SELECT max(abs(final_population - published_final_population)) FROM v_components_of_growth"
    assert memory.value(gaps) == pytest.approx(gap, abs=0.01)
    net = "SELECT sum(internal_in - internal_out) FROM v_components_of_growth WHERE period = '2038-2039'"
    assert memory.value(net) == pytest.approx(0, abs=1)
    if regions == 3142:
        assert found["2018-2019", region][3] == 100_808
        assert sum(own[2] for key, own in found.items() if key[0] == "2018-2019") == pytest.approx(328_239_523, abs=1)


@pytest.mark.parametrize("name", OFFICES)
def test_an_offices_file_is_verified_and_explained(real_studies, work, cli, name):
    *_, region, _, place = OFFICES[name]

    assert "No findings" in cli("run", real_studies.parent / "office_files" / name).out

    assert popaccounts.verify(db=work.db).passed
    assert place in explained(work, region, "2018-2019", origin="pool" if name.startswith("ons") else region)
