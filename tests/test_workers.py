"""Tasks on local processes, and on a real Dask scheduler with two worker processes on loopback."""

import operator
import os
import signal
import socket
import subprocess
import sys
import time

import pytest
from dask_cluster import Cluster, die, sent_once
from support import SEEDS

import popaccounts
from popaccounts import cluster as cluster_module
from popaccounts.api.arguments import DrawsMade
from popaccounts.cli.output import progress
from popaccounts.errors import RunError
from popaccounts.workers import Workers

TRIPLES = {number: 3 * number for number in range(40)}


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as running:
        yield running


@pytest.mark.parametrize("processes", [None, 1, 2])
def test_every_task_is_done_once_and_counted(processes):
    counted = []
    workers = Workers(processes=processes, progress=lambda *done: counted.append(done))

    assert sorted(workers.map(operator.mul, 3, 40)) == list(TRIPLES.items())
    assert counted == [(done, 40) for done in range(41)]


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import operator\nfrom popaccounts.workers import Workers\nprint('started')\n"
        "print(sum(result for _, result in Workers(processes=2).map(operator.mul, 3, 5)))"
    )

    assert subprocess.run([sys.executable, script], capture_output=True, text=True).stdout.split() == ["started", "30"]


def test_a_killed_process_is_explained():
    with pytest.raises(RunError, match="Give fewer with --workers"):
        list(Workers(processes=2).map(die, None, 4))


def test_a_cluster_gets_the_inputs_once_and_outlives_a_worker_but_not_all(cluster, monkeypatch):
    results = [result for _, result in Workers(cluster.address).map(sent_once, [3], 40)]
    assert len({process for process, _ in results}) == len(set(results)) == 2

    found = {}
    for number, result in Workers(cluster.address).map(operator.mul, 3, 40):
        found[number] = result
        if len(found) == 10:
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
    assert found == TRIPLES

    monkeypatch.setattr(cluster_module, "WITHOUT_WORKERS", 1)
    with pytest.raises(RunError, match="has had no workers"):
        for _ in Workers(cluster.address).map(operator.mul, 3, 40):
            cluster.workers[1].kill()
    with pytest.raises(popaccounts.InputError, match="has no workers"):
        Workers(cluster.address).check()


def test_a_lost_scheduler_is_an_error_and_no_endless_wait(cluster, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE", 3)
    with pytest.raises(RunError, match="was lost"):
        for _ in Workers(cluster.address).map(operator.mul, 3, 40):
            cluster.scheduler.kill()


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}"])
def test_an_address_where_nothing_listens_is_explained(form, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(popaccounts.InputError, match="No Dask scheduler answers"):
            Workers(form.format(unused.getsockname()[1])).check()


TOWNS = SEEDS.parent / "tests" / "fixtures" / "studies" / "towns"
DRAWN = {"projection.periods": 2, "uncertainty.draws": 400, "life_table.method": "none"}
SETS = [f"--set={name}={value}" for name, value in DRAWN.items()]


def test_a_run_on_a_cluster_that_loses_a_worker_has_the_quantiles_of_one_core(cluster, work, cli):
    def kill_midway(message):
        if message == "100 of 400 draws":
            cluster.workers[0].kill()

    work.run(TOWNS, DRAWN, cluster=cluster.address, progress=kill_midway)
    assert cluster.workers[0].wait(10) == -signal.SIGKILL
    assert cli("run", TOWNS, *SETS, "--workers", 1).status == 0
    assert cli("run", TOWNS, *SETS, "--cluster", cluster.address).status == 0

    for view in ("v_population_intervals", "v_component_intervals"):
        query = f"SELECT * EXCLUDE (run_id, run_label) FROM {view} WHERE run_id = {{}} ORDER BY ALL"
        assert work.rows(query.format(1)) == work.rows(query.format(2)) == work.rows(query.format(3)) != []


def test_an_unreachable_cluster_leaves_no_run(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "PATIENCE", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        status, _, error = cli("run", TOWNS, *SETS, "--cluster", f"127.0.0.1:{unused.getsockname()[1]}")

    assert (status, "leave out --cluster" in error, list(tmp_path.iterdir())) == (2, True, [])


def test_a_terminal_shows_a_bar_of_the_draws(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with progress() as update:
        update(DrawsMade(150, 400))
        time.sleep(0.5)

    assert "━" in (shown := capsys.readouterr().err) and "150 of 400 draws" in shown
