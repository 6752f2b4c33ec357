"""Making the optimizer that a study runs."""

from collections.abc import Mapping

from hydrotune.optimizers.adapting import made_asynchronous, speaks_for_its_rules
from hydrotune.optimizers.base import Optimizer, construct
from hydrotune.optimizers.scalarized import AsynchronousScalarized, Scalarized
from hydrotune.search_spaces import Space


def make_optimizer(
    kind: type[Optimizer],
    space: Space,
    *,
    budget: int,
    seed: int,
    batch: int | None,
    options: Mapping[str, object],
    objectives: int,
    asynchronous: bool = False,
    noisy: bool = False,
) -> Optimizer:
    """An instance of `kind`, inside whatever it needs to handle so many objectives or noise, or to run asynchronously."""
    own = objectives if kind.handles_objectives else 1
    optimizer = construct(kind, space, budget=budget, seed=seed, batch=batch, options=options, objectives=own)
    if own < objectives:
        return AsynchronousScalarized(optimizer, objectives) if asynchronous else Scalarized(optimizer, objectives)
    if noisy:
        optimizer = optimizer.for_noise()
    return made_asynchronous(optimizer) if asynchronous else optimizer


def models_noise(kind: type[Optimizer], objectives: int) -> bool:
    """Whether it has a search of its own for noise."""
    return kind.for_noise is not Optimizer.for_noise and objectives == 1 and speaks_for_its_rules(kind, "for_noise")
