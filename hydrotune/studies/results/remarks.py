"""What a study says about its result."""

from collections import Counter
from collections.abc import Collection, Mapping

from hydrotune._support.checks import warn
from hydrotune.errors import BoundWarning, FailedTrialsWarning, InfeasibleWarning
from hydrotune.optimizers.registry import ASSISTED
from hydrotune.studies.results.result import Result, summary_of


def uncertainty(result: Result) -> str:
    """What follows the best value, if that is a mean."""
    if result.best_standard_error is None:
        return ""
    return f" ± {result.best_standard_error:.2g} (mean and standard error of {result.best_repeats} repeats)"


def about_own_variants(algos: Mapping[str, str]) -> list[str]:
    """From labels to optimizers' names. A label may hide what it is, and a stored study has no class to ask."""
    variants = {label: name for label, name in algos.items() if name.startswith(ASSISTED)}
    named = [label if label.startswith(name) else f"{label} ({name})" for label, name in variants.items()]
    if not named:
        return []
    subject = named[0] if len(named) == 1 else f"Each of {', '.join(named)}"
    return [f"{subject} is hydrotune's own model-assisted variant, and not the published algorithm."]


def about_origins(result: Result) -> list[str]:
    """Who proposed the trials of an assisted optimizer."""
    sentences = about_own_variants({result.algo: result.algo})
    if sentences and (origins := Counter(trial.origin for trial in result.records if trial.origin)):
        shares = f"The algorithm proposed {origins['algorithm']} of the trials, and the model {origins['model']}."
        best = result.best_trial.origin if result.has_best else None
        sentences.append(f"{shares} The best is the {best}'s." if best else shares)
    return sentences


def best_so_far(result: Result) -> str:
    if result.has_best:
        return f"Best so far: {result.best_value:.6g}{uncertainty(result)} at {result.best_config}."
    if result.pareto_trials:
        return f"So far {len(result.pareto_trials)} are on the Pareto front."
    return "No best yet."


def warn_about(result: Result) -> None:
    tally = summary_of(result).tally
    if (first := tally.first_failure) is not None:
        finding = f"{tally.failed} of {tally.trials} trials failed."
        warn(f"{finding} Trial {first.number}: {first.error}", FailedTrialsWarning)
    if result.infeasibility:
        warn(result.infeasibility, InfeasibleWarning)


def warn_of_bounds(result: Result, chosen: Collection[str], how_to_widen: str = "") -> None:
    """Only for the parameters whose ranges the user has `chosen`."""
    if names := [name for name in (result.on_bounds if result.has_best else []) if name in chosen]:
        values = ", ".join(f"{name} = {result.best_config[name]:g}" for name in names)
        finding = f"The best point lies on a bound ({values}). A wider range may hold a better one."
        warn(f"{finding} {how_to_widen}".rstrip(), BoundWarning)
