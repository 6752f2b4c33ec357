"""One of Optuna's samplers on one of our spaces, as Optuna's users run it: one trial at a time."""

import optuna

import hydrotune as ht
from hydrotune.search_spaces import Space


def optuna_study(objective, space, sampler, budget):
    """Each trial's argument and value."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, trials = space if isinstance(space, Space) else Space(space), []

    def evaluated(trial):
        key = [_suggested(trial, *entry) for entry in space.parameters.items()]
        argument = space.argument(space.config(key))
        trials.append((argument, objective(argument)))
        return trials[-1][1]

    optuna.create_study(sampler=sampler).optimize(evaluated, budget)
    return trials


def _suggested(trial, name, parameter):
    if isinstance(parameter, ht.Choice):
        return trial.suggest_categorical(name, range(parameter.size))
    suggest = trial.suggest_int if isinstance(parameter, ht.Int) else trial.suggest_float
    return suggest(name, parameter.low, parameter.high, log=parameter.log)
