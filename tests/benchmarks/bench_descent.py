"""spg beside TAO's own solvers for bounds, its own work and memory, and ispg as the order grows."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import Bench, Measured, table

PROBLEMS = ("torsion1", "torsion3", "torsion5", "obstclae", "obstclbl")
SOLVERS = {
    "spg": ("-tao_type", "spg", "-tao_spg_norm", "2"),
    "spg, alternate": ("-tao_type", "spg", "-tao_spg_norm", "2", "-tao_spg_step", "alternate"),
    "blmvm": ("-tao_type", "blmvm"),
    "bqnls": ("-tao_type", "bqnls"),
    "bncg": ("-tao_type", "bncg"),
}


def columns(measured: Measured) -> dict[str, str]:
    """An example's row, by the names in its header."""
    lines = [line.split() for line in measured.text.splitlines()]
    last = next(k for k, words in enumerate(lines) if words[:1] == ["objective"])
    return dict(zip(lines[last - 2], lines[last - 1]), objective=lines[last][1])


def obstacle(bench: Bench, problem: str, grid: int, solver: str) -> Measured:
    return bench.program("examples/obstacle", "-problem", problem, "-grid", grid, *SOLVERS[solver])


def race(bench: Bench) -> Iterator[list[object]]:
    for grid in (122, 400):
        for problem in PROBLEMS if grid == 122 or bench.large else ("torsion5",):  # the peers take long on the others
            row: list[object] = [problem, grid]
            for solver in SOLVERS:
                measured = obstacle(bench, problem, grid, solver)
                result = columns(measured)
                row.append(f"{float(result['time']):.3g} ({result['IT']}{', unconverged' if measured.code else ''})")
            yield row


def own_work(bench: Bench) -> Iterator[list[object]]:
    for grid in (122, 400):
        for solver, options in SOLVERS.items():
            arguments = ("-length", grid * grid, *options)
            # The peers' iterations are slow, so they get two rounds.
            rounds = () if solver.startswith("spg") else ("-tao_max_it", 61)
            timed = bench.program("benchmarks/vector_costs", *arguments, *rounds, ranks=1)
            counted = bench.program("benchmarks/vector_costs", *arguments, "-malloc_debug", "-tao_max_it", 12, ranks=1)
            axpy, each, _ = timed.text.split()
            vectors = counted.text.split()[2]
            yield [solver, grid * grid, float(each) * 1e6, float(each) / float(axpy), int(vectors) + 3]


def least_squares(bench: Bench) -> Iterator[list[object]]:
    for order in (100, 300, 1000):
        measured = bench.program("examples/dominant_least_squares", "-order", order)
        result = columns(measured)
        objective = "unconverged" if measured.code else result["objective"]
        yield [
            order,
            result["IT"],
            result["DIT"],
            float(result["time"]),
            measured.seconds,
            measured.megabytes,
            objective,
        ]


def run(bench: Bench) -> None:
    table(
        "Seconds (iterations) to a projected gradient of 1e-5 in the 2-norm, on two ranks",
        ["problem", "grid", *SOLVERS],
        race(bench),
    )
    table(
        "The solver's own work an iteration within bounds, on one rank",
        ["solver", "length", "microseconds", "in VecAXPY calls", "vectors, with the solution and bounds"],
        own_work(bench),
    )
    table(
        "ispg on diagonally dominant least squares, on two ranks",
        ["order", "iterations", "sweeps", "solve seconds", "process seconds", "MB a rank", "objective"],
        least_squares(bench),
    )
