"""An asynchronous study on pretended workers, so that the order of its results is varied and yet repeats."""

import numpy as np

import hydrotune as ht
from hydrotune.studies.trial import OptunaTrial


def on_pretended_workers(objective, space=None, *, workers=8, stop_after=None, **options):
    """Returns the result, and the fewest trials that were running while the budget had more to give.

    Each trial has a fixed rank, and of those running the first in rank finishes next. `stop_after` abandons the rest.
    """
    with ht.Study(space, asynchronous=True, **options) as study:
        ranks = np.arange(10_000) + 2 * workers * np.random.default_rng(0).lognormal(0, 1, 10_000)
        done = len(study.result().records)
        last = study.result().settings.inherited + options["budget"]
        running, fewest = [], workers
        while done != stop_after:
            if len(running) < workers:
                running += study.ask(workers - len(running))
            if not running:
                break
            if done + len(running) < last:
                fewest = min(fewest, len(running))
            trial = min(running, key=lambda trial: ranks[trial.number])
            running.remove(trial)
            _finish(study, trial, objective)
            done += 1
        return study.result(), fewest


def _finish(study, trial, objective):
    try:
        if isinstance(trial, OptunaTrial):
            value = objective(trial)
        else:
            value = objective(trial.params, trial) if objective.__code__.co_argcount == 2 else objective(trial.params)
    except Exception as error:
        study.tell(trial, error=error)
    else:
        study.tell(trial, value)
