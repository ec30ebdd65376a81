"""The arithmetic of `v_population_indicators`: an area's size and age structure in one year."""

from collections.abc import Callable

from popaccounts.audit.explanation.indicators.area import Area, NoFigureError, added, grouped, of_cells, quotient
from popaccounts.audit.explanation.ledger import having
from popaccounts.audit.explanation.request import chosen
from popaccounts.audit.explanation.tree import Figure, derived
from popaccounts.model.ages import OPEN, Age
from popaccounts.model.codes import Sex


class Structure:
    """The population of an area in a year, by the study's own age groups."""

    def __init__(self, area: Area, year: int) -> None:
        self._area, self._year, self._rows = area, year, area.rows("yearly_ages", year=year)
        if not self._rows:
            raise NoFigureError("The run has no accounts, and so no populations.")
        self._ages = sorted({Age(row["lower"], row["upper"]) for row in self._rows}, key=lambda age: age.lower)
        self._by_age = grouped(self._rows, lambda row: row["lower"])

    def people(self, sex: str = "all", age: str = "all") -> Figure:
        """Returns the population, or that of one sex or one age group."""
        sexes = {Sex(code).label: code for code in {row["sex_id"] for row in self._rows} | {Sex.ALL}}
        own = Sex(chosen("sex", sex, sexes))
        if age != "all":
            places = {_label(group): at for at, group in enumerate(self._ages)}
            return self._stock(self._ages[chosen("age group", age, places)], own)
        return self._sum("population" if own == Sex.ALL else f"{sex}s", self._ages, own)

    def median_age(self) -> Figure:
        """Returns the age that half of the people are under."""
        self._require_ages_up_to(0)
        whole, younger = self.people(), 0.0
        for at, age in enumerate(self._ages):
            stock = self._stock(age)
            if younger < whole.value / 2 <= younger + stock.value and not age.is_open:
                value = age.lower + age.width * (whole.value / 2 - younger) / stock.value
                operands = {
                    "x": Figure("age at which the middle person's group starts", age.lower),
                    "T": Figure("years in that group", age.width),
                    "P": whole,
                    "younger": self._sum(f"people under {age.lower}", self._ages[:at]),
                }
                return derived("median age", value, "x + T * (P / 2 - younger) / group", **operands, group=stock)
            younger += stock.value
        raise NoFigureError("There is nobody, or the middle person is in the open age group.")

    def between(self, first: int, end: int) -> Figure:
        """Returns the people from the exact age `first` up to `end`, as evenly spread within a group that is cut."""
        self._require_ages_up_to(first if end == OPEN else end)
        terms = {}
        for age in self._ages:
            part = Age(max(age.lower, first), min(age.upper, end))
            if part == age:
                terms[f"P{age.lower}"] = self._stock(age)
            elif part.lower < part.upper:
                stock = self._stock(age)
                name, value = f"people aged {part}", stock.value * part.width / age.width
                terms[f"P{part.lower}"] = derived(name, value, f"P * {part.width} / {age.width}", P=stock)
        return added(f"people aged {Age(first, end)}", terms)

    def sex_ratio(self) -> Figure:
        """Returns the males per 100 females."""
        if not {Sex.MALE, Sex.FEMALE} <= {row["sex_id"] for row in self._rows}:
            raise NoFigureError("That needs both sexes.")
        return quotient("males per 100 females", 100, M=self.people("male"), F=self.people("female"))

    def _require_ages_up_to(self, age: int) -> None:
        if self._ages[0].lower or not self._ages[-1].is_open or self._ages[-1].lower < max(age, 1):
            start = f" that starts at {age} or later" if age else ""
            raise NoFigureError(f"That needs every age up to an open group{start}.")

    def _sum(self, name: str, ages: list[Age], sex: Sex = Sex.ALL) -> Figure:
        return added(name, {f"P{age.lower}": self._stock(age, sex) for age in ages})

    def _stock(self, age: Age, sex: Sex = Sex.ALL) -> Figure:
        people = sum(row["people"] for row in self._by_age[age.lower] if sex in (Sex.ALL, row["sex_id"]))
        whom, label = "people" if sex == Sex.ALL else f"{sex.label}s", _label(age)
        ages = "of all ages" if label == "all" else f"aged {label}"
        ledger, place, of_sex = self._area.ledger, self._area.place, "" if sex == Sex.ALL else f", {sex.label}"
        if opened := having(list(ledger.accounts.values()), start_year=self._year):
            # The accounts may hold the two oldest groups as one cohort, which `opening_ages` divides.
            cohort = label if having(opened, cohort=label) else max(opened, key=_lowest_age)["cohort"]
            part = "" if cohort == label else "its share of "
            cells = f"{part}the cells that existed in {place} ({opened[0]['period']}{of_sex}, cohort {cohort})"
        else:
            (period,) = ledger.rows("periods", end_year=self._year)
            cells = f"the cells that survived in {place} ({period['label']}{of_sex}), {ages} at the end"
        return of_cells(f"{whom} {ages}", people, cells)


def _label(age: Age) -> str:
    return "all" if age == Age(0, OPEN) else str(age)


def _lowest_age(account: dict[str, int]) -> int:
    return account["age_from"] or 0


STRUCTURE: dict[str, Callable[[Structure], Figure]] = {
    "people": Structure.people,
    "median_age": Structure.median_age,
    "share_under_15": lambda own: quotient("share under 15", 1, young=own.between(0, 15), P=own.people()),
    "share_65_plus": lambda own: quotient("share of 65 or over", 1, old=own.between(65, OPEN), P=own.people()),
    "young_dependency": lambda own: quotient(
        "people under 15 per 100 aged 15-64", 100, young=own.between(0, 15), working=own.between(15, 65)
    ),
    "old_dependency": lambda own: quotient(
        "people of 65 or over per 100 aged 15-64", 100, old=own.between(65, OPEN), working=own.between(15, 65)
    ),
    "sex_ratio": Structure.sex_ratio,
}
"""The working of each column of the view."""
