"""Everything that is registered, as plain data."""

import inspect

from hydrotune._support.files import JsonObject, read_toml
from hydrotune._support.parts import P
from hydrotune._support.registry import Registry
from hydrotune.forecasting.pipeline import CHOICES
from hydrotune.objectives.base import OBJECTIVES
from hydrotune.optimizers import Optimizer
from hydrotune.optimizers.registry import OPTIMIZERS, get
from hydrotune.recipes.loading import recipe_file, recipe_names

#: Those that the benchmarks measure. Any box optimizer can be assisted.
_ASSISTED = ("assisted:iao", "assisted:woa", "assisted:sparrow")


def catalogue() -> dict[str, list[JsonObject]]:
    return {
        "optimizers": [_optimizer(name, kind) for name, kind in OPTIMIZERS.items()],
        "assisted": [_optimizer(name, get(name)) for name in _ASSISTED],
        "recipes": [
            {"name": name, "description": read_toml(recipe_file(name))["description"]} for name in recipe_names()
        ],
        "objectives": [{"name": name, "description": _first_line(kind)} for name, kind in OBJECTIVES.items()],
        **{
            step if step in ("runoff", "intervals") else f"{step}s": _parts(registry)
            for step, registry in CHOICES.items()
        },
    }


def mealpy_catalogue() -> dict[str, list[JsonObject]]:
    from hydrotune.optimizers.adapters.mealpy import algorithms, mealpy_optimizer

    kinds = [mealpy_optimizer(name) for name in sorted(algorithms())]
    return {
        "optimizers": [
            {"name": k.title, "description": _first_line(k.algorithm), "options": dict(k.defaults)} for k in kinds
        ]
    }


def _optimizer(name: str, kind: type[Optimizer]) -> JsonObject:
    return {
        "name": name,
        "description": kind.title or _first_line(kind),
        "paper": kind.paper,
        "options": dict(kind.defaults),
        "bias": kind.bias,
    }


def _parts(registry: Registry[type[P]]) -> list[JsonObject]:
    return [
        {"name": name, "description": _first_line(kind), "options": kind().options()} for name, kind in registry.items()
    ]


def _first_line(documented: object) -> str:
    return (inspect.getdoc(documented) or "").partition("\n")[0].rstrip(".")
