"""The counts and rates that a projection holds, from the finished accounts of its base periods.

A rate is pooled as all events over all exposure. Where a region had nobody at risk, it borrows the rate
of all regions together, and failing that of the next younger cohort.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from popaccounts.model.accounts import Cells, in_regions, regions_of
from popaccounts.model.age_groups.spreading import over_cohorts
from popaccounts.model.ages import ALL, Age
from popaccounts.model.arrays import Flags, Floats, Ints
from popaccounts.model.births import flow_component, of_parents
from popaccounts.model.codes import EXTERNAL, FLOWS, Component, Method
from popaccounts.model.findings import NOTICEABLE, Finding
from popaccounts.model.keys import match
from popaccounts.model.knowns import KNOWN_KEY, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import Options
from popaccounts.model.results import Accounts

Form = Literal["rates", "counts"]


@dataclass(frozen=True)
class Observed:
    """One component of one period. Births are filed under their parents' cohort and their own sex."""

    events: Knowns
    at_risk: Floats
    """(initial states, accounts, zones)"""


def observe(accounts: Accounts, component: Component, form: Form, options: Options) -> Observed:
    """`options` are those of the period that will hold the result."""
    layout = accounts.layout
    starting = np.stack([accounts.existed.initial, accounts.born.initial])
    if layout.geometry and component in (Component.BIRTHS, Component.DEATHS):
        return _by_age_at_event(accounts, component, options)
    if component == Component.BIRTHS:
        parents = of_parents(accounts.exposure_for_births(options.birth_exposure), layout, options.fertile_sex)
        births = _by_region(accounts.births, component, np.zeros(layout.shape[0], bool))
        return Observed(births, np.stack([parents * ~layout.is_born[:, None], 0 * parents]))
    if component == Component.DEATHS:
        at_risk = np.maximum(accounts.death_exposure, 0)
        deaths = accounts.death_rate * at_risk if form == "rates" else accounts.margins.deaths
        by_state = np.stack([at_risk * ~layout.is_born[:, None], at_risk * layout.is_born[:, None]])
        return Observed(_by_region(deaths, component, layout.is_born), by_state)

    def of_component(cells: Cells) -> Cells:
        if component == Component.DYING_CELLS:
            return cells.take(cells.died)
        if component == Component.IMMIGRATION_TOTAL:
            return cells.take(cells.origin == EXTERNAL).with_columns(destination=EXTERNAL)
        flow = flow_component(cells.origin, cells.destination) == component
        return cells.take(flow & ~cells.died & (cells.origin != cells.destination))

    cells = Cells.concat([of_component(part) for part in accounts.parts])
    events = Knowns(
        cells.account,
        component,
        cells.origin,
        cells.destination,
        cells.people,
        born=cells.born,
        final_age=cells.final_age,
    )
    if component == Component.IMMIGRATION and options.immigration_base == "final":
        return Observed(events, np.stack([accounts.margins.final * ~layout.is_born[:, None], accounts.born.final]))
    if component == Component.IMMIGRATION and options.immigration_base == "total":
        return Observed(events, np.broadcast_to(starting[:, :, :1], starting.shape))
    return Observed(events, starting)


def _by_age_at_event(accounts: Accounts, component: Component, options: Options) -> Observed:
    """The age-group model holds period rates, so an account stands here for its ages."""
    own, layout = accounts.by_age, accounts.layout
    if component == Component.DEATHS:
        events, at_risk = own.deaths, own.exposure
    else:
        events, at_risk = accounts.children, of_parents(own.birth_exposure, layout, options.fertile_sex)
    return Observed(_by_region(events, component, np.zeros(len(events), bool)), np.stack([at_risk, 0 * at_risk]))


def hold(
    base: Sequence[Observed], component: Component, form: Form, layout: Layout, options: Options
) -> tuple[Knowns, list[Finding]]:
    events = Knowns.concat([period.events for period in base]).summed("value", *KNOWN_KEY)
    findings = [
        Finding("negative_base", f"{component.label} of {value:,.6g} in the base is not carried on.", int(a), int(r))
        for a, r, value in zip(*_where(events, events.value < -NOTICEABLE), strict=True)
    ]
    events = events.take(events.value > 0)
    at_risk = np.sum([period.at_risk for period in base], axis=0)
    at_risk[:, :, EXTERNAL] = 0
    own = at_risk[events.born.astype(int), events.account, events.region]

    lacking = (at_risk <= 0) & _has_rows(layout, component)[:, :, None] & (form == "rates")
    if component == Component.IMMIGRATION and options.immigration_base == "total":
        lacking[:] = False
    if component in (Component.DEATHS, Component.DYING_CELLS):
        # Nobody leaves the open cohort but by dying.
        dying = events.take(~events.born & (events.origin != EXTERNAL)).by_region(layout.shape) > 0
        lacking[0] |= _is_last(layout)[:, None] & ~dying
    lacking[:, :, EXTERNAL] = False

    if form == "counts":
        held = events.with_columns(value=events.value / len(base), method=Method.HELD_COUNT)
    else:
        rated = events.take(own > 0)
        held = rated.with_columns(value=rated.value / own[own > 0], is_rate=True, method=Method.HELD_RATE)
    borrowed = _borrowed(events.take(own > 0), at_risk, lacking, component, layout)
    findings += _borrowing_findings(borrowed, component, layout)
    held = Knowns.concat([held, borrowed])
    if component == Component.BIRTHS:
        held = _to_children(held, layout)
    if layout.geometry and component in (Component.BIRTHS, Component.DEATHS):
        held = over_cohorts(held, layout)
    return held, findings


def _borrowed(events: Knowns, at_risk: Floats, lacking: Flags, component: Component, layout: Layout) -> Knowns:
    if not lacking.any():
        return Knowns.none()
    is_deaths = component in (Component.DEATHS, Component.DYING_CELLS)
    if component == Component.DYING_CELLS:
        events = events.take(events.origin != EXTERNAL)
    totals = np.maximum(at_risk, 0).sum(axis=2)
    # Only migration keeps its destinations when regions are pooled.
    towards = events.destination if component == Component.MIGRATION else EXTERNAL
    pooled = events.with_columns(destination=towards).summed("value", "account", "born", "destination", "final_age")
    has_events = np.zeros(totals.shape, bool)
    has_events[pooled.born.astype(int), pooled.account] = True

    state, account, region = np.nonzero(lacking)
    lender, sexes = account.copy(), len(layout.sexes)
    needs_events = is_deaths & _is_last(layout)[account] & (state == 0)
    # In the age-group model, a younger group's migrants end at other ages, so its rates would not fit.
    for _ in () if layout.geometry and component in FLOWS else layout.cohorts:
        usable = np.where(needs_events, has_events[state, lender], totals[state, lender] > 0)
        lender = np.where(usable | (lender < sexes) | (state == 1), lender, lender - sexes)
    rows, lent = match([lender, state], [pooled.account, pooled.born.astype(int)])
    region = region[rows]
    outside = np.full_like(region, EXTERNAL)
    destination = {Component.MIGRATION: pooled.destination[lent], Component.EMIGRATION: outside}.get(component, region)
    borrowed = Knowns(
        account[rows],
        component,
        outside if component == Component.IMMIGRATION else region,
        destination,
        pooled.value[lent] / totals[state[rows], lender[rows]],
        Method.BORROWED_RATE,
        born=state[rows] == 1,
        is_rate=True,
        final_age=pooled.final_age[lent],
        lender_age=layout.cohort[lender[rows]],
    )
    return borrowed.take((borrowed.origin != borrowed.destination) | (component != Component.MIGRATION))


def _borrowing_findings(borrowed: Knowns, component: Component, layout: Layout) -> list[Finding]:
    rates = borrowed.with_columns(origin=borrowed.region).summed("value", "account", "born", "origin")
    findings = []
    for account, region, rate, lender in zip(rates.account, rates.origin, rates.value, rates.lender_age, strict=True):
        whose = "" if lender == layout.cohort[account] else f" for the cohort {Age.from_id(lender)}"
        what = "deaths" if component == Component.DYING_CELLS else component.label
        message = f"The base gives no usable rate of {what}, so that of all regions{whose} is used: {rate:.4g}."
        findings.append(Finding("rate_borrowed", message, int(account), int(region)))
    return findings


def _has_rows(layout: Layout, component: Component) -> Flags:
    """Which initial states of which accounts take this component."""
    apart = layout.is_aggregate and component not in (Component.DEATHS, Component.BIRTHS)
    return np.stack([~layout.is_born, (layout.is_born & (component != Component.BIRTHS)) | apart])


def _is_last(layout: Layout) -> Flags:
    return layout.cohort == layout.existing[-1].id


def _by_region(people: Floats, component: Component, born: Flags) -> Knowns:
    account, region = regions_of((people.shape[0], people.shape[1]))
    return Knowns(account, component, region, region, in_regions(people), born=born[account])


def _to_children(births: Knowns, layout: Layout) -> Knowns:
    """Births that are filed under `born` have no age of mother."""
    sexes = len(layout.sexes)
    mother = np.where(layout.is_born[births.account], ALL.id, layout.cohort[births.account])
    return births.with_columns(account=layout.shape[0] - sexes + births.account % sexes, born=True, mother_age=mother)


def _where(knowns: Knowns, chosen: Flags) -> tuple[Ints, Ints, Floats]:
    rows = knowns.take(chosen)
    return rows.account, rows.region, rows.value
