"""Tables that are read from several files, or from a zip file. The figures are synthetic."""

from zipfile import ZIP_DEFLATED, ZipFile

import pytest

import popaccounts
from popaccounts.reading.formats import limits

POPULATION = "year,region,count 2020,A,1000 2020,B,2000 2021,A,990 2021,B,1980"
DEATHS = "SELECT period, sum(deaths) FROM v_components_of_growth GROUP BY period"
EXPECTED = {"2020-2021": 30, "2021-2022": 32}
DATED = {
    "d2020.csv": "period,region,count\n2020-2021,A,10\n2020-2021,B,20\n",
    "d2021.csv": "Deaths\n\ncount;region;period\n11,0;A;2021-2022\n21,0;B;2021-2022\n",
}
BARE = {"d2020.csv": "region,count\nA,10\nB,20\n", "d2021.csv": "region,count\nA,11\nB,21\n"}
BY_NAME = "file_names = '(?P<year>\\d{4})'"


def study(place, declaration, files, zipped=None):
    folder = place.study(f"[tables]\ndeaths = {{ {declaration} }}\n", population=POPULATION)
    if zipped:
        with ZipFile(folder / zipped, "w", ZIP_DEFLATED) as archive:
            for name, text in files.items():
                archive.writestr(name, text)
        return folder
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("declaration", "files", "zipped"),
    [
        ('file = ["d2020.csv", "d2021.csv"]', DATED, None),
        ('file = ["d20*.csv", "./d2021.csv"]', DATED, None),
        (f'file = "d*.csv", {BY_NAME}', BARE, None),
        (f'file = "*/d.csv", {BY_NAME}', {f"{name[1:5]}/d.csv": text for name, text in BARE.items()}, None),
        (
            f'file = "d*.csv", {BY_NAME}, filter = {{ year = [2020, 2021] }}',
            BARE | {"d2022.csv": BARE["d2021.csv"]},
            None,
        ),
        ('file = "d*.csv", exclude = { region = "C" }', DATED | {"d2020.csv": DATED["d2020.csv"] + "2020,C,5\n"}, None),
        ('file = "all.zip", member = "d*.csv"', DATED | {"other.csv": "x", "__MACOSX/._d2020.csv": "x"}, "all.zip"),
        (BY_NAME, BARE | {"notes.txt": "x"}, "deaths.zip"),
        ("", {"t.csv": "region,2020,2021\nA,10,11\nB,20,21\n", "t_MetaData.csv": "x"}, "deaths.zip"),
    ],
)
def test_files_make_one_table(memory, declaration, files, zipped):
    memory.run(study(memory, declaration, files, zipped))
    assert memory.keyed(DEATHS) == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    ("declaration", "second", "message"),
    [
        ("", "period,region,count\n2021,A,11\n2021,B,many\n2021,A,1\n", "d2021.csv, line 3: The count 'many'"),
        ("", "period,region,count\n2021,A,1\n2020,B,2\n", "d2021.csv, line 3: The row repeats"),
        ("", "period,region,count\n2021,A,1\n2020,B,2\n", "line 3 of d2020.csv"),
        ("", "period,region,count\n2021,A,1\n2021,B,2\n2021,Total,9\n", "d2021.csv, line 4: The total"),
        ("", "period,region,count,rate\n2021,A,1,\n2021,B,,0.1\n", "d2021.csv, line 3: 2021-2022 has both"),
        ("", "period,region,sex,count\n2021,A,f,1\n", "d2020.csv, line 1: There is no column 'sex'"),
        (', exclude = { region = "Z" }', DATED["d2021.csv"], "No row has 'z'"),
        (', filter = { region = ["A", "Z"] }', DATED["d2021.csv"], "No row has 'z'"),
        (", file_names = '(?P<year>2020)'", DATED["d2021.csv"], "d2021.csv: The file's name does not fit"),
        (", file_names = '2020'", DATED["d2021.csv"], "named group"),
        (', member = "x"', DATED["d2021.csv"], "not a zip file"),
    ],
)
def test_a_fault_is_placed_in_its_own_file(memory, declaration, second, message):
    assert message in memory.refusal(study(memory, f'file = "d*.csv"{declaration}', DATED | {"d2021.csv": second}))


def test_files_that_are_not_there(memory):
    assert "e*.csv: No file fits" in memory.refusal(study(memory, 'file = "e*.csv"', DATED))
    assert "d2022.csv: No such file" in memory.refusal(study(memory, 'file = ["d2020.csv", "d2022.csv"]', DATED))
    assert "several tables" in memory.refusal(study(memory, "", DATED, "deaths.zip"))
    assert "no member 'e.csv'" in memory.refusal(study(memory, 'member = "e.csv"', DATED, "deaths.zip"))


def test_a_zip_file_that_is_too_large_or_cut_short(memory, monkeypatch):
    folder = study(memory, 'member = "*"', DATED, "deaths.zip")
    monkeypatch.setattr(limits, "UNPACKED_BYTES", max(map(len, DATED.values())))
    assert "unpacks to more than" in memory.refusal(folder)
    (folder / "deaths.zip").write_bytes((folder / "deaths.zip").read_bytes()[:-40])
    assert "damaged or cut short" in memory.refusal(folder)


def test_only_some_files_have_triangles(memory):
    """The third file repeats the first without its triangles, and must not be added to it."""
    folder = memory.study(
        'tables.deaths.file = "d?.csv"',
        population="year,region,age,count 2020,A,0,100 2020,A,1,100 2020,A,2+,900 2021,A,0,0 2021,A,1,93 2021,A,2+,999",
        d1="period,region,age,triangle,count 2020,A,1,lower,7 2020,A,1,upper,1",
        d2="period,region,age,count 2021,A,1,8",
        d3="period,region,age,count 2020,A,1,8",
    )
    memory.run(folder)
    died = memory.keyed(
        "SELECT period, sum(people) FROM v_cells WHERE final_state = 'died' AND cohort = '1' GROUP BY 1"
    )
    assert died == pytest.approx({"2020-2021": 1, "2021-2022": 4})


@pytest.mark.parametrize("on_postgres", [False, True])
def test_each_value_keeps_its_file_and_line(work, request, on_postgres):
    if on_postgres:
        work.db = request.getfixturevalue("postgres")
    folder = study(work, 'file = "d*.csv"', DATED)
    work.run(folder)
    places = work.keyed("SELECT file, line, value FROM v_inputs WHERE table_name = 'deaths'")
    assert places == {("d2020.csv", 2): 10, ("d2020.csv", 3): 20, ("d2021.csv", 4): 11, ("d2021.csv", 5): 21}
    assert work.value("SELECT count(DISTINCT checksum) FROM v_inputs") == 3
    assert work.keyed(DEATHS) == pytest.approx(EXPECTED)
    assert popaccounts.verify(db=work.db).passed
    cell = {"period": "2021-2022", "origin": "B", "final_state": "died", "destination": "B"}
    assert "d2021.csv, line 5" in str(popaccounts.explain(db=work.db, depth=12, **cell))

    versions = [popaccounts.load(folder, db=work.db).version]
    for name, text in (("d2021.csv", DATED["d2021.csv"] + "\n"), ("d2022.csv", "period,region,count\n")):
        (folder / name).write_text(text, encoding="utf-8")
        versions.append(popaccounts.load(folder, db=work.db).version)
    assert versions == [1, 2, 3]


def test_read_table_names_each_file(memory):
    rows = popaccounts.read_table(study(memory, "", DATED) / "d*.csv", "deaths").to_pylist()
    assert (rows[-1]["file"], rows[-1]["line"], rows[-1]["value"]) == ("d2021.csv", 5, 21)


def test_a_unit_applies_to_its_own_file(work):
    thousands = "period,region,UNIT_MULT,count\n2021,A,3,0.011\n2021,B,3,0.021\n"
    work.run(study(work, 'file = "d*.csv"', DATED | {"d2021.csv": thousands}))
    assert work.keyed(DEATHS) == pytest.approx(EXPECTED)
    doubts = work.keyed("SELECT kind, message FROM v_findings")
    assert "only some files of deaths state a unit" in doubts["doubtful_unit"]
    cell = {"period": "2020-2021", "origin": "B", "final_state": "died", "destination": "B"}
    assert "times 1,000" not in str(popaccounts.explain(db=work.db, depth=12, **cell))
