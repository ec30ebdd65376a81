"""That the sums which the model takes from its rounds are those of its cells, and that it lists cells only if asked."""

import gc
import weakref
from collections import deque

import numpy as np
import pytest
from audited import CASES, scenario_of

import popaccounts
from popaccounts.benchmark.country import Country
from popaccounts.model.codes import Component
from popaccounts.model.estimation.iteration import Iteration
from popaccounts.model.estimation.streams import Stream
from popaccounts.model.events import PeriodSolved
from popaccounts.model.knowns import LARGE_TABLE, KnownParts, Knowns
from popaccounts.model.remembering import remembered
from popaccounts.model.series import series
from popaccounts.report.labelling import Labels
from popaccounts.study.folder import read_study

SUMMED = [case for case in CASES if "age_groups" not in case.id and "targets" not in case.id]
"""The age-group model sums its cells themselves, and targets only solve the same periods many times over."""


def deaths(*values):
    rows = np.zeros(len(values), np.int32)
    return Knowns(rows, Component.DEATHS, rows + 1, rows + 1, np.array(values, float))


@pytest.fixture(scope="module")
def country(tmp_path_factory):
    return Country(regions=4).write(tmp_path_factory.mktemp("on_demand") / "country")


@pytest.mark.parametrize(("study", "settings"), SUMMED)
def test_the_sums_by_region_are_those_of_the_cells(memory, study, settings):
    read, plan = read_study(memory.study(**study), settings, scenario_of(settings))

    for accounts in (event.accounts for event in series(plan, read) if isinstance(event, PeriodSolved)):
        cells, sums, shape = accounts.cells, accounts.region_sums(), accounts.layout.shape
        moved, abroad = cells.origin != cells.destination, (cells.origin == 0) | (cells.destination == 0)
        for name, zone, counted in (
            ("initial_population", cells.origin, ~cells.born),
            ("births", cells.origin, cells.born),
            ("emigration", cells.origin, moved & abroad),
            ("final_population", cells.destination, ~cells.died),
            ("deaths", cells.destination, cells.died),
            ("immigration", cells.destination, moved & abroad),
        ):
            expected = np.zeros(shape)
            np.add.at(expected, (cells.account, zone), cells.people * counted)
            assert getattr(sums, name) == pytest.approx(shape.in_regions(expected), rel=1e-12, abs=1e-10), name
        assert sum(map(len, accounts.negative)) == np.count_nonzero(cells.people < 0)


@pytest.mark.parametrize("changes", [[], [{"component": "births", "trend": -0.01}]])
def test_more_projected_periods_list_no_more_cells_and_arrange_no_more_flows(country, monkeypatch, changes):
    calls, listing, arranging = [], Iteration.converged_cells, Stream.all_of
    monkeypatch.setattr(Iteration, "converged_cells", lambda own: calls.append("cells") or listing(own))
    monkeypatch.setattr(Stream, "all_of", lambda *arguments: calls.append("flows") or arranging(*arguments))

    def work(periods):
        study, plan = read_study(country, {"projection.periods": periods, "projection.changes": changes})
        calls.clear()
        deque(series(plan, study), 0)
        return list(calls)

    assert {*work(1)} == {"cells", "flows"}
    assert work(4) == work(1)


def test_a_result_is_remembered_only_while_the_arguments_stay_equal():
    @remembered
    def weighted(table, weights):
        return table.value * weights

    table, weights = deaths(1, 2), np.array([3.0, 4.0])
    first = weighted(table, weights)
    assert weighted(table, weights.copy()) is first

    weights[1] = 5
    assert weighted(table, weights).tolist() == [3, 10]
    assert weighted(table.with_columns(value=np.array([2.0, 2.0])), weights).tolist() == [6, 10]


def test_a_table_that_is_its_own_remembered_result_is_freed_at_once():
    table = deaths(1)
    remembered(lambda own: own)(table)
    values = weakref.ref(table.value)

    gc.disable()
    try:
        del table
        assert values() is None
    finally:
        gc.enable()


def test_only_small_parts_are_joined_and_the_rows_keep_their_order():
    large = deaths(*range(LARGE_TABLE))

    parts = KnownParts(deaths(1), deaths(), deaths(2), large, deaths(3)).compacted().parts

    assert [part.value.tolist() for part in parts[::2]] == [[1, 2], [3]]
    assert parts[1] is large


def test_a_table_whose_labelling_was_interrupted_is_whole_when_asked_for_again(tmp_path, monkeypatch):
    label, calls = Labels.stocks, []

    def interrupted_once(*arguments):
        calls.append(arguments)
        if len(calls) == 2:
            raise KeyboardInterrupt
        return label(*arguments)

    monkeypatch.setattr(Labels, "stocks", interrupted_once)
    solved = popaccounts.solve(Country(3).write(tmp_path / "country"), settings={"projection.periods": 1})
    with pytest.raises(KeyboardInterrupt):
        _ = solved.populations

    assert len(set(solved.populations["year"].to_pylist())) == 3
