"""Labels the quantiles of an ensemble that was solved in memory, as the views label those that are stored."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import pyarrow as pa

from popaccounts.model.ages import Age
from popaccounts.model.codes import Component, Growth, Sex, Walk
from popaccounts.model.ensemble.figures import QUANTILES, ComponentIntervals, PopulationIntervals
from popaccounts.model.ensemble.options import ReportedArea
from popaccounts.model.ensemble.walks import WalkVariances
from popaccounts.model.inputs import Period
from popaccounts.report.labelling import TEXT, WHOLE, Labelled, coded, repeated

WALK_NAMES = {Component.MIGRATION: "internal_out", Component.IN_MIGRATION: "internal_in"}


class IntervalLabels:
    """The labels of an ensemble's areas. `names` are the regions' names by code."""

    def __init__(self, areas: Sequence[ReportedArea], names: Mapping[str, str]) -> None:
        named = [
            names[own.area] if own.level == "region" else own.area if own.is_group else "All regions" for own in areas
        ]
        columns = {"level": [own.level for own in areas], "area": [own.area for own in areas], "area_name": named}
        self._areas = {name: pa.array(column, TEXT) for name, column in columns.items()}

    def populations(self, period: Period, rows: PopulationIntervals) -> pa.Table:
        """As in `v_population_intervals`."""
        return pa.table(
            {"year": repeated(period.end, len(rows), WHOLE)}
            | self._of_areas(rows, "level", "area")
            | {
                "sex": coded(rows.sex, lambda code: Sex(code).label),
                "age": coded(rows.age, lambda age: str(Age.from_id(age))),
            }
            | {name: pa.array(getattr(rows, name)) for name in QUANTILES}
            | self._of_areas(rows, "area_name")
            | {
                "age_from": coded(rows.age, lambda age: Age.from_id(age).first, WHOLE),
                "age_to": coded(rows.age, lambda age: Age.from_id(age).last, WHOLE),
                "date": repeated(date(period.end, 1, 1), len(rows), pa.date32()),
            }
        )

    def components(self, period: Period, rows: ComponentIntervals) -> pa.Table:
        """As in `v_component_intervals`."""
        return pa.table(
            {"period": repeated(str(period), len(rows), TEXT)}
            | self._of_areas(rows, "level", "area")
            | {"component": coded(rows.growth_id, lambda code: Growth(code).label)}
            | {name: pa.array(getattr(rows, name)) for name in QUANTILES}
            | self._of_areas(rows, "area_name")
            | {
                "start_year": repeated(period.start, len(rows), WHOLE),
                "end_year": repeated(period.end, len(rows), WHOLE),
                "start_date": repeated(date(period.start, 1, 1), len(rows), pa.date32()),
                "end_date": repeated(date(period.end, 1, 1), len(rows), pa.date32()),
            }
        )

    def _of_areas(self, rows: PopulationIntervals | ComponentIntervals, *names: str) -> Labelled:
        return {name: self._areas[name].take(rows.area_no) for name in names}


def walk_variances(rows: WalkVariances, years: int) -> pa.Table:
    """As in `v_walk_variances`, for periods of so many years."""
    return pa.table(
        {
            "component": coded(rows.component, lambda code: WALK_NAMES.get(Component(code), Component(code).label)),
            "walk": coded(rows.walk, lambda code: Walk(code).label),
            "changes": pa.array(rows.changes, WHOLE),
            "prior_variance": rows.prior_variance,
            "seen_variance": rows.seen_variance,
            "variance": rows.variance,
            "yearly_change": np.sqrt(rows.variance / years),
        }
    )


def no_intervals(period: Period) -> tuple[pa.Table, pa.Table, pa.Table]:
    """The three tables with no rows, for a study that has no ensemble."""
    labels, figures, codes = IntervalLabels([], {}), np.zeros(0), np.zeros(0, np.int32)
    quantiles = dict.fromkeys(QUANTILES, figures)
    return (
        labels.populations(period, PopulationIntervals(**quantiles, area_no=codes, year=codes, sex=codes, age=codes)),
        labels.components(period, ComponentIntervals(**quantiles, area_no=codes, start_year=codes, growth_id=codes)),
        walk_variances(WalkVariances(codes, codes, codes, figures, figures, figures), 1),
    )
