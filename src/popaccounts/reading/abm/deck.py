"""Parses a whole deck of the 1981 ABM program, in the order of its manual's Table 4.0.

A deck opens with titles, the size of the analysis and the names of regions and sexes. Each period then has three
parts: the cohorts alive at its start, the births, and the infants born in it. Values carry no labels, so the
parameters before each part are all that says which values follow.
"""

import math
from dataclasses import dataclass, field

from popaccounts.model.codes import EXTERNAL_CODE
from popaccounts.model.inputs import Period
from popaccounts.reading.abm.parameters import (
    Analysis,
    DeckModel,
    DeckTiming,
    Fertility,
    read_analysis,
    read_fertility,
    read_model,
    read_timing,
)
from popaccounts.reading.abm.records import Records

INFANTS = -1
Values = dict[tuple[int, int], list[float]]
"""Lists of values by (cohort, sex), both counted from 0, with `INFANTS` as the cohort of those born.

Most lists have one value for each region. A matrix has its rows end to end.
"""

SWITCHES = {"migration": "intmig", "immigration": "immig", "emigration": "iemig", "deaths": "idth"}
OLD_COUNTS, COUNTS, OLD_RATES, RATES = range(4)


@dataclass
class DeckBlock:
    """One period's data for the existing cohorts, or for the infants: the parameters, and the values by name."""

    model: DeckModel
    data: dict[str, Values] = field(default_factory=dict)


@dataclass
class DeckPeriod:
    """All that a deck says about one period."""

    timing: DeckTiming
    existing: DeckBlock
    fertility: Fertility
    births: Values
    """Births or birth rates by the mother's cohort. They are for both sexes of child together, under sex 0."""
    shares: list[float]
    """For each region, the proportion of births that are of the deck's first sex."""
    infants: DeckBlock

    @property
    def period(self) -> Period:
        """The years in which the period starts and ends."""
        return Period(self.timing.lyear, self.timing.lyear + self.timing.lpriod)

    @property
    def blocks(self) -> tuple[DeckBlock, DeckBlock]:
        """The data of the existing cohorts, and then of the infants."""
        return self.existing, self.infants

    @property
    def is_projected(self) -> bool:
        """Whether the period starts from the final populations of the one before, and has no stock of its own."""
        return self.existing.model.ipop == 0

    def both(self, name: str) -> Values:
        """The values called `name`, like 'deaths', of existing cohorts and infants together. Empty if not given."""
        return self.existing.data.get(name, {}) | self.infants.data.get(name, {})


@dataclass
class Deck:
    """A parsed deck: what holds for the whole analysis, and its periods in order."""

    file: str
    title: str
    analysis: Analysis
    regions: list[str]
    sex_names: list[str]
    periods: list[DeckPeriod]


def parse_deck(text: str, file: str) -> Deck:
    """Parse the text of a deck, called `file` in messages. Raises `InputError` at the first faulty record."""
    records = Records(text, file)
    title = " ".join(" ".join(records.text("the two titles") for _ in range(2)).split())
    analysis = read_analysis(records)
    records.is_fixed = analysis.nform != 0
    regions = _regions(records, analysis.ninreg)
    sex_names = records.names(analysis.sexes, "the sex names")
    periods: list[DeckPeriod] = []
    for _ in range(analysis.npriod):
        periods.append(_period(records, analysis, periods[-1] if periods else None))
    if records.text("the closing 000").rstrip()[:4] not in ("000", "000 ", "0000"):
        remedy = "End with 000, raise npriod, or give a second analysis a file of its own."
        records.refuse(f"The closing 000 should be here, as npriod is {analysis.npriod}.", remedy)
    while not records.at_end:
        if records.text("its end").strip():
            records.refuse("The deck goes on after the closing 000.", "Give each analysis a file of its own.")
    return Deck(file, title, analysis, regions, sex_names, periods)


def _regions(records: Records, count: int) -> list[str]:
    # The last two names only labelled the external zone and the totals in print.
    names = records.names(count + 2, "the region names")[:count]
    taken = {"", EXTERNAL_CODE}
    for number, name in enumerate(names, 1):
        if name.casefold() in taken:
            message = f"The name of region {number}, '{name}', is blank or already in use."
            records.refuse(message, "Give each region its own name, in 8 columns.")
        taken.add(name.casefold())
    return names


def _period(records: Records, analysis: Analysis, before: DeckPeriod | None) -> DeckPeriod:
    timing = read_timing(records, analysis, before.timing if before else None)
    kept = None if timing.lauto else before
    model = kept.existing.model._replace(record=timing.record) if kept else read_model(records, infants=False)
    existing = _block(records, analysis, model, range(analysis.ncohrt))

    fertility = kept.fertility._replace(record=timing.record) if kept else read_fertility(records)
    if not before and (not fertility.jsexp or fertility.jbirth in (OLD_COUNTS, OLD_RATES)):
        records.refuse("The first period has no earlier one to take from.", "Set jbirth to 1 or 3, and jsexp to 1.")
    births = {}
    if fertility.jbirth in (COUNTS, RATES):
        for cohort in range(analysis.nalfa, analysis.nbeta + 1):
            what = f"the births to cohort {cohort}"
            births[cohort - 1, 0] = records.values(analysis.ninreg, what, rates=fertility.jbirth == RATES)
    if before and not fertility.jsexp:
        shares = before.shares
    elif max(shares := records.values(analysis.ninreg, "the sex proportions", rates=True)) > 1:
        records.refuse(f"The sex proportion {max(shares):g} is above 1.")

    model = kept.infants.model._replace(record=timing.record) if kept else read_model(records, infants=True)
    return DeckPeriod(timing, existing, fertility, births, shares, _block(records, analysis, model, range(INFANTS, 0)))


def _block(records: Records, analysis: Analysis, model: DeckModel, cohorts: range) -> DeckBlock:
    block = DeckBlock(model)
    for cohort in cohorts:
        for sex in range(analysis.sexes):
            whose = "the infants" if cohort == INFANTS else f"cohort {cohort + 1}"
            whose += f", sex {sex + 1}" * (analysis.sexes > 1)
            for name, values in _data_set(records, analysis.ninreg, model, whose).items():
                block.data.setdefault(name, {})[cohort, sex] = values
    return block


def _data_set(records: Records, regions: int, model: DeckModel, whose: str) -> dict[str, list[float]]:
    """Read the values of one cohort and sex that the parameters call for, in the order of Table 4.7.2."""
    data = {}

    def read(name: str, rows: int = 1, count: int = regions, rates: bool = False) -> None:
        what = f"the {name.replace('_', ' ')} of {whose}"
        data[name] = [value for _ in range(rows) for value in records.values(count, what, rates=rates)]

    if model.ipop in (1, 4):
        read("initial_population")
    for name, switch in SWITCHES.items():
        if (code := getattr(model, switch)) in (COUNTS, RATES):
            read(name, regions if name == "migration" else 1, rates=code == RATES)
        if name == "immigration" and model.iparin == 2 and code in (OLD_RATES, RATES):
            read("immigration_total", count=1)
    if model.ifpop == 2:
        read("final_population")
    if model.icon:
        read("row_constraints", count=regions + 1)
        read("column_constraints", count=2 * regions + 2)
        rows, columns = math.fsum(data["row_constraints"]), math.fsum(data["column_constraints"])
        if not math.isclose(rows, columns, rel_tol=1e-12):
            message = f"The constraints of {whose} add up to {rows:.15g} by row, but {columns:.15g} by column."
            records.refuse(message, "Share out the difference, as the 1981 program also required.")
        if model.iconk:
            read("fixed_cells", regions + 1, 2 * regions + 2)
            if not set(data["fixed_cells"]) <= {0, 1}:
                records.refuse(f"The matrix of fixed cells of {whose} has values other than 0 and 1.")
    return data
