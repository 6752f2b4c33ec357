"""The assisted form of an algorithm, as a class."""

from hydrotune.errors import InputError
from hydrotune.optimizers.assisted.search import Assisted
from hydrotune.optimizers.base import Optimizer
from hydrotune.optimizers.box import BoxOptimizer
from hydrotune.optimizers.surrogate import Surrogate


def assisted_optimizer(name: str, algorithm: type[Optimizer]) -> type[Assisted]:
    if issubclass(algorithm, Assisted | Surrogate):
        raise InputError(f"{name} cannot be assisted, as it has a model already. Use it as it is.")
    if not issubclass(algorithm, BoxOptimizer):
        raise InputError(
            f"{name} cannot be assisted, as it is no BoxOptimizer. "
            "The metaheuristics are, such as iao, woa and sparrow, and so are all of mealpy's."
        )
    attributes = {
        "algorithm": algorithm,
        "title": f"{algorithm.title or name}, assisted by a model",
        "paper": f"hydrotune's own variant, and not the published {name}",
        "bias": algorithm.bias,
        "defaults": {**algorithm.defaults, **Assisted.defaults},
    }
    return type(f"Assisted{algorithm.__name__}", (Assisted,), attributes)
