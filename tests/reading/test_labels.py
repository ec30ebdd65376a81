"""The spellings of ages, sexes and periods."""

import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from popaccounts.model.ages import ALL, BORN, OPEN, Age
from popaccounts.model.codes import Sex
from popaccounts.model.inputs import Period
from popaccounts.reading.labels import (
    LabelError,
    is_total,
    is_unknown,
    parse_age,
    parse_period,
    parse_sex,
    parse_year,
)

AGES = {
    Age(0, 1): "0|0 years|Under 1|<1|Y_LT1|Less than 1 year|under 1 year of age|Age 0",
    Age(0, 5): "0 to 4 years|00-04|Y_LT5|Y_LE4|0 to under 5|[0,5)|4 and under|Aged 0-4",
    Age(1, 5): "1-Apr|04-Jan|2024-01-04",
    Age(5, 6): "5|5.0|Y5|5 years old|5\xa0yrs|5y",
    Age(5, 10): "5\u20139|5 \u2014 9|05-Sep|9-May|2024-05-09|2024-09-05|05.09.2024|05. Sep",
    Age(10, 15): "Oct-14|14-Oct|2014-10-01|2024-10-14|Okt 14",
    Age(15, 20): "Y15-19|Y15T19|15 - 19 Years",
    Age(85, OPEN): "85+|85 and over|85 years and over|Y_GE85|85 or more|85+ years|>=85|\u226585|85 years or older",
    ALL: "all|Total|All ages|T|_T|TOTAL|Total, all ages",
    BORN: "born| Born ",
}
PIECES = "0 1 5 9 14 85 999 2014 00 - / + . < y _ t to ge under Sep oct years \u0663 \xb2".split()  # noqa: SIM905
LABELS = st.text(max_size=12) | st.lists(st.sampled_from([*PIECES, " "]), max_size=6).map("".join)


@pytest.mark.parametrize("age", AGES)
def test_ages(age):
    texts = AGES[age].split("|")
    assert {text: parse_age(text) for text in texts} == dict.fromkeys(texts, age)


@pytest.mark.parametrize(
    ("parse", "texts", "words"),
    [
        (parse_age, "teens||9-5|151|5.5|-1|over 85|under 0|6 months|UNK|years", "is not an age"),
        (parse_age, "Y_OPEN", "relabel"),
        (parse_age, "3-Jul|2024-02-03|01-Jan", "into a date"),
        (parse_sex, "1|2|0", "relabel"),
        (parse_sex, "x|", "is not a sex"),
        (parse_year, "2011-03-27|0|2011.5|2011-2012|Y1970 1971", "is not a year"),
        (parse_period, "2001-06|2001-1996|2001-2001|2014/13|9999|5|2014Q1", "is not a period"),
    ],
)
def test_refusals(parse, texts, words):
    for text in texts.split("|"):
        with pytest.raises(LabelError, match=words):
            parse(text)


def test_sexes():
    for sex, texts in ((Sex.MALE, "M|Men|MALES"), (Sex.FEMALE, "f|Women "), (Sex.ALL, "T|_T|Persons|Both sexes|all")):
        assert {parse_sex(text) for text in texts.split("|")} == {sex}


def test_years_and_periods():
    for text in ("2011", "2011.0", "2011-01-01", "01/01/2011", "1 January 2011", "Y2011 2011"):
        assert parse_year(text) == Period(2011, 2011)
    for text in ("2014", "2014/15", "2014-15", "2014 / 2015", "2014\u20132015", "Y2014 2014", "mid-2014 to mid-2015"):
        assert parse_period(text) == Period(2014, 2015)
    assert parse_period("1999/00") == Period(1999, 2000)
    assert parse_period("1976-81") == Period(1976, 1981)


def test_totals_and_unknown_ages():
    assert all(map(is_total, ["Total", "TOTAL ", "_T", "All regions", "Grand total"]))
    assert not any(map(is_total, ["T", "All Saints", "Allier", "Totana", ""]))
    assert all(map(is_unknown, ["UNK", "Unknown", "Not stated", "Age not stated"]))
    assert not any(map(is_unknown, ["5", "Total", ""]))


@given(st.integers(0, 100), st.integers(0, 50), st.sampled_from(["{}-{}", "{} to {} years", "Y{}-{}", "{} \u2013 {}"]))
def test_any_age_group_reads_back(lower, more, form):
    assert parse_age(form.format(lower, lower + more)) == Age(lower, lower + more + 1)


@given(st.integers(1800, 2200), st.sampled_from(["/", "-", " / "]))
def test_any_split_year_reads_back(year, mark):
    assert parse_period(f"{year}{mark}{(year + 1) % 100:02}") == Period(year, year + 1)


@given(LABELS)
def test_any_text_gives_a_sound_result_or_a_refusal_that_names_it(text):
    for parse in (parse_age, parse_year, parse_period, parse_sex):
        try:
            parse(text)
        except LabelError as error:
            assert f"'{text}'" in error.message
            assert error.remedy
    with contextlib.suppress(LabelError):
        age = parse_age(text)
        assert age in (ALL, BORN) or 0 <= age.lower < age.upper <= OPEN
    with contextlib.suppress(LabelError):
        period = parse_period(text)
        assert 0 < period.start < period.end <= 9999
