"""Reading in proportion to the file, and refusals past the limits of docs/limits.md under a cap on memory."""

from __future__ import annotations

import gzip
import resource
import struct
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import Bench, Measured, table

CAP_KB = 1_000_000
Lines = Iterator[str]  # in small pieces, since a child's peak memory starts at that of this process


def sdpa(entries: int) -> Lines:
    order = entries // 5
    yield f"{order}\n1\n{order}\n{'1 ' * order}\n"
    for i in range(1, order + 1):
        yield f"{i} 1 {i} {i} 1\n" + "".join(f"0 1 {i} {(i + k * 97) % order + 1} 0.{i}\n" for k in range(4))


def mps(entries: int) -> Lines:
    count = entries // 5
    yield "NAME\nROWS\n N cost\n"
    yield from (f" L r{i}\n" for i in range(count))
    yield "COLUMNS\n"
    for j in range(count):
        yield "".join(f" x{j} r{(j + k * 97) % count} 0.{j + 1}\n" for k in range(5))
    yield "ENDATA\n"


def arrow(entries: int) -> Lines:
    """A QPS file whose Q has one full row, which is hard on the ordering of the test for convexity."""
    count = entries // 5
    yield "NAME\nROWS\n N cost\nCOLUMNS\n"
    yield from (f" x{j} cost 1\n" for j in range(count))
    yield f"QUADOBJ\n x0 x0 {count}\n"
    yield from (f" x0 x{j} 2\n x{j} x{j} 5\n" for j in range(1, count))
    yield "ENDATA\n"


def cbf(entries: int) -> Lines:
    count = entries // 5
    yield f"VER\n3\nOBJSENSE\nMIN\nVAR\n{count} 1\nL+ {count}\nCON\n{count} 1\nL- {count}\nACOORD\n{entries}\n"
    for j in range(count):
        yield "".join(f"{(j + k * 97) % count} {j} 0.{j + 1}\n" for k in range(5))


def graph(entries: int) -> Lines:
    order = entries // 5
    yield f"{order} {entries}\n"
    for i in range(1, order + 1):
        yield "".join(f"{i} {(i + k * 97) % order + 1} 1\n" for k in range(5))


def csv(entries: int) -> Lines:
    order = round((10 * entries) ** 0.5)
    return (",".join(["0.123456789"] * order) + "\n" for _ in range(order))


def market(entries: int) -> Lines:
    order = round((10 * entries) ** 0.5)
    yield f"%%MatrixMarket matrix array real symmetric\n{order} {order}\n"
    yield from ("0.123456789\n" * (order - j) for j in range(order))


def timed(bench: Bench, *command: object) -> tuple[float, Measured]:
    """Processor seconds of a refused run on one rank, start-up included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    measured = bench.measure(command)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    if measured.code != 2:
        raise RuntimeError(f"{command} ended with {measured.code}:\n{measured.text}")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, measured


def read(bench: Bench, command: str, lines: Lines) -> list[float]:
    """A second file that is no checkpoint, or no weights, ends the run once the first is read and set up."""
    path, empty = bench.folder / "input", bench.folder / "empty"
    empty.touch()
    with path.open("w") as file:
        file.writelines(lines)
    option = "-weights" if command == "ncm" else "-restart"
    seconds, measured = timed(bench, bench.build / "bin/specopt", command, path, option, empty)
    if f"{empty}:" not in measured.text:
        raise RuntimeError(measured.text)
    return [path.stat().st_size / 1e6, seconds, measured.megabytes]


def proportions(bench: Bench) -> Iterator[list[object]]:
    formats: list[tuple[str, Callable[[int], Lines]]] = [("solve", write) for write in (sdpa, mps, arrow, cbf)]
    for command, write in [*formats, ("maxcut", graph), ("ncm", csv), ("ncm", market)]:
        yield [
            write.__name__,
            *(figure for size in (200_000, 2_000_000) for figure in read(bench, command, write(size))),
        ]


def bomb(start: bytes, unit: bytes) -> bytes:
    """Unpacks to 8 GB."""
    return gzip.compress(start) + gzip.compress(unit * (8_000_000 // len(unit))) * 1000


def excesses() -> Iterator[tuple[str, str, bytes]]:
    banner = b"%%MatrixMarket matrix coordinate real symmetric\n"
    header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (90000, 90000), }\n"
    yield "SDPA block of order 1e8", "solve", b"1\n1\n100000000\n1\n"
    yield "CBF with 1e8 variables", "solve", b"VER\n3\nOBJSENSE\nMIN\nVAR\n100000000 1\nF 100000000\n"
    yield "graph of 1e9 edges", "maxcut", b"1000 1000000000\n1 2 1\n"
    yield "Matrix Market of order 90000", "ncm", banner + b"90000 90000 1\n1 1 1\n"
    yield "Matrix Market of order 7000", "ncm", banner + b"7000 7000 1\n1 1 1\n"
    yield ".npy of order 90000", "ncm", bomb(b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header, b"\0")
    yield "one line", "ncm", bomb(b"", b"1,")
    yield "empty lines", "solve", bomb(b"", b"\n")
    yield "rows of a table", "ncm", bomb(b"", b"1,1\n")
    yield "SDPA entries", "solve", bomb(b"1\n1\n2\n1\n", b"1 1 1 1 1\n")
    yield "MPS entries", "solve", bomb(b"NAME\nROWS\n N c\nCOLUMNS\n", b" x c 1\n")


def refusals(bench: Bench) -> Iterator[list[object]]:
    capped = ["sh", "-c", f'ulimit -v {CAP_KB} && exec "$@"', "sh", bench.build / "bin/specopt"]
    for name, command, content in excesses():
        Path(bench.folder, "input").write_bytes(content)
        seconds, measured = timed(bench, *capped, command, "input", "-quiet")
        yield [name, seconds, measured.megabytes, measured.text.strip().removeprefix("specopt: ")]


def run(bench: Bench) -> None:
    sizes = [f"{figure}{scale}" for scale in ("", ", ten times") for figure in ("file MB", "CPU s", "peak MB")]
    table("Reading and setting up, on one rank", ["format", *sizes], proportions(bench))
    table("Refusals under a cap of 1 GB", ["excess", "CPU s", "peak MB", "message"], refusals(bench))
