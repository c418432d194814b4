"""MPS and QPS files through the command line, and the location example."""

from support.launch import DATA, on_ranks

EDGE = DATA / "edge"


def read_solution(path):
    sections = {}
    for line in path.read_text().splitlines():
        if line.startswith("["):
            section = sections[line.strip("[]")] = {}
        elif not line.startswith("#"):
            name, value = line.rsplit(" ", 1)
            section[name] = float(value)
    return sections


def assert_near(found, expected):
    assert found.keys() == expected.keys(), found
    assert all(abs(found[name] - expected[name]) < 1e-6 for name in expected), found


@on_ranks(3)
def test_solution_is_written_by_name_and_checked(run):
    report = run.report("solve", EDGE / "blank-in-name.qps", "-method", "ivm", "-o", "answer.sol")
    assert report["method"] == "ivm" and abs(report["objective"] + 6.25) < 1e-6
    solution = read_solution(run.folder / "answer.sol")
    assert_near(solution["values"], {"X 1": 1.5, "Y": 0.5})
    assert_near(solution["multipliers"], {"CAP 12": -1.5})
    assert_near(solution["activities"], {"CAP 12": 2})
    assert run.report("check", EDGE / "blank-in-name.qps", "answer.sol", ranks=2)["status"] == "optimal"


def test_values_alone_are_judged(run):
    (run.folder / "right.sol").write_text("# Objective value = 6.25\nX 1.5\nY 0.5\n")
    (run.folder / "wrong.sol").write_text("X 1\nY 1\n")
    assert run.report("check", EDGE / "maximize.qps", "right.sol")["status"] == "optimal"
    assert abs(run.report("check", EDGE / "maximize.qps", "wrong.sol", code=4)["objective"] - 6) < 1e-12


def test_negative_upper_bound_warns_once(run):
    done = run.specopt("solve", EDGE / "negative-upper.qps", "-method", "ivm", "-o", "answer.sol")
    assert done.code == 0 and done.text.count("unbounded below") == 1, done.text
    solution = read_solution(run.folder / "answer.sol")
    assert_near(solution["values"], {"X": 3, "Y": -1})
    assert_near(solution["reduced costs"], {"X": 0, "Y": -3})


def test_rays_are_written_and_checked(run):
    for status in ("infeasible", "unbounded"):
        problem = EDGE / f"{status}.qps"
        assert run.report("solve", problem, "-method", "ivm", "-o", "ray.sol", code=3)["status"] == status
        assert list(read_solution(run.folder / "ray.sol")) == [f"{status} ray"]
        assert run.report("check", problem, "ray.sol", code=3, ranks=1)["status"] == status


def test_integer_and_nonconvex_problems_are_refused(run):
    assert 'line 7: "X" is an integer variable' in run.refusal("solve", EDGE / "marked.qps")
    assert run.refusal("solve", EDGE / "indefinite.qps").count("not convex") == 1


def test_location_is_the_same_on_any_rank_count(run):
    objectives = []
    for ranks, metric in ((1, "spectral"), (3, "hessian")):
        options = ("-polyhedra", 8, "-constraints", 3001, "-seed", 5, "-tao_ivm_metric", metric)
        done = run.run("examples/location", *options, ranks=ranks)
        printed = dict(line.split() for line in done.text.splitlines())
        assert done.code == 0 and list(printed)[-1] == "objective", done.text
        assert float(printed["primal_residual"]) == 0
        assert float(printed["dual_residual"]) < 1e-8 and float(printed["complementarity"]) < 1e-7
        objectives.append(float(printed["objective"]))
    assert abs(objectives[0] - objectives[1]) < 1e-7
