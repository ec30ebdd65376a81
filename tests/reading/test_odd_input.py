"""Inputs of the kinds that fuzzing found. Each gives a result or an `InputError`, and none takes minutes."""

import pytest

import popaccounts
from popaccounts.reading.units import Unit, parse_unit, split_unit

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LONG = "9" * 5000
ROW = {"year": "2020", "region": "A", "sex": "F", "age": "0+", "count": "5", "UNIT_MULT": "0"}


@pytest.mark.parametrize("column", ["year", "sex", "age", "count", "UNIT_MULT"])
def test_a_number_of_5000_digits_in_any_column(column):
    with pytest.raises(popaccounts.InputError, match="line 2"):
        popaccounts.read_table({name: [text] for name, text in (ROW | {column: LONG}).items()}, "population")


def test_drafting_from_a_number_of_5000_digits(tmp_path):
    rows = "".join(f"2020,A,{age},{age * 7}\n" for age in range(30)) + f"2020,A,{LONG},{LONG}\n"
    (tmp_path / "population.csv").write_text("year,region,years,people\n" + rows)
    assert "population.csv" in popaccounts.init(tmp_path)[0].read_text()


def test_long_texts_where_a_unit_may_stand():
    assert parse_unit("1" + "0" * 3000 + " persons") == Unit(None, False)
    assert parse_unit("9" * 200_000) is None
    name = "A" + " " * 200_000 + "b"
    assert split_unit(f"{name} (thousands)") == (name, "thousands")


@pytest.mark.parametrize("read", [popaccounts.check, lambda path: popaccounts.read_table(path, "population")])
def test_a_header_of_very_many_words(tmp_path, read):
    (tmp_path / "table.csv").write_text("sex,age," + "a_" * 50_000 + "\nF,5,1\n")
    with pytest.raises(popaccounts.InputError, match=r"table\.csv"):
        read(tmp_path / "table.csv")


def test_components_whose_sum_overflows(tmp_path):
    rows = "".join(f"{region},2020,1e308,1,1\n{region},2021,1e308,1,1\n" for region in "ABC")
    (tmp_path / "table.csv").write_text("region,year,population,births,deaths\n" + rows)
    with pytest.raises(popaccounts.InputError, match="too large"):
        popaccounts.check(tmp_path / "table.csv")
