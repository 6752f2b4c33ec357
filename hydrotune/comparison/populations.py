"""Which optimizers get a comparison's population, and a warning about those that run with another."""

from collections.abc import Mapping
from contextlib import closing

from hydrotune._support.checks import warn
from hydrotune.errors import IgnoredSettingWarning
from hydrotune.optimizers import Optimizer
from hydrotune.optimizers.base import AsynchronousOptimizer
from hydrotune.optimizers.registry import DEFAULT
from hydrotune.search_spaces import Space
from hydrotune.studies.request import StudyRequest


def takes_population(kind: type[Optimizer]) -> bool:
    """As `has_population` says. Most plugins do not say, and have one unless they can propose points one at a time."""
    return kind.has_population if _declares_population(kind) else not issubclass(kind, AsynchronousOptimizer)


def warn_of_other_populations(setups: Mapping[str, StudyRequest], space: Space, population: int) -> None:
    departures = {label: _departure(request, space, population) for label, request in setups.items()}
    if found := [f"{label} {departure}" for label, departure in departures.items() if departure]:
        warn(f"Not every optimizer runs with a population of {population}: {'; '.join(found)}.", IgnoredSettingWarning)


def _declares_population(kind: type[Optimizer]) -> bool:
    """Our own optimizers leave it at the default only if they have none."""
    is_ours = kind.__module__.startswith("hydrotune.")
    return is_ours or any("has_population" in vars(base) for base in kind.__mro__ if base is not Optimizer)


def _departure(request: StudyRequest, space: Space, population: int) -> str:
    """Completes a sentence that starts with the optimizer. Empty if it has this population."""
    kind = request.algo_or(DEFAULT).kind
    with closing(request.sample_optimizer(space)) as optimizer:
        if not takes_population(kind):
            return f"has none, and proposes batches of {optimizer.batch}"
        if optimizer.batch != population:
            cause = "its options say" if request.batch != population else "it needs"
            return f"has {optimizer.batch}, as {cause}"
        # Nothing obliges a plugin to read its batch.
        if not _declares_population(kind) and (first := len(optimizer.ask())) != population:
            return f"was given it, but starts with a batch of {first}"
    return ""
