import math

from support.launch import DATA, on_ranks

EDGE = DATA / "edge"


@on_ranks(1, 3)
def test_matrix_inequality_speaks_of_the_files_own_problem(run):
    report = run.report("solve", EDGE / "matrix-inequality.cbf", "-o", "answer.txt")
    values, multipliers = (run.folder / "answer.txt").read_text().split("[values]\n")[::-1]
    assert math.isclose(report["objective"], 3, abs_tol=1e-5) and report["objective"] >= report["bound"]
    assert values.split()[0] == "x0" and math.isclose(float(values.split()[1]), 3, abs_tol=1e-5)
    entries = dict(line.split() for line in multipliers.split("[multipliers]\n")[1].splitlines())
    assert all(math.isclose(float(entries[f"G0({place})"]), 0.5, abs_tol=1e-3) for place in ("0,0", "1,0", "1,1"))


def test_impossible_matrix_inequality_is_infeasible(run):
    text = "VER\n1\nOBJSENSE\nMIN\nVAR\n1 1\nF 1\nPSDCON\n1\n2\nHCOORD\n1\n0 0 0 0 1\nDCOORD\n1\n0 1 1 -1\n"
    (run.folder / "impossible.cbf").write_text(text)
    assert run.report("solve", "impossible.cbf", "-o", "ray.txt", code=3)["status"] == "infeasible"
    assert "proves the problem infeasible" in run.specopt("check", "impossible.cbf", "ray.txt").text


def test_convert_keeps_the_optimum_or_refuses(run):
    assert run.specopt("convert", EDGE / "matrix-inequality.cbf", "inequality.dat-s").code == 0
    assert math.isclose(run.report("solve", "inequality.dat-s")["objective"], 3, abs_tol=1e-5)
    assert "quadratic" in run.refusal("convert", EDGE / "quadobj.qps", "quadratic.cbf")
    assert not (run.folder / "quadratic.cbf").exists()
