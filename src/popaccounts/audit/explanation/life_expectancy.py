"""The arithmetic of an area's ordinary life expectancy, and of its standard error by Chiang's method."""

import math
from typing import Any

import sqlalchemy as sa

from popaccounts.audit.explanation.ledger import Ledger, Row, having
from popaccounts.audit.explanation.life_table_rules import Interval, before_death, width_of
from popaccounts.audit.explanation.request import chosen, zone_named
from popaccounts.audit.explanation.tree import Figure, Working, derived, expand
from popaccounts.errors import InputError, some
from popaccounts.model.ages import OPEN, Age
from popaccounts.model.codes import EXTERNAL, Sex
from popaccounts.model.findings import NOTICEABLE
from popaccounts.model.life_tables.timing import LINEAR_UP_TO

Z_95 = 1.959964
"""Standard errors on either side of a 95% interval."""


def explain_life_expectancy(
    connection: sa.Connection, run: Row, area: str | None, period: str | None, sex: str | None, depth: int
) -> dict[str, Any]:
    """Returns the tree of a life expectancy, with that of its `standard_error` if it has one.

    `area` is a region or a group of regions, by default the whole study. With no `sex`, both are taken together.
    """
    ledger = Ledger(connection, run)
    starts = {row["label"]: row["start_year"] for row in sorted(ledger.rows("periods"), key=lambda row: row["label"])}
    if period is None and len(starts) > 1:
        raise InputError(f"Say which period with --period ({some(starts, 25)}).")
    period = period or next(iter(starts))
    start, members = chosen("period", period, starts), _members(ledger, area)
    rows = ledger.rows("ordinary_life_tables", start_year=start, level=members[0]["level"], area=members[0]["area"])
    sexes = {Sex(row["sex_id"]).label: row["sex_id"] for row in rows}
    if sex is None and len(sexes) > 1 and Sex.ALL.label not in sexes:
        raise InputError(f"Say which sex with --sex ({some(sorted(sexes))}).")
    if rows:
        sex = sex or min(sexes, key=sexes.__getitem__)
        rows = sorted(having(rows, sex_id=chosen("sex", sex, sexes)), key=lambda row: row["lower"])
    if not rows or rows[-1]["upper"] != OPEN or rows[-1]["years_lived"] is None:
        raise InputError(
            f"Run {run['run_id']} has no ordinary life expectancy for {members[0]['area_name']} in {period}. "
            "That needs every age up to an open group in which somebody dies. "
            "A run of life tables alone has it only by region."
        )
    table = _OrdinaryTable(ledger, rows, {row["region_no"] for row in members})
    at = f"age {rows[0]['lower']}" if rows[0]["lower"] else "birth"
    place = ", ".join(part for part in (period, sex) if part and part != "all")
    name = f"ordinary life expectancy at {at} in {members[0]['area_name']} ({place})"
    years, positions = sum(row["years_lived"] for row in rows), range(len(rows))
    terms = {f"L{rows[at]['lower']}": table.lived(at) for at in positions}
    tree = {"run_id": run["run_id"]} | expand(derived(name, years, " + ".join(terms), **terms), depth)
    if ledger.rows("periods", start_year=start)[0]["kind"] != "historical" or rows[0]["variance"] is None:
        return tree
    error = math.sqrt(sum(row["variance"] for row in rows))
    terms = {f"V{rows[at]['lower']}": table.variance(at) for at in positions}
    root = derived("standard error, by Chiang's method", error, f"({' + '.join(terms)}) ** 0.5", **terms)
    limits = {"low_95": max(years - Z_95 * error, 0), "high_95": years + Z_95 * error}
    return tree | limits | {"standard_error": expand(root, depth)}


def _members(ledger: Ledger, area: str | None) -> list[Row]:
    """Returns the rows of the view `areas` for the area of this name."""
    areas = ledger.rows("areas")
    regions = having(areas, level="region")
    if area is None:
        return regions if len(regions) == 1 else having(areas, level="all")
    groups = [row for row in having(areas, area=area) if row["level"] != "region"]
    if groups and not having(regions, area=area):
        return having(groups, level=min(row["level"] for row in groups))
    if (zone := zone_named(ledger, "--region", area)) <= EXTERNAL:
        raise InputError(f"--region: '{area}' is outside the study, and has no deaths of its own.")
    return having(regions, region_no=zone)


class _OrdinaryTable:
    """The figures of one table, from its `rows` of the view `ordinary_life_tables`. `at` is a row's position."""

    def __init__(self, ledger: Ledger, rows: list[Row], regions: set[int]) -> None:
        self._ledger, self._rows, self._regions = ledger, rows, regions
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
            account, (region,) = having(list(ledger.accounts.values()), **key)[0]["account_no"], self._regions
            return Interval(ledger, account, age).rate(region, region)
        name, rates = f"yearly death rate at {age}", self._cohort_rates(at)
        if not (rates and math.isclose(sum(own.value for own in rates.values()) / len(rates), row["rate"])):
            return Figure(f"{name}, which for want of people or deaths is that of all regions", row["rate"])
        equation = f"({' + '.join(rates)}) / 2" if len(rates) > 1 else next(iter(rates))
        return Figure(name, row["rate"], lambda: Working(equation, rates), identity=("rate", at))

    def _cohort_rates(self, at: int) -> dict[str, Figure]:
        """The rates of the cohorts that cross an interval, where they have anybody at risk."""
        age, row = self._ages[at], self._rows[at]
        events = [
            own
            for own in self._ledger.rows("cohort_events", start_year=row["start_year"])
            if own["region_no"] in self._regions and row["sex_id"] in (Sex.ALL, own["sex_id"])
        ]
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
            deaths = Figure(f"deaths of {whom}", max(sum(event["rated_deaths"] for event in own), 0))
            lived = Figure(f"person-years of {whom}", sum(max(event["death_exposure"], 0) for event in own))
            if lived.value > NOTICEABLE:
                rates[symbol] = derived(f"rate of {whom}", deaths.value / lived.value, "D / E", D=deaths, E=lived)
        return rates
