"""Other solvers on an SDPA file, each at its own default tolerance. PEER_PATH lists further folders to find them in."""

from __future__ import annotations

import gzip
import math
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.harness import PEER_PYTHON, Bench

NUMBER = r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)"


@dataclass(frozen=True)
class Peer:
    name: str
    programs: str  # a pattern for the name of its program
    arguments: Sequence[str]  # after the problem
    objective: str  # what precedes, in its output, the objective at its matrix
    sign: int = 1  # that turns this into SDPA's maximum
    solve_time: str = ""  # what precedes its own count of seconds


PEERS = (
    Peer("CSDP", "csdp", (), "Primal objective value:"),
    Peer("DSDP", "dsdp5", (), r"P Objective\s*:", -1),
    Peer("SDPA", "sdpa", ("sdpa.out",), r"objValDual\s*="),
    Peer("LoRADS", "LoRADS*", (), r"Primal Objective:\s*:", -1, "all_time - all_dual_infea:"),
)
SCS = Peer("SCS", "", (), "objective:", solve_time="seconds:")


@dataclass
class Outcome:
    name: str
    seconds: float  # the whole process
    solve_seconds: float  # by its own count, or NaN
    error: float  # of its objective, relative to the known optimum; NaN if it gave none
    timed_out: bool
    objective: float


def find(pattern: str) -> Path | None:
    folders = [folder for name in ("PEER_PATH", "PATH") for folder in os.environ.get(name, "").split(os.pathsep)]
    paths = (path for folder in folders if folder for path in sorted(Path(folder).glob(pattern)))
    return next((path.resolve() for path in paths if path.is_file() and os.access(path, os.X_OK)), None)


def last_number(text: str, label: str) -> float:
    numbers = re.findall(label + NUMBER, text) if label else []
    return float(numbers[-1]) if numbers else math.nan


def relative_error(objective: float, optimum: float) -> float:
    return abs(objective - optimum) / (1 + abs(optimum))


def commands(bench: Bench, problem: Path, names: Sequence[str] | None) -> Iterator[tuple[Peer, list[object]]]:
    for peer in PEERS:
        if (names is None or peer.name in names) and (program := find(peer.programs)):
            yield peer, [program, problem.name, *peer.arguments]
    if (names is None or SCS.name in names) and bench.has_module("scs"):
        yield SCS, [PEER_PYTHON, Path(__file__).with_name("sdpa_scs.py"), problem.name]


def run_peers(
    bench: Bench, problem: Path, optimum: float, names: Sequence[str] | None = None, timeout: int = 60
) -> Iterator[Outcome]:
    """Every peer that is at hand, or those of `names`, with two threads."""
    plain = bench.folder / "peer.dat-s"
    plain.write_bytes(gzip.decompress(problem.read_bytes()) if problem.suffix == ".gz" else problem.read_bytes())
    for peer, command in commands(bench, plain, names):
        done = bench.measure(command, threads=2, timeout=timeout)
        timed_out = done.seconds >= timeout
        objective = math.nan if timed_out else peer.sign * last_number(done.text, peer.objective)
        solve_seconds = last_number(done.text, peer.solve_time)
        yield Outcome(peer.name, done.seconds, solve_seconds, relative_error(objective, optimum), timed_out, objective)
