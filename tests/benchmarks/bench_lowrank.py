"""The low-rank method: public problems, the growth with a graph's size, and time ratios to other solvers."""

from __future__ import annotations

import math
from collections.abc import Iterator

from benchmarks.harness import Bench, table
from benchmarks.peers import relative_error, run_peers

OPTIMA = {"maxG11": 629.16478, "qpG11": 2448.659, "maxG32": 1567.6396, "maxG55": 12869.86665}
GRAPHS = {"G1": 1e-6, "G14": 1e-6, "G55": 1e-6, "G70": 1e-6, "G81": 1e-5}


def problems(bench: Bench) -> Iterator[tuple[str, list[object]]]:
    for name in OPTIMA:
        if path := bench.data_file(f"sdplib/{name}.dat-s"):
            yield name, ["solve", path]
    for name, tolerance in GRAPHS.items():
        if path := bench.data_file(f"gset/{name}.txt"):
            yield name, ["maxcut", path, "-tol", tolerance, "-o", "cut.txt"]
    yield "E1, order 2000", ["ncm", *bench.generate("e1", 2000), "-o", "answer.npy"]


def problem_rows(bench: Bench) -> Iterator[list[object]]:
    for name, arguments in problems(bench):
        done = bench.specopt(*arguments)
        outcome = [done.report.get(field, "") for field in ("method", "status", "gap", "iterations", "cut", "seconds")]
        yield [name, *outcome, done.seconds, done.seconds / bench.eigendecomposition_seconds, done.megabytes]


def growth_rows(bench: Bench) -> Iterator[list[object]]:
    for order in (1_000, 10_000, 100_000, 1_000_000)[: 4 if bench.large else 3]:
        bench.program("bin/specopt", "generate", "graph", order, "-o", "graph.txt")
        done = bench.specopt("maxcut", "graph.txt", "-tol", 1e-3, "-o", "cut.txt")
        outcome = [done.report[field] for field in ("status", "proof", "gap", "iterations", "seconds")]
        yield [order, *outcome, done.seconds, done.megabytes, done.report["cut"] / done.report["bound"]]


def peer_rows(bench: Bench) -> Iterator[list[object]]:
    """Ratios over 1 favour specopt. Only LoRADS gets the largest problem by default: the others take minutes."""
    for name, optimum in OPTIMA.items():
        if not (path := bench.data_file(f"sdplib/{name}.dat-s")):
            continue
        ours = bench.specopt("solve", path)
        error = relative_error(ours.report["objective"], optimum)
        yield [name, "specopt", ours.seconds, 1, ours.report["seconds"], 1, error]
        names = None if bench.large else {"maxG32": ["DSDP", "LoRADS"], "maxG55": ["LoRADS"]}.get(name)
        for peer in run_peers(bench, path, optimum, names, timeout=120 if bench.large else 10):
            ratio, solve = (
                peer.seconds / ours.seconds,
                [peer.solve_seconds, peer.solve_seconds / ours.report["seconds"]],
            )
            if peer.timed_out:
                yield [name, peer.name, f"over {peer.seconds:.0f}", f"over {ratio:.0f}", "", "", ""]
            else:
                yield [name, peer.name, peer.seconds, ratio, *(["", ""] if math.isnan(solve[0]) else solve), peer.error]


def run(bench: Bench) -> None:
    outcome = ["Method", "Status", "Gap", "Iterations", "Cut", "Solve, s", "Process, s"]
    table(
        f"Low-rank problems on 2 ranks (one eigendecomposition: {bench.eigendecomposition_seconds:.2f} s)",
        ["Problem", *outcome, "Eigendecompositions", "Largest rank, MB"],
        problem_rows(bench),
    )
    outcome = ["Status", "Proof", "Gap", "Iterations", "Solve, s", "Process, s"]
    table(
        "Max-cut of a random graph of mean degree 4, to 1e-3, on 2 ranks",
        ["Vertices", *outcome, "Largest rank, MB", "Cut over bound"],
        growth_rows(bench),
    )
    if bench.data:
        header = ["Problem", "Solver", "Process, s", "Ratio", "Solve, s", "Ratio", "Error of the objective"]
        table("Sparse problems against other solvers, on 2 cores", header, peer_rows(bench))
