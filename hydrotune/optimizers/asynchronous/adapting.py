"""Which way an optimizer is run in an asynchronous study."""

from hydrotune.optimizers.asynchronous.base import AsynchronousOptimizer
from hydrotune.optimizers.asynchronous.islands import Islands
from hydrotune.optimizers.asynchronous.overlapping import OverlappingGenerations
from hydrotune.optimizers.base import Optimizer
from hydrotune.optimizers.box import BoxOptimizer

_RULES = ("search", "ask", "tell", "learn")


def made_asynchronous(optimizer: Optimizer) -> AsynchronousOptimizer:
    if isinstance(optimizer, AsynchronousOptimizer) and speaks_for_its_rules(type(optimizer), "propose"):
        return optimizer
    if isinstance(optimizer, BoxOptimizer) and _accepts_substitutes(optimizer):
        return OverlappingGenerations(optimizer)
    return Islands(optimizer)


def _accepts_substitutes(optimizer: BoxOptimizer) -> bool:
    return optimizer.accepts_substitutes and speaks_for_its_rules(type(optimizer), "accepts_substitutes")


def speaks_for_its_rules(kind: type[Optimizer], attribute: str) -> bool:
    """What a class says of itself does not hold for a plugin that derives from it and changes its rules."""
    latest = next(base for base in kind.__mro__ if vars(base).keys() & {attribute, *_RULES})
    return attribute in vars(latest)
