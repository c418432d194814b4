"""Solve an SDPA file with SCS: minimise b'y with sum y_k F_k - F_0 in the cone. Needs the modules scs and scipy."""

from __future__ import annotations

import importlib
import itertools
import math
import re
import sys
from pathlib import Path


def main() -> None:
    numpy, sparse, scs = map(importlib.import_module, ("numpy", "scipy.sparse", "scs"))
    text = Path(sys.argv[1]).read_text().splitlines()
    lines = [re.sub(r"[{}(),]", " ", line).split() for line in text if line.strip() and line[0] not in '"*']
    orders = [int(word) for word in lines[2][: int(lines[1][0])]]
    # SCS wants the diagonal blocks first.
    blocks = sorted(range(len(orders)), key=lambda block: orders[block] > 0)
    sizes = [-orders[block] if orders[block] < 0 else math.comb(orders[block] + 1, 2) for block in blocks]
    starts = dict(zip(blocks, itertools.accumulate([0, *sizes[:-1]])))
    rows, columns, values = [], [], []
    for number, block, first, second, value in lines[4:]:
        low, high = sorted((int(first) - 1, int(second) - 1))
        order = orders[int(block) - 1]
        rows.append(starts[int(block) - 1] + (low if order < 0 else low * (2 * order - low - 1) // 2 + high))
        columns.append(int(number))
        values.append(-float(value) * (1 if low == high else math.sqrt(2)))
    matrix = sparse.csc_matrix((values, (rows, columns)), shape=(sum(sizes), int(lines[0][0]) + 1))
    data = {"A": matrix[:, 1:], "b": matrix[:, 0].toarray().ravel(), "c": numpy.array(lines[3], float)}
    cone = {"l": sum(-order for order in orders if order < 0), "s": [order for order in orders if order > 0]}
    info = scs.solve(data, cone, verbose=False)["info"]
    print(f"objective: {info['dobj']:.12g}\nseconds: {(info['setup_time'] + info['solve_time']) / 1000}")


if __name__ == "__main__":
    main()
