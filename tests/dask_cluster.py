"""A Dask scheduler and two workers, each a process of its own on loopback, and tasks that they can import."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from distributed import Client

QUIETLY = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


class Cluster:
    def __init__(self, folder):
        self._folder, self._started = folder, []

    def __enter__(self):
        file = self._folder / "scheduler.json"
        try:
            self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
            options = "--scheduler-file", file, "--nthreads", "1", "--no-nanny", "--local-directory", self._folder
            self.workers = [self._start("worker", *options) for _ in range(2)]
            while not (file.exists() and file.read_text().rstrip().endswith("}")):
                assert self.scheduler.poll() is None, "The scheduler did not start."
                time.sleep(0.1)
            self.address = json.loads(file.read_text())["address"]
            with Client(self.address, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=120)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        for process in self._started:
            process.kill()
            process.wait()

    def _start(self, part, *options):
        path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
        command = [sys.executable, "-m", f"distributed.cli.dask_{part}", *QUIETLY, *options]
        self._started.append(
            subprocess.Popen(command, env=os.environ | {"PYTHONPATH": path}, stderr=subprocess.DEVNULL)
        )
        return self._started[-1]


def sent_once(shared, number):
    """The process that ran the task, and a mark that its copy of the inputs keeps from task to task."""
    if shared[-1:] == [3] or shared[-1][0] != os.getpid():
        shared.append((os.getpid(), number))
    time.sleep(0.05)
    return shared[-1]


def die(shared, number):
    os.kill(os.getpid(), signal.SIGKILL)
