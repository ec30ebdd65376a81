"""Finds the cell that a user asks about, and explains it.

A user names a cell by labels, such as regions and a period. This module turns them into the stored numbers, and
says what the choices are when a label is wrong or missing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from popaccounts.audit.explanation.cell_rules import CELL_RULES
from popaccounts.audit.explanation.closure_rules import CLOSURE_RULES
from popaccounts.audit.explanation.figures import CELL_KEY, Figures
from popaccounts.audit.explanation.fitted_rules import FITTED_RULES
from popaccounts.audit.explanation.given import given_cell
from popaccounts.audit.explanation.known_rules import KNOWN_RULES
from popaccounts.audit.explanation.ledger import Ledger, Row, having
from popaccounts.audit.explanation.life_table_rules import Interval
from popaccounts.audit.explanation.past_rules import PAST_RULES
from popaccounts.audit.explanation.pool_rules import POOL_RULES
from popaccounts.audit.explanation.reliability_rules import RELIABILITY_RULES
from popaccounts.audit.explanation.tree import Figure, expand, total
from popaccounts.audit.recomputing import Recomputed
from popaccounts.errors import InputError, some, suggest
from popaccounts.model.ages import BORN, NO_AGE, Age
from popaccounts.model.codes import EXTERNAL, FinalState, Method
from popaccounts.model.equations import BY_HAZARDS, EQUATIONS
from popaccounts.reading.labels import LabelError
from popaccounts.study.region_names import region_code


@dataclass(frozen=True)
class CellRequest:
    """The labels of a cell, as a user gives them. Period, sex and cohort may be None where a run has only one."""

    origin: str
    destination: str
    final_state: str
    period: str | None = None
    sex: str | None = None
    cohort: str | None = None
    initial_state: str | None = None
    final_age: str | None = None


def explain_cell(
    connection: sa.Connection,
    run: Row,
    request: CellRequest,
    depth: int,
    path: Sequence[str] = (),
    recomputed: Recomputed | None = None,
) -> dict[str, Any]:
    """Takes a row of the table `runs` and a request, and returns the cell's explanation as plain data.

    That is the tree of figures, opened `depth` levels deep, with the cell's value in each iteration, any standard
    error, and any findings about its regions. With a `path` of symbols, the tree starts at the figure they lead to.
    `recomputed` keeps any periods that have to be computed again.
    """
    if run["model"] == "life_table":
        return _explain_chance(Ledger(connection, run), request, depth)
    ledger, is_given = Ledger(connection, run, recomputed), run["model"] == "given"
    figures = Figures(
        ledger, CELL_RULES, KNOWN_RULES | PAST_RULES | POOL_RULES | FITTED_RULES | RELIABILITY_RULES | CLOSURE_RULES
    )
    account = _account(ledger, request)
    states = {state.label: int(state) for state in ledger.initial_states(account)}
    key = {
        "initial_state_id": chosen("initial state", request.initial_state or next(iter(states)), states),
        "origin_no": zone_named(ledger, "--origin", request.origin),
        "final_state_id": chosen("final state", request.final_state, {state.label: int(state) for state in FinalState}),
        "destination_no": zone_named(ledger, "--destination", request.destination),
    }

    def asked(rows: list[Row]) -> list[Row]:
        ages = (row["final_age_id"] or ledger.accounts[account]["final_age_id"] for row in rows)
        return [row for row, age in zip(rows, ages, strict=True) if request.final_age in (None, str(Age.from_id(age)))]

    if is_given:
        cells = asked(ledger.rows("cells", account_no=account, **key))
    else:
        cells = asked(ledger.cells(account, ledger.last_iteration(account), **key))
    whole = dict.fromkeys(CELL_KEY, NO_AGE) | key | {"account_no": account}
    root = total(ledger.cell_name(whole), (given_cell(ledger, c) if is_given else figures.cell(c) for c in cells))
    if not cells:
        root = Figure(ledger.cell_name(whole), 0.0, details=_why_empty(ledger, whole))
    about: dict[str, Any] = {"run_id": run["run_id"], "notation": ledger.notation(whole)}
    if len(cells) == 1:
        method = EQUATIONS[Method(cells[0]["method_id"])]
        if cells[0]["method_id"] == Method.MIGRANT_DEATHS:
            fitted = ledger.rows("hazards", account_no=account, iteration=ledger.last_iteration(account, "model"))
            if having(fitted, initial_state_id=key["initial_state_id"]):
                method = method._replace(equation=BY_HAZARDS)
        about |= {"description": method.description, "method_equation": method.equation}
        for row in ledger.rows("cell_intervals", account_no=account, **key):
            about |= {name: row[name] for name in ("standard_error", "low_80", "high_80")}

    history = asked(ledger.history(account, **key))
    about["history"] = [
        {"iteration": kept["iteration"], "stage": kept["stage"]}
        | {"people": sum(row["people"] for row in having(history, iteration=kept["iteration"]))}
        for kept in sorted(ledger.rows("kept_iterations", account_no=account), key=lambda row: row["iteration"])
    ]
    about["findings"] = [
        {"kind": row["kind"], "region": ledger.zones.get(row["region_no"]), "message": row["message"]}
        for row in ledger.rows("findings", start_year=ledger.accounts[account]["start_year"])
        if row["account_no"] in (None, account) and row["region_no"] in (None, key["origin_no"], key["destination_no"])
    ]
    for symbol in path:
        working = root.working() if root.working else None
        if working is None or symbol not in working.operands:
            raise InputError(f"The working of '{root.name}' has no '{symbol}'.")
        root = working.operands[symbol]
    return about | expand(root, depth)


def _explain_chance(ledger: Ledger, request: CellRequest, depth: int) -> dict[str, Any]:
    """A run of life tables alone has no cells. In their place stand the chances of each age group, for one person."""
    account = _account(ledger, request)
    ends = {"--origin": request.origin, "--destination": request.destination}
    origin, destination = (zone_named(ledger, flag, text) for flag, text in ends.items())
    if min(origin, destination) <= EXTERNAL:
        raise InputError("A life table has only the study's regions. Give two of them as --origin and --destination.")
    died = chosen("final state", request.final_state, {state.label: int(state) for state in FinalState})
    age = Age.from_id(ledger.accounts[account]["cohort_id"])
    root = Interval(ledger, account, age).chance(origin, destination, bool(died))
    findings = [
        {"kind": row["kind"], "region": ledger.zones.get(row["region_no"]), "message": row["message"]}
        for row in ledger.rows("findings", account_no=account)
        if row["region_no"] in (None, origin, destination)
    ]
    notation = f"{'pq'[died]}[{ledger.zones[origin]}, {ledger.zones[destination]}]"
    about = {"run_id": ledger.run["run_id"], "notation": notation, "history": [], "findings": findings}
    return about | expand(root, depth)


def _why_empty(ledger: Ledger, cell: Row) -> dict[str, Any]:
    """Returns the details of a cell that is not stored: a description, and the place of any bar on it."""
    route = {name: cell[name] for name in ("account_no", "initial_state_id", "origin_no", "destination_no")}
    for bar in ledger.rows("barred_routes", **route) if ledger.rows("run_states") else ():
        description = f"This move is barred by {bar['file']}, line {bar['line']}, so the cell is kept at zero."
        return {"description": description, "file": bar["file"], "line": bar["line"]}
    if cell["initial_state_id"] and cell["origin_no"] > EXTERNAL and ledger.born_into not in (None, cell["origin_no"]):
        state = ledger.places[ledger.born_into]
        return {"description": f"Nobody is in this cell: by states.born_into, every newborn starts as {state}."}
    return {"description": "Nobody is in this cell, so it is not stored."}


def _account(ledger: Ledger, request: CellRequest) -> int:
    """Returns the number of the account that is asked for. A label may be left out where the run has only one."""
    accounts = sorted(ledger.accounts.values(), key=lambda row: row["account_no"])
    # Infants have a cohort of their own, except in all-ages accounts.
    asks_for_born_cohort = request.initial_state == "born" and having(accounts, cohort_id=BORN.id)
    cohort = request.cohort or ("born" if asks_for_born_cohort else None)
    lacking = []
    for name, label in (("period", request.period), ("sex", request.sex), ("cohort", cohort)):
        labels = {row[name]: 0 for row in accounts}
        if label is not None:
            chosen(name, label, labels)
            accounts = having(accounts, **{name: label})
        elif len(labels) > 1:
            lacking.append(f"--{name} ({some(labels, 25)})")
    if lacking:
        raise InputError(f"Say which account with {' and '.join(lacking)}.")
    return accounts[0]["account_no"]


def zone_named(ledger: Ledger, flag: str, text: str) -> int:
    """Returns the number of the zone with this code or name."""
    try:
        code = region_code(text, ledger.names)
    except LabelError as error:
        raise InputError(f"{flag}: {error.message} {error.remedy}") from None
    return next(zone for zone, own in ledger.zones.items() if own == code)


def chosen(what: str, label: str, choices: dict[str, int]) -> int:
    """Returns the number of a label among the `choices`. `what` names their kind, for the message if it is not one."""
    if label not in choices:
        raise InputError(f"There is no {what} '{label}' here. {suggest(label, choices)}There are {some(choices, 12)}.")
    return choices[label]
