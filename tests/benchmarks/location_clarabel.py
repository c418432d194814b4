"""Solve the problem of examples/location.c by Clarabel, as a second-order cone program.

The arguments are the PETSc binary files of A and b. It prints the status, the solver's own seconds and the objective.
"""

import importlib
import sys
import time
from typing import Any

clarabel: Any = importlib.import_module("clarabel")
numpy: Any = importlib.import_module("numpy")
sparse: Any = importlib.import_module("scipy.sparse")


def read_constraints(matrix_path: str, sides_path: str) -> tuple[Any, Any]:
    """Integers have 4 bytes, or 8 if the file starts with zeros."""
    with open(matrix_path, "rb") as file:
        integer = ">i4" if any(file.read(4)) else ">i8"
        file.seek(0)
        _, rows, columns, entries = numpy.fromfile(file, integer, 4)
        starts = numpy.concatenate([[0], numpy.cumsum(numpy.fromfile(file, integer, rows))])
        indices = numpy.fromfile(file, integer, entries).astype(int)
        values = numpy.fromfile(file, ">f8", entries).astype(float)
    sides = numpy.fromfile(sides_path, ">f8", offset=2 * numpy.dtype(integer).itemsize).astype(float)
    return sparse.csr_matrix((values, indices, starts), shape=(rows, columns)), sides


def main() -> None:
    matrix, sides = read_constraints(sys.argv[1], sys.argv[2])
    others = matrix.shape[1] // 3 - 1
    # After the points come the distances t, with (t_i, z_i - hub) in a cone.
    differences = sparse.hstack([sparse.eye(others), -numpy.ones((others, 1))])
    cones = [
        sparse.kron(differences, sparse.eye(4, 3, -1)),
        sparse.kron(sparse.eye(others), sparse.eye(4, 1)),
    ]
    constraints = sparse.bmat([[matrix, None], [-cones[0], -cones[1]]], format="csc")
    constraints.eliminate_zeros()
    cost = numpy.concatenate([numpy.zeros(matrix.shape[1]), numpy.full(others, 1 / others)])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    start = time.perf_counter()
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((len(cost), len(cost))),
        cost,
        constraints,
        numpy.concatenate([sides, numpy.zeros(4 * others)]),
        [clarabel.NonnegativeConeT(len(sides)), *[clarabel.SecondOrderConeT(4)] * others],
        settings,
    ).solve()
    print(f"status {solution.status}\nseconds {time.perf_counter() - start}\nobjective {solution.obj_val:.12e}")


if __name__ == "__main__":
    main()
