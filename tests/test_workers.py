"""Tasks on local processes, and on a real Dask scheduler with two worker processes on loopback."""

import operator
import os
import signal
import socket
import subprocess
import sys

import pytest
from dask_cluster import Cluster, die, sent_once

import popaccounts
from popaccounts import cluster as cluster_module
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
