"""Runs on a Dask cluster. Each Dask thread drives a worker process, so no solver can take Dask down."""

import queue
import secrets
import threading
from collections import Counter, deque
from collections.abc import Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from optgap.studies.processes import Endings, Job, Outcome, WorkerProcess, drain
from optgap.support.cluster import cluster_client
from optgap.support.errors import InputError

_MOST_QUEUED_RUNS = 4096
_MOST_QUEUED_BYTES = 2**28
_MOST_SUBMISSIONS = 3
_RUNS_PER_SUBMISSION = 128
_CLEAN_UP_SECONDS = 0.5

_processes: dict[int, tuple[str, WorkerProcess]] = {}
"""On a Dask worker: for each thread, the study that it served last and the process that it uses."""


def run_on_cluster(jobs: Mapping[str, Job], scheduler: str) -> Endings:
    """As `run_locally`. Dask itself repeats the runs of a worker that it loses."""
    study = secrets.token_hex(8)
    waiting = deque(jobs)
    submissions: Counter[str] = Counter()
    running: dict[Any, str] = {}
    ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
    largest_job = max(len(job.model) + len(job.solver) for job in jobs.values())
    window = max(2, min(_MOST_QUEUED_RUNS, _MOST_QUEUED_BYTES // largest_job))

    with cluster_client(scheduler) as client:
        from distributed import KilledWorker

        try:
            while waiting or running:
                for _ in range(min(len(waiting), window - len(running), _RUNS_PER_SUBMISSION)):
                    key = waiting.popleft()
                    submissions[key] += 1
                    future = client.submit(_run, study, jobs[key], pure=False)
                    future.add_done_callback(ended.put)
                    running[future] = key
                outcomes = []
                for future in drain(ended):
                    key = running.pop(future)
                    try:
                        outcomes.append((key, future.result()))
                    except KilledWorker as error:
                        if submissions[key] == _MOST_SUBMISSIONS:
                            raise InputError(f"the workers of {scheduler} keep dying: {error}") from error
                        waiting.append(key)
                yield outcomes
        finally:
            _end_processes_everywhere(client, study)


def _run(study: str, job: Job) -> Outcome:
    thread = threading.get_ident()
    last_study, process = _processes.get(thread, (None, None))
    if process is None or last_study != study:
        if process is not None:
            process.release()
        process = WorkerProcess()
        _processes[thread] = (study, process)
    return process.run(job)


def _end_processes(study: str) -> None:
    for last_study, process in list(_processes.values()):
        if last_study == study:
            process.close()


def _end_processes_everywhere(client: Any, study: str) -> None:
    """Best effort, and brief. A process that misses this ends itself after a while without work."""

    def ask() -> None:
        with suppress(Exception, CancelledError):
            client.run(_end_processes, study, on_error="ignore")

    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(_CLEAN_UP_SECONDS)
