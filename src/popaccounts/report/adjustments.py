"""What least squares did to a run, for its summary: how far each component moved, and whether the errors fit."""

import pyarrow as pa
import sqlalchemy as sa

from popaccounts.store.bulk import fetch

UNLIKELY = 0.01
"""A chi2 is out of line if errors that are right would give one as high, or as low, by less than this chance."""


def adjusted(connection: sa.Connection, run_id: int) -> pa.Table:
    """One row for each component that has errors, over all accounts. Counts are summed, and rates averaged."""
    figures = {
        "stated": "stated",
        "reconciled": "reconciled",
        "up": "greatest(moved, 0)",
        "down": "greatest(-moved, 0)",
    }
    sums = (f"CASE WHEN is_rate THEN avg({own}) ELSE sum({own}) END AS {name}" for name, own in figures.items())
    query = f"""
        SELECT v.component, is_rate, {", ".join(sums)}, coalesce(max(abs(moved_in_errors)), 0) AS most
        FROM v_adjustments v JOIN components c ON c.label = v.component
        WHERE run_id = :id GROUP BY c.component_id, v.component, is_rate ORDER BY c.component_id, is_rate"""
    return fetch(connection, query, id=run_id)


def error_fit(connection: sa.Connection, run_id: int) -> pa.Table:
    """Each reconciled period's chi2, with the `verdict` on its errors: `fit`, `too_small` or `too_large`."""
    query = "SELECT period, gaps, chi2 FROM v_error_fit WHERE run_id = :id ORDER BY start_year"
    table = fetch(connection, query, id=run_id)
    verdicts = [_verdict(row["gaps"], row["chi2"]) if row["gaps"] else None for row in table.to_pylist()]
    return table.append_column("verdict", pa.array(verdicts, pa.string()))


def _verdict(gaps: int, chi2: float) -> str:
    from scipy.special import chdtrc  # It is slow to import, and most runs do not need it.

    higher = chdtrc(gaps, gaps * chi2)
    return "too_small" if higher < UNLIKELY else "too_large" if higher > 1 - UNLIKELY else "fit"
