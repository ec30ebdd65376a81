import shutil

import pytest
from support import SEEDS, Workspace, read_table

from popaccounts.store import public_views

CODES = {"EA": "01001", "SE": "01002", "RB": "01003"}
NAMES = {"01001": "=1+1", "01002": "<r>Zoë & co</r>", "01003": "@home"}


@pytest.fixture(scope="session")
def two_runs(tmp_path_factory, empty_database):
    """Run 1 has awkward codes and names. Run 2 has several periods."""
    work = Workspace(tmp_path_factory.mktemp("copies"))
    shutil.copy(empty_database, work.db)
    tables = {
        path.stem: [{name: CODES.get(value, value) for name, value in row.items()} for row in read_table(path)]
        for path in (SEEDS / "east_anglia").glob("*.csv")
    }
    tables["regions"] = [row | {"name": NAMES[row["region"]]} for row in tables["regions"]]
    work.run(work.study(like="east_anglia", **tables))
    work.run(work.study(like="starter"), {"projection.periods": 1})
    return work.db


@pytest.fixture
def done(work, two_runs, monkeypatch):
    """Only a few views are copied, as each takes time. `monkeypatch.undo()` brings back the rest."""
    views = ["v_cells", "v_components_of_growth", "v_inputs", "v_methods", "v_populations", "v_runs"]
    monkeypatch.setattr(public_views, "definitions", lambda: views)
    shutil.copy(two_runs, work.db)
    return work
