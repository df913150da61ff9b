"""The command line as a process: its streams, signals and surroundings."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import optgap
from processes_in_tests import OPTGAP, PATIENCE_SECONDS, run_optgap, strict_loads, wait_until

NOISY = """
import ctypes, os, pathlib, time
print("loading")

def solver(objective, lower, upper, rng, stall=False):
    print("python")
    os.write(1, b"descriptor")
    ctypes.CDLL(None).puts(b"buffered in C")
    objective(lower)
    if stall:
        pathlib.Path("stalled").touch()
        time.sleep(1000)

def compiling(objective, lower, upper, rng):
    from numba.core.compiler_lock import global_compiler_lock

    @global_compiler_lock
    def deaf():
        while True:
            try:
                pathlib.Path("stalled").touch()
                time.sleep(1000)
            except KeyboardInterrupt:
                pass

    deaf()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("noisy.py").write_text(NOISY)


def interrupted(command, ready=lambda: Path("stalled").exists()):
    """The JSON of a command that gets Ctrl-C, as a terminal sends it, once it is ready."""
    with subprocess.Popen(
        [*OPTGAP, *command.split(), "--json"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: process.poll() is not None or ready())
            os.killpg(process.pid, signal.SIGINT)
            stdout, stderr = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in stderr, stderr
    return strict_loads(stdout)


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *OPTGAP[1:], "--help"], capture_output=True, text=True
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert (done.returncode, "reproduce" in done.stdout, "typer" in loaded) == (0, True, True)
    assert not loaded & {"numpy", "pandas", "numba", "scipy", "mpmath", "matplotlib"}


def test_version_and_errors_as_json():
    assert run_optgap("--version").stdout == f"optgap {optgap.__version__}\n"
    done = run_optgap("solve", "--no-such-flag", "--json")
    assert done.returncode == 2
    assert "--no-such-flag" in strict_loads(done.stdout)["error"]


def test_what_a_solver_prints_stays_out_of_the_json():
    done = run_optgap("solve", "radar:2", "--solver", "noisy.py:solver", "--json")
    assert strict_loads(done.stdout)["value"] == pytest.approx(2.0)
    assert all(word in done.stderr for word in ("loading", "python", "descriptor", "buffered in C"))


@pytest.mark.parametrize("arguments", [["--version"], ["--version", "--json"], ["--help"]])
def test_a_closed_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*OPTGAP, *arguments], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


def test_ctrl_c_gives_the_best_so_far():
    result = interrupted("solve radar:2 --solver noisy.py:solver[stall=true]")
    assert (result["status"], result["x"]) == ("interrupted", [0.0, 0.0])


def test_ctrl_c_does_not_wait_for_the_compiler():
    assert interrupted("solve radar:2 --solver noisy.py:compiling")["status"] == "interrupted"


def test_ctrl_c_in_a_study_gives_the_runs_that_had_ended():
    from optgap.studies.study import load_study

    document = interrupted(
        "compare radar:2 --solver noisy.py:solver[stall=false|true] --seeds 2 --workers 1 --out study",
        ready=lambda: Path("stalled").exists() and len(load_study("study").runs) == 2,
    )
    assert (document["status"], len(document["runs"])) == ("interrupted", 2)


def test_a_read_only_installation_with_no_writable_home(tmp_path):
    # Root ignores permissions, unless the child gives that right up.
    bound_by_permissions = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] * (
        os.geteuid() == 0
    )
    site = tmp_path / "site"
    shutil.copytree(
        Path(optgap.__file__).parent, site / "optgap", ignore=shutil.ignore_patterns("__pycache__")
    )
    folders = [site, *(path for path in site.rglob("*") if path.is_dir())]
    environment = {
        "PATH": os.environ["PATH"],
        "HOME": str(site),
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
    }

    def run(*command):
        return subprocess.run(
            [*bound_by_permissions, *command], env=environment, capture_output=True, text=True
        )

    if bound_by_permissions and (not shutil.which("setpriv") or run("true").returncode):
        pytest.skip("root cannot give up its rights here")
    try:
        for path in folders:
            path.chmod(0o555)
        assert run("touch", site / "probe").returncode != 0
        done = run(*OPTGAP, *["compare", "radar:2", "--solver", "monte-carlo", "--seeds", "1", "--json"])
    finally:
        for path in folders:
            path.chmod(0o755)
    assert done.returncode == 0, done.stderr
    assert "Compiling" in done.stderr
    assert strict_loads(done.stdout)["runs"][0]["value"] < 0.5
