"""The arithmetic of an area's components of growth in one period, and of its crude rates and its fertility."""

from collections.abc import Callable
from functools import cached_property, partial

from popaccounts.audit.explanation.indicators.area import Area, NoFigureError, added, grouped, of_cells, quotient
from popaccounts.audit.explanation.ledger import Row
from popaccounts.audit.explanation.tree import Figure, derived
from popaccounts.model.ages import NO_AGE, OPEN, Age
from popaccounts.model.codes import Component, Growth, Sex

SUMS = {
    "initial_population": ("initial population", "existed in {place}"),
    "final_population": ("final population", "survived in {place}"),
    "births": ("births", "were born in {place}"),
    "deaths": ("deaths", "died in {place}"),
    "internal_in": ("arrivals from other regions", "started in the pool or {other}, and ended in {place}"),
    "internal_out": ("departures to other regions", "started in {place}, and ended in the pool or {other}"),
    "immigration": ("immigrants", "started in the rest of the world, and ended in {place}"),
    "emigration": ("emigrants", "started in {place}, and ended in the rest of the world"),
}
"""The components that are sums of cells: each one's name, and what the people in its cells did."""
BALANCES = {
    "natural_increase": ("natural increase", "births - deaths"),
    "net_internal": ("net migration with other regions", "internal_in - internal_out"),
    "net_external": ("net migration with the rest of the world", "immigration - emigration"),
    "net_migration": ("net migration", "net_internal + net_external"),
    "growth": ("growth", "final_population - initial_population"),
}
"""The components that follow from two others: each one's name and equation."""


class PeriodChange:
    """What befell an area's people in a `period`, which is a row of the table `periods`."""

    def __init__(self, area: Area, period: Row) -> None:
        self._area, self._start, self._label = area, period["start_year"], period["label"]
        self._years = period["end_year"] - period["start_year"]

    @cached_property
    def _by_cohort(self) -> list[list[Row]]:
        area, rows = self._area, partial(self._area.ledger.rows, start_year=self._start)
        if area.level == "all":
            found = rows("v_components_of_growth")
        elif area.level == "region":
            found = rows("v_components_of_growth", region=area.code)
        else:
            grouping = {f"{name} (grouping)": name for name in ("region", "all")}.get(area.level, area.level)
            found = rows("v_group_components", grouping_name=grouping, group_name=area.code)
        if not found:
            raise NoFigureError("The run has no accounts, and so no components of growth.")
        return list(grouped(found, lambda row: row["age_from"] or 0).values())

    def component(self, column: str) -> Figure:
        """Returns a component of growth, named as its column of `v_components_of_growth` is."""
        if column in BALANCES:
            name, equation = BALANCES[column]
            first, sign, second = equation.split()
            operands = {symbol: self.component(symbol) for symbol in (first, second)}
            value = operands[first].value + operands[second].value * (1 if sign == "+" else -1)
            return derived(name, value, equation, **operands)
        name, did = SUMS[column]
        other = "another region" if self._area.level in ("all", "region") else "a region outside the group"
        did, terms = did.format(place=self._area.place, other=other), {}
        for rows in self._by_cohort:
            cohort = rows[0]["cohort"]
            if value := sum(row[column] for row in rows):
                symbol = cohort if cohort in ("born", "all") else f"c{rows[0]['age_from']}"
                cells = f"the cells that {did} ({self._label}, cohort {cohort})"
                terms[symbol] = of_cells(f"{name}, cohort {cohort}", value, cells)
        return added(name, terms)

    def person_years(self) -> Figure:
        """Returns the person-years that the crude rates are over."""
        first, last = self.component("initial_population"), self.component("final_population")
        if not first.value + last.value:
            raise NoFigureError("Nobody lives there.")
        value, years = (first.value + last.value) / 2 * self._years, Figure("years in the period", self._years)
        return derived("person-years", value, "(initial + final) / 2 * T", initial=first, final=last, T=years)

    def crude_rate(self, column: str) -> Figure:
        """Returns a component per 1,000 people a year."""
        events = self.component(column)
        return quotient(f"{events.name} per 1,000 people a year", 1000, N=events, E=self.person_years())

    def total_fertility(self) -> Figure:
        """Returns the children per woman: the sum of the rates of all the cohorts."""
        area, terms = self._area, {}
        events = area.rows("cohort_events", start_year=self._start)
        events = [row for row in events if row["cohort_id"] > NO_AGE and row["has_every_age"]]
        for lower, rows in grouped(events, lambda row: row["lower"]).items():
            births = sum(row["births"] or 0 for row in rows)
            lived = sum(max(row["birth_exposure"] or 0, 0) for row in rows if row["sex_id"] == Sex.FEMALE)
            if not (births and lived):
                continue
            age, is_by_age = Age(lower, rows[0]["upper"]), rows[0]["is_by_age"]
            whom = f"the ages {age}" if is_by_age else f"the cohort {age}"
            width = age.width if is_by_age and not age.is_open else self._years
            born = f"their share of the cells that were born in {area.place} ({self._label})"
            operands = {
                "T": Figure("years that a woman spends at this rate", width),
                "B": of_cells(f"births to {whom}", births, born),
                "E": of_cells(
                    f"women's person-years of {whom}", lived, time_at_risk(area, self._label, "female", whom)
                ),
            }
            terms[f"f{lower}"] = derived(
                f"children per woman of {whom}", width * births / lived, "T * B / E", **operands
            )
        if not terms:
            raise NoFigureError("That needs every age, women, and births by the age of their mothers.")
        return added("total fertility", terms)

    def mean_age_of_mothers(self) -> Figure:
        """Returns the mean over the births, each taken at the middle of its mother's age group."""
        events = self._area.rows("events_at_ages", start_year=self._start, component_id=Component.BIRTHS)
        cells = f"their share of the cells that were born in {self._area.place} ({self._label}), as in v_events_by_age"
        births, weighted = {}, {}
        for (lower, upper), rows in grouped(events, lambda row: (row["lower"], row["upper"])).items():
            age, count = Age(lower, upper), sum(row["events"] or 0 for row in rows)
            if count and age != Age(0, OPEN):
                end = max(lower + 5, 50) if age.is_open else upper
                middle = Figure(f"middle of the ages from {lower} up to {end}", (lower + end) / 2)
                own = births[f"B{lower}"] = of_cells(f"births to mothers aged {age}", count, cells)
                weighted[f"A{lower}"] = derived(f"summed ages at {age}", middle.value * count, "x * B", x=middle, B=own)
        if not births:
            raise NoFigureError("That needs births by the age of their mothers.")
        return quotient(
            "mean age of mothers", 1, A=added("summed ages of mothers", weighted), B=added("births", births)
        )


def time_at_risk(area: Area, period: str, sex: str, whom: str) -> str:
    """Returns the words for the cells that person-years come from."""
    labels = ", ".join(label for label in (period, sex) if label != "all")
    return f"the time at risk in {area.place} of those in the cells of {whom} ({labels})"


CHANGE: dict[str, Callable[[PeriodChange], Figure]] = {
    "birth_rate": partial(PeriodChange.crude_rate, column="births"),
    "death_rate": partial(PeriodChange.crude_rate, column="deaths"),
    "net_migration_rate": partial(PeriodChange.crude_rate, column="net_migration"),
    "growth_rate": partial(PeriodChange.crude_rate, column="growth"),
    "total_fertility_rate": PeriodChange.total_fertility,
    "mean_age_of_mothers": PeriodChange.mean_age_of_mothers,
    "person_years": PeriodChange.person_years,
    **{growth.label: partial(PeriodChange.component, column=growth.label) for growth in Growth},
}
"""The working of each column of `v_period_indicators` but life expectancy, and of each component with an interval."""
