"""The arithmetic behind each cell that the iteration estimated, or that balancing changed.

Every stored cell records its method. `CELL_RULES` has a rule for each method, which takes the cell and returns its
equation with the figures that enter it. In the equations, P is the total of the row, S and D are people who survive
and die, E is exposure, h is the death rate, and f is the migrants who die for each who survives.
"""

from popaccounts.audit.explanation import age_group_rules
from popaccounts.audit.explanation.control_rules import share_of_control_total
from popaccounts.audit.explanation.figures import Figures, Rule
from popaccounts.audit.explanation.hazard_rules import by_hazards
from popaccounts.audit.explanation.ledger import Row, having
from popaccounts.audit.explanation.region import RegionFigures
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.codes import (
    ADJUSTMENT,
    EXTERNAL,
    FLOWS,
    POOL,
    Component,
    FinalState,
    InitialState,
    Method,
    Side,
    Split,
)


def _deaths_per_survivor(figures: Figures, cell: Row) -> Figure:
    home = RegionFigures.of(figures, cell)
    end = RegionFigures(
        figures, home.account, home.state, cell["destination_no"] if cell["destination_no"] > EXTERNAL else home.region
    )
    if home.options["migrant_deaths"] == "hazards" and (fitted := by_hazards(home, end, cell)):
        return fitted
    whole_period = home.options["migrant_deaths"] == "whole_period"
    limit = (2 / 3, "2 / 3") if whole_period else (2, "2")
    at_origin, x = (region.risk(whole_period, *limit) for region in (home, end))
    if home.options["migrant_death_rate"] == "origin":
        x = at_origin
    elif home.options["migrant_death_rate"] == "mean":
        x = derived("mean of the two risks", (at_origin.value + x.value) / 2, "(x1 + x2) / 2", x1=at_origin, x2=x)
    name = "migrants who die for each who survives"
    if home.options["migrant_deaths"] == "hazards":
        name += ", by half_period as no hazards were fitted"
    if whole_period:
        return derived(name, x.value / (1 - x.value), "x / (1 - x)", x=x)
    return derived(name, x.value / 2 / (1 - x.value / 4), "(x / 2) / (1 - x / 4)", x=x)


def _infant_share(own: RegionFigures, split: Split) -> Figure:
    stock, births = own.of_state(InitialState.EXISTED).initial(), own.of_state(InitialState.BORN).initial()
    if split == Split.INFANTS_BESIDE:
        s = own.figures.setting(own.account, InitialState.BORN, "infant_migration_share")
        if stock.value <= 0:
            return Figure("infants for each migrant, zero with no stock", 0.0)
        return derived(
            "infants for each migrant", s.value * births.value / stock.value, "s * B / P", s=s, B=births, P=stock
        )
    infants = split == Split.INFANTS_WITHIN
    name = f"share of the moves that {'infants' if infants else 'those who existed'} make"
    if (at_risk := stock.value + births.value / 2) <= 0:
        return Figure(f"{name}, with nobody at risk", float(not infants))
    part, equation = (births.value / 2, "(B / 2)") if infants else (stock.value, "P")
    return derived(name, part / at_risk, f"{equation} / (P + B / 2)", B=births, P=stock)


def _flow(figures: Figures, cell: Row) -> Working:
    """Surviving migrants, from a known flow.

    A rate is multiplied by its base population. An all-ages flow is shared between infants and the rest. A count of
    moves includes those who then died, and so is divided by 1 + f.
    """
    known, own = figures.flow_of(cell), RegionFigures.of(figures, cell)
    operands = {"rate" if known["is_rate"] else "moves" if known["is_moves"] else "flow": figures.known(known)}
    if known["is_rate"] and cell["origin_no"] == POOL:
        key = {"initial_state_id": own.state, "destination_no": POOL}
        operands["base"] = figures.cells("all who enter the pool", own.account, own.iteration, bool, **key)
    elif known["is_rate"]:
        holder = own.of_state(InitialState.EXISTED) if known["split_id"] else own
        base = holder.options["immigration_base"] if cell["origin_no"] == EXTERNAL else "initial"
        if base == "total":
            operands["base"] = figures.knowns(
                own.account, Component.IMMIGRATION_TOTAL, EXTERNAL, initial_state_id=holder.state
            )
        else:
            operands["base"] = holder.initial() if base == "initial" else holder.final()
    if known["split_id"]:
        operands["share"] = _infant_share(own, Split(known["split_id"]))
    if not known["is_moves"]:
        return Working(" * ".join(operands), operands)
    return Working(" * ".join(operands) + " / (1 + f)", operands | {"f": _deaths_per_survivor(figures, cell)})


def _any_flow(figures: Figures, cell: Row) -> Working:
    return (age_group_rules.flow if figures.ledger.by_age_group else _flow)(figures, cell)


def _markov(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    if cell["origin_no"] == cell["destination_no"]:
        rest = own.rest_of_column(cell, initial_state_id=own.state)
        return Working("h * E - rest", {"h": own.death_rate(), "E": own.new_exposure((own.state,)), "rest": rest})
    key = {"initial_state_id": own.state, "origin_no": cell["origin_no"]}
    moves = total(
        "moves from the origin", (figures.known(k) for c in FLOWS for k in figures.ledger.knowns(own.account, c, **key))
    )
    start = moves if cell["origin_no"] == EXTERNAL else own.initial()
    chance = cell["people"] / start.value if start.value else 0.0
    # No arithmetic on a page gives a matrix exponential, so the chance is read back from the cell.
    name = "chance of this end, from the matrix exponential of every region's hazards (not recomputed here)"
    hazards = derived(name, chance, repr(chance), moves=moves, h=own.death_rate(), E=own.new_exposure())
    return Working("start * chance", {"start": start, "chance": hazards})


def _migrant_deaths(figures: Figures, cell: Row) -> Working:
    return Working(
        "f * S",
        {"f": _deaths_per_survivor(figures, cell), "S": figures.same_cell(cell, final_state_id=FinalState.SURVIVED)},
    )


def _residual_emigrants(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    operands = {"P": own.initial(), "rest": own.rest_of_row(cell, True), "f": _deaths_per_survivor(figures, cell)}
    return Working("(P - rest) / (1 + f)", operands)


def _infant_emigrants(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    return Working(
        "S * share",
        {"S": own.of_state(InitialState.EXISTED).emigrants(), "share": _infant_share(own, Split.INFANTS_BESIDE)},
    )


def _rest_of_deaths(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    return Working("Deaths - rest", {"Deaths": own.known(Component.DEATHS), "rest": own.rest_of_column(cell)})


def _deaths_from_rate(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    operands = {"h": own.death_rate(), "E": own.new_exposure()}
    if own.options["death_exposure"] == "stayers":
        return Working("h * E", operands)
    return Working("h * E - rest", operands | {"rest": own.rest_of_column(cell)})


def _stayer_deaths_model(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)

    def leaving(died: int) -> Figure:
        key = {"initial_state_id": own.state, "origin_no": own.region, "final_state_id": died}
        name = f"migrants out who {'died' if died else 'survived'}"
        return figures.cells(name, own.account, own.iteration, lambda row: row["destination_no"] != own.region, **key)

    operands = {
        "x": own.risk(False, 2, "2"),
        "S": figures.same_cell(cell, final_state_id=FinalState.SURVIVED),
        "D": figures.cell(cell),
    }
    return Working(
        "x * (S + D / 2 + S_out / 2 + D_out / 4)",
        operands | {"S_out": leaving(FinalState.SURVIVED), "D_out": leaving(FinalState.DIED)},
    )


def _stayer_deaths_simple(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    key = {"initial_state_id": InitialState.BORN, "origin_no": own.region}
    left = figures.cells(
        "infant migrants", own.account, own.iteration, lambda row: row["destination_no"] != own.region, **key
    )
    return Working("h * (B - migrants)", {"h": own.risk(True, 1, "1"), "B": own.initial(), "migrants": left})


def _rest_of_row(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    return Working("P - rest", {"P": own.initial(), "rest": own.rest_of_row(cell)})


def _rest_of_column(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    return Working("F - rest", {"F": own.known(Component.FINAL_POPULATION), "rest": own.rest_of_column(cell)})


def _rest_of_mid_population(figures: Figures, cell: Row) -> Working:
    own = RegionFigures.of(figures, cell)
    operands = {
        "Mid": own.known(Component.MID_POPULATION),
        "row": own.rest_of_row(cell),
        "column": own.rest_of_column(cell),
    }
    return Working("Mid - (row + column) / 2", operands)


def _balanced(figures: Figures, cell: Row) -> Working:
    ledger, account = figures.ledger, cell["account_no"]

    def factor(side: int, region: int, words: str) -> Figure:
        holder = account
        if ledger.by_age_group and region == EXTERNAL:
            holder, side = ledger.alongside(account)[0], side if side >= Side.SURVIVED else Side.INITIAL
        elif ledger.by_age_group and side >= Side.SURVIVED:
            holder = ledger.sibling(account, cell["final_age_id"])
        (margin,) = having(ledger.rows("balance_margins", account_no=holder), side_id=side, region_no=region)
        change = f"from {margin['estimate']:,.2f} to a target of {margin['target']:,.2f}"
        name = f"factor of the {words} {ledger.places[region]}, {change}"
        return Figure(name, margin["factor"], details={key: margin[key] for key in ("estimate", "wanted", "target")})

    if cell["method_id"] == Method.OPENED:
        estimate = Figure("the prior of an opened cell", 0.001)
    else:
        estimate = figures.same_cell(cell, iteration=cell["iteration"] - 1)
    row = factor(cell["initial_state_id"], cell["origin_no"], "row")
    column = factor(Side.SURVIVED + cell["final_state_id"], cell["destination_no"], "column")
    return Working("A * estimate * B", {"A": row, "estimate": estimate, "B": column})


def _cleared(figures: Figures, cell: Row) -> Working:
    return Working("0 * estimate", {"estimate": figures.same_cell(cell, iteration=cell["iteration"] - 1)})


def _other_change(figures: Figures, cell: Row) -> Working:
    if figures.ledger.by_age_group:
        return age_group_rules.other_change(figures, cell)
    own = RegionFigures.of(figures, cell)
    before = cell | {"iteration": own.iteration}
    operands = {
        "gain": figures.same_cell(before, origin_no=ADJUSTMENT, destination_no=own.region),
        "loss": figures.same_cell(before, origin_no=own.region, destination_no=ADJUSTMENT),
        "F": share_of_control_total(figures, own.account, own.region) or own.known(Component.FINAL_POPULATION),
        "estimate": figures.column_sum(own.account, FinalState.SURVIVED, own.region, own.iteration),
    }
    net = "gain - loss + F - estimate" if cell["origin_no"] == ADJUSTMENT else "loss - gain + estimate - F"
    return Working(net if cell["people"] else f"max({net}, 0)", operands)


def _adjusted_stayers(figures: Figures, cell: Row) -> Working:
    before = cell | {"iteration": cell["iteration"] - 1}
    operands = {
        "estimate": figures.same_cell(before),
        "loss_before": figures.same_cell(before, destination_no=ADJUSTMENT),
        "loss": figures.same_cell(cell, destination_no=ADJUSTMENT),
    }
    return Working("estimate + loss_before - loss", operands)


CELL_RULES: dict[Method, Rule] = {
    Method.FROM_RATE: _any_flow,
    Method.INFANT_SPLIT: _any_flow,
    **age_group_rules.RULES,
    Method.SINGLE_MOVE: _flow,
    Method.MARKOV: _markov,
    Method.MIGRANT_DEATHS: _migrant_deaths,
    Method.RESIDUAL_EMIGRANTS: _residual_emigrants,
    Method.INFANT_EMIGRANTS: _infant_emigrants,
    Method.REST_OF_DEATHS: _rest_of_deaths,
    Method.DEATHS_FROM_RATE: _deaths_from_rate,
    Method.STAYER_DEATHS_MODEL: _stayer_deaths_model,
    Method.STAYER_DEATHS_SIMPLE: _stayer_deaths_simple,
    Method.REST_OF_ROW: _rest_of_row,
    Method.REST_OF_COLUMN: _rest_of_column,
    Method.REST_OF_MID_POPULATION: _rest_of_mid_population,
    Method.BALANCED: _balanced,
    Method.OPENED: _balanced,
    Method.CLEARED: _cleared,
    Method.OTHER_CHANGE: _other_change,
    Method.ADJUSTED_STAYERS: _adjusted_stayers,
}
