"""The arithmetic behind each known value: a stock, count or rate that the model was given to start from.

A known value comes from lines of the files, from the accounts of the parents, from the period before or after, or in
a projection from the base periods. `KNOWN_RULES` has a rule for each such method, which takes the stored value and
returns its equation with the figures that enter it.
"""

from copy import copy
from typing import Self

from popaccounts.audit.explanation.boundary_rules import as_published
from popaccounts.audit.explanation.change_rules import factor_of_changes
from popaccounts.audit.explanation.figures import KNOWN_KEY, Figures, Rule, quotient
from popaccounts.audit.explanation.ledger import Row, having, home_of
from popaccounts.audit.explanation.spread_rules import spread_share
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import ALL, Age
from popaccounts.model.codes import EXTERNAL, FLOWS, Component, FinalState, InitialState, Method, Triangle

TRIANGLES = {Triangle.LOWER: ", lower triangle", Triangle.UPPER: ", upper triangle", Triangle.BOTH: " at the end"}
"""What follows the age of an input."""


def with_factors(figures: Figures, known: Row, equation: str, **operands: Figure) -> Working:
    """Returns the working of a known value: `equation` in these operands, times each of its factors that is not 1."""
    every = {
        "factor": Figure(_factor_name(known), known["factor"]),
        "scenario_factor": factor_of_changes(figures.ledger, known),
        "cap_factor": Figure("factor that keeps the stock or rate within its limit", known["cap_factor"]),
    }
    factors = {key: figure for key, figure in every.items() if figure.value != 1}
    return Working(" * ".join([*factors, equation]), factors | operands)


def _factor_name(known: Row) -> str:
    if known["method_id"] in (Method.POOL_SHARE, Method.BORROWED_POOL_SHARE, Method.SMOOTHED_POOL_SHARE):
        again = "factor that makes the regions' shares add up to 1 again"
        return f"share p of this final age, times any {again}" if known["final_age_id"] else again
    if known["method_id"] == Method.CARRIED_BACK:
        return "this cohort's share of the open cohort, as in the base period"
    is_shared = Method.RATIO < known["method_id"] < Method.SPREAD or known["method_id"] == Method.SMOOTHED_COUNT
    if known["final_age_id"] and is_shared:
        return "share of this cohort or final age, from the coefficients"
    parts = ["one over the moves per migrant"] * (
        known["method_id"] in (Method.RATIO, Method.REST_OF_TOTAL) and abs(known["factor"]) != 1
    )
    parts += ["share of births of this sex"] * (known["component_id"] == Component.BIRTHS)
    parts += ["sign of a net loss"] * (known["factor"] < 0)
    parts += ["years in the period, for a yearly rate"] * known["is_rate"]
    return "; ".join(parts)


def from_tables(figures: Figures, known: Row) -> Working:
    """Returns the working of a known value that is a sum of shares of lines of the files."""
    key = {name: known[name] for name in ("account_no", *KNOWN_KEY)}

    def term(row: Row) -> Figure:
        age = f", age {Age.from_id(row['age_id'])}" * (row["age_id"] != ALL.id)
        age += TRIANGLES.get(row["triangle_id"], "")
        place = {"file": row["file"], "line": row["line"]} | ({"column": row["header"]} if row["header"] else {})
        column = f", column {row['header']}" * bool(row["header"])
        line = Figure(figures.ledger.line_name(row, row["table_name"]) + column + age, row["value"], details=place)
        line = as_published(figures.ledger, row, line)
        if row["share"] == 1 == row["barred_factor"]:
            return line
        share = Figure("the share of that age group", row["age_share"])
        if row["pool_no"] is not None:
            share = spread_share(figures, row | {"share": row["unbarred_share"]}, share)
        if row["barred_factor"] != 1:
            factor = _barred_factor(row["barred_factor"])
            share = derived(
                "the share, with barred cohorts left out", row["share"], "share * bar", share=share, bar=factor
            )
        return derived(
            f"part of line {row['line']}", row["share"] * row["value"], "share * input", share=share, input=line
        )

    rows = sorted(figures.ledger.rows("known_inputs", **key), key=lambda row: (row["file"], row["line"]))
    name = "sum over age groups" if len({row["age_id"] for row in rows}) == len(rows) else "sum of the lines"
    return with_factors(figures, known, "inputs", inputs=total(name, map(term, rows)))


def _barred_factor(factor: float) -> Figure:
    words = (
        "one over the shares of the cohorts that may make this move" if factor else "the move is barred to this cohort"
    )
    return Figure(words, factor)


def _parents(figures: Figures, child: int, mother_age: int) -> list[int]:
    rows = figures.ledger.rows("parent_accounts", account_no=child)
    cohort = mother_age if mother_age > 0 else min(row["mother_age_id"] for row in rows)
    return [row["parent_no"] for row in having(rows, mother_age_id=cohort)]


def _births_from_rate(figures: Figures, known: Row) -> Working:
    account, region, mother = known["account_no"], known["origin_no"], known["mother_age_id"]
    kind = figures.ledger.options(account, InitialState.EXISTED)["birth_exposure"]

    def exposure(parent: int) -> Figure:
        if not figures.ledger.by_age_group:
            before = figures.ledger.last_iteration(parent, "model") if figures.ledger.is_controlled(parent) else None
            return figures.exposure(parent, InitialState.EXISTED, region, kind, before)
        return figures.time_at_age(
            parent, region, known["final_age_id"], figures.ledger.last_iteration(parent, "model")
        )

    at_risk = total("exposure of the parents", map(exposure, _parents(figures, account, mother)))
    rate = figures.knowns(
        account, Component.BIRTHS, region, is_rate=True, mother_age_id=mother, final_age_id=known["final_age_id"]
    )
    return Working("b * E" if at_risk.value >= 0 else "b * max(E, 0)", {"b": rate, "E": at_risk})


def _same_flow(figures: Figures, known: Row, account: int) -> Figure:
    """Returns the flow on this known value's route in another account. Infants' flows are a share of that one."""
    route = {name: known[name] for name in ("origin_no", "destination_no")}
    if not known["is_moves"] and not figures.ledger.by_age_group:
        return figures.cells("surviving migrants", account, None, bool, final_state_id=FinalState.SURVIVED, **route)
    rows = figures.ledger.knowns(account, known["component_id"], **route)
    moves = total("moves", map(figures.known, rows))
    if not rows or not rows[0]["is_rate"]:
        return moves
    stock = figures.row_sum(account, InitialState.EXISTED, home_of(known))
    return derived("moves", moves.value * stock.value, "rate * P", rate=moves, P=stock)


def _infant_migrants(figures: Figures, known: Row) -> Working:
    account, origin = known["account_no"], known["origin_no"]
    terms = []
    for row in figures.ledger.births_into(account, origin):
        # Infant migrants are estimated before least squares moves the births.
        births = figures.ledger.as_stated(row)
        is_assumed = births["method_id"] == Method.MOTHERS_ASSUMED or figures.ledger.born_into is not None
        parents = _parents(figures, account, ALL.id if is_assumed else births["mother_age_id"])
        moved = total("parents who moved", (_same_flow(figures, known, parent) for parent in parents))
        stock = total("parents", (figures.row_sum(parent, InitialState.EXISTED, origin) for parent in parents))
        rate = quotient("migration rate of the parents", moved, stock)
        whose = "the youngest cohort" if is_assumed else f"parents of {Age.from_id(births['mother_age_id'])}"
        name = f"at the rate of {whose}"
        terms.append(
            derived(name, births["value"] * rate.value, "births * rate", births=figures.as_stated(row), rate=rate)
        )
    share = figures.setting(account, InitialState.BORN, "infant_migration_share")
    return with_factors(figures, known, "s * moving", s=share, moving=total("births times their parents' rates", terms))


def _infant_immigrants(figures: Figures, known: Row) -> Working:
    ledger, account = figures.ledger, known["account_no"]
    youngest = ledger.sibling(
        account, min(row["mother_age_id"] for row in ledger.rows("parent_accounts", account_no=account))
    )
    share = figures.setting(account, InitialState.BORN, "infant_migration_share")
    return with_factors(figures, known, "s * S", s=share, S=_same_flow(figures, known, youngest))


def _column_at_age(figures: Figures, account: int, died: int, region: int) -> Figure:
    """In the age-group model: those of any cohort who ended at this account's ages."""
    age = figures.ledger.accounts[account]["cohort_id"]
    parts = (figures.column_sum(own, died, region, final_age_id=age) for own in figures.ledger.alongside(account))
    return total(f"{'deaths' if died else 'survivors'} at {Age.from_id(age)}", (part for part in parts if part.value))


def _carried_forward(figures: Figures, known: Row) -> Working:
    ledger = figures.ledger
    before = ledger.rows("successor_accounts", successor_no=known["account_no"])
    if ledger.by_age_group:
        return with_factors(
            figures,
            known,
            "F",
            F=_column_at_age(figures, before[0]["account_no"], FinalState.SURVIVED, known["origin_no"]),
        )
    survivors = total(
        "survivors of the period before",
        (figures.column_sum(row["account_no"], FinalState.SURVIVED, known["origin_no"]) for row in before),
    )
    return with_factors(figures, known, "F", F=survivors)


def _carried_back(figures: Figures, known: Row) -> Working:
    (after,) = figures.ledger.rows("successor_accounts", account_no=known["account_no"])
    return with_factors(
        figures, known, "P", P=figures.row_sum(after["successor_no"], InitialState.EXISTED, known["origin_no"])
    )


class BasePeriods:
    """Finds the events and exposures in the base periods from which a projected count or rate was taken."""

    def __init__(self, figures: Figures, known: Row) -> None:
        ledger = figures.ledger
        self.figures, self.known, self.component = figures, known, Component(known["component_id"])
        self.state, self.options = known["initial_state_id"], ledger.options(known["account_no"], InitialState.EXISTED)
        self.by_age = ledger.by_age_group and self.component not in FLOWS
        cohort = known["lender_age_id"] or (known["final_age_id"] if self.by_age else max(known["mother_age_id"], 0))
        self.filed = ledger.sibling(known["account_no"], cohort) if cohort else known["account_no"]
        self.accounts = [
            r["base_no"] for r in ledger.rows("base_accounts", account_no=self.filed, component_id=int(self.component))
        ]

    def over(self, accounts: list[int]) -> Self:
        """Returns the same for other periods of history, given by their accounts of this sex and cohort."""
        other = copy(self)
        other.accounts = accounts
        return other

    def for_cell(self, cell: Row) -> Self:
        """Returns the same for the flows that end at this cell's final age."""
        other = copy(self)
        other.known = self.known | {"final_age_id": cell["final_age_id"]}
        return other

    def events(self, region: int, **route: int) -> Figure:
        """Returns a region's events in the base periods. For a flow, `route` has its origin and destination."""
        return total("events in the base periods", (self._events(base, region, route) for base in self.accounts))

    def at_risk(self, region: int) -> Figure:
        """Returns a region's exposure to those events."""
        return total("exposure in the base periods", (self._at_risk(base, region) for base in self.accounts))

    def _events(self, base: int, region: int, route: dict[str, int]) -> Figure:
        figures, ledger = self.figures, self.figures.ledger
        if self.component == Component.BIRTHS:
            return self._births(base, region)
        if self.by_age:
            return _column_at_age(figures, base, FinalState.DIED, region)
        if self.component == Component.DEATHS:
            deaths = figures.column_sum(base, FinalState.DIED, region)
            if not self.known["is_rate"]:
                return deaths
            if self._at_risk(base, region).value <= 0:
                return Figure("deaths with nobody at risk, which are not pooled", 0.0)
            simple = ledger.options(base, InitialState.EXISTED)["death_exposure"] == "stayers"
            return (
                figures.column_sum(
                    base, FinalState.DIED, region, initial_state_id=InitialState.EXISTED, origin_no=region
                )
                if simple
                else deaths
            )
        if self.component == Component.IMMIGRATION_TOTAL:
            return figures.row_sum(base, self.state, EXTERNAL)
        died = self.component == Component.DYING_CELLS

        def keep(row: Row) -> bool:
            moved = died or row["origin_no"] != row["destination_no"]
            # The pool is shared out as moves, so its in-migrants include those who die.
            counted = row["final_state_id"] == died or self.component == Component.IN_MIGRATION
            return moved and counted and row["final_age_id"] == self.known["final_age_id"]

        return figures.cells("people", base, None, keep, initial_state_id=self.state, **route)

    def _births(self, base: int, region: int) -> Figure:
        figures, ledger = self.figures, self.figures.ledger
        births = sum(row["births"] for row in ledger.rows("parent_births", account_no=base, region_no=region))
        cohort = ledger.accounts[base]["cohort_id"]
        child = ledger.sibling(base, ledger.accounts[self.known["account_no"]]["cohort_id"])
        if cohort < 0 and (born_into := ledger.born_into):
            newborn = figures.row_sum(child, InitialState.BORN, born_into)
            share = Figure(
                "the share of them with mothers in this state", births / newborn.value if newborn.value else 0.0
            )
            return derived(f"births to mothers in {ledger.places[region]}", births, "B * share", B=newborn, share=share)
        if cohort < 0:
            return figures.row_sum(child, InitialState.BORN, region)
        given = figures.knowns(
            child, Component.BIRTHS, region, **{"final_age_id" if self.by_age else "mother_age_id": cohort}
        )
        if self.by_age:
            births = ledger.rows("age_rates", account_no=base, region_no=region)[0]["children"]
        if abs(given.value - births) <= 1e-12 * births or not given.value:
            return given
        scale = Figure("births of the finished account over those given", births / given.value)
        return derived(given.name, births, "births * scale", births=given, scale=scale)

    def _at_risk(self, base: int, region: int) -> Figure:
        figures, ledger = self.figures, self.figures.ledger
        if self.by_age:
            age, accounts = ledger.accounts[base]["cohort_id"], ledger.alongside(base)
            if self.component == Component.BIRTHS:
                parents = [
                    row["parent_no"] for row in ledger.rows("parent_accounts", account_no=self.known["account_no"])
                ]
                accounts = [base + parent - self.filed for parent in parents]
            parts = (figures.time_at_age(account, region, age) for account in accounts)
            return total(f"exposure at {Age.from_id(age)}", (part for part in parts if part.value))
        if self.component == Component.BIRTHS:
            parents = _parents(figures, self.known["account_no"], ledger.accounts[base]["cohort_id"])
            kind = self.options["birth_exposure"]
            return total(
                "parents",
                (figures.exposure(base + p - self.filed, InitialState.EXISTED, region, kind) for p in parents),
            )
        if self.component == Component.DEATHS:
            (stored,) = having(ledger.rows("vital_rates", account_no=base), region_no=region)
            options = ledger.options(base, self.state)
            if ledger.has_estimators_exposure(base, self.state) or stored["death_exposure"] <= 0:
                return Figure(
                    f"exposure in {ledger.places[region]} ({ledger.label(base)})", max(stored["death_exposure"], 0)
                )
            states = ledger.initial_states(base)
            return total("exposure", (figures.exposure(base, s, region, options["death_exposure"]) for s in states))
        kind = self.options["immigration_base"] if self.component == Component.IMMIGRATION else "initial"
        if kind == "final":
            return figures.column_sum(
                base, FinalState.SURVIVED, region, None, **{"initial_state_id": InitialState.BORN} if self.state else {}
            )
        return figures.row_sum(base, self.state, EXTERNAL if kind == "total" else region)


def _held(figures: Figures, known: Row) -> Working:
    base, region = BasePeriods(figures, known), home_of(known)
    events = base.events(region, origin_no=known["origin_no"], destination_no=known["destination_no"])
    if known["is_rate"]:
        return with_factors(figures, known, "events / at_risk", events=events, at_risk=base.at_risk(region))
    return with_factors(figures, known, "events / n", events=events, n=Figure("base periods", len(base.accounts)))


def _borrowed(figures: Figures, known: Row) -> Working:
    base = BasePeriods(figures, known)
    at_risk = {region: base.at_risk(region) for region in figures.ledger.zones if region > EXTERNAL}
    at_risk = {region: figure for region, figure in at_risk.items() if figure.value > 0}

    def route(region: int) -> dict[str, int]:
        if base.component == Component.IMMIGRATION:
            return {"origin_no": EXTERNAL, "destination_no": region}
        return {"origin_no": region} | ({"destination_no": known["destination_no"]} if base.component in FLOWS else {})

    events = total("events in all regions", (e for r in at_risk if (e := base.events(r, **route(r))).value > 0))
    return with_factors(
        figures, known, "events / at_risk", events=events, at_risk=total("exposure in all regions", at_risk.values())
    )


KNOWN_RULES: dict[Method, Rule] = {
    Method.GIVEN: from_tables,
    Method.AGE_CONVERTED: from_tables,
    Method.SPREAD: from_tables,
    Method.GRADUATED: from_tables,
    Method.APPORTIONED: from_tables,
    Method.MOTHERS_ASSUMED: from_tables,
    Method.INTERPOLATED: from_tables,
    Method.RATIO: from_tables,
    Method.BIRTHS_FROM_RATE: _births_from_rate,
    Method.INFANT_MIGRANTS: _infant_migrants,
    Method.INFANT_IMMIGRANTS: _infant_immigrants,
    Method.CARRIED_FORWARD: _carried_forward,
    Method.CARRIED_BACK: _carried_back,
    Method.HELD_COUNT: _held,
    Method.HELD_RATE: _held,
    Method.BORROWED_RATE: _borrowed,
}
