"""Decks of the 1981 program, against its manual's figures and against studies written as tables."""

import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ages_at, assert_same_cells, figures

import popaccounts
from popaccounts.reading.abm.deck import parse_deck
from popaccounts.reading.abm.records import Records
from popaccounts.study.importing.translation import translate

ZONES = ("EAST ANG", "SOUTH EA", "REST BRT", "external")
# Rees (1981): Table 4.7.3, the accounts that follow from it, and Figure 3.17.
DATA = [
    [125605, 1409274, 3058068],
    [0, 5739, 6880],
    [11171, 0, 58934],
    [8869, 52833, 0],
    [6900, 48268, 58283],
    [4366, 84055, 89577],
    [530, 5708, 14525],
]
ESTIMATED = figures("""
    108108    5739    6880  4366  475   12    16   9
     11171 1249289   58934 84055   23 5487   141 174
      8869   52833 2892219 89577   18  109 14228 214
      6900   48268   58283     0   14  100   140   0""")
MARGINS = [[125605, 1409274, 3058068, 113704], [135006, 1356043, 3021411, 173042, 530, 5708, 14525, 386]]
BALANCED = figures("""
    108147    5727    6959  4260  475   12    17   9
     11208 1250203   59783 82255   23 5489   143 170
      8783   52189 2896011 86527   18  108 14225 207
      6868   47924   58658     0   14   99   140   0""")
STANDARD = {"ipop": 1, "intmig": 1, "immig": 1, "iparin": 1, "iemig": 1, "idth": 1, "ipard": 3, "imin": 1}
STANDARD |= {"instay": 1, "isstay": 1, "ifpop": 1, "icon": 0, "iconk": 0}


def model(**changes):
    return "".join(f"{value:3}" for value in (STANDARD | changes).values()) + "9999 .00000001"


def deck(*records, fixed=False):
    def line(record):
        return record if isinstance(record, str) else "".join(f"{v:10}" if fixed else f"{v} " for v in record)

    return "\n".join(map(line, [*records, "000"])) + "\n"


def east_anglia(fixed=False, icon=0, matrix=()):
    infant_margins = [[10, 10, 10, 0], [10, 10, 10, 0, 0, 0, 0, 0]] if icon else []
    return deck(
        *('A "TEST" \\ DECK', "EAST ANGLIA", f"  1  3  1  1  1  1{fixed:3}  1  4  5    10000"),
        *("EAST ANGSOUTH EAREST BRTREST WLD TOTALS", "PERSONS", "1966   5   1   2   0   1"),
        *(model(icon=icon, iconk=int(bool(matrix))), *DATA, *(MARGINS if icon else []), *matrix),
        *("  1  2  1", [10, 10, 10], [1.0, 1.0, 1.0], model(ipop=2, icon=icon), *[[0, 0, 0]] * 6, *infant_margins),
        fixed=fixed,
    )


def imported(work, text):
    (work.folder / "deck").write_text(text, encoding="utf-8")
    popaccounts.import_abm(work.folder / "deck", out=work.folder / "new" / "study")
    return work.folder / "new" / "study"


@pytest.mark.parametrize(("fixed", "icon"), [(False, 0), (True, 0), (False, 1), (True, 3)])
def test_east_anglia(memory, fixed, icon):
    memory.run(imported(memory, east_anglia(fixed, icon)))

    assert memory.matrix(ZONES) == pytest.approx(BALANCED if icon else ESTIMATED, abs=1 if icon else 0.5)


def test_a_fixed_cell_keeps_its_estimate(memory):
    memory.run(imported(memory, east_anglia(icon=1, matrix=["1 0 6*1", "8*1", "8*1", "8*1"])))

    cells = memory.matrix(ZONES)
    assert cells[1] == pytest.approx(5739)
    assert sum(cells[::8]) == pytest.approx(135006, abs=0.1)


HEAD = ("TWO", "SEXES", "3 2 3 2 3 2 0 {} 50 5 .000000001", 'N, "A"  S       WORLD   TOTAL', "MALE    FEMALE  PERSONS")
REGIONS, AGES, SEXES = ('N, "A"', "S"), ("0-4", "5-9", "10+"), ("male", "female")


class Pair:
    """Records of a deck, and the same figures as tables."""

    def __init__(self, periods):
        self.records, self.tables = [HEAD[0], HEAD[1], HEAD[2].format(periods), *HEAD[3:]], {}

    def add(self, table, when, sex, age, values, column="count", in_deck=True):
        if table == "migration":
            records = [[0, values[0]], [values[1], 0]]
            places = [{"origin": REGIONS[i], "destination": REGIONS[1 - i]} for i in (0, 1)]
        else:
            records, places = [values], [{"region": region} for region in REGIONS]
        self.records += records * in_deck
        time = {"year": when} if table == "population" else {"period": f"{when}-{when + 5}"}
        for place, value in zip(places, values, strict=True):
            self.tables.setdefault(table, []).append({**time, **place, "sex": sex, "age": age, column: value})

    def cohorts(self, year, ages, repeated=()):
        for n, (age, sex) in enumerate((age, sex) for age in ages for sex in SEXES):
            if age != "born":
                self.add("population", year, sex, age, [year + 10 * n, 900 - n])
            for k, table in enumerate(("migration", "immigration", "emigration")):
                self.add(table, year, sex, age, [20 + n + k, 9 + 2 * n - k], in_deck=table not in repeated)
            self.add("deaths", year, sex, age, [0.01 * (n + 1), year / 1e5], "rate")

    def births(self, year):
        for age in AGES[1:]:
            self.add("births", year, "all", age, [year - 1700, 100 + len(age)])
        self.records.append([0.51, 0.52])


def test_two_sexes_over_four_periods_match_the_same_study_as_tables(memory):
    pair = Pair(4)
    for year, repeated, changes in ((2000, (), {}), (2005, ("immigration",), {"immig": 0, "imin": 2})):
        pair.records += [f"{year} 5 1 2 0 1", model(idth=3, **changes)]
        pair.cohorts(year, AGES, repeated)
        pair.records.append("1 2 1")
        pair.births(year)
        pair.records.append(model(ipop=2, idth=3, ipard=1, **changes))
        pair.cohorts(year, ["born"], repeated)
    held = {"intmig": 2, "immig": 0, "iemig": 0, "idth": 2}
    pair.records += ["2010 5 1 2 0 1", model(ipop=0, **held), "2 2 0", model(ipop=2, ipard=1, **held), "2015 5 1 2 0 0"]
    direct = memory.study(
        ages_at("start", "migration", "immigration", "emigration", "deaths", "births")
        + """[method.infants]\ndeath_exposure = "initial"\n[periods."2005-2010".method]\nmigrant_death_rate = "origin"
        [births]\nexposure = "average"\nmale_share = { 'N, "A"' = 0.51, S = 0.52 }
        [projection]\nperiods = 2\nemigration = "counts"\n""",
        **pair.tables,
    )

    cells = memory.cells(memory.run(imported(memory, deck(*pair.records))))

    assert len({key[0] for key in cells}) == 4
    assert_same_cells(cells, memory.cells(memory.run(direct)))


def small(periods, *records):
    return deck("", "", f"1 1 2 2 2 1 0 {periods} 9 5 .000000001", "A", "WOMEN", "2000 5 1 1 0 1", *records)


def test_rates_of_the_period_before_are_worked_out_and_infants_estimated(memory):
    infants = model(ipop=2, intmig=4, immig=4, iemig=4)
    first = [model(), *["100", "0", "8", "10", "0", "200", "0", "0", "40", "0"], "1 1 1", "50", "1", infants, "0"]
    second = ["2005 5 1 1 0 1", model(iemig=2), *["300", "0", "8", "0", "400", "0", "0", "0"], "0 1 0", infants, "0"]
    memory.run(imported(memory, small(2, *first, *second)))

    emigrants = "SELECT cohort, sum(people) FROM v_cells WHERE destination = 'external' AND period = '2005-2010'"
    assert memory.keyed(emigrants + " GROUP BY 1") == pytest.approx({"0-4": 30, "5+": 80, "born": 50 * 0.2 / 2})


@pytest.mark.parametrize(
    ("changes", "cohorts", "infants"),
    [
        ({"ipop": 3}, "0 0 10 0 90 0 0 40 0 160", "0 0 5 0 45"),
        ({"iemig": 5}, "100 0 0 0 90 200 0 0 0 160", "0 0 0 45"),
        ({"idth": 4, "instay": 2}, "100 0 0 10 90 200 0 0 40 160", "0 0 5 45"),
    ],
)
def test_closures_that_use_final_populations(memory, changes, cohorts, infants):
    changes = changes | {"isstay": 2, "ifpop": 2}
    records = [model(**changes), *cohorts.split(), "1 1 1", "50", "1", model(**{"ipop": 2} | changes), *infants.split()]
    memory.run(imported(memory, small(1, *records)))

    rows = memory.keyed("SELECT cohort, sum(people) FROM v_cells GROUP BY 1")
    assert rows == pytest.approx({"0-4": 100, "5+": 200, "born": 50})


def test_a_balanced_period_keeps_its_cohorts_before_another(memory):
    def period(stock):
        cohort = [[stock], "0", "0", "10", "0", [stock, 0], [stock - 20, 20, 0, 0]]
        return cohort * 2, [[stock], "1"], cohort[1:]

    (cohorts, births, infants), (cohorts2, births2, infants2) = period(100), period(300)
    first = [model(icon=1), *cohorts, "1 1 1", *births, model(ipop=2, icon=1), *infants]
    memory.run(imported(memory, small(2, *first, "2005 5 1 1 0 0", *cohorts2, *births2, *infants2)))

    stayers = memory.keyed("SELECT period, cohort, sum(people) FROM v_cells WHERE destination = 'A' GROUP BY ALL")
    expected = {(p, c): n for p, n in (("2000-2005", 80), ("2005-2010", 280)) for c in ("0-4", "5+", "born")}
    assert stayers == pytest.approx(expected)


@pytest.mark.parametrize(
    ("record", "text", "said"),
    [
        (3, "4 3 1 1 1 1 0 1 4 5 .0001", "nsex is 4"),
        (4, "SAME    SAME    OTHER", "already in use"),
        (6, "1966   4   1   2   0   1", "nagein is 5"),
        (7, model(ipop=4), "mid-period"),
        (7, model(isstay=2), "Set isstay to 1"),
        (8, "1 2 3 4", "4 values"),
        (9, "0 57E 1", "'57E'"),
        (12, "-1 2 3", "negative"),
        (17, "1 1 51.2", "above 1"),
        (25, "1971   5   1   2   0   0", "closing 000"),
    ],
)
def test_a_wrong_deck_is_refused_by_record(cli, tmp_path, record, text, said):
    lines = east_anglia().splitlines()
    lines[record - 1] = text
    (tmp_path / "deck").write_text("\n".join(lines))

    result = cli("import-abm", "deck", "--out", "study")

    assert result.status == 2
    assert f"deck, record {record}: " in result.err
    assert said in result.err
    assert [path.name for path in tmp_path.iterdir()] == ["deck"]


def test_the_command_says_what_it_assumed_and_never_overwrites(cli, tmp_path):
    (tmp_path / "deck").write_text(east_anglia())
    (tmp_path / "study").mkdir()

    result = cli("import-abm", "deck", "--out", "study")

    text = (tmp_path / "study" / "study.toml").read_text()
    assert result.status == 0
    assert "niter (4)" in result.err
    assert "# - niter (4)" in text
    assert tomllib.loads(text)["title"] == 'A "TEST" \\ DECK EAST ANGLIA'
    assert "not an empty folder" in cli("import-abm", "deck", "--out", "study").err
    assert cli("import-abm", "absent", "--out", "other").status == 2


def test_fixed_fields_have_implied_decimals_and_run_over_records():
    records = Records("     12500" + "0.5       " + " " * 60 + "CARD0001\n         1\n12        \nend", "deck")
    records.is_fixed = True

    assert records.values(9, "rates", rates=True) == [0.0125, 0.5, 0, 0, 0, 0, 0, 0, 0.000001]
    with pytest.raises(popaccounts.InputError, match=r"record 3: .* out of its columns"):
        records.values(1, "counts")


SCRAPS = st.text("0123456789 .,*-E\t\n", max_size=6) | st.sampled_from("012345") | st.text(max_size=3)


@settings(max_examples=400)
@given(
    st.booleans(), st.integers(0, 1), st.lists(st.tuples(st.integers(0, 1500), st.integers(0, 4), SCRAPS), max_size=3)
)
def test_a_damaged_deck_gives_a_study_or_a_clear_refusal(fixed, icon, edits):
    text = east_anglia(fixed, icon)
    for place, length, scrap in edits:
        text = text[: place % len(text)] + scrap + text[place % len(text) + length :]
    try:
        study = translate(parse_deck(text, "deck"))
    except popaccounts.InputError as error:
        (problem,) = error.problems
        assert problem.file.startswith("deck, record ")
        assert problem.message and problem.remedy
    else:
        assert all(0 <= row.get("count", 0) < 1e16 for rows in study.tables.values() for row in rows)
