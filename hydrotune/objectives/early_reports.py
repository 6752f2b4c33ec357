"""Reports from within a fold, so that a pruner can end a trial after a few epochs."""

import functools
from collections.abc import Callable

from hydrotune.forecasting.learners.base import Checkpoint, Learner, Predict
from hydrotune.objectives.base import TrialLike

#: A step is a hundredth of a fold's training.
STEPS_PER_FOLD = 100
#: `halving` decides at each report. Earlier ones save more time, and misjudge more slow starters.
_FIRST_FOLD = (12, 30, 50, 100)
#: From so many epochs on, a few hundredths of the training already tell something.
_LONG_TRAINING = 100
_LONG_FIRST_FOLD = (4, 12, 50, 100)


def report_steps(learner: Learner, folds: int) -> list[int]:
    """A few within the first fold, then the end of each fold. The trial's own end needs none."""
    _, epochs = learner.one_pass()
    first_fold = _LONG_FIRST_FOLD if epochs >= _LONG_TRAINING else _FIRST_FOLD
    return [*first_fold, *(STEPS_PER_FOLD * fold for fold in range(2, folds + 1))][:-1]


def wants_early_reports(trial: TrialLike | None) -> bool:
    """Not without a pruner, nor in a stored study whose step is a whole fold. A caller's own trial need not say."""
    return bool(getattr(trial, "early_reports", False))


class EarlyReports:
    """The checkpoints at which one trial reports its error."""

    def __init__(self, trial: TrialLike, learner: Learner, folds: int) -> None:
        """`learner` is the untuned one, so that all trials have the same steps."""
        self._trial = trial
        self._steps = report_steps(learner, folds)

    def checkpoints(self, fold: int, error_of: Callable[[Predict], float]) -> list[Checkpoint]:
        """`fold` counts from 0."""
        before = fold * STEPS_PER_FOLD
        return [
            Checkpoint((step - before) / STEPS_PER_FOLD, functools.partial(self._report, step, error_of))
            for step in self._steps
            if before < step <= before + STEPS_PER_FOLD
        ]

    def _report(self, step: int, error_of: Callable[[Predict], float], predict: Predict) -> None:
        self._trial.report(step, error_of(predict))
