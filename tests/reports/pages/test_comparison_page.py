import pytest

import hydrotune as ht


@pytest.fixture
def figures(monkeypatch):
    """By name, the numbers of each figure. Saving them is slow, and tested elsewhere."""
    found = {}

    def keep(page, name, figure, caption, numbers):
        found[name] = numbers

    monkeypatch.setattr("hydrotune.reports.pages.page.Page.figure", keep)
    return found


def test_the_problems_of_a_suite_share_their_curves_and_a_variant_is_noted(figures, tmp_path, monkeypatch):
    pytest.importorskip("ioh")
    monkeypatch.setattr("hydrotune.reports.pages.comparison._MOST_DRAWN", 1)
    algos = {"<ours>": "assisted:woa"}
    comparison = ht.compare(suite="bbob", functions="1-7", dimension=2, algos=algos, budget=8, repeats=1, out=tmp_path)
    assert list(figures) == ["critical-difference", "convergence-1", "diversity-1", "bbob-f01-i1-d2-parameters"]
    ends = figures["convergence-1"].groupby(["problem", "algo"])["median"].last()
    assert dict(ends) == dict(comparison.errors.set_index(["problem", "algo"])["median"])
    page = (tmp_path / "report.html").read_text()
    assert "&lt;ours&gt; (assisted:woa) is hydrotune&#39;s own model-assisted variant" in page
    assert all(f"On {problem}:" in page for problem in comparison.problems)
