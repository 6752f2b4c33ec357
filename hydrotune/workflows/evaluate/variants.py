"""The runs that an evaluation makes of each recipe: itself, its ablations, and one for each optimizer."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from hydrotune._support.checks import refuse_unknown, warn
from hydrotune.comparison.setups import labelled_optimizers
from hydrotune.errors import IgnoredSettingWarning, InputError
from hydrotune.options import Algos, EvaluateKeywords
from hydrotune.recipes.loading import DEFAULT_RECIPE
from hydrotune.recipes.stage import OptimizerChange
from hydrotune.series import Record
from hydrotune.workflows.tune.tuning import TuneRequest, tune_request


@dataclass(frozen=True, kw_only=True)
class Variant:
    request: TuneRequest
    #: The name of the recipe that it varies.
    origin: str
    changes_settings: bool = False
    changes_optimizer: bool = False

    @property
    def name(self) -> str:
        return self.request.recipe.name

    @property
    def is_unchanged(self) -> bool:
        return self.name == self.origin


def variants_of(record: Record, keywords: EvaluateKeywords) -> list[Variant]:
    """The recipes as they stand come first. With `algos`, they run only if their ablations need a yardstick."""
    recipes, ablations = keywords["recipes"], keywords["ablations"]
    if isinstance(recipes, str):
        recipes = recipes.split(",")
    recipes = recipes or ([DEFAULT_RECIPE] if keywords["predictions"] is None else [])
    optimizers = _optimizer_changes(keywords["algos"], keywords["options"] or {})
    if optimizers and keywords["algo"] is not None:
        raise InputError("Give algo for one optimizer, or algos to compare several, not both.")
    if optimizers and not recipes:
        raise InputError("algos needs a recipe to tune. Name one in recipes (--recipes).")
    mains = [tune_request(record, keywords, recipe) for recipe in recipes]
    if _repeated_name([main.recipe.name for main in mains]):
        raise InputError("Two recipes have the same name. Rename one of the files.")

    variants = []
    if ablations or not optimizers:
        variants += [Variant(request=main, origin=main.recipe.name) for main in mains]
    for recipe, main in zip(recipes, mains, strict=True):
        for name in main.recipe.ablations if ablations else ():
            variants.append(_ablated(main, name, tune_request(record, keywords, recipe, ablation=name)))
        variants += [_with_optimizer(main, label, change) for label, change in optimizers.items()]
    if twice := _repeated_name([variant.name for variant in variants]):
        raise InputError(f"An ablation and an optimizer would both be called {twice!r}. Rename the ablation.")
    return variants


def _optimizer_changes(algos: Algos, options: Mapping[str, Mapping[str, object]]) -> dict[str, OptimizerChange]:
    """By label."""
    if options and not algos:
        raise InputError("options (--option) are for the optimizers in algos (--algos), and there are none.")
    labelled = labelled_optimizers(algos, as_typed=True) if algos else {}
    refuse_unknown("optimizer in this evaluation", options, labelled)
    for label, own in options.items():
        if not isinstance(own, Mapping):
            raise InputError(f"The options of {label} are a dict, like {{'population': 10}}, not {own!r}.")
    return {label: OptimizerChange(algo=algo, options=options.get(label, {})) for label, algo in labelled.items()}


def _ablated(main: TuneRequest, name: str, request: TuneRequest) -> Variant:
    ablation = main.recipe.ablations[name]
    if ablation.optimizer is not None:
        # Again, after the user's own `algo`, which would leave the variant nothing to differ in.
        request = replace(request, recipe=request.recipe.with_optimizer(ablation.optimizer))
        if not request.recipe.tunes_with(ablation.optimizer):
            warn(f"The optimizer of {request.recipe.name} has nothing left to tune.", IgnoredSettingWarning)
    return Variant(
        request=request,
        origin=main.recipe.name,
        changes_settings=bool(ablation.settings),
        changes_optimizer=ablation.optimizer is not None,
    )


def _with_optimizer(main: TuneRequest, label: str, change: OptimizerChange) -> Variant:
    origin = main.recipe.name
    if not main.recipe.tunes_with(change):
        raise InputError(f"{origin} has nothing to tune, so every optimizer in algos would give the same forecasts.")
    recipe = replace(main.recipe.with_optimizer(change), name=f"{origin}: {label}")
    return Variant(request=replace(main, recipe=recipe), origin=origin, changes_optimizer=True)


def _repeated_name(names: Sequence[str]) -> str | None:
    return next((name for name, count in Counter(names).items() if count > 1), None)
