"""What a study says about its result."""

from hydrotune._support.checks import warn
from hydrotune.errors import BoundWarning, FailedTrialsWarning, InfeasibleWarning
from hydrotune.studies.result import Result, records_of


def uncertainty(result: Result) -> str:
    """What follows the best value, if that is a mean."""
    if result.best_standard_error is None:
        return ""
    return f" ± {result.best_standard_error:.2g} (mean and standard error of {result.best_repeats} repeats)"


def best_so_far(result: Result) -> str:
    if result.has_best:
        return f"Best so far: {result.best_value:.6g}{uncertainty(result)} at {result.best_config}."
    if result.pareto_trials:
        return f"So far {len(result.pareto_trials)} are on the Pareto front."
    return "No best yet."


def warn_about(result: Result, how_to_widen: str) -> None:
    tally = records_of(result).tally
    if (first := tally.first_failure) is not None:
        warn(
            f"{tally.failed} of {tally.trials} trials failed. Trial {first.number}: {first.error}", FailedTrialsWarning
        )
    if result.infeasibility:
        warn(result.infeasibility, InfeasibleWarning)
    if result.has_best and (names := result.on_bounds):
        values = ", ".join(f"{name} = {result.best_config[name]:g}" for name in names)
        finding = f"The best point lies on a bound ({values}). A wider range may hold a better one."
        warn(f"{finding} {how_to_widen}".rstrip(), BoundWarning)
