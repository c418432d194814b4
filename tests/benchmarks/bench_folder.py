"""Every problem of a folder at default options, beside the installed peers.

FOLDER names it; else PROBLEMS/sdplib and PROBLEMS/qps are taken. TIME_LIMIT is in seconds a problem and solver.
"""

from __future__ import annotations

import math
import os
import statistics
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import PEER_PYTHON, Bench, table
from benchmarks.peers import last_number, relative_error, run_peers

LIMIT = int(os.environ.get("TIME_LIMIT", "60"))
SHIFT, AGREEMENT = 1.0, 1e-4
Answer = tuple[str, float, float]  # solver, seconds, objective


def quadratic_peers(bench: Bench, problem: Path, modules: list[str]) -> Iterator[Answer]:
    (bench.folder / "dump.txt").write_text(bench.program("benchmarks/dump_quadratic", problem, ranks=1).text)
    for module in modules:
        script = Path(__file__).with_name("quadratic_peers.py")
        text = bench.measure([PEER_PYTHON, script, module, "dump.txt"], threads=2, timeout=LIMIT).text
        yield module, last_number(text, "seconds:"), last_number(text, "objective:")


def answers(bench: Bench, problem: Path, modules: list[str]) -> list[Answer]:
    """SDPA files are timed as whole processes; the others by each solver's own clock, as the peers are libraries."""
    ours = bench.specopt("solve", problem, "-time_limit", LIMIT, timeout=2 * LIMIT)
    status = ours.report.get("status")
    if status in ("infeasible", "unbounded"):
        return []
    objective = ours.report["objective"] if status == "optimal" else math.nan
    if ".dat-s" in problem.name:
        peers = run_peers(bench, problem, 0, ("CSDP", "DSDP", "SDPA"), LIMIT)
        return [("specopt", ours.seconds, objective), *((peer.name, peer.seconds, peer.objective) for peer in peers)]
    others = [] if ".cbf" in problem.name.lower() else quadratic_peers(bench, problem, modules)
    return [("specopt", ours.report.get("total_seconds", math.nan), objective), *others]


def summarise(bench: Bench, folder: Path) -> Iterator[list[object]]:
    """A peer has solved a problem if it agrees with our certified objective or, without one, with the median."""
    modules = [module for module in ("clarabel", "osqp") if bench.has_module(module)]
    times: dict[str, dict[str, float]] = defaultdict(dict)
    for problem in sorted(folder.iterdir()):
        if not any(suffix.lower() in (".dat-s", ".qps", ".mps", ".sif", ".cbf") for suffix in problem.suffixes):
            continue
        found = answers(bench, problem, modules)
        values = [value for _, _, value in found if math.isfinite(value)] or [math.nan]
        reference = found[0][2] if found and math.isfinite(found[0][2]) else statistics.median(values)
        for solver, seconds, value in found:
            times[solver][problem.name] = seconds if relative_error(value, reference) <= AGREEMENT else math.inf
    for solver, results in times.items():
        missed = [name.split(".")[0] for name, seconds in results.items() if math.isinf(seconds)]
        mean = statistics.geometric_mean(min(seconds, LIMIT) + SHIFT for seconds in results.values()) - SHIFT
        yield [solver, f"{len(results) - len(missed)} of {len(results)}", mean, ", ".join(missed)]


def run(bench: Bench) -> None:
    given = os.environ.get("FOLDER")
    folders = [Path(given).resolve()] if given else [bench.data / name for name in ("sdplib", "qps") if bench.data]
    for folder in filter(Path.is_dir, folders):
        title = f"{folder.name}: geometric mean shifted by {SHIFT:g} s, a miss counting {LIMIT} s"
        table(title, ["Solver", "Solved", "Mean, s", "Missed"], summarise(bench, folder))
