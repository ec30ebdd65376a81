"""A simulation of individual lives, as a check that shares no code with the models.

Run as a script, it prints the error of each conversion of moves that the manual quotes.
"""

from typing import NamedTuple

import numpy as np

from popaccounts import estimate_accounts

PATTERN = np.array([[0, 0.5, 0.3, 0.2], [0.6, 0, 0.25, 0.15], [0.5, 0.4, 0, 0.1]])
"""Where the moves from each of three regions go. The last column is abroad."""


class Lives(NamedTuple):
    survived: np.ndarray
    died: np.ndarray
    register: dict
    """What a population register would count, as arguments of `estimate_accounts`."""


def simulate(moving, dying, people, born=False, seed=0):
    """One period under constant hazards. Emigrants die at the rate of the region that they left."""
    random = np.random.default_rng(seed)
    death_hazard = dying * np.array([1, 1.3, 0.8])
    starting, arriving = (np.array([0.5, 0.3, 0.2]) * people * share for share in (1, moving / 5))
    starting, arriving = starting.astype(int), arriving.astype(int)
    place = np.concatenate([np.repeat(np.arange(3), starting), np.repeat(np.arange(3), arriving)])
    origin = np.where(np.arange(len(place)) < starting.sum(), place, 3)
    clock = random.random(len(place)) * ((origin == 3) | born)
    dead, abroad = np.zeros((2, len(place)), bool)
    moves = np.zeros((3, 4))
    active = np.arange(len(place))
    while len(active):
        hazard = death_hazard[place[active]] + moving * ~abroad[active]
        clock[active] += random.exponential(1 / hazard)
        hazard, active = hazard[clock[active] < 1], active[clock[active] < 1]
        dies = random.random(len(active)) < death_hazard[place[active]] / hazard
        dead[active[dies]] = True
        active = active[~dies]
        to = (random.random(len(active))[:, None] > PATTERN.cumsum(axis=1)[place[active], :3]).sum(axis=1)
        np.add.at(moves, (place[active], to), 1)
        abroad[active] = to == 3
        place[active] = np.where(to == 3, place[active], to)

    cells = np.zeros((2, 4, 4))
    np.add.at(cells, (dead.astype(int), origin, np.where(abroad, 3, place)), 1)
    cells[:, 3, 3] = 0
    register = {
        "births" if born else "initial": starting,
        "deaths": cells[1, :, :3].sum(axis=0),
        "migration": moves[:, :3],
        "emigration": moves[:, 3],
        "immigration": arriving,
    }
    return Lives(*cells, register)


def conversion_errors(moving, dying, people=4_000_000):
    """For each conversion, the error in surviving migrants, migrants who die, and the final population."""
    lives = simulate(moving, dying, people)
    between = 1 - np.eye(4)
    # The best case for a ratio: each table's own, known exactly.
    truth = {"migration": (lives.survived * between)[:3, :3], "immigration": lives.survived[3, :3]}
    truth["emigration"] = lives.survived[:3, 3]
    by_ratio = {name: lives.register[name] * true.sum() / lives.register[name].sum() for name, true in truth.items()}
    results = {
        "single_move": estimate_accounts(**lives.register, in_moves=True),
        "ratio": estimate_accounts(**lives.register | by_ratio),
        "markov": estimate_accounts(**lives.register, in_moves=True, moves="markov"),
    }

    def error(estimated, true):
        return np.abs(estimated - true).sum() / true.sum()

    return {
        name: (
            error(result.survived * between, lives.survived * between),
            error(result.died * between, lives.died * between),
            error(result.survived.sum(axis=0)[:3], lives.survived.sum(axis=0)[:3]),
        )
        for name, result in results.items()
    }


CASES = {
    "Young, one year": (0.08, 0.001),
    "Young, five years": (0.4, 0.005),
    "Old, one year": (0.015, 0.15),
    "Old, five years": (0.075, 0.75),
}

if __name__ == "__main__":
    for case, hazards in CASES.items():
        for conversion, errors in conversion_errors(*hazards).items():
            print(f"| {case} | `{conversion}` | {errors[0]:.1%} | {errors[1]:.0%} | {errors[2]:.2%} |")
