"""The arithmetic of an area's ordinary life expectancy, and of its standard error by Chiang's method."""

import math
from typing import Any

from popaccounts.audit.explanation.indicators.area import Area, NoFigureError, added, of_cells
from popaccounts.audit.explanation.indicators.change import time_at_risk
from popaccounts.audit.explanation.ledger import Row, having
from popaccounts.audit.explanation.life_table_rules import Interval, before_death, width_of
from popaccounts.audit.explanation.tree import Figure, Working, derived, expand
from popaccounts.model.ages import OPEN, Age
from popaccounts.model.codes import Sex
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.timing import LINEAR_UP_TO

Z_95 = 1.959964
"""Standard errors on either side of a 95% interval."""
LIFE_EXPECTANCIES = {
    f"life_expectancy_{sex.label}{f'_{limit}' if limit else ''}": (sex, limit)
    for limit in (None, "low_95", "high_95")
    for sex in (Sex.FEMALE, Sex.MALE, Sex.ALL)
}
"""The columns of `v_period_indicators`, each with its sex and with the limit that it is, if it is one."""


def life_expectancy(area: Area, period: Row, column: str, depth: int) -> tuple[Figure, dict[str, Any]]:
    """Returns a life expectancy, with any limits and the tree of its `standard_error`. Or returns one of its limits."""
    sex, limit = LIFE_EXPECTANCIES[column]
    tables = area.ledger.rows("ordinary_life_tables", start_year=period["start_year"], level=area.level, area=area.code)
    rows = sorted(having(tables, sex_id=sex), key=lambda row: row["lower"])
    if tables and not rows:
        others = sorted({f"life_expectancy_{Sex(row['sex_id']).label}" for row in tables})
        raise NoFigureError(f"It has {' and '.join(others)}.")
    if not rows or rows[-1]["upper"] != OPEN or any(row["years_lived"] is None for row in rows):
        raise NoFigureError(
            "An ordinary life expectancy needs every age up to an open group in which somebody dies. "
            "A run of life tables alone has it only by region."
        )
    table, start = _OrdinaryTable(area, period["label"], rows), rows[0]["lower"]
    whose = "" if sex == Sex.ALL else f" of {sex.label}s"
    name = f"ordinary life expectancy{whose} at {f'age {start}' if start else 'birth'}"
    years = added(name, {f"L{row['lower']}": table.lived(at) for at, row in enumerate(rows)})
    if period["kind"] != "historical" or rows[0]["variance"] is None:
        if limit:
            raise NoFigureError("Only a period of history with counts of deaths has a confidence interval.")
        return years, {}
    terms = {f"V{row['lower']}": table.variance(at) for at, row in enumerate(rows)}
    size = math.sqrt(sum(row["variance"] for row in rows))
    error = derived("standard error, by Chiang's method", size, f"({' + '.join(terms)}) ** 0.5", **terms)
    low, high = max(years.value - Z_95 * size, 0), years.value + Z_95 * size
    if limit == "low_95":
        return derived(f"lower 95% limit of the {name}", low, f"max(e - {Z_95} * s, 0)", e=years, s=error), {}
    if limit == "high_95":
        return derived(f"upper 95% limit of the {name}", high, f"e + {Z_95} * s", e=years, s=error), {}
    return years, {"low_95": low, "high_95": high, "standard_error": expand(error, depth)}


class _OrdinaryTable:
    """The figures of one table, from its `rows` of the view `ordinary_life_tables`. `at` is a row's position."""

    def __init__(self, area: Area, period: str, rows: list[Row]) -> None:
        self._area, self._ledger, self._period, self._rows = area, area.ledger, period, rows
        self._ages = [Age(row["lower"], row["upper"]) for row in rows]

    def lived(self, at: int) -> Figure:
        age, row = self._ages[at], self._rows[at]

        def working() -> Working:
            if age.is_open:
                return Working("l / m", {"l": self._survivors(at), "m": self._rate(at)})
            if not row["rate"]:
                return Working("l * T", {"l": self._survivors(at), "T": width_of(age)})
            return Working("l * (1 - p) / m", {"l": self._survivors(at), "p": self._survival(at), "m": self._rate(at)})

        return Figure(f"years lived at {age}", row["years_lived"], working, identity=("lived", at))

    def variance(self, at: int) -> Figure:
        age, row = self._ages[at], self._rows[at]
        name, counted = f"variance from the deaths at {age}", row["deaths"] > NOTICEABLE
        deaths = Figure(f"deaths at {age}", row["deaths"]) if counted else Figure("one death, as there were none", 1)
        if age.is_open:
            return derived(name, row["variance"], "L ** 2 / D", L=self.lived(at), D=deaths)
        operands = {"T": width_of(age), "l": self._survivors(at), "L": self.lived(at), "p": self._survival(at)}
        later = Figure(f"years lived from age {age.upper} on", row["years_later"])
        equation = "(T * l - L + (1 - p) * later / p) ** 2 * p / D"
        return derived(name, row["variance"], equation, **operands, later=later, D=deaths)

    def _survivors(self, at: int) -> Figure:
        def working() -> Working:
            return Working("l * p", {"l": self._survivors(at - 1), "p": self._survival(at - 1)})

        name = f"survivors to age {self._ages[at].lower}"
        return Figure(name, self._rows[at]["survivors"], working if at else None, identity=("survivors", at))

    def _survival(self, at: int) -> Figure:
        age = self._ages[at]

        def working() -> Working:
            operands = {"a": before_death(self._ledger, age), "m": self._rate(at), "T": width_of(age)}
            if operands["a"].value * operands["m"].value <= LINEAR_UP_TO:
                return Working("(1 - a * m) / (1 + (T - a) * m)", operands)
            operands["e"] = Figure("base of natural logarithms", math.e)
            return Working(f"e ** ({LINEAR_UP_TO} * T / a - T * m) / (1 + 3 * T / a)", operands)

        return Figure(f"chance of surviving {age}", self._rows[at]["survival"], working, identity=("survival", at))

    def _rate(self, at: int) -> Figure:
        ledger, age, row = self._ledger, self._ages[at], self._rows[at]
        if ledger.run["model"] == "life_table":
            key = {"start_year": row["start_year"], "sex_id": row["sex_id"]}
            account, (region,) = having(list(ledger.accounts.values()), **key)[0]["account_no"], self._area.regions
            return Interval(ledger, account, age).rate(region, region)
        name, rates = f"yearly death rate at {age}", self._cohort_rates(at)
        if not (rates and math.isclose(sum(own.value for own in rates.values()) / len(rates), row["rate"])):
            return Figure(f"{name}, which for want of people or deaths is that of all regions", row["rate"])
        equation = f"({' + '.join(rates)}) / 2" if len(rates) > 1 else next(iter(rates))
        return Figure(name, row["rate"], lambda: Working(equation, rates), identity=("rate", at))

    def _cohort_rates(self, at: int) -> dict[str, Figure]:
        """The rates of the cohorts that cross an interval, where they have anybody at risk."""
        age, row = self._ages[at], self._rows[at]
        sex, events = Sex(row["sex_id"]), self._area.rows("cohort_events", start_year=row["start_year"])
        events = [own for own in events if sex in (Sex.ALL, own["sex_id"])]
        labels = self._period if sex == Sex.ALL else f"{self._period}, {sex.label}"
        years, oldest = events[0]["years"], self._ages[-1].lower
        if self._ledger.by_age_group:
            spans = {"m": age}
        else:
            firsts = {"younger": age.lower - years} | ({} if age.is_open else {"older": age.lower})
            spans = {
                key: Age(first, OPEN if first + years == oldest else first + years) for key, first in firsts.items()
            }
        rates = {}
        for symbol, span in spans.items():
            own = [event for event in events if span.lower <= event["lower"] < span.upper]
            whom = f"the ages {span}" if self._ledger.by_age_group else f"the cohort {span}"
            died = f"the cells of {whom} that died in {self._area.place} ({labels})"
            if not math.isclose(*(sum(event[name] for event in own) for name in ("rated_deaths", "deaths"))):
                died = f"those of {died} that the method's death rate counts"
            deaths = of_cells(f"deaths of {whom}", max(sum(event["rated_deaths"] for event in own), 0), died)
            exposure = sum(max(event["death_exposure"], 0) for event in own)
            cells = time_at_risk(self._area, self._period, sex.label, whom)
            lived = of_cells(f"person-years of {whom}", exposure, cells)
            if lived.value > NOTICEABLE:
                rates[symbol] = derived(f"rate of {whom}", deaths.value / lived.value, "D / E", D=deaths, E=lived)
        return rates
