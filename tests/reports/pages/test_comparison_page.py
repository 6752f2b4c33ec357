import pytest

import hydrotune as ht
from tests.reports.pages.reading import answer_of, tables_of


@pytest.mark.slow
def test_the_problems_of_a_suite_share_their_curves_and_a_variant_is_noted(charts, tmp_path, monkeypatch):
    pytest.importorskip("ioh")
    monkeypatch.setattr("hydrotune.reports.pages.comparison._MOST_DRAWN", 1)
    algos = {"<ours>": "assisted:woa"}
    comparison = ht.compare(suite="bbob", functions="1-7", dimension=2, algos=algos, budget=8, repeats=1, out=tmp_path)
    assert list(charts) == ["critical-difference", "convergence-1", "diversity-1", "bbob-f01-i1-d2-parameters"]
    ends = charts["convergence-1"].numbers().groupby(["problem", "algo"])["median"].last()
    assert dict(ends) == dict(comparison.errors.set_index(["problem", "algo"])["median"])
    page = (tmp_path / "report.html").read_text()
    assert "&lt;ours&gt; (assisted:woa) is hydrotune&#39;s own model-assisted variant" in page
    assert all(f"On {problem}:" in page for problem in comparison.problems)


def test_every_figure_names_its_problem_and_one_table_holds_them_all(charts, tmp_path):
    problems = [ht.objectives.Sphere(2), ht.objectives.Ackley(2)]
    comparison = ht.compare(problems, algos="woa", budget=20, repeats=2, seed=0, out=tmp_path)
    del charts["critical-difference"]
    assert {"sphere-convergence", "ackley-landscape", "ackley-path-x0"} <= charts.keys()
    assert all(chart.title.text.startswith(f"{name.partition('-')[0]}: ") for name, chart in charts.items())
    overall = tables_of(tmp_path)[0].set_index("optimizer")
    for row in comparison.errors.itertuples():
        assert float(overall[row.problem][row.algo]) == pytest.approx(row.median, rel=0.05)
    answer = answer_of(tmp_path)
    assert answer.startswith("Over all problems")
    assert "The test functions are shifted" in answer
    assert answer.count("With so few repeats") == 1


def test_functions_that_are_not_shifted_are_not_called_so(charts, tmp_path):
    ht.compare(ht.objectives.Sphere(2, shift=False), algos="random", budget=4, repeats=1, out=tmp_path)
    assert "are not shifted" in answer_of(tmp_path)
