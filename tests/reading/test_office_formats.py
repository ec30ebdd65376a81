"""JSON-stat, SDMX-CSV, PC-Axis and aligned text. Every figure is synthetic."""

import json

import pytest

import popaccounts

STOCKS = "year,region,count 2020,A,900 2020,B,50 2020,C,200"


@pytest.fixture
def read(tmp_path):
    """Reads a file as deaths, and gives each row's labels and value."""

    def rows(content, **own):
        (tmp_path / "table").write_text(content if isinstance(content, str) else json.dumps(content), encoding="utf-8")
        table = popaccounts.read_table(tmp_path / "table", "deaths", **own).drop_columns("line")
        return [" ".join(f"{c:g}" if isinstance(c, float) else c for c in row.values()) for row in table.to_pylist()]

    return rows


def cube(**changes):
    """Two regions by two sexes. The index of regions is an object, and is not written in order."""
    dimension = {
        "Omr": {"category": {"index": {"B": 1, "A": 0}, "label": {"B": "Bay", "A": "Alp"}}},
        "Kon": {"label": "sex", "category": {"index": ["1", "2"], "label": {"1": "men", "2": "women"}}},
        "Tid": {"category": {"label": {"20": "2020"}}},
        "What": {"category": {"index": ["D"], "unit": {"D": changes.pop("unit", {"label": "persons"})}}},
    }
    about = {"id": list(dimension), "size": [2, 2, 1, 1], "role": {"geo": ["Omr"], "time": ["Tid"], "metric": ["What"]}}
    return {"version": "2.0", "class": "dataset", **about, "dimension": dimension, "value": [1, 2, 3, 4]} | changes


def first_version(dataset):
    return {
        "dimension": dataset["dimension"] | {key: dataset[key] for key in ("id", "size", "role")},
        "value": dataset["value"],
    }


@pytest.mark.parametrize(
    ("content", "own", "values"),
    [
        (cube(), {}, "1 2 3 4"),
        (cube(status="e"), {}, "1 2 3 4"),
        (cube(value={"3": 4, "0": 1}, status={"1": ":"}), {"missing": 9}, "1 9 9 4"),
        (cube(value=[1, None, None, 4], status=[None, "-", "..", "p"]), {"missing": 9}, "1 0 9 4"),
        (cube(unit={"label": "thousand persons"}), {}, "1000 2000 3000 4000"),
        (cube(unit={"label": "persons", "multiplier": 2}), {}, "100 200 300 400"),
        (cube(unit={"label": "thousands", "multiplier": 3}), {}, "1000 2000 3000 4000"),
        ({"dataset": first_version(cube())}, {}, "1 2 3 4"),
        ({"a": first_version(cube()), "b": first_version(cube(value=[5, 6, 7, 8]))}, {"sheet": "b"}, "5 6 7 8"),
        ({"class": "collection", "link": {"item": [cube()]}}, {}, "1 2 3 4"),
    ],
)
def test_json_stat(read, content, own, values):
    keys = ["A male", "A female", "B male", "B female"]
    expected = [f"2020-2021 {key} all {value}" for key, value in zip(keys, values.split(), strict=True)]
    assert sorted(read(content, **own)) == sorted(expected)


def test_serial_numbers_of_age_groups_do_not_pass_for_ages(read):
    dataset = cube(id=["Omr", "age", "Tid", "What"])
    dataset["dimension"]["age"] = {"category": {"index": ["1", "2"], "label": {"1": "0-4 vuotta", "2": "5-9 vuotta"}}}
    with pytest.raises(popaccounts.InputError, match="'0-4 vuotta' is not an age"):
        read(dataset)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{\n"value": [1,', "line 2: The JSON is damaged"),
        ('[{"year": 2020}]', "line 1: The file is JSON, but holds no JSON-stat"),
        (cube(value=[1, 2, 3]), "3 values, but the dimensions call for 4"),
        (cube(size=[3, 2, 1, 1]), "'Omr' has 2 categories, but its size is 3"),
        (cube(value={"-1": 5}), "not laid out as JSON-stat"),
        (cube(value={"4": 5}), "not laid out as JSON-stat"),
        (cube(size=[float("inf"), 2, 1, 1]), "not laid out as JSON-stat"),
        (cube(id=["Omr", "Kon", "Tid", "Why"]), "lacks 'Why'"),
        (cube(value=[1, 2, None, 4]), "line 4: The value is blank"),
        ({"a": first_version(cube()), "b": first_version(cube())}, "`sheet`. The datasets are a"),
    ],
)
def test_faulty_json_stat(read, content, words):
    with pytest.raises(popaccounts.InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,REF_AREA,Reference area,SEX,Sex,AGE,Age,"
            "TIME_PERIOD,Time period,OBS_VALUE,Observation value,OBS_STATUS,Observation status\n"
            "DATAFLOW,X:D(1.0),Deaths,I,N,North,F,Female,Y0T4,From 0 to 4 years,2020,,125,,A,Normal value\n"
            "DATAFLOW,X:D(1.0),Deaths,I,S,South,F,Female,Y0T4,From 0 to 4 years,2020,,100,,A,Normal value\n",
            ["N female 0-4 125", "S female 0-4 100"],
        ),
        (
            "STRUCTURE[;],STRUCTURE_ID,STRUCTURE_NAME,ACTION,OBS_KEY,geo,Region,UPDATED,SEX,SEX,TIME_PERIOD,Time,"
            "OBS_VALUE,Value,UNIT_MULT,Unit multiplier\n"
            "dataflow,X:D(1.0),Deaths,M,N.F.2020,N,North,2021,F,Female,2020,,1.5,,3,Thousands\n"
            "dataflow,X:D(1.0),Deaths,M,N._T.2020,N,North,2021,_T,Total,2020,,1.5,,3,Thousands\n",
            ["N female all 1500"],
        ),
        (
            "STRUCTURE,STRUCTURE_ID,ACTION,REF_AREA,TIME_PERIOD,OBS_VALUE\n"
            "dataflow,X:D(1.0),I,N,2020,125\ndataflow,X:D(1.0),D,S,2020,900\n",
            ["N all all 125"],
        ),
        (
            "Deaths\n\nref_area,action,structure,time_period,obs_value\n"
            "N: North,I,dataflow,2020,125\nS: South,D,dataflow,2020,900\n",
            ["N all all 125"],
        ),
        (
            "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
            "X:D(1.0),01/01/24 23:00:00,A:Annual,NR:Number,F:Females,Y1:1 year,N1:North,2020,5,\n",
            ["N1 female 1 5"],
        ),
        (
            "DATAFLOW;REF_AREA: Area;TIME_PERIOD: Time;OBS_VALUE;UNIT_MULT: Multiplier\n"
            "X:D(1.0): Deaths;N: North: the coast;2020: 2020;4,5;3: Thousands\n",
            ["N all all 4500"],
        ),
    ],
)
def test_sdmx(read, content, expected):
    assert read(content) == [f"2020-2021 {row}" for row in expected]


def pc_axis(data, more='UNITS="persons";'):
    return (
        f'CHARSET="ANSI";\nMATRIX="X";\n{more}\nSTUB="region";\nHEADING="year";\n'
        f'VALUES("region")="A","B","C";\nVALUES("year")="2020";\nDATA=\n{data};\n'
    )


def test_in_pc_axis_a_dash_is_nil_and_dots_are_missing(work, cli):
    study = work.study(population=STOCKS)
    (study / "deaths.px").write_text(pc_axis('10\n"-"\n".."'))
    refused = cli("run", study)
    assert refused.status and "deaths.px, line 11: The value is blank" in refused.err
    assert "read as 0 in 1 of 3 values" in cli("run", study, "--set", "tables.deaths.missing=2", "--db", work.db).out
    assert work.keyed("SELECT region, deaths FROM v_components_of_growth") == pytest.approx({"A": 10, "B": 0, "C": 2})


def test_pc_axis_units_go_by_content(read):
    assert read(pc_axis("1 2 3", 'UNITS="1000 persons";'))[2] == "2020-2021 C all all 3000"
    content = (
        'MATRIX="X";UNITS="persons";CONTVARIABLE="what";STUB="region","what";HEADING="year";VALUES("region")="A";'
        'VALUES("what")="few","many";VALUES("year")="2020";UNITS("many")="thousands";DATA=7 8;'
    )
    assert read(content, filter={"what": "few"}) == ["2020-2021 A all all 7"]
    assert read(content, filter={"what": "many"}) == ["2020-2021 A all all 8000"]


def test_pc_axis_stocks_at_the_end_of_the_year(memory):
    study = memory.study(deaths="period,region,count 2020,A,1")
    (study / "population.px").write_text(pc_axis("15 20 25", 'REFPERIOD="31 December each year";'))
    assert any('stock_date = "31 December"' in said for said in memory.run(study).findings["message"].to_pylist())
    (study / "deaths.csv").write_text("period,region,count\n2021,A,2\n")
    run = memory.run(study, {"tables.population.stock_date": "31 December"})
    assert not any(kind.startswith("doubtful") for kind in run.findings["kind"].to_pylist())
    assert memory.value("SELECT sum(final_population) FROM v_components_of_growth WHERE run_id = 2") == pytest.approx(
        58
    )


def test_json_stat_is_found_and_run(work, cli):
    study = work.study(population=STOCKS)
    dimension = {"region": {"category": {"index": ["A"]}}, "year": {"category": {"index": ["2020"]}}}
    dataset = {"version": "2.0", "id": list(dimension), "size": [1, 1], "dimension": dimension, "value": [10]}
    (study / "deaths.json").write_text(json.dumps(dataset))
    assert not cli("run", study, "--db", work.db).status
    assert work.value("SELECT sum(deaths) FROM v_components_of_growth") == pytest.approx(10)


MORTALITY = """Nowhere, Deaths (period 1x1), \tLast modified: 12 Jan 2026;  Methods Protocol: v6 (2017)

  Year          Age         Female        Male       Total
  2020           0           10.00       12.00       22.00
  2020           1+           1.00        2.00        3.00
"""
BY_SEX = {"across": "sex", "constants": {"region": "A"}}


def test_aligned_text_is_run(work, cli):
    stocks = " ".join(f"2020,A,{sex},{age},1000" for sex in "fm" for age in ("0", "1+"))
    settings = '[tables]\ndeaths = { across = "sex", age = "event", constants = { region = "A" } }'
    study = work.study(
        settings, population=f"year,region,sex,age,count {stocks}", births="period,region,count 2020,A,90"
    )
    (study / "deaths.txt").write_text(MORTALITY)
    assert not cli("run", study, "--db", work.db).status
    assert work.value("SELECT sum(final_population) FROM v_components_of_growth") == pytest.approx(4000 + 90 - 25)


@pytest.mark.parametrize(
    "content",
    [
        "year region count\n2020 A 1205\n2020 B 6\n",
        "year  region   count\r\n2020  A        1 205\r\n2020  B            6\r\nTotal          1 211\r\n",
        "Deaths in 2020\n\nregion   2020\n------  -----\nA        1205\nB           6\n\nSource: synthetic, 2021\n",
        "year, region, count\n2020, A, 1 205\n2020, B, 6\n",
    ],
)
def test_other_aligned_text(read, content):
    assert read(content) == ["2020-2021 A all all 1205", "2020-2021 B all all 6"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (MORTALITY.replace(" 1.00", "    ."), "line 5: The value is blank"),
        (MORTALITY.replace(" 1.00", "     "), "line 5: The value is blank"),
        (MORTALITY.replace("3.00", "3.oo"), "line 5: The count '3.oo' is not a number"),
        (MORTALITY + "  2021  0  12.0", "line 6: The columns cannot be told apart"),
    ],
)
def test_faulty_aligned_text(read, content, words):
    with pytest.raises(popaccounts.InputError, match=words):
        read(content, **BY_SEX)
