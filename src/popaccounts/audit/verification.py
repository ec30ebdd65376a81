"""Checks a stored run at three levels.

SQL works the figures out again with none of the model's code, so it would find a fault of the model. What SQL cannot
work out is held to the model, run again from the stored study. Checksums hold every stored value to what was written,
including those that nothing can work out, such as names and inputs.
"""

from importlib.metadata import version
from typing import Any

import sqlalchemy as sa

from popaccounts.audit.alongside import alongside
from popaccounts.audit.checksum_checks import Written
from popaccounts.audit.model_checks import lookup_check, model_checks
from popaccounts.audit.outcomes import Check, Verification
from popaccounts.audit.sql_checks import WHOLE_RUN, Scope, sql_checks, sql_limits
from popaccounts.audit.summed_checks import COMPUTED_AGAIN, ONLY_CHECKSUMS, SummedChecks, merged
from popaccounts.store.bulk import fetch_rows
from popaccounts.store.runs import summed_accounts

NO_CHECKSUMS = (
    "This run was made before runs had checksums, so a change to its settings, names or notes would not be noticed."
)
NOT_HELD = "The run is not held to the model, as {}. Its plan's shares and factors are trusted."


def verify_run(connection: sa.Connection, for_sql: sa.Connection, run: dict[str, Any]) -> Verification:
    """Run every check on a run, given as its row of `runs`. It needs no right but to read.

    `for_sql` is a second connection to the same database, on which the checks in SQL run beside the others.
    """
    run_id, summed = run["run_id"], summed_accounts(connection, run["run_id"])
    scope = Scope.stored_before(min(accounts.start for accounts in summed.values())) if summed else WHOLE_RUN
    (counts,) = fetch_rows(connection, "SELECT count(*) AS cells FROM cells WHERE run_id = :run", run=run_id)
    cells, by_sql = counts["cells"], list[Check]()
    with alongside(for_sql, lambda: by_sql.extend(sql_checks(for_sql, run_id, scope))) as in_sql:
        written = Written(connection, run)
        by_checksum = written.checks()

        obstacle = _why_not_the_model(run, written)
        by_model, not_repeated = ([], []) if obstacle else model_checks(connection, run)
        by_model.append(lookup_check(connection))
        limits = [NO_CHECKSUMS] * written.is_too_old + written.limits() + not_repeated
        if obstacle:
            limits.append(NOT_HELD.format(obstacle))

        of_summed: list[Check] = []
        if summed:
            limits.append(ONLY_CHECKSUMS if obstacle else COMPUTED_AGAIN)
            if not obstacle:
                again = SummedChecks(connection, run, summed)
                of_summed = list(again)
                cells += again.cells

        try:
            limits += sql_limits(connection, run_id, held_to_model=not obstacle)
            in_sql.result()
        except sa.exc.DBAPIError:
            # An altered value can be one that SQL cannot work with. What was altered matters more than that error.
            if not any(check.failed for check in by_checksum):
                raise
            limits.append("The checks in SQL could not be finished on the altered tables.")
    return Verification(run_id, cells, merged(by_sql + of_summed + by_model + by_checksum), limits)


def _why_not_the_model(run: dict[str, Any], written: Written) -> str | None:
    if written.altered & {"runs", *(table.name for table in written.study.tables)}:
        return "its study or its settings have been altered"
    if written.is_too_old:
        return "an earlier popaccounts made it"
    if run["version"] != (installed := version("popaccounts")):
        return f"popaccounts {run['version']} made it, and this is {installed}"
    return None
