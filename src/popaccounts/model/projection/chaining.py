"""Hands the stocks of one period to the next, or to the one before."""

import numpy as np

from popaccounts.model.arrays import Floats, ratio
from popaccounts.model.codes import Component, Method
from popaccounts.model.findings import NOTICEABLE, Finding, places
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout, successors, summed_into_successors


def carried_forward(survivors: Floats, layout: Layout) -> tuple[Knowns, list[Finding]]:
    """A period's initial stocks, from the `next_stocks` of the period before, and findings for any below zero."""
    stocks, findings = _stocks(survivors, Component.INITIAL_POPULATION, layout)
    return stocks.take(~layout.is_born[stocks.account]), findings


def carried_back(initial: Floats, base_final: Floats, layout: Layout) -> tuple[Knowns, list[Finding]]:
    """A backcast period's final stocks, from the `initial` ones of the period after, and findings for any below zero.

    Two cohorts age into the open one. It is split between them as their survivors were in `base_final`: in the region,
    failing that in all regions, and failing that evenly. Both arrays are (accounts, zones).
    """
    following = successors(layout)
    share = np.zeros(layout.shape)
    survivors = np.maximum(base_final, 0)
    for weights in (
        np.ones(layout.shape),
        survivors[:, layout.zones.inside].sum(axis=1, keepdims=True) + 0 * survivors,
        survivors,
    ):
        total = summed_into_successors(weights, layout)[following]
        share = np.where(total > 0, ratio(weights, total), share)
    stocks, findings = _stocks(share * initial[following], Component.FINAL_POPULATION, layout)
    return stocks.with_columns(factor=layout.shape.in_regions(share), method=Method.CARRIED_BACK), findings


def _stocks(people: Floats, component: Component, layout: Layout) -> tuple[Knowns, list[Finding]]:
    account, region = layout.shape.entries()
    kept = layout.shape.in_regions(people) >= 0
    stocks = Knowns(
        account,
        component,
        region,
        region,
        np.where(kept, layout.shape.in_regions(people), 0),
        Method.CARRIED_FORWARD,
        born=layout.is_born[account],
        cap_factor=kept.astype(float),
    )
    findings = [
        Finding("stock_capped", f"A stock of {people[a, r]:,.6g} from the adjoining period is taken as zero.", a, r)
        for a, r in places(layout.shape.without_outside(people) < -NOTICEABLE)
    ]
    return stocks, findings
