"""The examples of SpecLMI enclose the optima that closed forms and the interior-point method give."""

from support.launch import on_ranks

POLYTOPE_OPTIMUM = 11.133415  # by CSDP


def enclosure(done, gap):
    assert done.code == 0, done.text
    (first, bound), (second, objective) = (line.split() for line in done.text.splitlines()[-2:])
    assert (first, second) == ("bound", "objective"), done.text
    assert 0 <= float(objective) - float(bound) <= gap * float(objective), done.text
    return float(bound), float(objective)


@on_ranks(1, 2, 3)
def test_written_file_has_the_enclosed_optimum(launch):
    size = ("-order", 5 + launch.ranks, "-blocks", 8, "-seed", launch.ranks)
    done = launch.run("examples/lyapunov", *size, "-skew", 0.4, "-tol", 1e-6, "-write", "skew.dat-s")
    bound, objective = enclosure(done, 1e-6)
    optimum = launch.report("solve", "skew.dat-s", "-method", "interior", "-tol", 1e-9, ranks=1)["objective"]
    assert bound * (1 - 1e-8) <= optimum <= objective * (1 + 1e-8), (bound, optimum, objective)


@on_ranks(1)
def test_ill_conditioned_solution_is_reached_in_few_iterations(launch):
    size = ("-order", 8, "-blocks", 5, "-seed", 45, "-spec_lmi_max_it", 60)
    enclosure(launch.run("examples/lyapunov", *size, "-skew", 0.8, "-tol", 1e-6), 1e-6)


def test_papers_family_ends_at_half_the_identity(launch):
    order, texts = 12, []
    for ranks in (1, 3):
        done = launch.run("examples/lyapunov", "-order", order, "-blocks", 10, "-write", "paper.dat-s", ranks=ranks)
        bound, objective = enclosure(done, 1e-3)
        lines = (launch.folder / "paper.dat-s").read_text().splitlines()
        cost = lines[3].split()
        half_trace = sum(float(cost[j * order - j * (j - 1) // 2]) for j in range(order)) / 2
        assert bound <= half_trace <= objective, (bound, half_trace, objective)
        texts.append(lines[:3] + lines[4:])
    assert texts[0] == texts[1]


def test_bad_options_get_one_line(launch):
    for arguments in (("-order", 0), ("-order", 3, "-write", "missing/file.dat-s")):
        done = launch.run("examples/lyapunov", *arguments)
        assert done.code == 2 and done.text.count("lyapunov: ") == 1 and "PETSC ERROR" not in done.text, done.text


def test_polytope_has_a_lyapunov_function_until_it_is_too_wide(launch):
    bound, objective = enclosure(launch.run("examples/polytope"), 1e-6)
    assert bound - 1e-6 <= POLYTOPE_OPTIMUM <= objective + 1e-6, (bound, objective)
    done = launch.run("examples/polytope", "-spread", 0.8)
    assert done.code == 3 and "status infeasible" in done.text, done.text
