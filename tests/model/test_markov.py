import numpy as np
import pytest
import scipy.linalg
from lives import CASES, conversion_errors, simulate

from popaccounts import estimate_accounts
from popaccounts.model.estimation.markov import phi_functions


@pytest.mark.parametrize("born", [False, True])
@pytest.mark.parametrize("hazards", [CASES["Young, five years"], CASES["Old, five years"], (1.5, 1.0)])
def test_markov_recovers_simulated_lives_within_sampling_error(hazards, born):
    lives = simulate(*hazards, people=400_000, born=born)

    result = estimate_accounts(**lives.register, in_moves=True, moves="markov")

    estimated, true = np.array(result[2:4] if born else result[:2]), np.array(lives[:2])
    assert (np.abs(estimated - true) <= 4 * np.sqrt(estimated)).all()


def test_single_move_overstates_migrants_where_moves_repeat():
    errors = conversion_errors(*CASES["Young, five years"], people=400_000)

    assert errors["single_move"][0] > 0.1 > 0.02 > errors["markov"][0]


@pytest.mark.parametrize("closure", ["backcast", "mid_period", "residual_deaths"])
def test_markov_gives_the_same_cells_under_other_closures(closure):
    register = simulate(*CASES["Old, five years"], people=10_000).register | {"in_moves": True, "moves": "markov"}
    forward = estimate_accounts(**register)
    final = forward.survived.sum(axis=0)[:3]

    result = estimate_accounts(**register, final=final, mid=(register["initial"] + final) / 2, closure=closure)

    np.testing.assert_allclose(result[:2], forward[:2], atol=1e-4)


@pytest.mark.parametrize("scale", [0, 0.01, 3, 200])
def test_the_integrals_agree_with_scipy(scale):
    generator = np.random.default_rng(0).random((4, 4)) * scale
    generator -= np.diag(generator.sum(axis=1) + 0.1 * scale)
    augmented = np.eye(12, k=4)
    augmented[:4, :4] = generator

    np.testing.assert_allclose(
        np.concatenate(phi_functions(generator[None])), np.hsplit(scipy.linalg.expm(augmented)[:4], 3), atol=1e-12
    )
