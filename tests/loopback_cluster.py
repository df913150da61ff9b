"""A real Dask scheduler with two worker processes, all on 127.0.0.1."""

import json
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from processes_in_tests import wait_until

# The `dask` commands would also open their HTTP ports on every interface.
_SCHEDULER = """
import asyncio, sys
from distributed import Scheduler

async def serve():
    async with Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0", scheduler_file=sys.argv[1]
    ) as scheduler:
        await scheduler.finished()

asyncio.run(serve())
"""
_WORKER = """
import asyncio, sys
from distributed import Worker

async def serve():
    async with Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0",
        local_directory=".", memory_limit=0, death_timeout=60,
    ) as worker:
        await worker.finished()

asyncio.run(serve())
"""


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]

    def client(self):
        from distributed import Client

        return Client(self.address, set_as_default=False)

    def kill_a_busy_worker(self):
        """Wait until a worker is running a task, and SIGKILL it."""

        def busy_process(dask_worker):
            import os

            return os.getpid() if dask_worker.state.executing_count else None

        with self.client() as client:
            pid = wait_until(lambda: next(filter(None, client.run(busy_process).values()), None))
        (victim,) = [worker for worker in self.workers if worker.pid == pid]
        victim.kill()
        victim.wait()


@contextmanager
def loopback_cluster(folder: Path):
    """The cluster works in `folder`, where it also leaves its log."""
    folder.mkdir(exist_ok=True)
    announcement = folder / "scheduler.json"
    started = []

    def start(program, argument):
        with (folder / "dask.log").open("a") as log:
            command = [sys.executable, "-c", program, argument]
            started.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        return started[-1]

    try:
        scheduler = start(_SCHEDULER, announcement)
        wait_until(lambda: announcement.exists() and announcement.read_text().rstrip().endswith("\n}"))
        address = json.loads(announcement.read_text())["address"]
        cluster = Cluster(address, scheduler, [start(_WORKER, address) for _ in range(2)])
        with cluster.client() as client:
            client.wait_for_workers(2, timeout=120)
        yield cluster
    finally:
        for process in started:
            process.kill()
            process.wait()
