"""The arithmetic behind a final population that other change has to meet: a published one, or a share of a total."""

from popaccounts.audit.explanation.figures import Figures
from popaccounts.audit.explanation.ledger import Row
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import NO_AGE, Age
from popaccounts.model.codes import FinalState


def share_of_control_total(figures: Figures, account: int, region: int) -> Figure | None:
    """Returns the final stock that is filed under an account, as a control total sets it. None if none does."""
    ledger = figures.ledger
    if not ledger.is_controlled(account):
        return None
    (stock,) = ledger.rows("controlled_stocks", account_no=account, region_no=region)
    key = {name: stock[name] for name in ("start_year", "total_no")}
    lines = total("control total", (_line(figures, row) for row in ledger.rows("control_lines", **key)))
    stocks = ledger.rows("controlled_stocks", **key)
    name = f"share of the control total for {ledger.places[region]} ({ledger.label(account)})"
    if not (filled := [own for own in stocks if own["estimate"] > 0]):
        count = Figure("stocks that share it evenly, as nobody is projected", len(stocks))
        return derived(name, stock["target"], "total / n", total=lines, n=count)
    every = total("estimates of all the stocks in the total", (_estimate(figures, own) for own in filled))
    equation = f"total * {'estimate' if stock['estimate'] >= 0 else 'max(estimate, 0)'} / every"
    return derived(name, stock["target"], equation, total=lines, estimate=_estimate(figures, stock), every=every)


def _line(figures: Figures, row: Row) -> Figure:
    place = {"file": row["file"], "line": row["line"]}
    return Figure(figures.ledger.line_name(row, "control_totals"), row["value"], details=place)


def _estimate(figures: Figures, stock: Row) -> Figure:
    """A total may have thousands of stocks, so the cells of each are read only if it is opened."""
    ledger, account, region, age = figures.ledger, stock["account_no"], stock["region_no"], stock["age_id"]

    def survivors() -> Figure:
        accounts, ending = ([account], {}) if age == NO_AGE else (ledger.alongside(account), {"final_age_id": age})
        parts = (
            figures.column_sum(own, FinalState.SURVIVED, region, ledger.last_iteration(own, "model"), **ending)
            for own in accounts
        )
        return total("survivors of all cohorts", (part for part in parts if part.value))

    at_age = f" at {Age.from_id(age)}" if age != NO_AGE else ""
    name = f"estimated final population of {ledger.places[region]}{at_age} ({ledger.label(account)})"
    return Figure(name, stock["estimate"], lambda: Working("survivors", {"survivors": survivors()}))
