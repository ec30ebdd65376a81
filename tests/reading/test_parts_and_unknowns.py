"""Rows that are added up, people of unknown sex or region, and headers that hold their dimensions in words."""

import pytest
from support import write_table

import popaccounts

STOCKS = "year,region,count 2020,A,1000 2020,B,2000"
BY_CITIZENSHIP = "period,region,citizenship,count 2020,A,own,6 2020,A,other,4 2020,B,own,15 2020,B,other,5"
SUMMED = 'tables.deaths.sum_over = ["citizenship"]'
FLOWS = "period,origin,destination,count 2020,A,B,30 2020,A,C,10 2020,B,A,5 2020,A,Unknown,8 2020,Unknown,B,3"


@pytest.fixture
def read(tmp_path):
    """Reads a table alone, and gives its sums by the columns `by`, and its notes."""

    def sums(text, by, table="deaths", **own):
        write_table(tmp_path / "table.csv", text)
        rows = popaccounts.read_table(tmp_path / "table.csv", table, **own)
        summed = rows.group_by(by.split()).aggregate([("value", "sum")]).to_pylist()
        found = {" ".join(str(row[name]) for name in by.split()): row["value_sum"] for row in summed}
        return found, rows.schema.metadata[b"notes"].decode()

    return sums


def components(work, column):
    return work.keyed(f"SELECT region, {column} FROM v_components_of_growth")


@pytest.mark.parametrize("totals", ["", " 2020,A,Total,10 2020,B,Total,20"])
def test_summed_rows_keep_their_lines(work, cli, totals):
    study = work.study(SUMMED, population=STOCKS, deaths=BY_CITIZENSHIP + totals)

    assert cli("run", study, "--db", work.db).status == 0

    assert components(work, "deaths") == pytest.approx({"A": 10, "B": 20})
    explained = cli("explain", "--db", work.db, "--origin", "A", "--destination", "A", "--final-state", "died").out
    assert "deaths.csv, line 2" in explained
    assert "deaths.csv, line 3" in explained


def test_without_the_setting_the_column_is_named(work, cli):
    result = cli("check", work.study(population=STOCKS, deaths=BY_CITIZENSHIP))

    assert result.status == 2
    assert 'sum_over = ["citizenship"]' in result.err


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("period,region,kind,rate 2020,A,x,0.1 2020,A,y,0.2", "filter"),
        ("period,region,unit,count 2020,A,NR,10 2020,A,PC,2", "filter"),
        ("period,region,kjonn,count 2020,A,Men,10 2020,A,Women,2", 'columns = { sex = "kjonn" }'),
        ("period,region,share,count 2020,A,0.3,10 2020,A,0.4,2", "Remove one"),
    ],
)
def test_a_sum_is_not_advised_where_it_would_misread(read, text, advice):
    with pytest.raises(popaccounts.InputError, match=advice) as refused:
        read(text, "region")

    assert "sum_over" not in str(refused.value)


def test_totals_over_two_summed_columns(read):
    rows = "x,p,1 x,q,2 y,p,3 y,q,4 x,All,3 y,All,7 Total,p,4 Total,q,6 Total,All,10"
    own = {"sum_over": ["a", "b"], "constants": {"period": 2020, "region": "A"}}

    assert read(f"a,b,count {rows}", "region", **own)[0] == {"A": 10}
    with pytest.raises(popaccounts.InputError, match="total over b is 17, but its details add up to 7"):
        read(f"a,b,count {rows.replace('All,7', 'All,17')}", "region", **own)


def test_a_total_under_another_name_is_not_counted_twice(read):
    rows = (f"2020,R{n},x,{n} 2020,R{n},y,5 2020,R{n},Insgesamt,{n + 5}" for n in (1, 2, 3))
    text = "period,region,kind,count " + " ".join(rows)

    with pytest.raises(popaccounts.InputError, match='"Insgesamt" = "Total"'):
        read(text, "period", sum_over="kind")
    assert read(text, "period", sum_over="kind", relabel={"kind": {"Insgesamt": "Total"}})[0] == {"2020-2021": 21}


@pytest.mark.parametrize(
    ("text", "own", "message"),
    [
        (BY_CITIZENSHIP + " 2020,B,other,5", {"sum_over": "citizenship"}, "repeats"),
        (BY_CITIZENSHIP.replace("count", "rate"), {"sum_over": "citizenship"}, "Rates cannot be added"),
        (BY_CITIZENSHIP, {"sum_over": "region"}, "cannot be added up over 'region'"),
        (BY_CITIZENSHIP, {"match": {"region": "^Z"}}, "No region matches"),
        ("period,region,sex,count 2020,A,F,1 2020,A,Unknown,2", {}, 'unknown_sex = "spread"'),
        ("period,region,count 2020,A,1 2020,Unknown,2", {"unknown_region": "pool"}, "only a matrix"),
        ("period,region,count 2020,A,0 2020,Unknown,2", {"unknown_region": "spread"}, "Nobody of known region"),
        ("region,d2020,b2020 A,1,2", {"headers": r"(?P<year>\d+)"}, "both 'd2020' .* and 'b2020'"),
        ("region,d2020,b2020 A,1,2", {"headers": r"D(?P<year>\d+)"}, "No column of figures"),
        ("place,d2020,b2020 A,1,2", {"headers": r"d(?P<year>\d+)"}, "no column 'region'"),
        ("region,d2020,b2020 A,1,2", {"headers": r"d(\d+)"}, "named group"),
    ],
)
def test_refusals(read, text, own, message):
    with pytest.raises(popaccounts.InputError, match=message):
        read(text, "region", **own)


def test_summing_over_the_sexes(read):
    text = "period,region,sex,count 2020,A,F,1 2020,A,M,2 2020,A,T,3"

    assert read(text, "sex", sum_over="sex")[0] == {"all": 3}


@pytest.mark.parametrize("of_b", ["", "2020,B,x,5 2020,B,y,.."])
def test_the_parts_of_one_stock_do_not_hide_the_lack_of_another(memory, of_b):
    stocks = f"year,region,kind,count 2020,A,x,900 2020,A,y,100 {of_b}"
    tables = {"regions": "region A B", "deaths": "period,region,count 2020,A,1"}
    study = memory.study('tables.population.sum_over = ["kind"]', population=stocks, **tables)

    assert "The stock of 2020 is missing for B" in memory.refusal(study)


def test_a_published_stock_in_parts(memory):
    stocks = "year,region,kind,count 2020,A,x,900 2020,A,y,100 2021,A,x,890 2021,A,y,99"
    settings = 'tables.population.sum_over = ["kind"]'

    memory.run(memory.study(settings, population=stocks, deaths="period,region,count 2020,A,10"))

    assert components(memory, "published_final_population") == {"A": 989}


def test_finished_accounts_and_life_tables_in_parts(work):
    cells = "period,origin,final_state,destination,kind,count 2020,A,survived,A,x,90 2020,A,survived,A,y,9"
    work.run(work.study('tables.accounts.sum_over = ["kind"]', accounts=cells))
    assert work.keyed("SELECT origin, people FROM v_cells") == {"A": 99}
    assert popaccounts.verify(db=work.db).passed

    deaths = "period,region,age,kind,count 2020,A,0-4,x,1 2020,A,0-4,y,1 2020,A,5+,x,6 2020,A,5+,y,4"
    stocks = "period,region,age,count 2020,A,0-4,1000 2020,A,5+,500"
    settings = 'model = "life_table"\ntables.deaths = { age = "event", sum_over = ["kind"] }'
    work.run(work.study(settings, deaths=deaths, mid_population=stocks))
    assert popaccounts.verify(db=work.db).passed


def test_a_zero_is_passed_over_and_the_rest_is_spread(work, cli):
    study = work.study(
        'tables.deaths.unknown_region = "spread"',
        population="year,region,sex,count 2020,A,female,1000 2020,A,male,1000",
        deaths="period,region,sex,count 2020,A,female,10 2020,A,male,10 2020,A,Unknown,0 2020,Unknown,female,2",
    )

    result = cli("run", study, "--db", work.db)

    assert "2 of unknown region, in 1 row, are spread" in result.out
    totals = "SELECT sum(deaths) AS deaths, sum(final_population) AS final FROM v_components_of_growth"
    assert work.rows(totals) == [pytest.approx({"deaths": 22, "final": 1978})]


def test_unknown_sexes(read):
    text = "period,region,sex,age,count 2020,A,F,0,3 2020,A,M,0,1 2020,A,UNK,0,8 2020,A,UNK,1,4 2020,A,Total,0,12"

    spread, _ = read(text, "sex age", unknown_sex="spread")
    dropped, notes = read(text, "sex age", unknown_sex="drop")

    assert spread == {"female 0": 9, "male 0": 3, "female 1": 3, "male 1": 1}
    assert dropped == {"female 0": 3, "male 0": 1}
    assert "12 of unknown sex, in 2 rows, are left out" in notes


def test_spread_migrants_never_stay(read):
    flows, _ = read(
        f"{FLOWS} 2020,C,Unknown,4 2020,Unknown,Unknown,7", "origin destination", "migration", unknown_region="spread"
    )

    assert sum(flows.values()) == pytest.approx(67)
    assert set(flows) == {"A B", "A C", "B A", "C A", "C B"}


def test_unknown_ends_go_through_the_pool(work):
    tables = {"population": f"{STOCKS} 2020,C,500", "deaths": "period,region,count"}
    study = work.study('tables.migration.unknown_region = "pool"', migration=f"{FLOWS} 2020,UNK,UNK,7", **tables)

    summary = work.run(study)

    assert components(work, "final_population") == pytest.approx({"A": 957, "B": 2028, "C": 510})
    assert any("7 of unknown origin and destination" in note for note in summary.notes)
    assert work.keyed("SELECT line, value FROM v_inputs WHERE 'pool' IN (origin, destination)") == {5: 8, 6: 3}


def test_a_region_that_is_called_unknown_stays_one(memory):
    memory.run(memory.study(population=f"{STOCKS} 2020,Unknown,50", deaths="period,region,count 2020,Unknown,2"))

    assert components(memory, "final_population")["Unknown"] == pytest.approx(48)


def test_names_from_the_file_of_stocks(work, cli):
    stocks = "year,region,name,coast,count 2020,01,North,yes,1000 2021,01,North,yes,990"
    tables = {"deaths": "period,region,count 2020-2021,01,10", "settings": 'tables.regions.file = "population.csv"'}

    assert cli("run", work.study(population=stocks, **tables), "--db", work.db).status == 0

    assert work.keyed("SELECT code, name FROM regions WHERE region_no > 0") == {"01": "North"}
    assert work.keyed("SELECT grouping_name, group_name FROM region_groups") == {"coast": "yes"}
    renamed = work.study(population=stocks.replace("2021,01,North", "2021,01,Nord"), **tables)
    assert "as 'North' and as 'Nord'" in work.refusal(renamed)


def test_groups_of_a_header_can_be_filtered_and_summed(read):
    header = "region,d_own_2020,d_other_2020,b_own_2020,area_km"
    text = f"Deaths_of_2020 {header} A,1,2,40,9 {header} B,3,4,50,9"
    own = {"headers": r"(?P<event>\w)_(?P<kind>\w+)_(?P<year>\d+)", "filter": {"event": "d"}, "sum_over": "kind"}

    assert read(text, "period region", **own)[0] == {"2020-2021 A": 3, "2020-2021 B": 7}


def test_sums_beside_years_of_birth(read):
    text = "period,region,birth_year,kind,count 2020,A,2021,x,0 2020,A,2020,x,1 2020,A,2020,y,2 2020,A,2019,x,4"

    assert read(text, "age", sum_over="kind")[0] == {"0": 3, "1": 4}
    assert read(text, "age", sum_over=["kind", "birth_year"])[0] == {"all": 7}
