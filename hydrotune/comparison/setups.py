"""The optimizers of a comparison: their labels, budgets and populations, and which is the control."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing, suppress
from dataclasses import replace

from hydrotune._support.checks import refuse_unknown, unknown_name, warn, whole_number
from hydrotune._support.files import JsonObject
from hydrotune.errors import IgnoredSettingWarning, InputError
from hydrotune.optimizers import Optimizer, PopulationOptimizer
from hydrotune.optimizers.base import AsynchronousOptimizer
from hydrotune.optimizers.registry import DEFAULT, Resolved, resolve
from hydrotune.options import Algos, CompareKeywords
from hydrotune.search_spaces import Space
from hydrotune.studies.problem import Problem
from hydrotune.studies.request import DEFAULT_BUDGET, StudyRequest

DEFAULT_ALGOS = ("surrogate", "iao", "woa", "sparrow", "tpe")
#: Every comparison includes it, as the yardstick.
_YARDSTICK = "random"


def optimizer_setups(problems: Sequence[Problem], keywords: CompareKeywords) -> dict[str, StudyRequest]:
    """By label, what each optimizer's studies ask for, checked on every problem."""
    common: JsonObject = {
        name: keywords.get(name) for name in ("budget", "cache", "pruner", "retry_failed", "keep_going")
    }
    shared = StudyRequest.of(**common)
    population, iterations, options = keywords["population"], keywords["iterations"], keywords["options"] or {}
    if iterations is not None and (shared.budget is not None or population is None):
        raise InputError("iterations takes the place of budget, and needs a population.")
    if population is not None:
        population = whole_number("population", population, least=1)
    labelled = labelled_optimizers(keywords["algos"] or DEFAULT_ALGOS)
    if all(algo.name != _YARDSTICK for algo in labelled.values()):
        labelled[_YARDSTICK] = resolve(_YARDSTICK)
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
        _warn_of_other_populations(searching or setups, problems[-1].space, population)
    return setups


def labelled_optimizers(algos: Algos, *, as_typed: bool = False) -> dict[str, Resolved]:
    """What `algos` gives, by label: its key in a dict, or else its registered name, or the name `as_typed`.

    One that is given twice runs once. Two samplers of one class may differ in ways that cannot be seen, so both run,
    as "name #1" and "#2".
    """
    if isinstance(algos, Mapping):
        return {label: resolve(algo) for label, algo in algos.items()}
    if not isinstance(algos, Iterable):
        raise InputError(f"algos takes a list of optimizers, not {algos!r}.")
    listed = [name.strip() for name in algos.split(",")] if isinstance(algos, str) else list(algos)
    distinct: dict[object, tuple[str, Resolved]] = {}
    for algo in listed:
        own = resolve(algo)
        name = algo if as_typed and isinstance(algo, str) else own.name
        distinct[name if isinstance(algo, str) else id(algo)] = name, own
    names = [name for name, _ in distinct.values()]
    return {
        name if names.count(name) == 1 else f"{name} #{names[: position + 1].count(name)}": own
        for position, (name, own) in enumerate(distinct.values())
    }


def _evaluations(request: StudyRequest, space: Space, population: int, iterations: int) -> int:
    """What so many iterations cost. An optimizer without iterations gets one evaluation for each member in each."""
    iterations = whole_number("iterations", iterations, least=1)
    one_each = population * (iterations + 1)
    optimizer = replace(request, budget=one_each).sample_optimizer(space)
    if isinstance(optimizer, PopulationOptimizer):
        return optimizer.evaluations(optimizer.batch, iterations)
    return one_each


def takes_population(kind: type[Optimizer]) -> bool:
    """As `has_population` says. Most plugins do not say, and have one unless they can propose points one at a time."""
    return kind.has_population if _declares_population(kind) else not issubclass(kind, AsynchronousOptimizer)


def _warn_of_other_populations(setups: Mapping[str, StudyRequest], space: Space, population: int) -> None:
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


def control_label(control: object, names: Mapping[str, str]) -> str | None:
    """`names` has each optimizer's name by its label. The control is a label, or a name that only one of them has."""
    if control is None:
        return None
    if not isinstance(control, str):
        raise InputError(f"control takes the name or label of one optimizer, not {control!r}.")
    if control in names:
        return control
    name = control
    with suppress(InputError):
        name = resolve(control).name  # it may be an alias, or in capitals
    labels = [label for label, own in names.items() if own == name]
    if len(labels) > 1:
        raise InputError(f"The control {control!r} could be any of {', '.join(labels)}. Give one of these labels.")
    if not labels:
        raise InputError(
            f"The control must be one of the optimizers compared. {unknown_name('control', control, names)}"
        )
    return labels[0]
