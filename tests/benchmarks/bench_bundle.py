"""The bundle method: its time on set E1 and maxG32, and how time and memory fall with the ranks."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import Bench, Measured, table

BUNDLE = ("-method", "bundle")


def quickest(bench: Bench, *arguments: object, ranks: int) -> Measured:
    return min((bench.specopt(*arguments, ranks=ranks) for _ in range(2)), key=lambda measured: measured.seconds)


def time_rows(bench: Bench) -> Iterator[list[object]]:
    for order, ranks in ((800, 2), (2000, 1), (2000, 2)):
        done = quickest(bench, "ncm", *bench.generate("e1", order), *BUNDLE, "-o", "answer.npy", ranks=ranks)
        report, units = done.report, done.seconds / bench.eigendecomposition_seconds
        yield [order, ranks, report["status"], report["iterations"], report["seconds"], done.seconds, units]


def memory_rows(bench: Bench) -> Iterator[list[object]]:
    arguments = ("ncm", *bench.generate("e1", 3000), *BUNDLE, "-o", "answer.npy")
    peaks = {ranks: bench.specopt(*arguments, ranks=ranks).megabytes for ranks in (1, 4)}
    for ranks, megabytes in peaks.items():
        yield [ranks, megabytes, megabytes / peaks[1]]


def run(bench: Bench) -> None:
    header = ["Order", "Ranks", "Status", "Iterations", "Solve, s", "Process, s", "Eigendecompositions"]
    table(f"Bundle on E1 (one eigendecomposition: {bench.eigendecomposition_seconds:.2f} s)", header, time_rows(bench))
    table("Bundle on E1 at order 3000, memory", ["Ranks", "Largest rank, MB", "Of one rank"], memory_rows(bench))
    problem, csdp = bench.data_file("sdplib/maxG32.dat-s"), bench.peer("csdp")
    if problem and csdp:
        ours = bench.specopt("solve", problem, *BUNDLE, "-tol", "1e-5")
        theirs = bench.measure([csdp, problem], threads=2)
        row = [
            ours.report["status"],
            ours.report["iterations"],
            ours.seconds,
            theirs.seconds,
            ours.seconds / theirs.seconds,
        ]
        table("Bundle on maxG32 to 1e-5, on two cores", ["Status", "Iterations", "s", "CSDP, s", "Ratio"], [row])
