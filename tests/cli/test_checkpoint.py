import json
import os
import random
import signal
import subprocess
import time

from support.cycle import write_cycle
from support.launch import on_ranks
from support.running import running, saved_iterations

SOLVE = ["solve", "cycle.dat-s", "-method", "lowrank", "-quiet"]


@on_ranks(3)
def test_restart_on_other_ranks(launcher):
    optimum = write_cycle(launcher.folder / "cycle.dat-s", 101)
    write_cycle(launcher.folder / "other.dat-s", 103)
    whole = launcher.report(*SOLVE, ranks=1)["iterations"]
    launcher.report(*SOLVE, "-max_it", whole // 2, "-checkpoint", "state", code=4)
    message = launcher.refusal("solve", "other.dat-s", "-restart", "state", ranks=1)
    assert "state: the checkpoint belongs to another problem" in message
    rest = launcher.report("solve", "cycle.dat-s", "-restart", "state", "-checkpoint", "state", ranks=2)
    assert rest["method"] == "lowrank" and abs(rest["objective"] - optimum) < 3e-6 * optimum
    assert rest["earlier_iterations"] == whole // 2 and rest["iterations"] < whole
    assert saved_iterations(launcher.folder / "state") == whole // 2 + rest["iterations"]


def test_a_killed_rank_loses_nothing(launcher):
    optimum = write_cycle(launcher.folder / "cycle.dat-s", 401)
    earlier = launcher.folder / "answer.sol"
    earlier.write_text("an earlier answer")
    draws, restart, progress = random.Random(8), [], [0]
    for _ in range(4):
        with running(launcher, *SOLVE, "-tol", "1e-15", "-o", earlier, *restart) as (mpirun, ranks):
            time.sleep(draws.uniform(0, 0.05))
            os.kill(draws.choice(ranks), signal.SIGKILL)
            assert mpirun.wait(timeout=120) not in (0, 4)
        progress.append(saved_iterations(launcher.folder / "state"))
        assert progress[-1] > progress[-2]
        restart = ["-restart", "state"]
        # mpirun ends the other rank with SIGTERM, and alone it can finish no file.
        assert earlier.read_text() == "an earlier answer"
    report = launcher.report(*SOLVE, *restart, "-tol", "1e-4", ranks=1)
    assert report["earlier_iterations"] == progress[-1] and abs(report["objective"] - optimum) < 3e-4 * optimum


@on_ranks(1)
def test_a_save_that_fails_costs_nothing_else(launcher):
    """A limit on the size of files stands for the full disk, which tests/cluster fills in earnest."""

    def run_short_of_room(*arguments):
        program = ["prlimit", "--fsize=2000", launcher.build / "bin/specopt", *SOLVE, "-report", "report.json"]
        options = {"cwd": launcher.folder, "env": launcher.environment(), "capture_output": True, "text": True}
        done = subprocess.run([*program, "-restart", "state", "-checkpoint", "state", *arguments], **options)
        assert state.read_bytes() == good and not list(launcher.folder.glob(".*"))
        assert done.stderr.count("warning: no new checkpoint: state: cannot be written") == 1, done.stderr
        return done, json.loads((launcher.folder / "report.json").read_text())

    write_cycle(launcher.folder / "cycle.dat-s", 101)
    launcher.report(*SOLVE, "-max_it", 3, "-checkpoint", "state", code=4)
    state = launcher.folder / "state"
    good = state.read_bytes()
    done, report = run_short_of_room("-max_it", "5", "-checkpoint_interval", "0")
    assert done.returncode == 2 and "its state is not saved" in done.stderr and report["iterations"] == 5
    done, report = run_short_of_room()
    assert done.returncode == 0 and report["status"] == "optimal"
