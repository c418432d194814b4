import math

from support.launch import on_ranks


def value(text, name):
    return float(next(line for line in text.splitlines() if line.startswith(name + " ")).split()[1])


@on_ranks(1, 3)
def test_own_operator_gives_one_optimum_by_two_methods(run):
    objectives = []
    for method in ("auto", "bundle"):
        done = run.run("examples/smooth_correlation", "-order", 12, "-spec_method", method)
        assert done.code == 0, done.text
        assert math.isclose(value(done.text, "trace"), 12, abs_tol=1e-5)
        objectives.append(value(done.text, "objective"))
    assert objectives[0] > 0.1 and math.isclose(*objectives, rel_tol=1e-5)


def test_noiseless_state_is_recovered(run):
    done = run.run("examples/density_matrix", "-qubits", 2, "-noise", 0)
    assert done.code == 0, done.text
    assert math.isclose(value(done.text, "objective"), 0, abs_tol=2e-6)
    assert math.isclose(value(done.text, "fidelity"), 1, abs_tol=2e-3)
