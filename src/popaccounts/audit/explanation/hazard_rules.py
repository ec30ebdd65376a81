"""The arithmetic behind migrants who die by fitted hazards, as `model/estimation/hazards.py` defines it.

In the equations, mu is a region's death hazard, o its leaving hazard, and lam their sum. H(a, b) is the chance of
lasting at the hazard a until a move and at b after it, over all the moments of moving.
"""

import math

from popaccounts.audit.explanation.ledger import Row, having
from popaccounts.audit.explanation.region import RegionFigures
from popaccounts.audit.explanation.tree import Figure, Working, derived
from popaccounts.model.codes import EXTERNAL, FinalState, InitialState
from popaccounts.model.estimation.hazards import STEADYING_PEOPLE

E = Figure("the base of natural logarithms", math.e)
NO_HAZARD = Figure("no hazard", 0.0)
ALIKE = 1e-5
"""Hazards that are closer than this take the limit of H, as the difference would lose its digits."""


def by_hazards(home: RegionFigures, end: RegionFigures, cell: Row) -> Figure | None:
    """Returns f for a cell, or None if its account has no fitted hazards. `end` is where its migrants die."""
    if _stored(home) is None:
        return None
    name, dying = "migrants who die for each who survives", _death_hazard(end)
    if cell["origin_no"] <= EXTERNAL:
        lasting = _lasting(dying)
        return derived(name, 1 / lasting.value - 1, "1 / g - 1", g=lasting)
    movers = _time_at_home(home)
    survivors = _across_move("chance of moving and surviving", _both_hazards(home), dying, home)
    return derived(name, movers.value / survivors.value - 1, "H0 / H - 1", H0=movers, H=survivors)


def _stored(own: RegionFigures) -> Row | None:
    rows = own.figures.ledger.rows("hazards", account_no=own.account, iteration=own.iteration)
    return next(iter(having(rows, initial_state_id=own.state, region_no=own.region)), None)


def _fitted(own: RegionFigures, column: str) -> float:
    return float((_stored(own) or {})[column])


def _hazard(own: RegionFigures, column: str, equation: str, value: float, operands: dict[str, Figure]) -> Working:
    """The hazards depend on each other, so an equation gives back the stored one only as nearly as the fit settled."""
    rest = _fitted(own, column) - value
    if abs(rest) < 1e-10 * abs(value):
        return Working(equation, operands)
    return Working(f"{equation} + rest", operands | {"rest": Figure("what was left when the fit stopped", rest)})


def _death_hazard(own: RegionFigures) -> Figure:
    mu = _fitted(own, "death_hazard")

    def working() -> Working:
        figures, column = own.figures, {"final_state_id": FinalState.DIED, "destination_no": own.region}

        def of_others(row: Row) -> bool:
            return bool(row["origin_no"] != own.region or row["initial_state_id"] == InitialState.BORN != own.state)

        rate, at_risk = own.death_rate(), Figure(f"exposure {own.where}", own.stored["exposure"])
        deaths = Figure(f"deaths {own.where}", own.stored["deaths"])
        if math.isclose(rate.value * at_risk.value, deaths.value):
            deaths = derived(deaths.name, deaths.value, "h * E", h=rate, E=at_risk)
        operands = {
            "Deaths": deaths,
            "others": figures.cells("deaths of those who came later", own.account, own.iteration, of_others, **column),
            "k": Figure("people who steady a small region's hazard", STEADYING_PEOPLE),
            "mean": Figure("the mean death hazard of all regions", _fitted(own, "mean_hazard")),
            "P": own.initial(),
            "H0": _time_at_home(own),
        }
        deaths_, others, k, mean, people, time = (figure.value for figure in operands.values())
        value = max((deaths_ - others + k * mean) / (people * time + k), 0)
        if value > mu + 1e-6 and others >= deaths_ - 1e-6:
            held = Figure("the hazard at which those who came later make up all the region's deaths", mu)
            return Working("min((Deaths - others + k * mean) / (P * H0 + k), most)", operands | {"most": held})
        return _hazard(own, "death_hazard", "max((Deaths - others + k * mean) / (P * H0 + k), 0)", value, operands)

    identity = ("death_hazard", own.account, own.state, own.region)
    return Figure(f"death hazard {own.where}", mu, working, identity=identity)


def _leaving_hazard(own: RegionFigures) -> Figure:
    def working() -> Working | None:
        row = {"initial_state_id": own.state, "origin_no": own.region}
        leavers = own.figures.cells(
            "all who left", own.account, own.iteration, lambda cell: cell["destination_no"] != own.region, **row
        )
        people, time = own.initial(), _time_at_home(own)
        if people.value <= 0:
            return None
        value, operands = (
            max(leavers.value / (people.value * time.value), 0),
            {"left": leavers, "P": people, "H0": time},
        )
        return _hazard(own, "leaving_hazard", "max(left / (P * H0), 0)", value, operands)

    identity = ("leaving_hazard", own.account, own.state, own.region)
    return Figure(f"leaving hazard {own.where}", _fitted(own, "leaving_hazard"), working, identity=identity)


def _both_hazards(own: RegionFigures) -> Figure:
    dying, leaving = _death_hazard(own), _leaving_hazard(own)
    return derived(
        f"hazard of dying or leaving {own.where}", dying.value + leaving.value, "mu + o", mu=dying, o=leaving
    )


def _time_at_home(own: RegionFigures) -> Figure:
    return _across_move(f"time before dying or leaving {own.where}", _both_hazards(own), NO_HAZARD, own)


def _lasting(hazard: Figure) -> Figure:
    name, x = "chance of lasting from a random moment to the period's end", hazard.value
    if x < ALIKE:
        return derived(name, 1 - x / 2 + x * x / 6, "1 - x / 2 + x * x / 6", x=hazard)
    return derived(name, -math.expm1(-x) / x, "(1 - e ** -x) / x", e=E, x=hazard)


def _across_move(name: str, before: Figure, after: Figure, own: RegionFigures) -> Figure:
    """H(a, b). Infants are born evenly through the period, so theirs is found from that of the others."""
    a, b = before.value, after.value
    if abs(a - b) < ALIKE:
        from_start = derived(name, math.exp(-(a + b) / 2), "e ** (-(a + b) / 2)", e=E, a=before, b=after)
    else:
        value = math.exp(-b) * math.expm1(b - a) / (b - a)
        from_start = derived(name, value, "(e ** -b - e ** -a) / (a - b)", e=E, a=before, b=after)
    if own.state == InitialState.EXISTED:
        return from_start
    name, (low, high) = f"{name}, from birth", sorted((before, after), key=lambda hazard: hazard.value)
    if high.value < ALIKE:
        return derived(name, 1 / 2 - (a + b) / 6, "1 / 2 - (a + b) / 6", a=before, b=after)
    lasting = _lasting(low)
    value = (lasting.value - from_start.value) / high.value
    return derived(name, value, "(g - H) / higher", g=lasting, H=from_start, higher=high)
