"""The time to read and to write a dense matrix in each format."""

from __future__ import annotations

from collections.abc import Iterator

from benchmarks.harness import Bench, table


def rows(bench: Bench) -> Iterator[list[object]]:
    paths = [bench.folder / f"order-2000.{extension}" for extension in ("npy", "petsc", "csv", "mtx")]
    for path in paths:
        bench.program("bin/specopt", "generate", "e3", 2000, "-o", path)
    bank = bench.data_file("correlation/bccd16.csv")
    for path in [*paths, *([bank] if bank else [])]:
        runs = [bench.program("benchmarks/matrix_files", path, f"copy-{path.name}", ranks=ranks) for ranks in (1, 2)]
        one, two = ([float(word) for word in measured.text.split()[-2:]] for measured in runs)
        yield [path.name, one[0], two[0], one[1], two[1]]


def run(bench: Bench) -> None:
    table("Matrix files, in seconds", ["file", "read, 1 rank", "read, 2", "write, 1 rank", "write, 2"], rows(bench))
