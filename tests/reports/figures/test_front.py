import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.reports.figures import drawn

VALUES = [(1, 1), (2, 5), (3, 4), (4, 6), (0, 9)]


def study(values=VALUES):
    """The first is to be low and the second high. The last trial would beat them all, were it feasible."""

    def objective(_, trial):
        trial.set_constraint("c", trial.number - 3)
        return values[trial.number]

    return ht.optimize(objective, [(0, 1)], direction=["minimize", "maximize"], algo="random", budget=5)


def by_label(ax):
    return {each.get_label(): drawn.dots(each) for each in ax.collections}


def test_the_front_is_drawn_as_steps_among_the_other_trials(ax):
    ht.reports.plot_front(study(), ax)
    dots = by_label(ax)
    assert dots["Pareto front"] == [[1, 1], [2, 5], [4, 6]]
    assert dots["infeasible"] == [[0, 9]] and [3, 4] in dots["other trials"]
    assert drawn.xy(ax.lines[0]) == ([1, 2, 4], [1, 5, 6])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("value_0 (lower is better)", "value_1 (higher is better)")


def test_a_comparison_shows_each_optimizers_median_repeat(ax):
    repeats = [study([(1, height)] * 5).with_reference([9, 0]) for height in (3, 1, 2)]
    ht.reports.plot_front({"a": repeats, "b": repeats[:1]}, ax)
    assert by_label(ax) == {"a": [[1, 2]] * 4, "b": [[1, 3]] * 4}


def test_one_objective_has_no_front(ax):
    with pytest.raises(InputError, match="several objectives"):
        ht.reports.plot_front(ht.optimize(sum, [(0, 1)], budget=2), ax)
