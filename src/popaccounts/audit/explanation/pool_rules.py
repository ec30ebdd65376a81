"""The arithmetic behind the flows that no table gives outright: the rest of a total, and the shares of the pool."""

from collections.abc import Callable

from popaccounts.audit.explanation.age_group_rules import moved_at_age
from popaccounts.audit.explanation.figures import KNOWN_KEY, Figures, Rule
from popaccounts.audit.explanation.known_rules import BasePeriods, from_tables, with_factors
from popaccounts.audit.explanation.ledger import Row, home_of
from popaccounts.audit.explanation.region import RegionFigures
from popaccounts.audit.explanation.reliability_rules import reconciled_from
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.codes import EXTERNAL, POOL, Component, FinalState, InitialState, Method, Split
from popaccounts.study.tables import SPECS


def _rest_of_total(figures: Figures, known: Row) -> Working:
    ledger, account, region = figures.ledger, known["account_no"], home_of(known)
    lines = from_tables(figures, known)
    key = {name: known[name] for name in ("account_no", *KNOWN_KEY)}
    rows = ledger.rows("known_inputs", **key)
    value = known["factor"] * sum(row["share"] * row["value"] for row in rows)
    states = {Split.WHOLE: [known["initial_state_id"]], Split.INFANTS_BESIDE: [InitialState.EXISTED]}

    def counted(cell: Row) -> bool:
        between_regions = EXTERNAL < cell["origin_no"] != cell["destination_no"] > EXTERNAL
        in_states = cell["initial_state_id"] in states.get(known["split_id"], list(InitialState))
        return between_regions and in_states and (known["is_moves"] or not cell["final_state_id"])

    def moved(words: str, **end: int) -> Figure:
        if ledger.by_age_group:
            return moved_at_age(figures, known, words, **end)
        return figures.cells(words, account, ledger.last_iteration(account, "model"), counted, **end)

    arriving = moved("arrivals in the matrix", destination_no=region)
    leaving = moved("departures in the matrix", origin_no=region)
    same, opposite = (arriving, leaving) if known["origin_no"] == POOL else (leaving, arriving)
    whole = Figure("the total in the table", value, lambda: lines)
    for adjustment in ledger.adjustments(known):
        value = adjustment["reconciled"]
        working = reconciled_from(figures, adjustment, whole)
        if not (value or adjustment["is_signed"]):
            working = Working(f"max({working.equation}, 0)", working.operands)
        whole = derived("the total, as least squares moved it", value, working.equation, **working.operands)
    operands = {"total": whole, "matrix": same}
    equation, value = "total - matrix", value - same.value
    if SPECS[rows[0]["table_name"]].is_net:
        operands["opposite"], equation, value = opposite, f"{equation} + opposite", value + opposite.value
    return as_used(known["value"], equation if value >= 0 else f"max({equation}, 0)", max(value, 0), operands)


def _residual_migration(figures: Figures, known: Row) -> Working:
    account, region = known["account_no"], home_of(known)
    own = RegionFigures(figures, account, known["initial_state_id"], region)

    def others(words: str, **end: int) -> Figure:
        def keep(cell: Row) -> bool:
            return EXTERNAL != cell["origin_no"] != cell["destination_no"] != EXTERNAL

        return figures.cells(words, account, own.iteration, keep, **end)

    counted = own.known(Component.DEATHS)
    modelled = figures.column_sum(account, FinalState.DIED, region, own.iteration)
    operands = {
        "F": own.known(Component.FINAL_POPULATION),
        "P": total("initial population and births", (own.of_state(state).initial() for state in own.states)),
        "Deaths": counted if abs(counted.value - modelled.value) <= 1e-12 * counted.value else modelled,
        "gains": others("internal migrants in, and other gains", destination_no=region),
        "losses": others("internal migrants out, and other losses", origin_no=region),
    }
    net = sum(sign * figure.value for sign, figure in zip((1, -1, 1, -1, 1), operands.values(), strict=True))
    if known["origin_no"] == EXTERNAL:
        return as_used(known["value"], "F - P + Deaths - gains + losses", net, operands)
    return as_used(known["value"], "P - Deaths + gains - losses - F", -net, operands)


def as_used(used: float, equation: str, value: float, operands: dict[str, Figure]) -> Working:
    """The working of a figure `used` that came from the accounts before the last, where those give `value`."""
    if abs(used - value) <= 1e-10 * max(abs(value), 1):
        return Working(equation, operands)
    unsettled = Figure("what was still unsettled when the accounts were last solved", used - value)
    return Working(f"{equation} + unsettled", operands | {"unsettled": unsettled})


def _pool_share(figures: Figures, known: Row) -> Working:
    ledger, region = figures.ledger, known["destination_no"]
    accounts, state = BasePeriods(figures, known).accounts, {"initial_state_id": known["initial_state_id"]}
    if known["method_id"] == Method.BORROWED_POOL_SHARE:
        years = {ledger.accounts[account]["start_year"] for account in accounts}
        accounts, state = [number for number, row in ledger.accounts.items() if row["start_year"] in years], {}

    def summed(words: str, keep: Callable[[Row], bool], **equal: int) -> Figure:
        parts = (figures.cells(words, account, None, keep, **equal) for account in accounts)
        return total(f"{words} in the base periods", (part for part in parts if part.value))

    route = {"origin_no": POOL} | state
    own = summed(f"in-migrants of {ledger.places[region]}", bool, destination_no=region, **route)
    every = summed("in-migrants of all regions", bool, **route)
    if not every.value:
        own = summed(f"people of {ledger.places[region]}", bool, origin_no=region)
        every = summed("people of all regions", lambda cell: cell["origin_no"] > EXTERNAL)
    return with_factors(figures, known, "own / every", own=own, every=every)


POOL_RULES: dict[Method, Rule] = {
    Method.REST_OF_TOTAL: _rest_of_total,
    Method.RESIDUAL_MIGRATION: _residual_migration,
    Method.POOL_SHARE: _pool_share,
    Method.BORROWED_POOL_SHARE: _pool_share,
}
