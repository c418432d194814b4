"""Whole runs of maxcut, judged from the files that they write."""

import math

from support.launch import DATA, on_ranks

EDGE = DATA / "edge"


def weigh(graph, answer):
    header, *edges = (line.split() for line in graph.read_text().splitlines())
    sides = [int(line) for line in answer.read_text().splitlines()]
    assert len(sides) == int(header[0]) and set(sides) == {1, -1}
    return sum(float(weight) for head, tail, weight in edges if sides[int(head) - 1] != sides[int(tail) - 1])


@on_ranks(1, 2, 3)
def test_torus_has_its_known_bound_and_cut(launcher):
    side, graph = 21, launcher.folder / "torus.txt"
    cells = [(i, j) for i in range(side) for j in range(side)]
    pairs = [(i * side + j, (i + a) % side * side + (j + 1 - a) % side) for i, j in cells for a in (0, 1)]
    graph.write_text(f"{side**2} {len(pairs)}\n" + "".join(f"{u + 1} {v + 1} 1\n" for u, v in pairs))
    report = launcher.report("maxcut", graph, "-method", "lowrank", "-o", "cut.txt")
    relaxation = side**2 * (1 + math.cos(math.pi / side))
    assert math.isclose(report["objective"], relaxation, rel_tol=3e-6) and report["bound"] >= relaxation
    assert report["cut"] == weigh(graph, launcher.folder / "cut.txt") >= 0.99 * 2 * side * (side - 1)


def test_untidy_graph_is_explained(launcher):
    done = launcher.specopt("maxcut", EDGE / "untidy-graph.txt")
    assert done.code == 0 and "1 loop" in done.text and "1 repeated edge" in done.text
    assert "4.5225" in done.text and "this one" in done.text


def test_early_stop_gives_a_cut_that_the_seed_repeats(launcher):
    assert launcher.specopt("generate", "graph", 500, 3, "-o", "graph.txt").code == 0
    graph, answers = launcher.folder / "graph.txt", []
    for _ in range(2):
        report = launcher.report("maxcut", graph, "-max_it", 3, "-seed", 7, "-sweeps", 20, "-o", "cut.txt", code=4)
        assert 750 < report["cut"] == weigh(graph, launcher.folder / "cut.txt") < report["bound"]
        answers.append((launcher.folder / "cut.txt").read_text())
    assert answers[0] == answers[1]


def test_short_graph_is_refused(launcher):
    assert "5 of its 6 edges" in launcher.refusal("maxcut", EDGE / "short-graph.txt", "-o", "cut.txt")
    assert not (launcher.folder / "cut.txt").exists()
