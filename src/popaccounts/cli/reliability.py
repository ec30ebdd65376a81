"""Prints what least squares moved, and whether the stated errors fit the gaps."""

from typing import TYPE_CHECKING, Any

from popaccounts.cli.output import bullets, people, print_grid, say
from popaccounts.cli.places import place

if TYPE_CHECKING:
    import pyarrow as pa

    from popaccounts.report.summary import RunSummary


def print_reconciling(summary: "RunSummary") -> None:
    """Print each period's chi2, and how far each component moved. Nothing if no period was reconciled."""
    if not summary.error_fit.num_rows:
        return
    say("\nReconciled by least squares ('popaccounts show adjustments' has each region)")
    print_grid(
        ["component", "stated", "reconciled", "moved\nup", "moved\ndown", "largest move,\nin errors"],
        [
            [_component(row), *(_amount(row, n) for n in ("stated", "reconciled", "up", "down")), f"{row['most']:.1f}"]
            for row in summary.adjusted.to_pylist()
        ],
        [False] + [True] * 5,
    )
    bullets([_fit(row) for row in summary.error_fit.to_pylist() if row["gaps"]])


def print_adjustments(table: "pa.Table") -> None:
    """Print each component of each region, or of each route, as stated and as reconciled."""

    def where(row: dict[str, Any]) -> str:
        return " to ".join(dict.fromkeys(place(row, end) for end in ("origin", "destination")))

    print_grid(
        ["component", "where", "stated", "reconciled", "moved"],
        [
            [_component(row), where(row), *(_amount(row, name) for name in ("stated", "reconciled", "moved"))]
            for row in table.to_pylist()
        ],
        [False, False, True, True, True],
    )


def _component(row: dict[str, Any]) -> str:
    return str(row["component"]).replace("_", " ") + ", mean rate" * row["is_rate"]


def _amount(row: dict[str, Any], name: str) -> str:
    return f"{row[name]:.4g}" if row["is_rate"] else people(row[name])


def _fit(row: dict[str, Any]) -> str:
    verdict = {
        "fit": "The stated errors fit the gaps.",
        "too_small": "The stated errors are too small for the gaps.",
        "too_large": "The stated errors are larger than the gaps call for.",
    }[row["verdict"]]
    gaps = f"{row['gaps']:,} gap{'s' * (row['gaps'] != 1)}"
    return f"{row['period']}: chi2 is {row['chi2']:,.2f} over {gaps}, where 1 is expected. {verdict}"
