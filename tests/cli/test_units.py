"""Data scaled by 1e-8 or 1e8 gives the same answer, scaled. Each optimum is known in closed form."""

import math

from support.launch import on_ranks

TINY, HUGE = 1e-8, 1e8
# Of the cost, of the right-hand side, and of whole rows.
SCALES = [(TINY, 1, HUGE), (HUGE, HUGE, TINY), (1, TINY, 1)]
PENTAGON = [(1, 2), (2, 3), (3, 4), (4, 5), (1, 5)]


def expect(launcher, optimum, command, text, *options):
    (launcher.folder / "input").write_text(text)
    report = launcher.report(command, "input", *options)
    assert math.isclose(report["objective"], optimum, rel_tol=1e-5), (text, report)
    return report


@on_ranks(1)
def test_sdpa(launcher):
    """The pentagon's Lovasz number."""
    for cost, side, row in SCALES:
        lines = ["6", "1", "5", f"{side * row} 0 0 0 0 0"]
        lines += [f"0 1 {i} {j} {cost}" for j in range(1, 6) for i in range(1, j + 1)]
        lines += [f"1 1 {i} {i} {row}" for i in range(1, 6)]
        lines += [f"{k} 1 {i} {j} {row}" for k, (i, j) in enumerate(PENTAGON, 2)]
        expect(launcher, math.sqrt(5) * cost * side, "solve", "\n".join(lines))


@on_ranks(1)
def test_qps(launcher):
    """The least (x^2 + y^2) / 2 + x with x + y >= 3 is at (1, 2). A far row makes the data look larger than that."""
    for cost, side, row in SCALES:
        lines = ["NAME", "ROWS", " N cost", " G sum", " L far", "COLUMNS", f" x cost {cost} sum {row}"]
        lines += [f" y sum {row} far {row}", "RHS", f" rhs sum {3 * side * row} far {1000 * side * row}"]
        lines += ["QUADOBJ", f" x x {cost / side}", f" y y {cost / side}"]
        expect(launcher, 3.5 * cost * side, "solve", "\n".join([*lines, "ENDATA"]))


@on_ranks(1)
def test_optimum_far_under_the_costs(launcher):
    """The least 1000 x + y^2 / 2 with x + y >= 0.5 is at (0, 0.5)."""
    for cost in (TINY, HUGE):
        lines = ["NAME", "ROWS", " N cost", " G sum", "COLUMNS", f" x cost {1000 * cost} sum 1", " y sum 1"]
        lines += ["RHS", " rhs sum 0.5", "QUADOBJ", f" y y {cost}", "ENDATA"]
        expect(launcher, 0.125 * cost, "solve", "\n".join(lines))


@on_ranks(1)
def test_covariance_and_weights(launcher):
    """Three equal correlations of -0.9 all move to -0.5."""
    for unit, weight in ((TINY, TINY), (HUGE, HUGE)):
        (launcher.folder / "weights").write_text(f"{weight},{weight},{weight}\n" * 3)
        rows = [",".join(str(unit if i == j else -0.9 * unit) for j in range(3)) for i in range(3)]
        expect(launcher, 3 * (0.4 * unit) ** 2 * weight, "ncm", "\n".join(rows), "-covariance", "-hadamard", "weights")


@on_ranks(1)
def test_maxcut(launcher):
    for weight in (TINY, HUGE):
        text = "5 5\n" + "".join(f"{i} {j} {weight}\n" for i, j in PENTAGON)
        report = expect(launcher, 2.5 * (1 + math.cos(math.pi / 5)) * weight, "maxcut", text)
        assert math.isclose(report["cut"], 4 * weight, rel_tol=1e-12), report
