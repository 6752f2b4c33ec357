"""Objectives generated as random trees of questions, whose leaves can be counted."""

import random

import pytest

import hydrotune as ht

pytestmark = pytest.mark.filterwarnings("error:The replay diverged")


def question(seed, answers):
    """The name and number of values asked for after these answers, or None. Names recur with other ranges."""
    rng = random.Random(f"{seed} {answers}")
    if len(answers) == 3 or (answers and rng.random() < 0.25):
        return None
    return f"{rng.choice('ab')}{len(answers)}", rng.choice([2, 3, 3, 4])


def leaves(seed, answers=()):
    asked = question(seed, answers)
    return [answers] if asked is None else [leaf for n in range(asked[1]) for leaf in leaves(seed, (*answers, n))]


def program(seed):
    def objective(trial):
        answers = ()
        while (asked := question(seed, answers)) is not None:
            name, size = asked
            is_choice = name.startswith("a")
            answers += (
                trial.suggest_categorical(name, range(size)) if is_choice else trial.suggest_int(name, 0, size - 1),
            )
        trial.set_user_attr("answers", answers)
        return random.Random(f"{seed} value {answers}").random()

    return objective


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_every_leaf_is_evaluated_once_and_a_resume_changes_nothing(seed, tmp_path):
    options = {"algo": ["surrogate", "woa", "random", "iao"][seed % 4], "budget": 100, "seed": seed}
    whole = ht.optimize(program(seed), **options)
    assert sorted(tuple(record.notes["answers"]) for record in whole.records) == leaves(seed)
    ht.optimize(program(seed), out=tmp_path, callback=lambda record: record.number == 5, **options)
    assert ht.optimize(program(seed), out=tmp_path, **options).trials.equals(whole.trials)


@pytest.mark.slow
def test_a_leaf_too_deep_to_be_drawn_is_still_found():
    def objective(trial):
        depth = 0
        while depth < 14 and trial.suggest_int(f"step{depth}", 0, 1 + trial.suggest_int(f"width{depth}", 0, 1)) == 0:
            if trial.params[f"width{depth}"]:
                break
            depth += 1
        return depth

    assert len(ht.optimize(objective, algo="random", budget=200, seed=0).trials) == 14 * 4 + 1
