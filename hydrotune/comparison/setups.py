"""The optimizers of a comparison, each with its budget and settings."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from hydrotune._support.checks import refuse_unknown, whole_number
from hydrotune.comparison.populations import takes_population, warn_of_other_populations
from hydrotune.errors import InputError
from hydrotune.optimizers import PopulationOptimizer
from hydrotune.optimizers.registry import Resolved, resolve
from hydrotune.search_spaces import Space
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import DEFAULT_BUDGET, StudyRequest

#: Every comparison includes it, as the yardstick.
_YARDSTICK = "random"


def optimizer_setups(
    algos: Sequence[object] | Mapping[str, object],
    problems: Sequence[Problem],
    shared: StudyRequest,
    *,
    population: int | None,
    iterations: int | None,
    options: Mapping[str, Mapping[str, object]],
) -> dict[str, StudyRequest]:
    """By label, what each optimizer's studies ask for, checked on every problem. `shared` is common to them all."""
    if iterations is not None and (shared.budget is not None or population is None):
        raise InputError("iterations takes the place of budget, and needs a population.")
    if population is not None:
        population = whole_number("population", population, least=1)
    labelled = _labelled(algos)
    refuse_unknown("optimizer in this comparison", options, labelled)
    setups = {}
    for label, algo in labelled.items():
        own = StudyRequest.of(algo=algo, options=options.get(label))
        if own.batch is None and takes_population(algo.kind):
            own = StudyRequest.of(algo=algo, options=own.options, batch=population)
        request = replace(
            shared, algo=algo, options=own.options, batch=own.batch, budget=shared.budget or DEFAULT_BUDGET
        )
        for problem in problems:
            request.check(problem)
        if iterations is not None and population is not None:
            request = replace(request, budget=_evaluations(request, problems[-1].space, population, iterations))
        setups[label] = request
    if population is not None:
        # The batch of random search does not change its trials.
        searching = {label: setups[label] for label, algo in labelled.items() if algo.name != _YARDSTICK}
        warn_of_other_populations(searching or setups, problems[-1].space, population)
    return setups


def _labelled(algos: Sequence[object] | Mapping[str, object]) -> dict[str, Resolved]:
    by_label = algos if isinstance(algos, Mapping) else _numbered(algos)
    labelled = {label: resolve(algo) for label, algo in by_label.items()}
    if all(resolved.name != _YARDSTICK for resolved in labelled.values()):
        labelled[_YARDSTICK] = resolve(_YARDSTICK)
    return labelled


def _numbered(algos: Sequence[object]) -> dict[str, Resolved]:
    """By name. Two samplers of one class may differ in ways that cannot be seen, so both run, as "name #1" and "#2"."""
    distinct: dict[object, Resolved] = {}
    for algo in algos:
        resolved = resolve(algo)
        distinct[resolved.name if isinstance(algo, str) else id(algo)] = resolved
    totals = Counter(resolved.name for resolved in distinct.values())
    seen = Counter[str]()
    labelled = {}
    for resolved in distinct.values():
        name = resolved.name
        seen[name] += 1
        labelled[name if totals[name] == 1 else f"{name} #{seen[name]}"] = resolved
    return labelled


def _evaluations(request: StudyRequest, space: Space, population: int, iterations: int) -> int:
    """What so many iterations cost. An optimizer without iterations gets one evaluation for each member in each."""
    iterations = whole_number("iterations", iterations, least=1)
    one_each = population * (iterations + 1)
    optimizer = replace(request, budget=one_each).sample_optimizer(space)
    if isinstance(optimizer, PopulationOptimizer):
        return optimizer.evaluations(optimizer.batch, iterations)
    return one_each
