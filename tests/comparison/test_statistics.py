"""The oracles are SciPy, and counting every arrangement."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from hydrotune.comparison import significance as friedman_module
from hydrotune.comparison.setups import control_label
from hydrotune.comparison.significance import Overall, doubled_ranks, friedman, rank_sum
from hydrotune.errors import InputError
from tests.comparison.invented import comparison_of, in_one_order


def tied_table(problems, algos, seed=0):
    return np.random.default_rng(seed).integers(0, 4, (problems, algos)) + np.arange(algos) // 2


@pytest.mark.parametrize("sizes", [(3, 3), (4, 7), (6, 6), (2, 5)])
def test_the_rank_sum_test_is_exact_with_ties(sizes):
    rng = np.random.default_rng(0)
    a, b = rng.integers(0, 3, sizes[0]), rng.integers(1, 4, sizes[1])
    expected = scipy.stats.mannwhitneyu(a, b, method=scipy.stats.PermutationMethod())
    effect = np.mean([(x < y) + (x == y) / 2 for x in a for y in b])
    assert rank_sum(a, b) == pytest.approx((effect, expected.pvalue))


@pytest.mark.parametrize(("size", "method"), [(30, "exact"), (51, "asymptotic")])
def test_the_rank_sum_test_of_many_repeats(size, method):
    a, b = np.random.default_rng(0).normal([[0], [1]], size=(2, size))
    assert rank_sum(a, b).p == pytest.approx(scipy.stats.mannwhitneyu(a, b, method=method).pvalue)


@pytest.mark.parametrize("shape", [(2, 4), (3, 4), (5, 3), (8, 2), (2, 5)])
def test_tests_over_problems_equal_a_count_of_every_arrangement(shape):
    table = tied_table(*shape)
    ranks = scipy.stats.rankdata(table, axis=1)
    sums = np.array(list(itertools.product(*map(itertools.permutations, ranks)))).sum(axis=1)
    observed = ranks.sum(axis=0)
    overall = Overall.of(pd.DataFrame(table))
    assert overall.friedman == (pytest.approx(np.mean((sums**2).sum(axis=1) >= (observed**2).sum())), "exact")
    for pair in overall.pairs.itertuples():
        gap = observed[pair.worse] - observed[pair.better]
        assert pair.p == pytest.approx(np.mean(abs(sums[:, 0] - sums[:, 1]) >= gap))


def test_larger_tables_are_shuffled_or_approximated(monkeypatch):
    few, many = tied_table(6, 4), tied_table(24, 10)
    exact = friedman(doubled_ranks(few))
    monkeypatch.setattr(friedman_module, "_MOST_SUMS", 0)
    assert friedman(doubled_ranks(few)) == (pytest.approx(exact.p, abs=0.005), "permutation")
    assert friedman(doubled_ranks(many)) == (
        pytest.approx(scipy.stats.friedmanchisquare(*many.T).pvalue),
        "chi-squared",
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_critical_difference_and_the_groups_agree_with_the_tests(seed):
    overall = Overall.of(pd.DataFrame(tied_table(24, 10, seed)))
    assert 0 < overall.pairs["significant"].sum() < 45
    for pair in overall.pairs.itertuples():
        gap = overall.mean_ranks[pair.worse] - overall.mean_ranks[pair.better]
        assert pair.significant == (gap > overall.critical_difference - 1e-9)
        assert pair.significant != any({pair.better, pair.worse} <= set(group) for group in overall.groups())


def test_two_problems_in_one_order_differ_but_no_pair_could():
    comparison = in_one_order("abcd", problems=2)
    assert comparison.summary()["friedman_p"] == pytest.approx(1 / 24)
    assert "(Friedman p = 0.042): the optimizers differ, and a ranks first" in comparison.verdict
    assert "no difference between a single pair could have shown" in comparison.verdict


@pytest.mark.parametrize(
    ("problems", "ending"), [(5, "no difference could have shown."), (6, "a is clearly the best.")]
)
def test_too_few_problems_are_said(problems, ending):
    assert in_one_order("ab", problems).verdict.endswith(ending)


@pytest.mark.parametrize(
    ("repeats", "ending"), [(4, "could have shown: that takes at least 5 when 3 pairs are tested."), (5, "the best.")]
)
def test_too_few_repeats_are_said(repeats, ending):
    finals = {algo: range(10 * rank, 10 * rank + repeats) for rank, algo in enumerate("abc")}
    assert comparison_of({"p": finals}).verdict.endswith(ending)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_the_table_and_the_tally_against_a_control(direction, sign):
    low, middle, high = (sign * np.array([1, 2, 3, 4, 10]) + sign * offset for offset in (0, 20, 40))
    finals = {"p": {"a": low, "b": high, "c": middle}, "q": {"a": low, "b": middle, "c": middle}}
    comparison = comparison_of(finals, direction, control="c")
    row = comparison.table.iloc[0]
    assert list(row[["best", "median", "mean", "worst"]]) == [sign, 3 * sign, 4 * sign, 10 * sign]
    assert row["std"] == pytest.approx(np.std(low, ddof=1))
    assert list(comparison.against_control["outcome"]) == ["win", "loss", "win", "tie"]
    assert list(comparison.against_control["p_holm"]) == pytest.approx([4 / 252] * 3 + [1])
    assert [list(row.values()) for row in comparison.summary()["ranks"]] == [
        ["a", 2, 1, 2, 0, 0, 1],
        ["c", 2, 2.25, None, None, None, None],
        ["b", 2, 2.75, 0, 1, 1, 0.25],
    ]
    assert "against c: a 2/0/0, b 0/1/1." in comparison.verdict


def test_tiny_values_and_failed_studies_in_the_table():
    table = comparison_of({"p": {"tiny": [1e-200, 3e-200, 5e-200], "failing": [1, 2, math.nan]}}).table
    assert table["std"][0] / 1e-200 == pytest.approx(2)
    assert list(table.loc[1, ["median", "mean", "worst"]]) == [2, math.inf, math.inf]


def test_a_leader_without_the_best_median_is_explained():
    finals = {"steady": [5, 6, 7, 8, 9, 10, 11], "erratic": [1, 2, 3, 4, 50, 51, 52], "poor": range(20, 27)}
    verdict = comparison_of({"p": finals}).verdict
    assert "steady ranks first" in verdict and "erratic has the best median" in verdict


def test_a_control_is_a_label_or_an_unambiguous_name():
    names = {"mine": "sparrow", "small": "woa", "large": "woa"}
    assert [control_label(control, names) for control in ("small", "SSA", None)] == ["small", "mine", None]
    for control, message in (("woa", "any of small, large"), ("smal", "Did you mean 'small'"), (["woa"], "of one")):
        with pytest.raises(InputError, match=message):
            control_label(control, names)
