"""Hide any one margin of finished accounts, or turn counts into rates, and the same cells come back."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from popaccounts import InputError, estimate_accounts
from popaccounts.model.estimation import streams


@st.composite
def accounts(draw):
    """Inputs from which forward accounts have no negative cell, and the settings to run them with."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.integers(1, 6))
    kind = draw(st.sampled_from(["cohort", "aggregate", "infants"]))
    dying = draw(st.sampled_from([0, 0.001, 0.1, 0.5, 0.95] if kind == "cohort" else [0, 0.01, 0.2]))
    stock = random.uniform(0.2, 1, n) * draw(st.sampled_from([0, 1, 1e3, 1e7]))
    occupied = (np.arange(n) > 0) | draw(st.booleans())
    stock *= occupied
    mobile = stock * (1 - dying) * draw(st.sampled_from([0.02, 0.2]))
    inputs = {
        "births" if kind == "infants" else "initial": stock,
        "deaths": stock * dying * random.uniform(0.98, 1, n),
        "migration": mobile[:, None] * random.random((n, n)) * (1 - np.eye(n)) * occupied / n,
        "immigration": mobile * random.random(n),
        "emigration": mobile * random.random(n),
    }
    if kind == "aggregate":
        inputs["births"] = stock * random.uniform(0.05, 0.2, n)
    method = {
        "death_exposure": draw(st.sampled_from(["multiregional", "average", "initial"])),
        "migrant_death_rate": draw(st.sampled_from(["destination", "origin", "mean"])),
        "migrant_deaths": draw(st.sampled_from(["half_period", "whole_period"])),
    }
    return kind, inputs, method


def margins(result):
    """The initial population of those who existed, and the final one of all."""
    return (result.survived + result.died).sum(axis=1)[:-1], (result.survived + result.born_survived).sum(axis=0)[:-1]


def assert_same(result, expected):
    size = max(1, np.max(expected[:4]))
    np.testing.assert_allclose(result[:4], expected[:4], atol=1e-7 * size, rtol=0)


def per(counts, base):
    return np.divide(counts, base, out=np.zeros_like(counts), where=base > 0)


@settings(max_examples=120)
@given(
    case=accounts(),
    hidden=st.sampled_from(["backcast", "mid_period", "residual_emigrants", "residual_deaths"]),
)
def test_a_hidden_margin_comes_back(case, hidden):
    kind, inputs, method = case
    forward = estimate_accounts(**inputs, **method)
    initial, final = margins(forward)
    if kind == "infants" and hidden in ("backcast", "mid_period"):
        hidden = "residual_deaths"
    changes = {
        "backcast": {"initial": None, "final": final},
        "mid_period": {"initial": None, "mid": (initial + final) / 2},
        "residual_emigrants": {"emigration": None, "final": final},
        "residual_deaths": {"deaths": None, "final": final},
    }

    assert_same(estimate_accounts(**inputs | changes[hidden], **method, closure=hidden), forward)


@settings(max_examples=120)
@given(
    case=accounts(),
    closure=st.sampled_from(["forward", "backcast", "mid_period"]),
    base=st.sampled_from(["initial", "final"]),
    names=st.sets(st.sampled_from(["deaths", "migration", "immigration", "emigration"]), min_size=1),
)
def test_rates_give_the_cells_of_their_counts(case, closure, base, names):
    kind, inputs, method = case
    forward = estimate_accounts(**inputs, **method)
    initial, final = margins(forward)
    stock = inputs.get("initial", inputs.get("births"))
    as_rates = {
        "deaths": forward.death_rate,
        "migration": per(inputs["migration"], stock[:, None]),
        "emigration": per(inputs["emigration"], stock),
        "immigration": per(inputs["immigration"], stock if base == "initial" else final),
    }
    stocks = {} if kind == "infants" else {"closure": closure, "final": final, "mid": (initial + final) / 2}
    changed = inputs | {name: as_rates[name] for name in names} | stocks

    assert_same(estimate_accounts(**changed, **method, rates=tuple(names), immigration_base=base), forward)


@settings(max_examples=300)
@given(seed=st.integers(0, 2**32), in_moves=st.booleans())
def test_tiny_contradictory_counts_converge_and_keep_their_identities(seed, in_moves):
    random = np.random.default_rng(seed)
    n = random.integers(1, 5)
    initial, deaths, immigration, emigration = random.poisson([[2], [1], [0.4], [0.3]], (4, n))
    flows = {"migration": random.poisson(0.4, (n, n)), "immigration": immigration, "emigration": emigration}

    result = estimate_accounts(initial=initial, deaths=deaths, **flows, in_moves=in_moves)

    assert margins(result)[0] == pytest.approx(initial, abs=1e-9)
    assert result.died.sum(axis=0)[:-1] == pytest.approx(deaths, abs=1e-9)


@pytest.mark.parametrize(("choice", "expected"), [("destination", 0.4), ("origin", 0.1), ("mean", 0.25)])
def test_migrants_die_at_the_chosen_rate(choice, expected):
    result = estimate_accounts(
        initial=[1000, 1000],
        deaths=[100, 400],
        migration=[[0, 50], [0, 0]],
        death_exposure="initial",
        migrant_death_rate=choice,
    )

    assert result.died[0, 1] == pytest.approx(50 * (expected / 2) / (1 - expected / 4))


def test_modelled_stayer_deaths_follow_their_equation():
    result = estimate_accounts(
        initial=[1000, 500], deaths=[0.1, 0.6], migration=[[0, 50], [80, 0]], rates=("deaths",), stayer_deaths="model"
    )

    survived, died = result.survived, result.died
    assert died[1, 1] == pytest.approx(0.6 / (1 - 0.3) * (survived[1, 1] + survived[1, 0] / 2 + died[1, 0] / 4))


@pytest.mark.parametrize(
    "mistake",
    [{"initial": ["a"]}, {"migration": [["a"]]}, {"max_iterations": 0}, {"max_iterations": 2.5}, {"tolerance": "x"}],
    ids=str,
)
def test_bad_arguments_are_input_errors(mistake):
    with pytest.raises(InputError):
        estimate_accounts(**{"initial": [10], "deaths": [1]} | mistake)


@pytest.mark.parametrize("rule", ["destination", "origin", "mean"])
@pytest.mark.parametrize("how", [{}, {"in_moves": True}, {"rates": ("migration", "immigration")}], ids=str)
def test_scipy_gives_the_sums_of_numpy(rule, how, monkeypatch):
    random = np.random.default_rng(3)
    flows = {
        name: random.random(shape) / 9 for name, shape in (("migration", (5, 5)), ("immigration", 5), ("emigration", 5))
    }
    given = {"initial": 10 + random.random(5), "deaths": random.random(5), "migrant_death_rate": rule} | flows | how
    by_numpy = estimate_accounts(**given)

    monkeypatch.setattr(streams, "MANY_FLOWS", 0)

    assert np.array(estimate_accounts(**given)[:2]) == pytest.approx(np.array(by_numpy[:2]), rel=1e-12)
