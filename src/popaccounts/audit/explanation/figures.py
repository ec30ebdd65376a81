"""Turns the stored figures of a run into nodes of an explanation.

There are two kinds. A cell is a number of people in the accounts. A known value is a stock, count or rate that the
model was given. Each records its method, and the rule for that method supplies the arithmetic beneath its node. Sums
of them, such as a row's total or an exposure, are built here too.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from popaccounts.audit.explanation.ledger import Ledger, Row, having
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.codes import FLOWS, Component, FinalState, Method

Rule = Callable[["Figures", Row], Working | None]

NEGLIGIBLE = 1e-6
"""People. A smaller change in the last iteration is not worth a line of an explanation."""
EXACT = 1e-9
"""Every equation of an explanation gives its figure to within this share, so no larger term may be left out."""

AFTER_THE_MODEL = (Method.BALANCED, Method.OPENED, Method.CLEARED, Method.OTHER_CHANGE, Method.ADJUSTED_STAYERS)
"""The methods of a stage. Any other cell of a later iteration is a copy of the estimate."""
CELL_KEY = ("initial_state_id", "origin_no", "final_state_id", "destination_no", "final_age_id", "mother_age_id")
KNOWN_KEY = (
    "component_id",
    "initial_state_id",
    "origin_no",
    "destination_no",
    "mother_age_id",
    "final_age_id",
    "is_rate",
)


class Figures:
    """Makes the nodes for one run, from its ledger and the rules for each method of cells and of known values.

    Accounts and regions are given by number, and ages by id. An `iteration` of None means the final accounts.
    """

    def __init__(self, ledger: Ledger, cell_rules: Mapping[Method, Rule], known_rules: Mapping[Method, Rule]) -> None:
        self.ledger, self._cell_rules, self._known_rules = ledger, cell_rules, known_rules

    def cell(self, cell: Row) -> Figure:
        """Takes a stored cell, and returns its figure, whose working comes from the rule for its method."""
        method, account = Method(cell["method_id"]), cell["account_no"]
        estimated_at = self.ledger.last_iteration(account, "model")
        name = self.ledger.cell_name(cell)
        if cell["iteration"] < self.ledger.last_iteration(account):
            name += ", before balancing"

        def working() -> Working | None:
            if cell["iteration"] > estimated_at and method not in AFTER_THE_MODEL:
                return Working("fixed", {"fixed": self.same_cell(cell, iteration=estimated_at)})
            if method in self._cell_rules:
                return self._cell_rules[method](self, cell)
            return self._known_rules[method](self, self.flow_of(cell))

        identity = "cell", account, cell["iteration"], *(cell[key] for key in CELL_KEY)
        return Figure(name, cell["people"], working, {"method": method.label}, identity)

    def same_cell(self, cell: Row, **changes: int) -> Figure:
        """Returns the figure of the cell that differs from this one by `changes`. One that is not stored is zero."""
        other = cell | changes
        found = self.ledger.cells(other["account_no"], other["iteration"], **{key: other[key] for key in CELL_KEY})
        return self.cell(found[0]) if found else Figure(self.ledger.cell_name(other), 0.0)

    def cells(self, name: str, account: int, iteration: int | None, keep: Callable[[Row], Any], **equal: int) -> Figure:
        """Returns the sum of an account's cells that have the values in `equal` and that `keep` accepts."""
        rows = self.ledger.cells(account, iteration or self.ledger.last_iteration(account), **equal)
        return total(f"{name} ({self.ledger.label(account)})", (self.cell(row) for row in rows if keep(row)))

    def row_sum(self, account: int, state: int, region: int, iteration: int | None = None) -> Figure:
        """Returns the sum of a region's row: its initial population, or for the state `born` its births."""
        name = f"{'births in' if state else 'initial population of'} {self.ledger.places[region]}"
        return self.cells(name, account, iteration, bool, initial_state_id=state, origin_no=region)

    def column_sum(self, account: int, died: int, region: int, iteration: int | None = None, **equal: int) -> Figure:
        """Returns the sum of a region's column: its deaths if `died`, or else its final population."""
        name = f"{'deaths in' if died else 'final population of'} {self.ledger.places[region]}"
        return self.cells(name, account, iteration, bool, final_state_id=died, destination_no=region, **equal)

    def exposure(self, account: int, state: int, region: int, kind: str, iteration: int | None = None) -> Figure:
        """Returns the population at risk in a region for one initial state, worked out from the cells.

        `kind` is a value of the setting `death_exposure` or `birth_exposure`. Infants count for half of the period.
        """
        name = f"exposure in {self.ledger.places[region]} ({self.ledger.label(account)})"
        w = 0.5 if state else 1
        if kind == "multiregional":

            def part(words: str, died: int, stayed: bool) -> Figure:
                def keep(row: Row) -> bool:
                    return (row["origin_no"] == row["destination_no"]) == stayed

                return self.cells(
                    words, account, iteration, keep, touching=region, initial_state_id=state, final_state_id=died
                )

            parts = {
                "stayers": part("stayers who survived", FinalState.SURVIVED, True),
                "dying": part("stayers who died", FinalState.DIED, True),
                "migrants": part("migrants in and out who survived", FinalState.SURVIVED, False),
                "dying_migrants": part("migrants in and out who died", FinalState.DIED, False),
            }
            value = sum(
                figure.value * weight for figure, weight in zip(parts.values(), (1, 0.5, 0.5, 0.25), strict=True)
            )
            equation = "stayers + dying / 2 + migrants / 2 + dying_migrants / 4"
        else:
            parts = {"P": self.row_sum(account, state, region, iteration)}
            value, equation, w = parts["P"].value, "P", 0 if kind == "stayers" and state else w
            if kind == "average":
                parts["F"] = self.column_sum(account, FinalState.SURVIVED, region, iteration, initial_state_id=state)
                value, equation = (value + parts["F"].value) / 2, "(P + F) / 2"
        scaled = equation if w == 1 else f"{w} * ({equation})"
        return Figure(
            name, w * value, lambda: Working(scaled, parts), identity=("exposure", account, state, region, iteration)
        )

    def known(self, known: Row) -> Figure:
        """Takes a stored known value, and returns its figure, whose working comes from the rule for its method."""
        component, method, zones = Component(known["component_id"]), Method(known["method_id"]), self.ledger.places
        rate = " share" if component == Component.IN_MIGRATION else " rate"
        words = component.label.replace("_", " ") + (rate if known["is_rate"] else " in moves" * known["is_moves"])
        if known["origin_no"] == known["destination_no"]:
            words += f" in {zones[known['origin_no']]}"
        else:
            words += f" from {zones[known['origin_no']]} to {zones[known['destination_no']]}"
        words += f" to mothers of {Age.from_id(known['mother_age_id'])}" * (known["mother_age_id"] > 0)
        words += f" at {Age.from_id(known['final_age_id'])}" * (known["final_age_id"] > 0)
        return Figure(
            f"{words} ({self.ledger.label(known['account_no'])})",
            known["value"],
            lambda: self._known_rules[method](self, known),
            {"method": method.label},
            ("known", known["account_no"], method, *(known[key] for key in KNOWN_KEY)),
        )

    def as_stated(self, known: Row) -> Figure:
        """Returns the figure of a known value as it was before least squares moved it, if it did."""
        figure = self.known(self.ledger.as_stated(known))
        return replace(figure, name=figure.name + ", as stated" * (known["method_id"] == Method.RECONCILED))

    def knowns(self, account: int, component: Component, region: int, **equal: Any) -> Figure:
        """Returns the sum of a region's known values of one component. These are counts unless `is_rate` is given."""
        rows = self.ledger.knowns(account, component, origin_no=region, **{"is_rate": False} | equal)
        name = f"{component.label.replace('_', ' ')} in {self.ledger.places[region]} ({self.ledger.label(account)})"
        return total(name, map(self.known, rows))

    def start(self, account: int, state: int, region: int) -> Figure:
        """Returns the known total of a region's row: its initial population, or for the state `born` its newborn."""
        if not state or self.ledger.born_into is None:
            return self.knowns(account, Component.BIRTHS if state else Component.INITIAL_POPULATION, region)
        name = f"births into {self.ledger.places[region]}, by the mother's own state ({self.ledger.label(account)})"
        return total(name, map(self.known, self.ledger.births_into(account, region)))

    def flow_of(self, cell: Row) -> Row:
        """Takes a cell of migrants, and returns the row of the known value that it was made from."""
        key = {name: cell[name] for name in CELL_KEY if name != "final_state_id"}
        components = [Component.DYING_CELLS] if cell["final_state_id"] else FLOWS
        return next(row for c in components for row in self.ledger.knowns(cell["account_no"], c, **key))

    def coefficient(self, account: int, name: str, final_age: int, age: int = NO_AGE) -> Figure:
        """Returns a coefficient of the age-group model, for this account's cohort and a final age."""
        own = self.ledger.accounts[account]
        rows = self.ledger.rows("coefficients", start_year=own["start_year"], cohort_id=own["cohort_id"])
        value = sum(row["value"] for row in having(rows, name=name, final_age_id=final_age, age_id=age))
        return Figure(f"the coefficient {name} from {own['cohort']} to {Age.from_id(final_age)}", value)

    def time_of(self, cell: Row, place: str, age: int) -> Figure:
        """Returns the time that a cell's people spend at one age, in the age-group model.

        `place` says where: "origin" or "destination" for migrants, and "stayed" for the rest.
        """
        name = f"theta_{'died' if cell['final_state_id'] else 'survived'}_{place}"
        theta = self.coefficient(cell["account_no"], name, cell["final_age_id"], age)
        return derived(
            f"time at {Age.from_id(age)}", theta.value * cell["people"], "theta * K", theta=theta, K=self.cell(cell)
        )

    def time_at_age(self, account: int, region: int, age: int, iteration: int | None = None) -> Figure:
        """Returns the time that all of an account's people spend in one region at one age, in the age-group model."""
        terms = []
        for cell in self.ledger.cells(account, iteration or self.ledger.last_iteration(account), touching=region):
            places = [place for place in ("origin", "destination") if cell[f"{place}_no"] == region]
            terms += [self.time_of(cell, "stayed" if len(places) == 2 else place, age) for place in places[:1]]
        name = f"exposure at {Age.from_id(age)} in {self.ledger.places[region]} ({self.ledger.label(account)})"
        return total(name, (term for term in terms if term.value))

    def setting(self, account: int, state: int, name: str) -> Figure:
        """Returns the value that a numeric setting had for this account's period and this initial state."""
        return Figure(f"the setting {name}", self.ledger.options(account, state)[name])


def settled(name: str, value: float, result: Callable[[], Figure], identity: tuple[Any, ...]) -> Figure:
    """Returns the figure of a value that the last iteration took over from the iteration before.

    The model is circular: exposures come from cells, and cells from exposures. At convergence the final cells give
    the same value again, or very nearly. So `value` is explained by `result`, which works it out from the final
    cells, less whatever the last iteration still added.
    """

    def working() -> Working:
        final = result()
        change = final.value - value
        if abs(change) < min(NEGLIGIBLE, EXACT * max(abs(value), 1)):
            return Working("settled", {"settled": final})
        added = Figure("what the last iteration still added to it", change)
        return Working("settled - change", {"settled": final, "change": added})

    return Figure(f"{name}, from the iteration before", value, working, identity=identity)


def quotient(name: str, top: Figure, bottom: Figure) -> Figure:
    """Returns the figure of a rate: events over those at risk, or zero if nobody is at risk."""
    if bottom.value <= 0:
        return Figure(f"{name}, taken as zero with nobody at risk", 0.0)
    return derived(name, top.value / bottom.value, "events / at_risk", events=top, at_risk=bottom)
