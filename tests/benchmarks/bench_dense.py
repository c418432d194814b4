"""Nearest correlation matrices of high rank: the targets, the growth with the order, and two peers."""

from __future__ import annotations

import math
from collections.abc import Iterator

from benchmarks.harness import PEER_PYTHON, Bench, table

PEER_SECONDS = 60
# Each peer runs at its own default tolerance, and is timed around its call alone.
PEERS = {
    "statsmodels": """
from statsmodels.stats.correlation_tools import corr_nearest
start = time.perf_counter()
answer = corr_nearest(target)
""",
    "scs": """
import scs
from scipy import sparse
order = len(target)
rows, columns = numpy.triu_indices(order)
free = numpy.flatnonzero(rows != columns)
size = len(free)
data = {
    "P": 2 * sparse.identity(size, format="csc"),
    "c": -2 * target[rows, columns][free],
    "A": sparse.csc_matrix((numpy.full(size, -(2**0.5)), (free, numpy.arange(size))), shape=(len(rows), size)),
    "b": (rows == columns).astype(float),
}
start = time.perf_counter()
entries = scs.SCS(data, {"s": [order]}, verbose=False).solve()["x"]
answer = numpy.eye(order)
answer[rows[free], columns[free]] = answer[columns[free], rows[free]] = entries
""",
}
BEFORE = "import sys, time, numpy\ntarget = numpy.load(sys.argv[1])\n"
AFTER = """
seconds = time.perf_counter() - start
print(seconds, ((answer - target) ** 2).sum() / 2, numpy.linalg.eigvalsh(answer)[0])
"""


# Correlations from 20 factors, with those of 6 variables overwritten as in a stress test: few eigenvalues are negative.
STRESSED = """
import sys, numpy
order = int(sys.argv[1])
loadings = numpy.random.default_rng(1).standard_normal((order, 20))
loadings *= 0.8 / numpy.linalg.norm(loadings, axis=1, keepdims=True)
matrix = loadings @ loadings.T
matrix[:6, :6] = -0.5
numpy.fill_diagonal(matrix, 1)
numpy.save("stressed.npy", matrix)
"""


def target_problems(bench: Bench) -> Iterator[tuple[str, list[str], float]]:
    if bank := bench.data_file("correlation/bccd16.csv"):
        yield "bank matrix, 3250", [str(bank)], 4.5
    yield "E2, 800", bench.generate("e2", 800), 1
    yield "E3, 2000", bench.generate("e3", 2000), 10
    yield "E3 with the weights of E2, 2000", bench.generate("e3", 2000) + bench.generate("e2", 2000)[1:], 30


def targets(bench: Bench) -> Iterator[list[object]]:
    for name, arguments, limit in target_problems(bench):
        run = bench.specopt("ncm", *arguments, "-o", "answer.npy")
        cost = run.seconds / bench.eigendecomposition_seconds
        yield [name, run.report.get("status"), run.report.get("iterations"), run.seconds, cost, limit]


def growing_problems(bench: Bench) -> Iterator[tuple[str, int, list[str]]]:
    for order in (500, 1000, 2000):
        yield "E3", order, bench.generate("e3", order)
    for order in (1250, 2500, 5000, 10000)[: 4 if bench.large else 2]:
        if bench.measure([PEER_PYTHON, "-c", STRESSED, order]).code == 0:
            yield "stressed", order, ["stressed.npy"]


def growth(bench: Bench) -> Iterator[list[object]]:
    for name, order, arguments in growing_problems(bench):
        run = bench.specopt("ncm", *arguments, "-o", "answer.npy")
        yield [name, order, *(run.report.get(field) for field in ("status", "iterations")), run.seconds, run.megabytes]


def race(bench: Bench) -> Iterator[list[object]]:
    peers = [peer for peer in PEERS if bench.has_module(peer)]
    for order in (100, 200, 500, 1000) if bench.large else (100, 200):
        arguments = bench.generate("e3", order)
        optimum = bench.specopt("ncm", *arguments, "-tol", 1e-10).report["objective"]
        ours = bench.specopt("ncm", *arguments).report
        results = {"specopt": [ours["seconds"], ours["objective"], ours["least_eigenvalue_after"]]}
        for peer in peers:
            command = [PEER_PYTHON, "-W", "ignore", "-c", BEFORE + PEERS[peer] + AFTER, *arguments]
            run = bench.measure(command, threads=2, timeout=PEER_SECONDS)
            words = run.text.split()[-3:] if run.code == 0 else ["nan"] * 3
            results[peer] = list(map(float, words))
        for name, (seconds, objective, least) in results.items():
            if math.isnan(seconds):
                yield [order, name, f"no answer in {PEER_SECONDS}", "", "", ""]
            else:
                yield [order, name, seconds, seconds / ours["seconds"], abs(objective / optimum - 1), least]


def run(bench: Bench) -> None:
    table(
        "Nearest correlation matrices on two ranks",
        ["problem", "status", "iterations", "seconds", "eigendecompositions of order 2000", "target"],
        targets(bench),
    )
    table("As the order grows", ["problem", "order", "status", "iterations", "seconds", "MB a rank"], growth(bench))
    table(
        "E3 beside peers, on two cores, without start-up",
        ["order", "solver", "seconds", "over specopt's", "relative error of the objective", "least eigenvalue"],
        race(bench),
    )
