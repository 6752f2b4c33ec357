"""What `algo` and `options` stand for."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from hydrotune._support.checks import whole_number
from hydrotune._support.registry import Registry
from hydrotune.errors import InputError
from hydrotune.optimizers.base import Optimizer

DEFAULT = "surrogate"
ASSISTED = "assisted:"
#: The batch, under the name that the papers use.
POPULATION = "population"

OPTIMIZERS: Registry[type[Optimizer]] = Registry(
    "optimizer",
    {
        "surrogate": "hydrotune.optimizers.surrogate.search:Surrogate",
        "iao": "hydrotune.optimizers.metaheuristics.iao:InformationAcquisition",
        "woa": "hydrotune.optimizers.metaheuristics.woa:Whale",
        "sparrow": "hydrotune.optimizers.metaheuristics.sparrow:Sparrow",
        "ae": "hydrotune.optimizers.metaheuristics.ae:AlphaEvolution",
        "fata": "hydrotune.optimizers.metaheuristics.fata:FataMorgana",
        "esc": "hydrotune.optimizers.metaheuristics.esc:Escape",
        "info": "hydrotune.optimizers.metaheuristics.info:WeightedMeanOfVectors",
        "pso": "hydrotune.optimizers.metaheuristics.pso:ParticleSwarm",
        "de": "hydrotune.optimizers.metaheuristics.de:LShade",
        "cmaes": "hydrotune.optimizers.metaheuristics.cma_es:CmaEs",
        "sceua": "hydrotune.optimizers.metaheuristics.sceua:ShuffledComplexEvolution",
        "dds": "hydrotune.optimizers.metaheuristics.dds:DynamicallyDimensioned",
        "tpe": "hydrotune.optimizers.adapters.optuna:Tpe",
        "gp": "hydrotune.optimizers.adapters.optuna:GaussianProcess",
        "nsga2": "hydrotune.optimizers.adapters.optuna:Nsga2",
        "random": "hydrotune.optimizers.random_and_grid:RandomSearch",
        "grid": "hydrotune.optimizers.random_and_grid:Grid",
    },
    aliases={"ssa": "sparrow"},
    plugins=("hydrotune.optimizers", Optimizer),
)


class Resolved(NamedTuple):
    """The name under which a study records an optimizer, and its class. It can travel to a worker that lacks the plugin."""

    name: str
    kind: type[Optimizer]
    #: What tells two Optuna samplers of one class apart: each setting as short text. Empty for a named optimizer.
    #: Compare only the keys that both have, since the settings vary with Optuna's version and a used sampler hides its seed.
    configuration: Mapping[str, str] = {}
    #: By parameter, the only values that an Optuna sampler will propose: those of its grid, or a fixed one.
    allowed_values: Mapping[str, Sequence[object]] = {}
    #: An Optuna sampler's function from a finished trial to its constraints.
    constraints_func: Callable[..., Sequence[float]] | None = None


def names() -> list[str]:
    """The registered names, plugins included. `algo` also accepts "assisted:NAME", "mealpy:Name" and Optuna samplers."""
    return OPTIMIZERS.names()


def get(algo: object) -> type[Optimizer]:
    """The optimizer class for a name, an Optuna sampler, or a function from a seed to a sampler."""
    return resolve(algo).kind


def register(name: str) -> Callable[[type[Optimizer]], type[Optimizer]]:
    """A class decorator that makes an optimizer available as `algo=name`."""
    return OPTIMIZERS.register(name)


def resolve(algo: object) -> Resolved:
    if isinstance(algo, Resolved):
        return algo
    if not isinstance(algo, str):
        from hydrotune._support.internals.optuna_samplers import constraints_func_of
        from hydrotune.optimizers.adapters.optuna import sampler_optimizer, settings_of

        kind, sampler = sampler_optimizer(algo)
        # An object is reseeded in another way than a function's, so equal settings would not mean equal trials.
        settings = {**settings_of(sampler), "given_as": "object" if sampler is algo else "function"}
        return Resolved(kind.title, kind, settings, kind.allowed_values, constraints_func_of(sampler))
    family, colon, member = algo.partition(":")
    if colon and family.lower() == "assisted":
        from hydrotune.optimizers.assisted import assisted_optimizer

        plain = resolve(member)
        return Resolved(ASSISTED + plain.name, assisted_optimizer(plain.name, plain.kind))
    if colon and family.lower() == "mealpy":
        from hydrotune.optimizers.adapters.mealpy import mealpy_optimizer

        wrapped = mealpy_optimizer(member)
        return Resolved(wrapped.title, wrapped)
    if colon and family.lower() == "optuna":
        raise InputError(f"{algo} stands for a sampler object. Pass that object as algo, from Python.")
    if algo.lower() == "ssoa":
        raise InputError(
            "SSOA (Synergistic Swarm Optimization) is not offered: its published update rules could not be found, "
            "and a guess would not be SSOA. For a swarm baseline, use 'pso'."
        )
    return Resolved(OPTIMIZERS.canonical(algo), OPTIMIZERS.get(algo))


def split_population(options: Mapping[str, object]) -> tuple[int | None, dict[str, object]]:
    """The population, which users write among the options although it is none, and the optimizer's real options."""
    own_options = dict(options)
    population = own_options.pop(POPULATION, None)
    if population is None:
        return None, own_options
    return whole_number(POPULATION, population, least=1), own_options
