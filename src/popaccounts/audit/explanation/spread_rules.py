"""The arithmetic behind the share of a figure that was spread over ages or sexes, and where its schedule came from."""

from popaccounts.audit.explanation.figures import Figures
from popaccounts.audit.explanation.ledger import Row
from popaccounts.audit.explanation.tree import Figure, derived
from popaccounts.model.ages import Age
from popaccounts.model.codes import Component, ScheduleSource
from popaccounts.model.graduation import LEAST_SHARE


def spread_share(figures: Figures, row: Row, of_age_group: Figure) -> Figure:
    """Returns the share in a row of `known_inputs`. `of_age_group` is its part that is the same in all regions."""
    ledger = figures.ledger
    year = ledger.accounts[row["account_no"]]["start_year"]
    pool = ledger.rows("spread_shares", pool_no=row["pool_no"], region_no=row["region_at_risk"])
    pool = [other for other in pool if ledger.accounts[other["account_no"]]["start_year"] == year]
    weight = Figure(_schedule(row), row["weight"])
    if expected := sum(other["weight"] * other["people"] for other in pool):
        whole = Figure(f"the same, summed over the {len(pool)} parts that share the figure", expected)
        operands = {"weight": weight, "people": Figure(_people(figures, row), row["people"]), "all": whole}
        equation = "weight * people / all"
    else:
        whole = Figure(
            f"the weights of all {len(pool)} parts, none of which has people", sum(o["weight"] for o in pool)
        )
        operands, equation = {"weight": weight, "all": whole}, "weight / all"
    if row["schedule_id"] == ScheduleSource.GRADUATED:
        equation = f"min(max({equation}, {LEAST_SHARE:g}), {1 - LEAST_SHARE:g})"
    if of_age_group.value != 1:
        operands, equation = {"part": of_age_group} | operands, f"part * {equation}"
    name = "the weight of this rate among those pooled" if row["is_rate"] else "the share of this cohort and sex"
    return derived(name, row["share"], equation, **operands)


def _schedule(row: Row) -> str:
    return {
        ScheduleSource.NONE: "the same for all, as the people alone decide",
        ScheduleSource.GIVEN: "events for one person, by the table of schedules",
        ScheduleSource.OWN: f"events for one person, as in the table's period from {row['schedule_year']}",
        ScheduleSource.STANDARD: "events for one person, by the standard schedule",
        ScheduleSource.GRADUATED: "deaths at these ages for one person, by the region's curve of mortality",
    }[row["schedule_id"]]


def _people(figures: Figures, row: Row) -> str:
    where = figures.ledger.places[row["region_at_risk"]] if row["region_at_risk"] else "all regions"
    if not row["stock_id"]:
        return f"people of these ages in {where}, in the nearest stock"
    whose = "parents" if row["component_id"] == Component.BIRTHS else "cohort"
    stock = Component(row["stock_id"]).label.replace("_", " ")
    return f"{stock} of the {whose} {Age.from_id(row['stock_age_id'])} in {where}"
