"""What the interval of a projected figure rests on: its draws, their seed, and the variances of their random walks.

The draws are not stored, so a quantile has no arithmetic here. `verify` makes them again.
"""

import json
from typing import Any

from popaccounts.audit.explanation.indicators.area import Area
from popaccounts.audit.explanation.ledger import Row
from popaccounts.audit.explanation.tree import Figure, derived, expand
from popaccounts.model.codes import Walk
from popaccounts.model.ensemble.figures import QUANTILES
from popaccounts.model.ensemble.walks import MOST_CHANGES, PRIOR_WEIGHT


def interval_of(area: Area, view: str, depth: int, **equal: Any) -> dict[str, Any]:
    """Returns the `interval` of the area's row of a view of intervals, or nothing if the figure has no draws."""
    ledger = area.ledger
    rows = ledger.rows(view, level=area.level, area=area.code, **equal)
    if not rows:
        return {}
    settings = json.loads(ledger.run["settings"])["uncertainty"]
    period = ledger.rows("periods", kind="projected")[0]
    years = Figure("years in a period", period["end_year"] - period["start_year"])
    order = [walk.label for walk in Walk]
    # Every walk is listed, as each moves the people at risk of all the components.
    walks = sorted(ledger.rows("v_walk_variances"), key=lambda row: (row["component"], order.index(row["walk"])))
    trees = [
        {name: row[name] for name in ("component", "walk")} | expand(_variance(row, settings, years), depth)
        for row in walks
    ]
    quantiles = {name: rows[0][name] for name in QUANTILES}
    return {"interval": quantiles | {"draws": settings["draws"], "seed": settings["seed"], "walks": trees}}


def _variance(walk: Row, settings: dict[str, Any], years: Figure) -> Figure:
    key = "migration" if walk["component"].startswith("internal") else walk["component"]
    judged = Figure(f"the setting uncertainty.{key}", settings[key])
    equation = "p ** 2 * T" if walk["walk"] == Walk.NATIONAL.label else "(p / 2) ** 2 * T"
    changes = Figure("changes from one period of history to the next", walk["changes"])
    return derived(
        f"variance of a period's step in the {walk['walk']} walk of {walk['component']}",
        walk["variance"],
        f"({PRIOR_WEIGHT} * prior + v * seen) / ({PRIOR_WEIGHT} + v)",
        prior=derived("variance by judgement", walk["prior_variance"], equation, p=judged, T=years),
        v=derived("weight of history", min(changes.value, MOST_CHANGES), f"min(n, {MOST_CHANGES})", n=changes),
        seen=Figure("variance of those changes, beyond chance", walk["seen_variance"]),
    )
