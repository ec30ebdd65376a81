"""Regions that are the totals of others. The figures are synthetic, except in the last test."""

import re

import numpy as np
import pytest

import popaccounts
from popaccounts.reading.nesting import find_nesting

TREE = [(1000, 20), (600, 12), (250, 5), (350, 7), (400, 8), (150, 3), (250, 5)]


def study_of(memory, codes, figures):
    rows = list(zip(codes, figures, strict=True))
    return memory.study(
        population="year,region,count " + " ".join(f"2020,{code},{people}" for code, (people, _) in rows),
        deaths="period,region,count " + " ".join(f"2020,{code},{deaths}" for code, (_, deaths) in rows),
    )


def doubts(study):
    return [finding.message for finding in popaccounts.check(study).findings if finding.kind == "nested_regions"]


@pytest.mark.parametrize(
    ("codes", "order"),
    [
        ("X X1 X11 X12 X2 X21 X22", range(7)),
        ("000 100 110 120 200 210 220", range(7)),
        ("Q M Z B K C R", range(7)),
        ("Q M Z B K C R", [2, 3, 1, 5, 6, 4, 0]),
        ("Q M Z B K C R", [5, 0, 2, 4, 3, 1, 6]),
    ],
)
def test_the_setting_that_is_offered_leaves_the_smallest_regions(memory, codes, order):
    study = study_of(memory, [codes.split()[at] for at in order], [TREE[at] for at in order])

    (message,) = doubts(study)
    setting = re.search(r"population and deaths (exclude = \{.*\})", message)[1]
    (study / "study.toml").write_text(f"[tables]\npopulation = {{ {setting} }}\ndeaths = {{ {setting} }}\n")

    assert memory.run(study).findings.num_rows == 0
    (sums,) = memory.rows("SELECT sum(initial_population) a, sum(deaths) b FROM v_components_of_growth")
    assert sums == pytest.approx({"a": 1000, "b": 20})


@pytest.mark.parametrize(
    ("figures", "is_doubted"),
    [
        ([(100, 2), (50, 1), (150, 3)], True),
        ([(100, 2), (50, 1), (140, 3)], False),
        ([(100, 2), (50, 1), (150, 9)], False),
        ([(100, 1), (100, 1)], False),
        ([(100, 1)] * 4, False),
        ([(1000, 10), (2000, 20), (3000, 30), (4000, 40)], False),
    ],
)
def test_only_a_total_is_doubted(memory, figures, is_doubted):
    assert bool(doubts(study_of(memory, "ABCD"[: len(figures)], figures))) == is_doubted


def test_levels_whose_totals_are_rounded_are_still_doubted(memory):
    random = np.random.default_rng(1)
    details = random.integers([5000, 20], [90_000, 900], (8, 5, 2))
    figures = random.permutation([*details.reshape(-1, 2), *details.sum(axis=1), details.sum(axis=(0, 1))])
    figures[0] += 1

    (message,) = doubts(study_of(memory, [f"{chr(65 + at % 26)}-{at:02}x" for at in range(49)], figures))

    assert "add up to 3 times" in message


@pytest.mark.parametrize("seed", range(5))
def test_a_long_list_has_no_totals_but_the_one_put_in(seed):
    random = np.random.default_rng(seed)
    people = np.rint(random.lognormal(9, 1.5, 3000)) + 1
    figures = np.column_stack([people, *random.poisson(people * random.uniform(0.008, 0.014, (2, 3000)))])
    codes = [str(number) for number in range(1, 3001)]
    assert not find_nesting(codes, figures).parts

    figures[1000] = figures[1001:1021].sum(axis=0)

    assert {total: parts.tolist() for total, parts in find_nesting(codes, figures).parts.items()} == {
        1000: list(range(1001, 1021))
    }


def test_no_real_study_is_doubted(real_studies):
    studies = [path.parent for path in real_studies.glob("*/study.toml")]

    assert studies
    assert [doubts(study) for study in studies] == [[]] * len(studies)
