"""A cell of finished accounts, which comes straight from a line of a file."""

from popaccounts.audit.explanation.ledger import Ledger, Row
from popaccounts.audit.explanation.tree import Figure, derived


def given_cell(ledger: Ledger, cell: Row) -> Figure:
    key = {
        name: cell[name] for name in ("account_no", "initial_state_id", "origin_no", "final_state_id", "destination_no")
    }
    name, details = ledger.cell_name(cell), {"method": "given"}
    for row in ledger.rows("given_cells", **key):
        place = {"file": row["file"], "line": row["line"]}
        line = Figure(f"{row['file']}, line {row['line']}", row["people"], details=place)
        return Figure(name, cell["people"], derived(name, cell["people"], "input", input=line).working, details)
    return Figure(name, cell["people"], details=details)
