"""The arithmetic behind a projected value's factor: which changes apply to it, and what a target's was found for."""

from popaccounts.audit.explanation.figures import KNOWN_KEY
from popaccounts.audit.explanation.ledger import Ledger, Row
from popaccounts.audit.explanation.tree import Figure, Working


def factor_of_changes(ledger: Ledger, known: Row) -> Figure:
    """Returns the figure of a known value's `scenario_factor`. A run of an earlier release has no record beneath it."""

    def working() -> Working | None:
        key = {name: known[name] for name in ("account_no", *KNOWN_KEY)}
        year, equation, operands = ledger.accounts[known["account_no"]]["start_year"], "", {}
        for row in sorted(ledger.rows("known_changes", **key), key=lambda row: row["change_no"]):
            number = row["change_no"]
            if row["factor"] != 1:
                equation += f" * change{number}"
                operands[f"change{number}"] = _factor(ledger, number, year, row["factor"])
            # A base that a factor of 0 has emptied gives nothing, whatever it is multiplied by.
            if row["base_factor"] != 1:
                equation += f" / base{number}" if row["base_factor"] else f" * base{number}"
                name = "its factor in the base period, whose values have had it already"
                operands[f"base{number}"] = Figure(name, row["base_factor"])
        return Working(f"1{equation}".removeprefix("1 * "), operands) if operands else None

    scenario = ledger.run["scenario"]
    name = f"factor of the scenario {scenario}" if scenario else "factor of the projection's changes"
    return Figure(name, known["scenario_factor"], working)


def _factor(ledger: Ledger, number: int, year: int, factor: float) -> Figure:
    description = ledger.rows("changes", change_no=number)[0]["description"]
    steps = ledger.rows("target_steps", change_no=number, start_year=year)
    if not steps:
        return Figure(f"mean factor over the period's years, where {description}", factor)
    (step,), (target,) = steps, ledger.rows("change_targets", change_no=number)
    way = f"{step['wanted']:,.6g}, on the line from {target['base_value']:,.6g} in the base"
    details = {"base_value": target["base_value"], "target": target["target"], "wanted": step["wanted"]}
    return Figure(f"factor found to give {way}, where {description}", factor, details=details)
