"""The arithmetic behind each cell of the age-group model.

In that model the age groups need not be as wide as the period is long, so a cohort's people end it at several ages.
Cells are therefore split by final age, and death rates belong to ages instead of cohorts. Each rule takes a stored
cell, and returns its equation with the figures that enter it.
"""

from popaccounts.audit.explanation.control_rules import share_of_control_total
from popaccounts.audit.explanation.figures import Figures, Rule, settled
from popaccounts.audit.explanation.ledger import Row, having, home_of
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.codes import ADJUSTMENT, EXTERNAL, FLOWS, POOL, Component, FinalState, Method


class _Cell:
    """One cell of the age-group model, with ways to get the figures that its equation needs."""

    def __init__(self, figures: Figures, cell: Row) -> None:
        self.figures, self.cell, self.account = figures, cell, cell["account_no"]
        self.age, self.state = cell["final_age_id"], cell["initial_state_id"]
        self.route = {name: cell[name] for name in ("origin_no", "destination_no")}

    def cells(self, **equal: int) -> list[Row]:
        return self.figures.ledger.cells(self.account, self.cell["iteration"], **equal)

    def summed(self, name: str, rows: list[Row]) -> Figure:
        return total(name, map(self.figures.cell, rows))

    def initial(self, region: int) -> Figure:
        return self.figures.start(self.account, self.state, region)

    def amount(self, known: Row) -> Figure:
        flow = self.figures.known(known)
        if not known["is_rate"]:
            return flow
        if known["origin_no"] == POOL:
            pool = self.summed("all who enter the pool", self.cells(destination_no=POOL))
            return derived("moves from the pool", flow.value * pool.value, "share * pool", share=flow, pool=pool)
        base = self.initial(home_of(known))
        return derived("flow from its rate", flow.value * base.value, "rate * P", rate=flow, P=base)

    def stored(self, region: int) -> Row:
        rows = self.figures.ledger.rows("operands", account_no=self.account, iteration=self.cell["iteration"])
        return having(rows, region_no=region, age_id=self.age)[0]

    def exposure(self, region: int) -> Figure:
        name = f"exposure at {Age.from_id(self.age)} in {self.figures.ledger.places[region]}"
        return settled(
            name,
            self.stored(region)["exposure"],
            lambda: self.figures.time_at_age(self.account, region, self.age, self.cell["iteration"]),
            ("exposure", self.account, region, self.age),
        )

    def deaths(self, region: int) -> Figure:
        key = {"origin_no": region, "final_age_id": self.age}
        if rates := self.figures.ledger.knowns(self.account, Component.DEATHS, is_rate=True, **key):
            rate = self.figures.known(rates[0])
            return derived("deaths", self.stored(region)["deaths"], "d * E", d=rate, E=self.exposure(region))
        return self.figures.knowns(self.account, Component.DEATHS, region, final_age_id=self.age)

    def working(self, equation: str, **operands: Figure) -> Working:
        """Returns the equation as a working. An infants' cell is multiplied by the share of its group of mothers."""
        if self.cell["mother_age_id"] == NO_AGE:
            return Working(equation, operands)
        return Working(f"share * ({equation})", {"share": self.mothers_share()} | operands)

    def mothers_share(self) -> Figure:
        """That of the births, or for deaths the coefficient e if it is set. Stayers then take what is left."""
        ledger, mother, region = self.figures.ledger, self.cell["mother_age_id"], self.cell["origin_no"]
        mothers, own = f"mothers of {Age.from_id(mother)}", ledger.accounts[self.account]
        # Births with no age of mother stand under the youngest group.
        youngest = ledger.accounts[ledger.alongside(self.account)[0]]["cohort_id"]
        counts = ledger.births_into(self.account, region)
        theirs = (self.figures.known(row) for row in counts if max(row["mother_age_id"], youngest) == mother)
        births = self.initial(region)
        part = total(f"births to {mothers}", theirs)
        of_births = derived(f"share of {mothers} in the births", part.value / births.value, "b / B", b=part, B=births)

        set_e = ledger.rows("coefficients", start_year=own["start_year"], name="e")
        died, stayed = self.cell["final_state_id"], region == self.cell["destination_no"]
        if not set_e or not (died or stayed):
            return of_births
        e = Figure(f"the coefficient e of {mothers}", sum(row["value"] for row in having(set_e, cohort_id=mother)))
        if died:
            return e
        alive = self.cells(origin_no=region, final_state_id=FinalState.SURVIVED)
        left = self.summed("infants who left and survived", [c for c in alive if c["destination_no"] != region])
        dead = self.summed("infants who died", self.cells(origin_no=region, final_state_id=FinalState.DIED))
        remaining = births.value - left.value
        share = (of_births.value * remaining - e.value * dead.value) / (remaining - dead.value)
        name, equation = f"share of {mothers} in the stayers", "(s * (B - M) - e * D) / (B - M - D)"
        return derived(name, share, equation, s=of_births, B=births, M=left, e=e, D=dead)


def flow(figures: Figures, cell: Row) -> Working:
    """Returns the working of surviving migrants: the known flow, less those who died if the flow counts moves."""
    own = _Cell(figures, cell)
    known = figures.flow_of(cell | {"mother_age_id": NO_AGE})
    if not known["is_moves"]:
        return own.working("flow", flow=own.amount(known))
    every_age = (own.amount(row) for c in FLOWS for row in figures.ledger.knowns(own.account, c, **own.route))
    dead = own.summed("migrants of all ages who died", own.cells(final_state_id=FinalState.DIED, **own.route))
    return own.working("moves * (1 - D / M)", moves=own.amount(known), D=dead, M=total("moves at all ages", every_age))


def _migrant_deaths(figures: Figures, cell: Row) -> Working:
    own = _Cell(figures, cell)
    region = cell["destination_no"] if cell["destination_no"] > EXTERNAL else cell["origin_no"]
    stored, name = own.stored(region), f"death rate at {Age.from_id(own.age)} in {figures.ledger.places[region]}"
    operands = {"Deaths": own.deaths(region), "E": own.exposure(region)}
    rate = derived(name, stored["risk"], "Deaths / E", **operands)
    if stored["risk"] != stored["death_rate"] or stored["exposure"] <= 0:
        rate = derived(f"{name}, held at its limit", stored["risk"], repr(stored["risk"]), **operands)
    terms = (figures.time_of(row, "destination", own.age) for row in own.cells(**own.route))
    return own.working("d * at_risk", d=rate, at_risk=total("these migrants' time at that age, after moving", terms))


def _stayer_deaths(figures: Figures, cell: Row) -> Working:
    own, region = _Cell(figures, cell), cell["origin_no"]
    arrived = own.cells(destination_no=region, final_state_id=FinalState.DIED, final_age_id=own.age)
    rest = own.summed("migrants who died there", [row for row in arrived if row["origin_no"] != region])
    return own.working("Deaths - rest", Deaths=own.deaths(region), rest=rest)


def _stayers(figures: Figures, cell: Row) -> Working:
    own, region = _Cell(figures, cell), cell["origin_no"]
    others = [row for row in own.cells(origin_no=region) if row["final_state_id"] or row["destination_no"] != region]
    share = figures.coefficient(own.account, "pi" if own.state else "p", own.age)
    return own.working("p * (P - rest)", p=share, P=own.initial(region), rest=own.summed("the rest of the row", others))


def other_change(figures: Figures, cell: Row) -> Working:
    """Returns the working of a gain or a loss, once it has taken its cohort's share of the gap at its age."""
    ledger, region, age = figures.ledger, home_of(cell), cell["final_age_id"]
    own = _Cell(figures, cell | {"iteration": cell["iteration"] - 1})
    survivors = {
        account: figures.column_sum(
            account, FinalState.SURVIVED, region, ledger.last_iteration(account, "model"), final_age_id=age
        )
        for account in ledger.alongside(own.account)
    }
    name = f"this cohort's share of those who end at {Age.from_id(age)}"
    if present := [figure for figure in survivors.values() if figure.value > 0]:
        part, every = survivors[own.account], total("survivors of all cohorts that have any", present)
        share = derived(name, part.value / every.value, "S / every", S=part, every=every)
    else:
        part = figures.coefficient(own.account, "q", age)
        every = total("q of all cohorts", (q for a in survivors if (q := figures.coefficient(a, "q", age)).value))
        share = derived(name, part.value / every.value, "q / every", q=part, every=every)
    gains = own.cells(origin_no=ADJUSTMENT, destination_no=region, final_age_id=age)
    losses = own.cells(origin_no=region, destination_no=ADJUSTMENT, final_age_id=age)
    holder, net = ledger.sibling(own.account, age), "gain - loss + part * (F - estimate)"
    if cell["origin_no"] != ADJUSTMENT:
        net = "loss - gain + part * (estimate - F)"
    return own.working(
        net if cell["people"] else f"max({net}, 0)",
        gain=own.summed("other gains before", gains),
        loss=own.summed("other losses before", losses),
        part=share,
        F=share_of_control_total(figures, holder, region) or figures.knowns(holder, Component.FINAL_POPULATION, region),
        estimate=total(f"estimated survivors at {Age.from_id(age)}", (s for s in survivors.values() if s.value)),
    )


def moved_at_age(figures: Figures, known: Row, words: str, **end: int) -> Figure:
    """Returns the migrants between regions whom a total counts. Its moves take in the dead of each route."""
    ledger, account = figures.ledger, known["account_no"]
    cells = ledger.cells(account, ledger.last_iteration(account, "model"), **end)
    between = [cell for cell in cells if EXTERNAL < cell["origin_no"] != cell["destination_no"] > EXTERNAL]

    def moved(origin: int, destination: int) -> Figure:
        route = having(between, origin_no=origin, destination_no=destination)
        alive, dead = (having(route, final_state_id=state) for state in FinalState)
        own = total("survivors at this age", map(figures.cell, having(alive, final_age_id=known["final_age_id"])))
        if not (known["is_moves"] and dead):
            return own
        every, died = total("survivors", map(figures.cell, alive)), total("deaths", map(figures.cell, dead))
        name = f"moves from {ledger.places[origin]} to {ledger.places[destination]}"
        value = own.value * (1 + died.value / every.value)
        return derived(name, value, "S * (1 + D / every)", S=own, D=died, every=every)

    routes = sorted({(cell["origin_no"], cell["destination_no"]) for cell in between})
    return total(words, (moved(*route) for route in routes))


RULES: dict[Method, Rule] = {
    Method.AGED_SINGLE_MOVE: flow,
    Method.AGED_MIGRANT_DEATHS: _migrant_deaths,
    Method.AGED_STAYER_DEATHS: _stayer_deaths,
    Method.AGED_STAYERS: _stayers,
}
