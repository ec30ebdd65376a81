"""Gathers what a demographer wants to know when a run ends.

That is what was assumed, how each region grew, how far the result is from the published populations, and whether
anything looked wrong. The command line prints this summary, and the Python function `run` returns it.
"""

from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.report import tables
from popaccounts.report.adjustments import adjusted, error_fit
from popaccounts.report.indicators import lives
from popaccounts.report.places import region_names, with_names
from popaccounts.report.wording import wording_of
from popaccounts.store.bulk import fetch, fetch_rows

LARGE_GAP = 0.01
"""The share of a published population from which a gap to it is pointed out."""
_LAST_INTERVALS = """
    SELECT year, low_95, low_80, median, high_80, high_95 FROM v_population_intervals
    WHERE run_id = :id AND level = 'all' AND sex = 'all' AND age = 'all' ORDER BY year DESC LIMIT 1"""


@dataclass(frozen=True)
class RunSummary:
    """The outcome of one run.

    `accounts` counts its accounts, one for each period, sex and cohort, and `balanced` those that were balanced.
    `margin_error` is the largest error that balancing left in a margin, or None without balancing.
    """

    run_id: int
    name: str
    title: str | None
    model: str
    periods: list[str]
    accounts: int
    iterations: tuple[int, int]
    """The fewest and the most iterations that any account took."""
    notes: list[str]
    """What was assumed."""
    growth: pa.Table
    """Components of growth by region, over all periods."""
    gaps: pa.Table
    """Estimated less published final population, by period and region, the largest relative gap first."""
    reconciled: pa.Table
    """People added to or taken from each kind of target, so that rows and columns could balance. Else empty."""
    balanced: int
    margin_error: float | None
    findings: pa.Table
    life_expectancy: pa.Table
    """At birth, by sex and region of birth, in the last period of history. Empty without a life table."""
    indicators: pa.Table
    """Total fertility and the ordinary life expectancy in that period, overall and by region. Empty without ages."""
    adjusted: pa.Table
    """How far least squares moved each component. Empty without it."""
    error_fit: pa.Table
    """For each period that least squares reconciled, its chi2 and whether the stated errors fit."""
    intervals: pa.Table
    """Those of the whole population in the last projected year, if the run has any."""
    years_in_states: pa.Table
    """By sex, the years that a newborn lives in each state in that period. Empty without `states.born_into`."""


def summarize(connection: sa.Connection, run_id: int) -> RunSummary:
    """Read the summary of the run with this id from the database."""

    def rows(query: str) -> list[dict[str, Any]]:
        return fetch_rows(connection, query, id=run_id)

    (run,) = rows("SELECT name, title, model FROM v_runs WHERE run_id = :id")
    (counts,) = rows("""
        SELECT (SELECT count(*) FROM accounts WHERE run_id = :id) AS accounts,
               coalesce(min(n), 0) AS fewest, coalesce(max(n), 0) AS most
        FROM (SELECT count(*) AS n FROM iterations WHERE run_id = :id AND stage = 'model' GROUP BY account_no) t""")
    (balancing,) = rows("""
        SELECT count(*) AS balanced, max(max_change) AS margin_error
        FROM iterations WHERE run_id = :id AND stage = 'balance'""")
    everything, names = tables.Selection(run_id), region_names(connection, run_id, outside=True)
    return RunSummary(
        run_id,
        **run,
        periods=[row["label"] for row in rows("SELECT label FROM periods WHERE run_id = :id ORDER BY start_year")],
        accounts=counts["accounts"],
        iterations=(counts["fewest"], counts["most"]),
        notes=[row["message"] for row in rows("SELECT message FROM v_notes WHERE run_id = :id ORDER BY note_no")],
        growth=wording_of(connection, run_id).attached_to(with_names(tables.growth_of_run(connection, run_id), names)),
        gaps=with_names(fetch(connection, _GAPS, id=run_id), names),
        reconciled=fetch(connection, _RECONCILED, id=run_id),
        **balancing,
        findings=with_names(tables.findings(connection, everything), names),
        life_expectancy=with_names(tables.life_expectancy(connection, run_id), names),
        indicators=lives(connection, run_id),
        adjusted=adjusted(connection, run_id),
        error_fit=error_fit(connection, run_id),
        intervals=fetch(connection, _LAST_INTERVALS, id=run_id),
        years_in_states=with_names(tables.years_in_states(connection, run_id), names),
    )


_GAPS = """
    SELECT *, gap / NULLIF(published, 0) AS share FROM (
        SELECT period, region, sum(published_final_population) AS published,
               sum(final_population - published_final_population) AS gap
        FROM v_components_of_growth WHERE run_id = :id AND published_final_population IS NOT NULL
        GROUP BY period, region
    ) t ORDER BY abs(gap / NULLIF(published, 0)) DESC NULLS LAST, period, region"""


_RECONCILED = """
    SELECT CASE WHEN region <> 'external' THEN 'final populations'
                WHEN side IN ('initial', 'births') THEN 'immigrants' ELSE 'emigrants' END AS margin,
           sum(greatest(moved, 0)) AS added, sum(greatest(-moved, 0)) AS taken
    FROM v_balance_margins WHERE run_id = :id AND abs(moved) > 1e-6 GROUP BY 1 ORDER BY 1"""
