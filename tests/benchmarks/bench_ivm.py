"""ivm on the location problem as its constraints multiply, and beside Clarabel."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import PEER_PYTHON, Bench, Measured, table

# The paper's largest problem, and the same polyhedra with fewer faces.
POLYHEDRA, CONSTRAINTS = 1207, 3_361_256


def printed(measured: Measured) -> dict[str, str]:
    return {words[0]: words[1] for words in map(str.split, measured.text.splitlines()) if len(words) == 2}


def objective(measured: Measured) -> str:
    return f"{float(printed(measured)['objective']):.8f}" if measured.code == 0 else "failed"


def location(bench: Bench, polyhedra: int, constraints: int, *options: str, ranks: int = 2) -> Measured:
    return bench.program(
        "examples/location", "-polyhedra", polyhedra, "-constraints", constraints, *options, ranks=ranks
    )


def growth(bench: Bench) -> Iterator[list[object]]:
    sizes = [CONSTRAINTS // 8, CONSTRAINTS // 4, CONSTRAINTS // 2, CONSTRAINTS, *([4 * CONSTRAINTS] * bench.large)]
    for constraints, ranks in [*((size, 2) for size in sizes), (CONSTRAINTS, 1)]:
        measured = location(bench, POLYHEDRA, constraints, ranks=ranks)
        yield [
            constraints,
            ranks,
            printed(measured).get("iterations", ""),
            measured.seconds,
            measured.seconds / bench.eigendecomposition_seconds,
            measured.seconds / constraints * 1e6,
            measured.megabytes,
            objective(measured),
        ]


def beside_clarabel(bench: Bench) -> Iterator[list[object]]:
    script = Path(__file__).with_name("location_clarabel.py")
    for polyhedra, constraints in [(115, 86_595), (451, 365_464), *([(POLYHEDRA, CONSTRAINTS)] * bench.large)]:
        location(bench, polyhedra, constraints, "-matrix_view", "binary:a.bin", "-sides_view", "binary:b.bin")
        ours = location(bench, polyhedra, constraints)
        peer = bench.measure([PEER_PYTHON, script, "a.bin", "b.bin"], threads=2)
        said = printed(peer)
        yield [
            polyhedra,
            constraints,
            ours.seconds,
            ours.megabytes,
            objective(ours),
            float(said.get("seconds", "nan")),
            peer.megabytes,
            f"{objective(peer)} ({said.get('status', 'no answer')})",
        ]


def run(bench: Bench) -> None:
    table(
        f"The location problem with {POLYHEDRA} polyhedra",
        ["constraints", "ranks", "iterations", "seconds", "eigendecompositions", "µs a constraint", "MB", "objective"],
        growth(bench),
    )
    if not bench.has_module("clarabel, scipy"):
        print(f"\nClarabel is left out: {PEER_PYTHON} cannot import clarabel and scipy.")
        return
    table(
        "The whole process on two ranks, beside Clarabel's set-up and solve",
        ["polyhedra", "constraints", "seconds", "MB", "objective", "Clarabel: seconds", "MB", "objective"],
        beside_clarabel(bench),
    )
