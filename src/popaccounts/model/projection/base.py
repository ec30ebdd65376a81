"""The counts and rates that a projection holds, from the finished accounts of its base periods.

A rate is pooled as all events over all exposure. Where a region had nobody at risk, it borrows the rate
of all regions together, and failing that of the next younger cohort.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from popaccounts.model.accounts import Cells
from popaccounts.model.ages import ALL, Age
from popaccounts.model.arrays import Flags, Floats
from popaccounts.model.barred import is_barred, out_of_reach
from popaccounts.model.codes import EXTERNAL, FLOWS, Component, Method
from popaccounts.model.findings import NOTICEABLE, Finding
from popaccounts.model.keys import match
from popaccounts.model.knowns import KNOWN_KEY, Knowns
from popaccounts.model.layout import Layout
from popaccounts.model.options import Form, Options
from popaccounts.model.projection.smoothing import Smoother
from popaccounts.model.results import Accounts
from popaccounts.model.schemes.base import AgeScheme


@dataclass(frozen=True)
class Observed:
    """One component of one period. Births are filed under their parents' cohort and their own sex."""

    events: Knowns
    at_risk: Floats
    """(initial states, accounts, zones)"""


def observe(accounts: Accounts, component: Component, for_rates: bool, options: Options) -> Observed:
    """Take one component's events and exposure from finished accounts. `options` are those of the projected period."""
    layout = accounts.layout
    starting = np.stack([accounts.existed.initial, accounts.born.initial])
    if component in (Component.BIRTHS, Component.DEATHS):
        is_births = component == Component.BIRTHS
        vital = accounts.observed_births(options) if is_births else accounts.observed_deaths(for_rates)
        account, region = layout.shape.entries()
        people, born = layout.shape.in_regions(vital.events), vital.born[:, None]
        events = Knowns(account, component, region, region, people, born=vital.born[account])
        return Observed(events, np.stack([vital.at_risk * ~born, vital.at_risk * born]))

    def of_component(cells: Cells) -> Cells:
        if component == Component.DYING_CELLS:
            return cells.take(cells.died)
        if component == Component.IMMIGRATION_TOTAL:
            return cells.take(cells.origin == EXTERNAL).with_columns(destination=EXTERNAL)
        # The pool is shared out as moves, so its shares count those who die as well.
        if component != Component.IN_MIGRATION:
            cells = cells.take(~cells.died)
        return cells.take(layout.zones.is_flow(component, cells.origin, cells.destination))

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


def hold(
    base: Sequence[Observed],
    component: Component,
    form: Form,
    scheme: AgeScheme,
    options: Options,
    smoother: Smoother | None = None,
) -> tuple[Knowns, list[Finding]]:
    """Pool the `base` periods into the mean counts, or the rates, that a projected period takes for a component.

    Returns them with findings for what was dropped or borrowed.
    """
    layout, zones = scheme.layout, scheme.layout.zones
    events = Knowns.concat([period.events for period in base]).summed("value", *KNOWN_KEY)
    negative = events.take(events.value < -NOTICEABLE)
    findings = [
        Finding("negative_base", f"{component.label} of {value:,.6g} in the base is not carried on.", int(a), int(r))
        for a, r, value in zip(negative.account, negative.region(zones), negative.value, strict=True)
    ]
    events = events.take(events.value > 0)
    at_risk = layout.shape.without_outside(np.sum([period.at_risk for period in base], axis=0))
    own = at_risk.take((events.born * np.int32(layout.shape[0]) + events.account) * len(zones) + events.region(zones))
    is_at_risk = own > 0
    rated = events.take(is_at_risk)

    smoothed = smoother.values(events, at_risk) if smoother else None

    lacking = (
        (at_risk <= (0 if smoothed is None else NOTICEABLE))
        & scheme.rows_holding(component)[:, :, None]
        & (form == "rates")
    )
    if component == Component.IMMIGRATION and options.immigration_base == "total":
        lacking[:] = False
    if component in (Component.DEATHS, Component.DYING_CELLS):
        # Nobody leaves the open cohort but by dying.
        kept = events if smoothed is None else smoothed
        dying = kept.take(~kept.born & ~zones.is_outside(kept.origin)).by_region(layout.shape) > 0
        lacking[0] |= _is_last(layout)[:, None] & ~dying
    lacking = layout.shape.without_outside(lacking)

    if smoothed is not None:
        held = smoothed
    elif form == "counts":
        held = events.with_columns(value=events.value / len(base), method=Method.HELD_COUNT)
    else:
        held = rated.with_columns(value=rated.value / own[is_at_risk], is_rate=True, method=Method.HELD_RATE)
    borrowed = _borrowed(rated, at_risk, lacking, component, scheme)
    borrowed = borrowed.take(~is_barred(borrowed, layout))
    # That nobody is married at five is no news.
    is_idle = out_of_reach(layout)[borrowed.born.astype(int), borrowed.account, borrowed.region(zones)]
    findings += _borrowing_findings(borrowed.take(~is_idle), component, layout)
    held = Knowns.concat([held, borrowed])
    if component == Component.BIRTHS:
        held = _to_children(held, layout)
    if component in (Component.BIRTHS, Component.DEATHS):
        held = scheme.vital_by_cohort(held)
    return held, findings


def _borrowed(events: Knowns, at_risk: Floats, lacking: Flags, component: Component, scheme: AgeScheme) -> Knowns:
    layout = scheme.layout
    if not lacking.any():
        return Knowns.none()
    is_deaths = component in (Component.DEATHS, Component.DYING_CELLS)
    if component == Component.DYING_CELLS:
        events = events.take(~layout.zones.is_outside(events.origin))
    totals = np.maximum(at_risk, 0).sum(axis=2)
    # Only migration keeps its destinations when regions are pooled.
    towards = events.destination if component == Component.MIGRATION else EXTERNAL
    pooled = events.with_columns(destination=towards).summed("value", "account", "born", "destination", "final_age")
    has_events = np.zeros(totals.shape, bool)
    has_events[pooled.born.astype(int), pooled.account] = True

    state, account, region = np.nonzero(lacking)
    lender, sexes = account.copy(), len(layout.sexes)
    needs_events = is_deaths & _is_last(layout)[account] & (state == 0)
    for _ in layout.cohorts if scheme.lends_flows_between_ages or component not in FLOWS else ():
        usable = np.where(needs_events, has_events[state, lender], totals[state, lender] > 0)
        lender = np.where(usable | (lender < sexes) | (state == 1), lender, lender - sexes)
    rows, lent = match([lender, state], [pooled.account, pooled.born.astype(int)])
    region = region[rows]
    ends: dict[str, Any] = {"origin": region, "destination": region} | layout.zones.outside_end(component)
    borrowed = Knowns(
        account[rows],
        component,
        ends["origin"],
        pooled.destination[lent] if component == Component.MIGRATION else ends["destination"],
        pooled.value[lent] / totals[state[rows], lender[rows]],
        Method.BORROWED_RATE,
        born=state[rows] == 1,
        is_rate=True,
        final_age=pooled.final_age[lent],
        lender_age=layout.cohort[lender[rows]],
    )
    return borrowed.take((borrowed.origin != borrowed.destination) | (component != Component.MIGRATION))


def _borrowing_findings(borrowed: Knowns, component: Component, layout: Layout) -> list[Finding]:
    rates = borrowed.with_columns(origin=borrowed.region(layout.zones)).summed("value", "account", "born", "origin")
    findings = []
    for account, region, rate, lender in zip(rates.account, rates.origin, rates.value, rates.lender_age, strict=True):
        whose = "" if lender == layout.cohort[account] else f" for the cohort {Age.from_id(lender)}"
        what = "deaths" if component == Component.DYING_CELLS else component.label
        message = f"The base gives no usable rate of {what}, so that of all regions{whose} is used: {rate:.4g}."
        findings.append(Finding("rate_borrowed", message, int(account), int(region)))
    return findings


def _is_last(layout: Layout) -> Flags:
    return layout.cohort == layout.existing[-1].id


def _to_children(births: Knowns, layout: Layout) -> Knowns:
    """Births that are filed under `born` have no age of mother."""
    sexes = len(layout.sexes)
    mother = np.where(layout.is_born[births.account], ALL.id, layout.cohort[births.account])
    return births.with_columns(account=layout.shape[0] - sexes + births.account % sexes, born=True, mother_age=mother)
