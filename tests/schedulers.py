"""A real Dask scheduler and its workers, as processes on 127.0.0.1."""

import socket
import subprocess
import sys
from contextlib import ExitStack

from tests.waiting import wait_until

_LOCAL = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]


class Scheduler(ExitStack):
    def __init__(self, folder):
        super().__init__()
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self._port = probe.getsockname()[1]
        self.address, self._folder = f"tcp://127.0.0.1:{self._port}", folder

    def start(self):
        ready = self._folder / "scheduler.json"
        ready.unlink(missing_ok=True)
        self.process = self._dask("scheduler", "--port", self._port, "--scheduler-file", ready)
        wait_until(ready.exists, self.process)

    def start_worker(self):
        options = ("--nthreads", 1, "--no-nanny", "--local-directory", self._folder)
        return self._dask("worker", self.address, *options)

    def _dask(self, *arguments):
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *map(str, arguments), *_LOCAL], cwd=self._folder
        )
        self.callback(process.wait)
        self.callback(process.kill)
        return process
