"""The separate streams of random numbers that come from a study's one seed."""

from hydrotune._support.seeds import derive_seed

_TRIAL_STREAM, _OPTIMIZER_STREAM, _FILL_STREAM = range(3)


def trial_seed(study_seed: int, number: int) -> int:
    return derive_seed(study_seed, _TRIAL_STREAM, number)


def optimizer_seed(study_seed: int, trials: int, idle_restarts: int) -> int:
    """For an optimizer that starts after so many trials."""
    return derive_seed(study_seed, _OPTIMIZER_STREAM, trials, idle_restarts)


def fill_seed(study_seed: int, trials: int) -> int:
    """For the draws that look for new configurations when the optimizer finds none."""
    return derive_seed(study_seed, _FILL_STREAM, trials)
