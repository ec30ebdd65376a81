"""The arithmetic behind a figure that least squares has moved: what was stated, its errors, and the gaps it closed."""

from popaccounts.audit.explanation.figures import Figures, Rule
from popaccounts.audit.explanation.ledger import Row
from popaccounts.audit.explanation.tree import Figure, Working
from popaccounts.model.codes import Component, Method


def reconciled_from(figures: Figures, adjustment: Row, stated: Figure) -> Working:
    """Returns the working that leads from the figure `stated` to its reconciled value, by a row of `adjustments`."""
    ledger, operands, pulls = figures.ledger, {"stated": stated}, []
    for end, letter in (("origin", "i"), ("destination", "j")):
        region, weight = adjustment[f"{end}_no"], adjustment[f"{end}_weight"]
        if adjustment["component_id"] == Component.BIRTHS:
            region = ledger.born_into or region
        gaps = ledger.rows("region_gaps", account_no=adjustment["account_no"], region_no=region)
        if not (gaps and weight and adjustment["own_error"]):
            continue
        gap, place = gaps[0], ledger.places[region]
        about = f"whose gap was {gap['gap']:+,.6g} with a standard error of {gap['gap_error']:,.6g}"
        operands |= {
            "error": Figure("its own standard error", adjustment["own_error"]),
            f"a_{letter}": Figure(f"what one more of it adds to the gap of {place}", weight),
            f"m_{letter}": Figure(f"multiplier of {place}, {about}", gap["multiplier"]),
        }
        pulls.append(f"a_{letter} * m_{letter}")
    equation = "stated" + f" - error ** 2 * ({' + '.join(pulls)})" * bool(pulls)
    if adjustment["common_error"]:
        operands["common"] = Figure("the standard error that it shares with its table", adjustment["common_error"])
        operands["shift"] = Figure("how many of those the whole table moved by", adjustment["shift"])
        equation += " + common * shift"
    return Working(equation, operands)


def _reconciled(figures: Figures, known: Row) -> Working:
    (adjustment,) = figures.ledger.adjustments(known)
    working = reconciled_from(figures, adjustment, figures.as_stated(known))
    return working if known["value"] > 0 else Working(f"max({working.equation}, 0)", working.operands)


RELIABILITY_RULES: dict[Method, Rule] = {Method.RECONCILED: _reconciled}
