"""Explains a cell of accounts that the study supplied already finished.

Nothing was estimated in such a run, so the explanation is only the line of the file that holds the cell.
"""

from popaccounts.audit.explanation.boundary_rules import as_published
from popaccounts.audit.explanation.ledger import Ledger, Row
from popaccounts.audit.explanation.tree import Figure, derived, total
from popaccounts.model.codes import Method


def _line(ledger: Ledger, row: Row) -> Figure:
    return Figure(ledger.line_name(row, "accounts"), row["people"], details={k: row[k] for k in ("file", "line")})


def given_cell(ledger: Ledger, cell: Row) -> Figure:
    """Takes a stored cell, and returns its figure with the line of the file, or a sum of lines, as its one operand."""
    key = {
        name: cell[name] for name in ("account_no", "initial_state_id", "origin_no", "final_state_id", "destination_no")
    }
    name, details = ledger.cell_name(cell), {"method": Method(cell["method_id"]).label}
    lines = [
        as_published(ledger, row, _line(ledger, row))
        for row in sorted(ledger.rows("given_cells", **key), key=lambda row: row["line"])
    ]
    if not lines:
        return Figure(name, cell["people"], details=details)
    given = lines[0] if len(lines) == 1 else total("sum of the lines", lines)
    return Figure(name, cell["people"], derived(name, cell["people"], "input", input=given).working, details)
