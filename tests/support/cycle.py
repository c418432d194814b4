"""The max-cut relaxation of an odd cycle: its value is known, and it gets as slow as one likes with its order."""

from __future__ import annotations

import math
from pathlib import Path


def write_cycle(path: Path, order: int) -> float:
    """Write the problem in SDPA format, and return its optimal value."""
    lines = [f"{order}\n1\n{order}", " ".join(["1"] * order)]
    for i in range(1, order + 1):
        first, second = sorted((i, i % order + 1))
        lines += [f"0 1 {i} {i} 0.5", f"0 1 {first} {second} -0.25", f"{i} 1 {i} {i} 1"]
    path.write_text("\n".join(lines) + "\n")
    return order / 2 * (1 + math.cos(math.pi / order))
