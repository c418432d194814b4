import json
import os
import signal
import subprocess

from support.cycle import write_cycle
from support.launch import on_ranks
from support.running import rank_processes, running, saved_iterations

ENDLESS = ["solve", "cycle.dat-s", "-method", "lowrank", "-tol", "1e-15", "-quiet"]


def expect_stop(launcher, send):
    optimum = write_cycle(launcher.folder / "cycle.dat-s", 401)
    with running(launcher, *ENDLESS, "-factor", "factor.npy", "-report", "report.json") as (mpirun, ranks):
        send(mpirun, ranks)
        text = mpirun.communicate(timeout=120)[0]
    assert mpirun.returncode == 4, text
    report = json.loads((launcher.folder / "report.json").read_text())
    assert report["status"] == "interrupted" and report["primal_residual"] < 1e-12
    assert optimum / 2 < report["objective"] <= optimum <= (report["bound"] or optimum)
    assert saved_iterations(launcher.folder / "state") == report["iterations"]
    assert (launcher.folder / "factor.npy").stat().st_size > 8 * 401


@on_ranks(1)
def test_sigint_stops_with_the_best_point(launcher):
    expect_stop(launcher, lambda _, ranks: os.kill(ranks[0], signal.SIGINT))


@on_ranks(3)
def test_sigterm_to_one_rank_stops_all(launcher):
    expect_stop(launcher, lambda _, ranks: os.kill(ranks[-1], signal.SIGTERM))


def test_sigusr1_passes_through_mpirun(launcher):
    expect_stop(launcher, lambda mpirun, _: mpirun.send_signal(signal.SIGUSR1))


def test_a_signal_ends_a_read_that_never_would(launcher):
    os.mkfifo(launcher.folder / "pipe")
    (launcher.folder / "answer.sol").write_text("an earlier answer")
    command = launcher.command("bin/specopt", "solve", "pipe", "-o", "answer.sol", "-report", "report.json")
    options = {"cwd": launcher.folder, "env": launcher.environment(), "stdin": subprocess.DEVNULL}
    # The pipe opens only once the program has opened its end.
    with (
        subprocess.Popen(command, **options, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as mpirun,
        (launcher.folder / "pipe").open("w"),
    ):
        os.kill(rank_processes(mpirun.pid)[-1], signal.SIGTERM)
        text = mpirun.communicate(timeout=120)[0]
    assert mpirun.returncode == 4, text
    report = json.loads((launcher.folder / "report.json").read_text())
    assert report["status"] == "interrupted" and report["objective"] is None and report["iterations"] == 0
    assert (launcher.folder / "answer.sol").read_text() == "an earlier answer"
