"""Hands the stocks of one period to the next, or to the one before."""

import numpy as np

from popaccounts.model.accounts import in_regions, regions_of
from popaccounts.model.arrays import Floats, Ints, ratio
from popaccounts.model.codes import Component, Method
from popaccounts.model.findings import NOTICEABLE, Finding, places
from popaccounts.model.knowns import Knowns
from popaccounts.model.layout import Layout


def successors(layout: Layout) -> Ints:
    """The account in which each account's survivors start the next period."""
    following = [
        next(later.id for later in layout.existing if later.contains(cohort.after(layout.years)))
        for cohort in layout.cohorts
    ]
    return layout.account(layout.sex, np.repeat(following, len(layout.sexes)))


def _summed_into_successors(by_account: Floats, layout: Layout) -> Floats:
    summed = np.zeros(layout.shape)
    np.add.at(summed, successors(layout), by_account)
    return summed


def carried_forward(final: Floats, layout: Layout) -> tuple[Knowns, list[Finding]]:
    """Each cohort starts with the survivors of the one below, and the open cohort with its own as well.

    In the age-group model, `final` is by age at the end already.
    """
    stocks, findings = _stocks(
        final if layout.geometry else _summed_into_successors(final, layout), Component.INITIAL_POPULATION, layout
    )
    return stocks.take(~layout.is_born[stocks.account]), findings


def carried_back(initial: Floats, base_final: Floats, layout: Layout) -> tuple[Knowns, list[Finding]]:
    """The open cohort is split between the two that feed it as their survivors were in the base period:
    in the region, failing that in all regions, and failing that evenly."""
    following = successors(layout)
    share = np.zeros(layout.shape)
    survivors = np.maximum(base_final, 0)
    for weights in (np.ones(layout.shape), survivors[:, 1:].sum(axis=1, keepdims=True) + 0 * survivors, survivors):
        total = _summed_into_successors(weights, layout)[following]
        share = np.where(total > 0, ratio(weights, total), share)
    stocks, findings = _stocks(share * initial[following], Component.FINAL_POPULATION, layout)
    return stocks.with_columns(factor=in_regions(share), method=Method.CARRIED_BACK), findings


def _stocks(people: Floats, component: Component, layout: Layout) -> tuple[Knowns, list[Finding]]:
    account, region = regions_of(layout.shape)
    kept = in_regions(people) >= 0
    stocks = Knowns(
        account,
        component,
        region,
        region,
        np.where(kept, in_regions(people), 0),
        Method.CARRIED_FORWARD,
        born=layout.is_born[account],
        cap_factor=kept.astype(float),
    )
    findings = [
        Finding("stock_capped", f"A stock of {people[a, r]:,.6g} from the adjoining period is taken as zero.", a, r)
        for a, r in places(people < -NOTICEABLE)
        if r
    ]
    return stocks, findings
