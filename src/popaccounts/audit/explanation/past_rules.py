"""The arithmetic behind a projection's trend in mortality, and behind its smoothed counts, rates and shares."""

import math
from dataclasses import replace

from popaccounts.audit.explanation.figures import Figures, Rule
from popaccounts.audit.explanation.known_rules import KNOWN_RULES, BasePeriods, with_factors
from popaccounts.audit.explanation.ledger import Row, having, home_of
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import NO_AGE
from popaccounts.model.codes import EXTERNAL, Component, InitialState, Method
from popaccounts.model.projection.smoothing import LEAST_DISPERSION, dispersion_sums
from popaccounts.model.projection.trend import LARGEST_EXPONENT, prior_weight


def _past_accounts(figures: Figures, account: int, component: int, is_for_trend: bool) -> list[int]:
    rows = figures.ledger.rows("past_accounts", account_no=account, component_id=component, is_for_trend=is_for_trend)
    return sorted(row["base_no"] for row in rows)


def _with_trend(rule: Rule) -> Rule:
    """The rule, with the factor of any trend in mortality in front of its equation."""

    def trended(figures: Figures, known: Row) -> Working | None:
        working = rule(figures, known)
        if working is None or known["trend_factor"] == 1:
            return working
        factor = Figure("factor of the trend in mortality", known["trend_factor"], lambda: _trend(figures, known))
        return Working(f"trend * {working.equation}", {"trend": factor, **working.operands})

    return trended


def _trend(figures: Figures, known: Row) -> Working:
    ledger, own = figures.ledger, figures.ledger.accounts[known["account_no"]]
    years = own["end_year"] - own["start_year"]
    starts = [ledger.accounts[base]["start_year"] for base in BasePeriods(figures, known).accounts]
    steps = Figure("periods after the middle of the base", (own["start_year"] - sum(starts) / len(starts)) / years)
    # The age-group model has its slopes by age at death, and a rate that is borrowed still follows its own cohort's.
    filed = ledger.sibling(own["account_no"], known["final_age_id"]) if ledger.by_age_group else own["account_no"]
    fitted = ledger.rows("mortality_trends")
    key = {name: ledger.accounts[filed][name] for name in ("sex_id", "cohort_id")}
    (row,) = (row for row in fitted if having([ledger.accounts[row["account_no"]]], **key))
    weight = Figure("the weight of the common slope", prior_weight(years))

    def sums(of: Row) -> dict[str, Figure]:
        label, account = ledger.label(of["account_no"]).partition(", ")[2] or "all", of["account_no"]
        return {
            "U": Figure(f"score ({label})", of["score"], lambda: _over_periods(figures, known, account, True)),
            "I": Figure(f"information ({label})", of["information"], lambda: _over_periods(figures, known, account)),
        }

    every = {name: total(f"{name} of every sex and cohort", (sums(of)[name] for of in fitted)) for name in "UI"}
    common = derived("the common slope", row["common_slope"], "U / (I + w)", **every, w=weight)
    slope = derived("slope per period", row["slope"], "(U + w * c) / (I + w)", **sums(row), w=weight, c=common)
    exponent = "slope * h"
    if abs(slope.value * steps.value) > LARGEST_EXPONENT:
        exponent = f"max(min({exponent}, {LARGEST_EXPONENT}), -{LARGEST_EXPONENT})"
    return Working(f"e ** ({exponent})", {"e": Figure("Euler's number", math.e), "slope": slope, "h": steps})


def _over_periods(figures: Figures, known: Row, account: int, is_score: bool = False) -> Working | None:
    """The score or the information of one account's slope, as a sum over the periods of history."""
    ledger, own = figures.ledger, figures.ledger.accounts[account]
    bases = _past_accounts(figures, account, known["component_id"], True)
    deaths, exposures = zip(*(_in_all_regions(figures, known, base) for base in bases), strict=True)
    all_deaths, all_exposure = total("deaths of all periods", deaths), total("exposure of all periods", exposures)
    if min(all_deaths.value, all_exposure.value) <= 0:
        return None
    rate = derived("pooled death rate", all_deaths.value / all_exposure.value, "d / E", d=all_deaths, E=all_exposure)
    starts = [ledger.accounts[base]["start_year"] for base in bases]
    middle = sum(start * at_risk.value for start, at_risk in zip(starts, exposures, strict=True)) / all_exposure.value
    terms = []
    for base, start, d, at_risk in zip(bases, starts, deaths, exposures, strict=True):
        time = (start - middle) / (own["end_year"] - own["start_year"])
        u, name = Figure("periods after the mean time, weighted by exposure", time), ledger.accounts[base]["period"]
        x = derived("expected deaths", rate.value * at_risk.value, "rate * E", rate=rate, E=at_risk)
        if x.value and is_score:
            terms.append(derived(name, time * (d.value - x.value), "u * (d - x)", u=u, d=d, x=x))
        elif x.value:
            terms.append(derived(name, time * time * x.value, "u * u * x", u=u, x=x))
    return Working("periods", {"periods": total("sum over the periods", terms)})


def _in_all_regions(figures: Figures, known: Row, base: int) -> tuple[Figure, Figure]:
    """The deaths and the exposure of one account of history. Those of each region are found only if asked for."""
    ledger = figures.ledger
    if ledger.by_age_group:
        pairs = [(row["deaths"], row["exposure"]) for row in ledger.rows("age_rates", account_no=base)]
    else:
        rates = [
            (row["death_rate"], max(row["death_exposure"], 0)) for row in ledger.rows("vital_rates", account_no=base)
        ]
        pairs = [(rate * at_risk, at_risk) for rate, at_risk in rates]
    state = InitialState.EXISTED if ledger.by_age_group else ledger.initial_states(base)[0]
    as_deaths = {"component_id": Component.DEATHS, "is_rate": True, "initial_state_id": int(state)}
    period = BasePeriods(figures, known | as_deaths).over([base])
    regions = [region for region in ledger.zones if region > EXTERNAL]

    def summed(words: str, column: int) -> Figure:
        of_region, value = (period.events, period.at_risk)[column], sum(pair[column] for pair in pairs)

        def working() -> Working:
            equation = "regions" if value >= 0 else "max(regions, 0)"
            return Working(equation, {"regions": total("sum over the regions", map(of_region, regions))})

        return Figure(f"{words} in all regions ({ledger.label(base)})", max(value, 0), working)

    return summed("deaths", 0), summed("exposure", 1)


class SmoothedComponent:
    """The stored working of the smoothing that a projected known value comes from."""

    def __init__(self, figures: Figures, known: Row) -> None:
        self._figures, self._known, self._base = figures, known, BasePeriods(figures, known)
        self._component = known["component_id"]
        (used,) = figures.ledger.rows("smoothed_accounts", account_no=self._base.filed, component_id=self._component)
        self.account: int = used["smoothed_no"]
        self._earlier = _past_accounts(figures, self.account, self._component, False)
        self._span = {"component_id": self._component, "start_year": used["smoothed_year"]}

    def rows(self, **equal: int) -> list[Row]:
        """Returns the smoothed cells of the known value's account that have these values."""
        return self._figures.ledger.rows(
            "smoothed_cells", account_no=self.account, component_id=self._component, **equal
        )

    def working(self, row: Row) -> Working:
        """Returns the working of one smoothed cell."""
        events, exposure = self._observed(row, self._base, "the base")
        if self._earlier:
            more_events, more_exposure = self._observed(row, self._base.over(self._earlier), "the earlier periods")
            past = derived("events", row["past_events"], "base + earlier", base=events, earlier=more_events)
            at_risk = derived("exposure", row["past_exposure"], "base + earlier", base=exposure, earlier=more_exposure)
        else:
            past = Figure("events in all regions", row["past_events"], lambda: self._all_events(row))
            at_risk = Figure("exposure in all regions", row["past_exposure"], lambda: self._all_exposure(row))
        scale = Figure("factor that keeps the base total of the region or pair", row["scale"], lambda: self._scale(row))
        value = row["scale"] * row["past_events"] / row["past_exposure"]
        prior = derived("the prior", value, "scale * events / at_risk", scale=scale, events=past, at_risk=at_risk)
        dispersion = Figure("dispersion of the cells around their priors", row["dispersion"], self._dispersion)
        return Working("p * (n + 1 / z) / (p * E + 1 / z)", {"p": prior, "n": events, "E": exposure, "z": dispersion})

    def _observed(self, row: Row, periods: BasePeriods, words: str) -> tuple[Figure, Figure]:
        events = periods.for_cell(row).events(
            home_of(row), **{end: row[end] for end in ("origin_no", "destination_no")}
        )
        return _not_negative(events, f"events in {words}"), self._exposure(row, periods, home_of(row), words)

    def _exposure(self, row: Row, periods: BasePeriods, region: int, words: str) -> Figure:
        if not row["is_rate"]:
            return Figure(f"number of periods in {words}", len(periods.accounts))
        return _not_negative(periods.at_risk(region), f"exposure in {words}")

    def _all_events(self, row: Row) -> Working:
        places = self._figures.ledger.places
        terms = (
            Figure(
                " to ".join(dict.fromkeys(places[cell[end]] for end in ("origin_no", "destination_no"))), cell["events"]
            )
            for cell in self.rows(initial_state_id=row["initial_state_id"], final_age_id=row["final_age_id"])
            if cell["events"]
        )
        return Working("regions", {"regions": total("sum over the regions", terms)})

    def _all_exposure(self, row: Row) -> Working:
        regions = (region for region in self._figures.ledger.zones if region > EXTERNAL)
        terms = (self._exposure(row, self._base, region, "the base") for region in regions)
        return Working("regions", {"regions": total("sum over the regions", terms)})

    def _scale(self, row: Row) -> Working:
        route = {end: row[end] for end in ("origin_no", "destination_no")}
        cells = self._figures.ledger.columns("smoothed_priors", **self._span, **route)
        expected = cells["past_events"] / cells["past_exposure"] * cells["exposure"]
        operands = {
            "base": Figure("its base events, of every age and sex", float(cells["events"].sum())),
            "expected": Figure("those that the unscaled priors would give", float(expected.sum())),
        }
        return Working("base / expected", operands)

    def _dispersion(self) -> Working:
        cells = self._figures.ledger.columns("smoothed_priors", **self._span)
        excess, spread = dispersion_sums(cells["events"], cells["prior"] * cells["exposure"])
        over = f"over {len(cells['events']):,} cells, with x = p * E"
        operands = {
            "excess": Figure(f"sum of ((n - x)^2 - x) / (x + 1) {over}", excess),
            "spread": Figure(f"sum of x^2 / (x + 1) {over}", spread),
        }
        return Working(f"max(excess / spread, {LEAST_DISPERSION})", operands)


def _not_negative(figure: Figure, name: str) -> Figure:
    if figure.value < 0:
        return derived(name, 0.0, "max(sum, 0)", sum=figure)
    return replace(figure, name=figure.name.replace(f"{name.split()[0]} in the base periods", name))


def _smoothed(figures: Figures, known: Row) -> Working:
    smoothed, is_vital = (
        SmoothedComponent(figures, known),
        known["component_id"] in (Component.DEATHS, Component.BIRTHS),
    )
    key = {name: known[name] for name in ("origin_no", "destination_no", "initial_state_id", "final_age_id")}
    if is_vital:
        # An account has one such cell in a region, whatever the state and the age of those whom it befalls.
        key = {"origin_no": known["origin_no"], "final_age_id": NO_AGE}
    (row,) = smoothed.rows(**key)
    working = smoothed.working(row)
    return with_factors(figures, known, working.equation, **working.operands)


def _smoothed_share(figures: Figures, known: Row) -> Working:
    smoothed, places = SmoothedComponent(figures, known), figures.ledger.places
    rows = smoothed.rows(initial_state_id=known["initial_state_id"])

    def arrivals(row: Row) -> Figure:
        name = f"smoothed in-migrants of {places[row['destination_no']]}"
        return Figure(name, row["value"], lambda: smoothed.working(row))

    own = total("smoothed in-migrants", map(arrivals, having(rows, destination_no=known["destination_no"])))
    every = total("smoothed in-migrants of all regions", map(arrivals, rows))
    return with_factors(figures, known, "own / every", own=own, every=every)


PAST_RULES: dict[Method, Rule] = {
    **{held: _with_trend(KNOWN_RULES[held]) for held in (Method.HELD_COUNT, Method.HELD_RATE, Method.BORROWED_RATE)},
    Method.SMOOTHED_COUNT: _with_trend(_smoothed),
    Method.SMOOTHED_RATE: _with_trend(_smoothed),
    Method.SMOOTHED_POOL_SHARE: _smoothed_share,
}
