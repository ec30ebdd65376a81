"""Decimal marks, thousands separators and marks for missing values."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popaccounts.reading.parsing.numbers import parse_numbers

NAN = float("nan")


def parse(texts, decimal=None, delimiter=";", whole=True):
    return parse_numbers(pa.array(texts, pa.string()), decimal, delimiter, whole)


@pytest.mark.parametrize(
    ("texts", "delimiter", "values", "description"),
    [
        (["1", " 2.5 ", "1e3", "+4", "\u22125"], ";", [1, 2.5, 1000, 4, -5], ""),
        (["1.234", "7"], ",", [1.234, 7], ""),
        (["6,870", "12"], ",", [6870, 12], "commas between thousands"),
        (["1,234", "0,25"], ",", [1.234, 0.25], "decimal commas"),
        (["1.234", "12,5"], ";", [1234, 12.5], "decimal commas, points between thousands"),
        (["1.234", "1.234.567"], ";", [1234, 1234567], "points between thousands"),
        (["1,234", "12,34,567"], "\t", [1234, 1234567], "commas between thousands"),
        (["1 234", "5\u202f678"], ";", [1234, 5678], "spaces between thousands"),
        (["1'234.5"], ";", [1234.5], "apostrophes between thousands"),
        (["0,5", "1,5", "2.5"], ";", [0.5, 1.5, NAN], "decimal commas"),
        (["12 34", "1,23,4", "inf", "nan", "1e999", "5%"], ",", [NAN] * 6, ""),
        ([], ",", [], ""),
    ],
)
def test_conventions(texts, delimiter, values, description):
    numbers = parse(texts, delimiter=delimiter)
    np.testing.assert_array_equal(numbers.values, values)
    assert numbers.description == description
    assert not (numbers.ambiguous | numbers.missing).any()


@pytest.mark.parametrize(
    ("text", "delimiter", "whole"), [("1.234", ";", True), ("1,234", "\t", True), ("1,234", ",", False)]
)
def test_only_the_setting_settles_a_column_without_evidence(text, delimiter, whole):
    numbers = parse([text, "12"], None, delimiter, whole)
    assert numbers.ambiguous.tolist() == [True, False]
    np.testing.assert_array_equal(numbers.values, [NAN, 12])
    for decimal in ".,":
        assert parse([text], decimal, delimiter, whole).values[0] == (1.234 if decimal in text else 1234)


def test_marks_are_missing_and_never_zero():
    numbers = parse(["", " ", "..", "...", ":", "x", "X", "-", "\u2013", "NA", "n/a"])
    assert numbers.missing.all()
    assert np.isnan(numbers.values).all()


@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from(["", ",", ".", " ", "'", "\xa0"]),
    st.sampled_from(".,"),
)
def test_a_formatted_number_is_never_misread(digits, places, thousands, decimal):
    marks = {ord(","): "" if thousands == decimal else thousands, ord("."): decimal}
    values = np.array(digits) / 10**places
    texts = [f"{value:,.{places}f}".translate(marks) for value in values]
    np.testing.assert_allclose(parse(texts, decimal).values, values, rtol=1e-14)
    found = parse(texts)
    np.testing.assert_allclose(found.values[~found.ambiguous], values[~found.ambiguous], rtol=1e-14)


@given(
    st.lists(st.text(max_size=6) | st.text("0123.,-+e '\u2212", max_size=9), max_size=6),
    st.sampled_from([None, ".", ","]),
    st.sampled_from([None, ",", ";"]),
    st.booleans(),
)
def test_any_text_is_at_most_one_of_number_missing_and_ambiguous(texts, decimal, delimiter, whole):
    numbers = parse(texts, decimal, delimiter, whole)
    assert not np.isinf(numbers.values).any()
    assert (np.isfinite(numbers.values).astype(int) + numbers.missing + numbers.ambiguous <= 1).all()
