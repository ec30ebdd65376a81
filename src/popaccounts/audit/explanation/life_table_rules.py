"""The arithmetic of a run of life tables alone: each chance of surviving or dying, down to the lines of its rates."""

import json
import math
from functools import cache

import numpy as np

from popaccounts.audit.explanation.ledger import Ledger, Row, having
from popaccounts.audit.explanation.tree import Figure, Working, derived, total
from popaccounts.model.ages import Age
from popaccounts.model.life_tables.timing import (
    LINEAR_UP_TO,
    rate_from_probability,
    timing_of,
    years_before_death,
)
from popaccounts.model.schedules import people_within
from popaccounts.reading.labels import parse_age


def stated_years_lived(ledger: Ledger) -> dict[Age, float]:
    """Returns the run's `life_table.years_lived`."""
    return {Age.from_id(row["age_id"]): row["years_lived"] for row in ledger.rows("stated_years_lived")}


def before_death(ledger: Ledger, age: Age) -> Figure:
    """Returns the years lived in an age group by those who die in it."""
    stated = stated_years_lived(ledger)
    source = "from life_table.years_lived" if age in stated else "half of its width"
    return Figure(f"years lived at {age} by those who die there, {source}", years_before_death(age, stated))


def width_of(age: Age) -> Figure:
    """Returns the years that a closed age group spans."""
    return Figure(f"width of the ages {age}", age.width)


class Interval:
    """The figures of one age group in the life table of an `account`'s period and sex."""

    def __init__(self, ledger: Ledger, account: int, age: Age) -> None:
        self._ledger, self._account, self._age = ledger, ledger.accounts[account], age
        rows = ledger.rows("life_chances", account_no=ledger.alongside(account)[0])
        # Under the closing `fixed`, the open group is stored as a closed one.
        self._chances = {
            (row["origin_no"], row["destination_no"]): row
            for row in rows
            if Age.from_id(row["age_id"]).lower == age.lower
        }
        self._regions = sorted({origin for origin, _ in self._chances})
        self._leaving = cache(self._leaving_rate)

    def chance(self, origin: int, destination: int, died: bool) -> Figure:
        """Returns the chance that someone in `origin` at the first age survives, or dies, in `destination`."""
        row, places = self._chances[origin, destination], self._ledger.places
        name = f"were in {places[origin]} at exact age {self._age.lower}, and "
        name += f"{'died in' if died else 'survived the age group in'} {places[destination]}, for each person"
        value = row["death" if died else "survival"]
        if not row["from_rates"] or (self._age.is_open and not died):
            return Figure(name, value, details={"description": "Everyone dies in the last age group."})
        lived = self._lived(origin, destination)
        if died:
            return derived(name, value, "L * m", L=lived, m=self.rate(destination, destination))
        operands = {"arrivals": self._arrivals(origin, destination), "L": lived, "leaving": self._leaving(destination)}
        return derived(name, value, "1 + " * (origin == destination) + "arrivals - L * leaving", **operands)

    def _sources(self, region: int) -> list[int]:
        return [other for other in self._regions if other != region and self._chances[other, region]["rate"]]

    def _arrivals(self, origin: int, region: int, with_years_left: bool = False) -> Figure:
        def term(source: int) -> Figure:
            operands = {"L": self._lived(origin, source), "rate": self.rate(source, region)}
            if with_years_left:
                operands["left"] = self._left_after(source, "moves")
            value = math.prod(figure.value for figure in operands.values())
            return derived(f"from {self._ledger.places[source]}", value, " * ".join(operands), **operands)

        name = "years of the interval that arrivals have left" if with_years_left else "arrivals"
        return total(f"{name} in {self._ledger.places[region]}", map(term, self._sources(region)))

    def _moving(self, region: int) -> Figure:
        others = (other for other in self._regions if other != region and self._chances[region, other]["rate"])
        return total(
            f"yearly rate of moving out of {self._ledger.places[region]}", (self.rate(region, o) for o in others)
        )

    def _leaving_rate(self, region: int) -> Figure:
        dying, moving = self.rate(region, region), self._moving(region)
        return derived("yearly rate of dying or moving out", dying.value + moving.value, "m + out", m=dying, out=moving)

    def _left_after(self, region: int, events: str) -> Figure:
        age, rates = self._age, (self._chances[region, region]["rate"], self._moving(region).value)
        timing = timing_of(np.array(rates[:1]), np.array(rates[1:]), age, stated_years_lived(self._ledger))
        years = float(getattr(timing, events)[0])
        if timing.is_shortened[0]:
            before = Figure(
                f"years before the {events}, shortened as the rates are too high for the linear formula", years
            )
        else:
            before = before_death(self._ledger, age) if events == "deaths" else Figure("half of that width", years)
        return derived(
            f"years of the interval after the {events}", age.width - years, "T - a", T=width_of(age), a=before
        )

    def _lived(self, origin: int, region: int) -> Figure:
        value, stays = self._chances[origin, region]["years_lived"], origin == region

        def working() -> Working | None:
            if self._age.is_open:
                operands = {"arrivals": self._arrivals(origin, region), "leaving": self._leaving(region)}
                return Working(f"({'1 + ' * stays}arrivals) / leaving", operands)
            own = {
                "arrivals": self._arrivals(origin, region, with_years_left=True),
                "m": self.rate(region, region),
                "after_death": self._left_after(region, "deaths"),
                "out": self._moving(region),
                "after_move": self._left_after(region, "moves"),
            }
            lost = own["m"].value * own["after_death"].value + own["out"].value * own["after_move"].value
            # The first release had another rule for very high rates.
            if not math.isclose(value * (1 + lost), self._age.width * stays + own["arrivals"].value, abs_tol=1e-9):
                return None
            equation = f"({'T + ' * stays}arrivals) / (1 + m * after_death + out * after_move)"
            return Working(equation, ({"T": width_of(self._age)} if stays else {}) | own)

        places = self._ledger.places
        name = f"years lived at {self._age} in {places[region]}, for each person who starts in {places[origin]}"
        return Figure(name, value, working, identity=("years lived", origin, region))

    def rate(self, origin: int, destination: int) -> Figure:
        """Returns the yearly rate of moving between two regions, or of dying where they are the same."""
        row, places = self._chances[origin, destination], self._ledger.places
        what = f"moving from {places[origin]} to" if origin != destination else "dying in"
        name = f"yearly rate of {what} {places[destination]} at {self._age}"
        if row["is_substituted"] and origin == destination:
            return Figure(f"{name}, which is a fallback that the findings describe", row["rate"])
        identity = "rate", self._age, origin, destination
        return Figure(name, row["rate"], lambda: self._from_lines(origin, destination), identity=identity)

    def _lines(self, table: str, origin: int, destination: int) -> list[Row]:
        rows = self._ledger.rows("v_inputs", table_name=table, period=self._account["period"], sex=self._account["sex"])
        zones = self._ledger.zones
        own = having(rows, origin=zones[origin], destination=zones[destination])
        return [
            row | {"ages": ages}
            for row in own
            if self._age.contains(ages := parse_age(row["age"])) or table == "mid_population"
        ]

    def _sum(self, rows: list[Row]) -> Figure:
        def line(row: Row) -> Figure:
            name = f"{self._ledger.line_name(row, row['table_name'])}, age {row['age']}"
            name += ", its part in the latest region" * (row["boundary_share"] != 1)
            return Figure(name, row["value"], details={"file": row["file"], "line": row["line"]})

        return total("sum of the lines", map(line, rows))

    def _from_lines(self, origin: int, destination: int) -> Working:
        table = "deaths" if origin == destination else "migration"
        rows, stock = self._lines(table, origin, destination), self._lines("mid_population", origin, origin)
        years = Figure("years in the period", self._account["end_year"] - self._account["start_year"])
        if not rows:
            return Working("events", {"events": self._sum(rows)})
        if rows[0]["measure"] == "count":
            people = self._sum([row for row in stock if self._age.contains(row["ages"])])
            return Working("events / (years * people)", {"events": self._sum(rows), "years": years, "people": people})
        is_yearly = json.loads(self._ledger.run["settings"])["tables"].get(table, {}).get("per") == "year"

        def people_aged(ages: Age) -> float:
            return sum(row["value"] * people_within(ages, row["ages"]) for row in stock)

        def term(ages: Age, measure: str) -> Figure:
            rate = self._sum(having(rows, ages=ages, measure=measure))
            if measure == "probability":
                rate = self._from_probability(rate, ages)
            elif not is_yearly:
                rate = derived("yearly rate", rate.value / years.value, "rate / years", rate=rate, years=years)
            if ages == self._age:
                return rate
            everyone = people_aged(self._age)
            part = people_aged(ages) / everyone if everyone > 0 else people_within(ages, self._age)
            share = Figure(f"share of the people of {self._age} who are {ages}", part)
            return derived(f"part of the ages {ages}", part * rate.value, "share * rate", share=share, rate=rate)

        groups = sorted({(row["ages"], row["measure"]) for row in rows})
        return Working("rate", {"rate": total("mean over the age groups", (term(*group) for group in groups))})

    def _from_probability(self, chance: Figure, ages: Age) -> Figure:
        value = float(rate_from_probability(np.array([chance.value]), ages, stated_years_lived(self._ledger))[0])
        name, lived = "the rate that gives this probability", before_death(self._ledger, ages)
        if ages.is_open:
            return derived("the rate that gives these years of life", value, "1 / a", a=lived)
        if value * lived.value <= LINEAR_UP_TO:
            return derived(name, value, "q / (T - (T - a) * q)", q=chance, T=width_of(ages), a=lived)
        at_limit = 1 / (1 + 3 * ages.width / lived.value)
        fall = Figure(
            f"natural logarithm of {at_limit:.6g}, the survival at which the linear formula ends, over 1 less the "
            f"probability in {chance.name}",
            math.log(at_limit / (1 - chance.value)),
            details=chance.details,
        )
        return derived(name, value, f"{LINEAR_UP_TO} / a + fall / T", a=lived, fall=fall, T=width_of(ages))
