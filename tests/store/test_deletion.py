import pytest
from support import SEEDS

import popaccounts


def test_no_run_is_deleted_by_default(work):
    work.shared_run(SEEDS / "east_anglia")

    with pytest.raises(popaccounts.InputError, match="Name the run"):
        popaccounts.delete(None, db=work.db)
    assert work.value("SELECT status FROM v_runs") == "complete"
