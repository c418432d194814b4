"""SpecLMI on the grid of Miller and Smith, beside CSDP, and the paper's family at order 200."""

from __future__ import annotations

import math
import statistics
from collections.abc import Iterator

from benchmarks.harness import Bench, Measured, table

ORDERS = (20, 30, 40, 60)
BLOCKS = (20, 30, 40, 60, 100)
FAMILIES = {"paper": (), "skew 0.3": ("-skew", "0.3")}
# CSDP needs minutes at the far corner of the grid, and its file there has 700 MB.
BESIDE_CSDP = ((20, 20), (20, 100), (30, 40))
LARGE_BESIDE_CSDP = ((40, 60), (60, 100))

Products = dict[tuple[int, int], float]


def lyapunov(bench: Bench, family: str, order: int, blocks: int, *more: object, ranks: int = 2) -> Measured:
    measured = bench.program(
        "examples/lyapunov", "-order", order, "-blocks", blocks, *FAMILIES[family], *more, ranks=ranks
    )
    measured.report = {words[0]: words[1] for words in map(str.split, measured.text.splitlines()) if len(words) == 2}
    return measured


def summary(measured: Measured) -> list[object]:
    counts = [measured.report.get(name, "failed") for name in ("status", "iterations", "products")]
    return [*counts, measured.seconds, measured.megabytes]


def grid(bench: Bench, family: str, products: Products) -> Iterator[list[object]]:
    for order in ORDERS:
        for blocks in BLOCKS:
            measured = lyapunov(bench, family, order, blocks)
            products[order, blocks] = float(measured.report.get("products", "nan"))
            yield [order, blocks, *summary(measured)]


def power_law(products: Products) -> list[float]:
    """The least-squares fit of factor L^a N^b. On a full grid, each exponent is a regression of its own."""
    orders, blocks = ([math.log(size[k]) for size in products] for k in (0, 1))
    counts = [math.log(count) for count in products.values()]
    of_blocks, of_order = (statistics.linear_regression(sizes, counts).slope for sizes in (blocks, orders))
    rest = statistics.fmean(counts) - of_blocks * statistics.fmean(blocks) - of_order * statistics.fmean(orders)
    return [math.exp(rest), of_blocks, of_order]


def race(bench: Bench, csdp: str) -> Iterator[list[object]]:
    for order, blocks in BESIDE_CSDP + (LARGE_BESIDE_CSDP if bench.large else ()):
        for family in FAMILIES:
            lyapunov(bench, family, order, blocks, "-write", "lmi.dat-s", "-spec_lmi_max_it", 0)
            ours = lyapunov(bench, family, order, blocks, ranks=1)
            # The same gap for both; CSDP divides it by 1 + |primal| + |dual|.
            (bench.folder / "param.csdp").write_text("axtol=1e-8\natytol=1e-8\nobjtol=5e-4\n")
            theirs = bench.measure([csdp, "lmi.dat-s"], timeout=3600)
            values = [line.split()[-1] for line in theirs.text.splitlines() if " objective value" in line]
            enclosure = (f"{float(ours.report.get(name, 'nan')):.7g}" for name in ("bound", "objective"))
            ranges = (" to ".join(enclosure), " to ".join(f"{float(value):.7g}" for value in values))
            yield [family, order, blocks, *ranges, ours.seconds, theirs.seconds, ours.seconds / theirs.seconds]


def run(bench: Bench) -> None:
    columns = ["status", "iterations", "products", "seconds", "MB a rank"]
    products: dict[str, Products] = {family: {} for family in FAMILIES}
    for family, counts in products.items():
        table(f"Lyapunov inequalities, {family}: 1e-3 on 2 ranks", ["N", "L", *columns], grid(bench, family, counts))
    laws = ([family, *power_law(counts)] for family, counts in products.items())
    table("Products, fitted as factor L^a N^b", ["family", "factor", "a", "b"], laws)
    if csdp := bench.peer("csdp"):
        header = ["family", "N", "L", "our enclosure", "CSDP's", "seconds", "CSDP's seconds", "ratio"]
        table("Beside CSDP, at the same gap on one core", header, race(bench, csdp))
    table("The paper's family at N = 200, L = 100, on 2 ranks", columns, [summary(lyapunov(bench, "paper", 200, 100))])
