"""The schedule alone, with optimizers that follow a script. A configuration is one whole number."""

import math
import warnings

import pytest

import hydrotune as ht
from hydrotune import Int
from hydrotune.errors import HydrotuneWarning
from hydrotune.optimizers import Optimizer
from hydrotune.optimizers.registry import Resolved
from hydrotune.search_spaces import Space
from hydrotune.studies.scheduling.pruning import PRUNERS, Curve, Curves
from hydrotune.studies.scheduling.schedule import Listener, Schedule
from hydrotune.studies.scheduling.search import Limits
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial
from hydrotune.studies.trial import RunningTrial


def scripted(*scripts):
    """An optimizer class. Each instance follows the next script, a list of batches whose last one repeats for ever."""

    class Scripted(Optimizer):
        instances = []  # noqa: RUF012

        def setup(self):
            self.script = list(scripts[min(len(self.instances), len(scripts) - 1)])
            self.told, self.head_start, self.budgets, self.closed = [], [], [], False
            self.first_draw = self.rng.random()
            self.instances.append(self)

        def start_from(self, outcomes):
            self.head_start = summary(outcomes)

        def ask(self):
            self.budgets.append(self.budget)
            batch = self.script.pop(0) if len(self.script) > 1 else self.script[0]
            return [{"n": n} for n in batch]

        def learn(self, outcomes):
            self.told.append(summary(outcomes))

        def close(self):
            self.closed = True

    return Scripted


def summary(outcomes):
    return [(outcome.params["n"], outcome.loss, outcome.repeated) for outcome in outcomes]


def schedule(optimizer, budget, *, records=None, patience=None, largest=99, **settings):
    settings = {"direction": "minimize", "batch": 2, "seed": 0, "budgets": [budget]} | settings
    stored = StudySettings(objective="f", space=Space({"n": Int(0, largest)}), algo="scripted", **settings)
    limits = Limits(trials=budget, patience=patience)
    return Schedule(stored, Resolved("scripted", optimizer), (records or {}).values(), limits=limits, folders="trials")


def pending(study):
    """The trials that wait for a value."""
    study.start(math.inf)
    return [study.task(number) for number in study.state.running]


def finish(study, task, value=None, state="complete"):
    """Unless given, the value is ten times the configuration."""
    value = 10.0 * task.key[0] if value is None else value
    study.finish(FinishedTrial(number=task.number, seed=task.seed, key=task.key, state=state, value=value))


def shown(tasks):
    return [(task.number, task.key[0]) for task in tasks]


def run(study):
    """The batches handed out, as pairs of a trial's number and its configuration."""
    batches = []
    while tasks := pending(study):
        batches.append(shown(tasks))
        assert len(batches) < 100, "the schedule does not end"
        for task in tasks:
            finish(study, task)
    return batches


def records_of(script, budget):
    study = schedule(scripted(script), budget)
    run(study)
    return study.table.single


def test_trials_are_numbered_as_proposed_and_the_budget_cuts_the_last_batch():
    optimizer = scripted([[7, 3], [5, 1], [9, 2]])
    study = schedule(optimizer, 5)
    assert run(study) == [[(0, 7), (1, 3)], [(2, 5), (3, 1)], [(4, 9)]]
    assert study.state.ending == ""
    assert len(optimizer.instances[0].told) == 2, "a batch that was cut is not told"


def test_a_trials_seed_follows_from_its_number_and_the_studys_seed():
    def seeds(batch, seed):
        return [task.seed for task in pending(schedule(scripted([batch]), 3, seed=seed))]

    assert seeds([1, 2, 3], 0) == seeds([9, 8, 7], 0)
    assert len({*seeds([1, 2, 3], 0), *seeds([1, 2, 3], 1)}) == 6


def test_repeats_within_and_across_batches_are_answered_free_from_the_cache():
    optimizer = scripted([[4, 4, 6], [6, 4], [6, 1]])
    assert run(schedule(optimizer, 3)) == [[(0, 4), (1, 6)], [(2, 1)]]
    assert optimizer.instances[0].told == [
        [(4, 40, False), (4, 40, True), (6, 60, False)],
        [(6, 60, True), (4, 40, True)],
        [(6, 60, True), (1, 10, False)],
    ]


def test_without_the_cache_every_repeat_is_a_trial_even_in_a_used_up_space():
    assert run(schedule(scripted([[0, 1]]), 4, cache=False, largest=1)) == [[(0, 0), (1, 1)], [(2, 0), (3, 1)]]


def test_records_may_come_in_any_order_and_are_told_in_the_proposed_one():
    optimizer = scripted([[5, 6, 7], [8]])
    study = schedule(optimizer, 4)
    first, second, third = pending(study)
    finish(study, third)
    assert pending(study) == pending(study) == [first, second]
    finish(study, first)
    assert pending(study) == [second]
    assert optimizer.instances[0].told == []
    finish(study, second)
    assert shown(pending(study)) == [(3, 8)]
    assert optimizer.instances[0].told == [[(5, 50, False), (6, 60, False), (7, 70, False)]]


def test_the_optimizer_is_told_losses_in_which_failed_and_pruned_trials_are_poor():
    optimizer = scripted([[1, 2, 3, 4, 5]])
    study = schedule(optimizer, 5, direction="maximize")
    *complete, failed, pruned = pending(study)
    for task in complete:
        finish(study, task)
    finish(study, failed, math.nan, "failed")
    finish(study, pruned, 1000.0, "pruned")
    assert pending(study) == []
    losses = [loss for _, loss, _ in optimizer.instances[0].told[0]]
    assert losses[:4] == [-10, -20, -30, math.inf]
    assert -20 < losses[4] < -10, "just worse than the median, however good its last report"


def test_starting_points_come_first_within_the_budget_and_lead_the_optimizer():
    optimizer = scripted([[8, 1, 2]])
    assert run(schedule(optimizer, 3, initial=[[8], [9]])) == [[(0, 8), (1, 9)], [(2, 1)]]
    assert optimizer.instances[0].head_start == [(8, 80, False), (9, 90, False)]


def test_an_extended_study_shows_the_optimizer_each_budget_in_its_turn():
    optimizer = scripted([[1, 2], [3, 4], [5, 6]])
    run(schedule(optimizer, 6, budgets=[4, 6]))
    assert optimizer.instances[0].budgets == [4, 4, 6]


def test_a_replay_hands_out_only_what_is_missing_and_tells_the_same():
    script = [[7, 3], [3, 5, 1], [9, 2]]
    original, replayed = scripted(script), scripted(script)
    whole = schedule(original, 6)
    run(whole)
    stored = {number: whole.table.single[number] for number in (3, 0, 1)}
    resumed = schedule(replayed, 6, records=stored)
    with warnings.catch_warnings(action="error"):
        assert run(resumed) == [[(2, 5)], [(4, 9), (5, 2)]]
    assert resumed.table.single == whole.table.single
    assert replayed.instances[0].told == original.instances[0].told
    assert replayed.instances[0].first_draw == original.instances[0].first_draw
    assert len(stored) == 3, "the caller's records are not written to"


def test_a_replay_that_diverges_keeps_every_record_and_goes_on_from_them():
    stored = records_of([[7, 3], [5, 1]], 4)
    del stored[2]
    optimizer = scripted([[7, 4]], [[1, 20], [21, 22]])
    study = schedule(optimizer, 6, records=stored)
    with pytest.warns(HydrotuneWarning, match="diverged at trial 1.*All 3 stored"):
        assert run(study) == [[(2, 20)], [(4, 21), (5, 22)]]
    assert stored.items() <= study.table.single.items()
    abandoned, successor = optimizer.instances
    assert (abandoned.closed, abandoned.told) == (True, [])
    assert successor.head_start == [(7, 70, True), (3, 30, True), (1, 10, True)]
    assert successor.budget == 3


def test_patience_counts_trials_since_the_best_and_ends_at_a_batchs_end():
    study = schedule(scripted([[5, 6], [7, 4], [8, 9], [10, 11], [1, 2]]), 20, patience=3)
    assert len(run(study)) == 4
    assert study.state.ending == "Stopped after 4 trials without improvement."


def test_a_tie_is_no_improvement():
    assert len(run(schedule(scripted([[5]]), 20, patience=2, cache=False))) == 3


def test_a_used_up_space_ends_the_study_early():
    optimizer = scripted([[0, 1], [1, 2]])
    study = schedule(optimizer, 10, largest=2)
    with pytest.warns(HydrotuneWarning, match="exhausted: all 3"):
        assert run(study) == [[(0, 0), (1, 1)], [(2, 2)]]
    assert "exhausted" in study.state.ending
    assert len(optimizer.instances[0].told) == 2


def test_an_optimizer_that_only_repeats_is_restarted_with_a_new_seed_and_the_remaining_budget():
    optimizer = scripted([[1, 2]], [[3, 4]])
    assert run(schedule(optimizer, 4)) == [[(0, 1), (1, 2)], [(2, 3), (3, 4)]]
    stuck, fresh = optimizer.instances
    assert (stuck.closed, fresh.closed) == (True, False)
    assert (stuck.budget, fresh.budget) == (4, 2)
    assert stuck.first_draw != fresh.first_draw


def test_scattered_repeats_cause_no_restart():
    optimizer = scripted([[0, n] for n in range(1, 60)])
    run(schedule(optimizer, 60))
    assert len(optimizer.instances) == 1


def test_when_restarts_find_nothing_new_the_budget_goes_to_unseen_configurations():
    def configurations(seed):
        return [n for batch in run(schedule(scripted([[1, 2]]), 7, seed=seed)) for _, n in batch]

    assert len(set(configurations(0))) == len(configurations(0)) == 7
    assert configurations(0) == configurations(0) != configurations(1)


def test_an_optimizer_that_proposes_nothing_is_an_error():
    with pytest.raises(RuntimeError, match="'scripted' proposed nothing"):
        pending(schedule(scripted([[]]), 3))


def test_only_the_first_optimizer_gets_the_starting_points():
    optimizer = scripted([[1]], [[2]])
    run(schedule(optimizer, 3, initial=[[8]]))
    assert [instance.head_start for instance in optimizer.instances] == [[(8, 80, False)], []]


def test_advice_is_given_once_to_a_new_study_and_not_on_a_resume():
    def warnings_of(records):
        optimizer = scripted([[1, 2]], [[3, 4]])
        optimizer.advice = lambda self: "Raise the budget."
        with warnings.catch_warnings(record=True, action="always") as caught:
            run(schedule(optimizer, 4, records=records))
        return [str(warning.message) for warning in caught]

    assert warnings_of({}) == ["Raise the budget."]
    assert warnings_of(records_of([[1, 2]], 2)) == []


class Heard(Listener):
    wants_reports = True

    def __init__(self):
        self.events = []

    def started(self, numbers):
        self.events.append(("started", *numbers))

    def reported(self, number, step, value):
        self.events.append(("reported", number, step, value))

    def finished(self, finished):
        self.events.append(("finished", *finished.numbers))


def test_a_listener_hears_new_trials_start_report_and_finish_and_nothing_of_replayed_ones():
    script = [[7, 3], [5, 1]]
    study = schedule(scripted(script), 4, records=records_of(script, 2))
    study.listeners.append(heard := Heard())
    for _ in range(2):
        trial = RunningTrial(study.task(*study.start(1)), None)
        trial.report(4, 0.5)
        study.finish(trial.returned(1.0))
    events = [[("started", number), ("reported", number, 4, 0.5), ("finished", number)] for number in (2, 3)]
    assert heard.events == events[0] + events[1]


def test_an_optimizer_sees_each_trials_curve_as_losses():
    seen = []

    class Watching(scripted([[1, 2]])):
        def learn(self, outcomes):
            seen.extend((outcome.curve, outcome.pruned) for outcome in outcomes)

    def objective(params, trial):
        for step in range(3):
            trial.report(step, 10.0 * params["n"] + step)
            if params["n"] == 2:
                raise ht.TrialPruned
        return 0.0

    ht.optimize(objective, {"n": Int(0, 9)}, algo=Resolved("watching", Watching), budget=2, direction="maximize")
    assert seen == [({0: -10, 1: -11, 2: -12}, False), ({0: -20}, True)]


def test_where_each_step_is_a_rung_halving_keeps_half_at_the_first_and_a_third_later():
    visible = Curves(1, steps_are_rungs=True)
    for number in range(12):
        visible.add(Curve(number, {12: number, 30: number}, "complete"))
    pruned = [
        [PRUNERS["halving"].should_prune(Curve(12, {step: value}), visible) for value in range(12)] for step in (12, 30)
    ]
    assert [each.count(False) for each in pruned] == [6, 4]
