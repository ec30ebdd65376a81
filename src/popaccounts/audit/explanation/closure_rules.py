"""The arithmetic behind the table that a closure of the age-group model solves for.

The ages of a region are solved together. Each is explained by the one equation of its own age, that the survivors
must meet the stock, with the figures of the other ages as they came out.
"""

from collections.abc import Callable

from popaccounts.audit.explanation.figures import Figures, Rule
from popaccounts.audit.explanation.ledger import Row, having, home_of
from popaccounts.audit.explanation.pool_rules import as_used
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import BORN, Age
from popaccounts.model.codes import EXTERNAL, Component, FinalState, Method

EVENTS = {
    Method.AGED_RESIDUAL_DEATHS: "deaths",
    Method.AGED_RESIDUAL_EMIGRANTS: "emigrants",
    Method.AGED_RESIDUAL_MIGRATION: "net immigrants",
}


class _Region:
    """The accounts of one period and sex in one region, as the model left them."""

    def __init__(self, figures: Figures, known: Row) -> None:
        self.figures, self.ledger, self.region = figures, figures.ledger, home_of(known)
        self.method, self.accounts = Method(known["method_id"]), self.ledger.alongside(known["account_no"])
        self.is_deaths = self.method == Method.AGED_RESIDUAL_DEATHS
        self.is_net = self.method == Method.AGED_RESIDUAL_MIGRATION

    def age_of(self, account: int) -> int:
        return int(self.ledger.accounts[account]["cohort_id"])

    def cells(self, name: str, account: int, keep: Callable[[Row], bool], **equal: int) -> Figure:
        return self.figures.cells(name, account, self.ledger.last_iteration(account, "model"), keep, **equal)

    def p(self, account: int, age: int) -> Figure:
        return self.figures.coefficient(account, "pi" if self.age_of(account) == BORN.id else "p", age)

    def c(self, account: int, age: int) -> Figure:
        return self.figures.coefficient(account, "c_deaths" if self.is_deaths else "c", age)

    def ending(self, name: str, age: int, keep: Callable[[Row], bool]) -> Figure:
        """Returns those of the region's survivors at an age, of any cohort, that `keep` accepts."""
        key = {"destination_no": self.region, "final_state_id": FinalState.SURVIVED, "final_age_id": age}
        parts = (self.cells(name, account, keep, **key) for account in self.accounts)
        return total(f"{name} at {Age.from_id(age)}", (part for part in parts if part.value))

    def events(self, age: int) -> Figure:
        """Returns the solved table's figure for one age at the event."""
        holder = self.ledger.sibling(self.accounts[0], age)
        (row,) = having(self.ledger.rows("solved_ages", account_no=holder), region_no=self.region)
        name = f"{EVENTS[self.method]} at {Age.from_id(age)} in {self.ledger.places[self.region]}, of all cohorts"
        identity = "solved", holder, self.region
        return Figure(name, row["people"], lambda: self._from_stock(holder, row["people"]), identity=identity)

    def of_cohort(self, account: int, but: int | None = None) -> Figure:
        """Returns a cohort's part of the solved table, over all ages `but` one."""
        terms = []
        for age in map(self.age_of, self.accounts):
            if age not in (BORN.id, but) and (c := self.c(account, age)).value:
                events = self.events(age)
                terms.append(derived(f"those at {Age.from_id(age)}", c.value * events.value, "c * x", c=c, x=events))
        return total(f"the cohort's {EVENTS[self.method]}{' at other ages' * (but is not None)}", terms)

    def _from_stock(self, holder: int, people: float) -> Working:
        age = self.age_of(holder)
        cohorts = [account for account in self.accounts if self.p(account, age).value]
        pairs = [(self.p(account, age), self.c(account, age)) for account in cohorts]
        effect = total(
            "the survivors at this age that each one accounts for",
            (derived("through one cohort", p.value * c.value, "p * c", p=p, c=c) for p, c in pairs),
        )
        staying = total("survivors at this age, but for them", (self._without(account, age) for account in cohorts))
        arrived = self.ending("migrants who arrived", age, self._is_arrival)
        stock = self.figures.knowns(holder, Component.FINAL_POPULATION, self.region)
        gap = (stock.value - staying.value - arrived.value) * (1 if self.is_net else -1)
        equation = "(F - without - arrived) / k" if self.is_net else "(without + arrived - F) / k"
        operands = {"F": stock, "without": staying, "arrived": arrived, "k": effect}
        return as_used(people, equation, gap / effect.value, operands)

    def _is_arrival(self, cell: Row) -> bool:
        return cell["origin_no"] != self.region and not (self.is_net and cell["origin_no"] == EXTERNAL)

    def _without(self, account: int, age: int) -> Figure:
        """Returns the cohort's survivors at an age if the solved table had nobody of that age."""
        region, others, p = self.region, self.of_cohort(account, but=age), self.p(account, age)
        is_born = self.age_of(account) == BORN.id
        start = self.figures.start(account, is_born, region)

        def is_lost(cell: Row) -> bool:
            if cell["destination_no"] == region:
                return bool(cell["final_state_id"]) and not self.is_deaths
            return self.is_deaths or cell["destination_no"] != EXTERNAL

        lost = self.cells("those who left the row in other ways", account, is_lost, origin_no=region)
        operands = {"p": p, "P": start, "lost": lost, "others": others}
        sign, terms = (1, "+ others") if self.is_net else (-1, "- others")
        left = start.value - lost.value + sign * others.value
        # The deaths and the net moves take in some migrants who arrived and died, and who were never in the row.
        if self.is_deaths or self.is_net:
            operands["dead"] = self.cells(
                f"{'immigrants' if self.is_net else 'migrants'} who died there",
                account,
                lambda cell: cell["origin_no"] == EXTERNAL if self.is_net else cell["origin_no"] != region,
                destination_no=region,
                final_state_id=FinalState.DIED,
            )
            left, terms = left - sign * operands["dead"].value, terms + (" - dead" if self.is_net else " + dead")
        name = f"of the cohort {self.ledger.accounts[account]['cohort']}"
        return derived(name, p.value * left, f"p * (P - lost {terms})", **operands)


def _initial_population(figures: Figures, known: Row) -> Working:
    own, account = _Region(figures, known), known["account_no"]
    age, region = own.age_of(account), own.region

    def is_stayer(cell: Row) -> bool:
        return cell["account_no"] == account and cell["origin_no"] == cell["destination_no"]

    others = own.ending("all others who end", age, lambda cell: not is_stayer(cell))
    rest = own.cells(
        "the rest of the row", account, lambda c: c["final_state_id"] or not is_stayer(c), origin_no=region
    )
    p = own.p(account, age)
    operands = {"others": others, "p": p, "rest": rest}
    if own.method == Method.AGED_BACKCAST:
        final = figures.knowns(account, Component.FINAL_POPULATION, region)
        value = (final.value - others.value) / p.value + rest.value
        return as_used(known["value"], "(F - others) / p + rest", value, {"F": final} | operands)
    mid = figures.knowns(account, Component.MID_POPULATION, region)
    value = (2 * mid.value - others.value + p.value * rest.value) / (1 + p.value)
    return as_used(known["value"], "(2 * Mid - others + p * rest) / (1 + p)", value, {"Mid": mid} | operands)


def _deaths(figures: Figures, known: Row) -> Working:
    own, age = _Region(figures, known), known["final_age_id"]
    return Working("c * deaths", {"c": own.c(known["account_no"], age), "deaths": own.events(age)})


def _moves(figures: Figures, known: Row) -> Working:
    own, account = _Region(figures, known), known["account_no"]
    is_net_loss = own.is_net and known["destination_no"] == EXTERNAL
    operands = {"p": own.p(account, known["final_age_id"]), "moves": own.of_cohort(account)}
    return Working("p * (-moves)" if is_net_loss else "p * moves", operands)


CLOSURE_RULES: dict[Method, Rule] = {
    Method.AGED_BACKCAST: _initial_population,
    Method.AGED_MID_PERIOD: _initial_population,
    Method.AGED_RESIDUAL_DEATHS: _deaths,
    Method.AGED_RESIDUAL_EMIGRANTS: _moves,
    Method.AGED_RESIDUAL_MIGRATION: _moves,
}
