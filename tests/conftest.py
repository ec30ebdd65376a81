import os
import shutil
import signal
import sys
from itertools import count
from pathlib import Path

import postgres_server
import pytest
from hypothesis import HealthCheck, Phase, settings
from support import Memory, Result, Workspace

import popaccounts
from popaccounts.cli.main import run_command

# Shrinking a failure would take hundreds of database runs.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")

_databases = count()


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """The tests leave the user's cache alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POPACCOUNTS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_studies():
    root = os.environ.get("POPACCOUNTS_TEST_DATA")
    if not root:
        why = "POPACCOUNTS_TEST_DATA is not set; the real studies cannot be redistributed"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(why)
    return Path(root) / "data"


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    """Its folder is common to all the processes of one session, and also holds the shared runs."""
    own = tmp_path_factory.getbasetemp()
    folder = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "shared"
    folder.mkdir(exist_ok=True)
    popaccounts.db_upgrade(db=own / "empty.duckdb")
    return (own / "empty.duckdb").replace(folder / "empty.duckdb")


@pytest.fixture(scope="session")
def postgres_url():
    if postgres_server.programs() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PostgreSQL's server or psycopg is not installed")
    with postgres_server.server() as url:
        yield url


@pytest.fixture
def postgres(postgres_url):
    """The URL of a new, empty database."""
    import psycopg

    name = f"test_{next(_databases)}"
    with psycopg.connect(f"{postgres_url}/postgres", autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    return f"{postgres_url}/{name}"


@pytest.fixture
def work(tmp_path, empty_database):
    shutil.copy(empty_database, tmp_path / "accounts.duckdb")
    return Workspace(tmp_path, empty_database.parent)


@pytest.fixture
def memory(tmp_path):
    return Memory(tmp_path)


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs the command in the test's folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("POPACCOUNTS_DB", raising=False)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["popaccounts", *map(str, arguments)])
        on_ctrl_c = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as stop:
            run_command()
        signal.signal(signal.SIGINT, on_ctrl_c)
        return Result(stop.value.code, *capsys.readouterr())

    return invoke
