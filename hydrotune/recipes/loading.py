"""Recipe files."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from hydrotune._support.checks import positive_number, refuse_unknown, unknown_name, whole_number
from hydrotune._support.files import JsonObject, PathLike, read_settings_text, read_toml
from hydrotune.errors import InputError
from hydrotune.forecasting.pipeline import STEPS, Pipeline
from hydrotune.forecasting.rainfall_runoff import has_daily_weather
from hydrotune.forecasting.river_prior.member import RIVER_PRIOR
from hydrotune.recipes.recipe import SOLE_MEMBER, MemberRecipe, PriorRecipe, Recipe, split_settings
from hydrotune.recipes.stage import OPTIMIZER_KEYS, Ablation, OptimizerChange, Stage, checked_name
from hydrotune.series import Record
from hydrotune.series.step import MONTHLY, Step

FORMAT = 1
DEFAULT_RECIPE = "auto"
_BUILT_IN = Path(__file__).with_name("built_in")
_COMMON_KEYS = ["format", "description", "paper", "lead", "ablations"]
_BLEND_KEYS = ["extends", "members", RIVER_PRIOR]
_MEMBER_KEYS = ["weight", "only", "unless"]
_PIPELINE_KEYS = ["pipeline", "monthly", "daily", "quick", "stages"]


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def recipe_file(recipe: PathLike) -> Path:
    """The file of a built-in recipe's name, or of a path."""
    if str(recipe).lower() in recipe_names():
        return _BUILT_IN / f"{str(recipe).lower()}.toml"
    path = Path(recipe)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return path
    raise unknown_name("recipe", recipe, recipe_names())


def recipe_text(recipe: PathLike) -> str:
    read_toml(recipe_file(recipe))
    return read_settings_text(recipe_file(recipe))


def load_recipe(name_or_path: PathLike, step: Step, *, quick: bool = False, traits: Sequence[str] = ()) -> Recipe:
    """A recipe as it applies to records of this step, with these `driver_traits`."""
    path = recipe_file(name_or_path)
    document = read_toml(path)
    try:
        recipe = _parse(path.stem, document, step, traits, quick)
    except InputError as error:
        raise InputError(f"In the recipe {path.name}: {error}") from None
    except (TypeError, AttributeError) as error:
        raise InputError(
            f"The recipe {path.name} is not laid out as a recipe ({error}). Start from a copy of one."
        ) from None
    if path.parent != _BUILT_IN:
        recipe = _with_chosen_ranges(recipe, document.get("members", {SOLE_MEMBER: {}}))
    return recipe.changed(MemberRecipe.quick) if quick else recipe


def _with_chosen_ranges(recipe: Recipe, written: Collection[str]) -> Recipe:
    """`written` are the members that the user's file defines, and does not inherit."""
    members = {
        name: replace(member, chosen_ranges=frozenset(member.ranges)) if name in written else member
        for name, member in recipe.members.items()
    }
    return replace(recipe, members=members)


def _parse(name: str, document: JsonObject, step: Step, traits: Sequence[str], quick: bool) -> Recipe:
    variant = "monthly" if step.months else "daily"
    has_members = bool(document.keys() & set(_BLEND_KEYS))
    refuse_unknown("key", document, [*_COMMON_KEYS, *(_BLEND_KEYS if has_members else _PIPELINE_KEYS)])
    if whole_number("format", document.get("format", FORMAT)) > FORMAT:
        raise InputError(f"its format is newer than {FORMAT}. Upgrade hydrotune.")
    if has_members:
        all_tables = _member_tables(document)
    else:
        all_tables = {SOLE_MEMBER: {key: document[key] for key in _PIPELINE_KEYS if key in document}}
    tables = {member: table for member, table in all_tables.items() if is_for(table, [variant, *traits])}
    if not tables:
        raise InputError(f"it has no member for {variant} records with these drivers.")
    layers = ["pipeline", variant, "quick"] if quick else ["pipeline", variant]
    prior = _prior(document, all_tables)
    return Recipe(
        name=name,
        lead=whole_number("lead", document.get("lead", 1), least=1),
        members={member: _member(table, layers) for member, table in tables.items()},
        priors={member: positive_number("weight", table.get("weight", 1)) for member, table in tables.items()},
        ablations={label: _ablation(label, table) for label, table in document.get("ablations", {}).items()},
        river_prior=prior if step == MONTHLY else None,
        quick=quick,
        left_out=frozenset(all_tables.keys() - tables.keys()) | (frozenset() if step == MONTHLY else {RIVER_PRIOR}),
        for_drivers=frozenset(member for member, table in tables.items() if depends_on_drivers(table)),
    )


def _prior(document: JsonObject, members: Collection[str]) -> PriorRecipe | None:
    """Its own table, or else the one that it inherits. A member that it redefines keeps the weight that it gives."""
    if RIVER_PRIOR in members:
        raise InputError(f"{RIVER_PRIOR} is a table of its own, and cannot name a member.")
    if RIVER_PRIOR in document:
        return PriorRecipe.from_table(document[RIVER_PRIOR], members)
    inherited = _prior(read_toml(recipe_file(document["extends"])), members) if "extends" in document else None
    if inherited is None:
        return None
    own = document.get("members", {})
    return replace(inherited, weights={name: each for name, each in inherited.weights.items() if name not in own})


def _ablation(label: str, table: JsonObject) -> Ablation:
    steps = {key: value for key, value in table.items() if key not in OPTIMIZER_KEYS}
    try:
        if "budget" in steps:
            raise InputError("it cannot change the budget, which is the same for every variant.")
        optimizer = None if len(steps) == len(table) else OptimizerChange.from_table(table)
    except InputError as error:
        raise InputError(f"in the ablation {label!r}, {error}") from None
    return Ablation(settings=_flattened([steps]), optimizer=optimizer)


def _member_tables(document: JsonObject) -> dict[str, JsonObject]:
    """Its own and those that it inherits."""
    tables = {}
    if "extends" in document:
        refuse_unknown("built-in recipe", [document["extends"]], recipe_names())
        tables = read_toml(recipe_file(document["extends"])).get("members", {})
    tables = {**tables, **document.get("members", {})}
    for member, table in tables.items():
        refuse_unknown(f"key of the member {checked_name(member)}", table, [*_MEMBER_KEYS, *_PIPELINE_KEYS])
    return tables


def _flattened(layers: list[JsonObject]) -> JsonObject:
    """Tables by step as settings by field. A later layer overrides an earlier one."""
    settings: JsonObject = {}
    for tables in layers:
        for step, table in tables.items():
            own = {"name": table} if isinstance(table, str) else table
            settings |= {f"{step}.{key}": value for key, value in own.items()}
    return settings


def _member(table: JsonObject, layers: list[str]) -> MemberRecipe:
    values, ranges = split_settings(_flattened([table.get(layer, {}) for layer in layers]))
    pipeline = Pipeline.from_settings(values)
    stages = [Stage.from_table(stage, f"stage-{number}") for number, stage in enumerate(table.get("stages", []), 1)]
    for stage in stages:
        refuse_unknown("field to tune", stage.tunes, [*STEPS, *pipeline.settings()])
    if len({stage.name for stage in stages}) < len(stages):
        raise InputError("two stages have the same name.")
    return MemberRecipe(pipeline=pipeline, ranges=ranges, stages=stages, stated=frozenset([*values, *ranges]))


# FOLD The kinds of record that a member of a recipe may be for.
_OF_DRIVERS = ("weather", "known")
_TRAITS = ("monthly", "daily", *_OF_DRIVERS)


def driver_traits(record: Record) -> list[str]:
    """It has "weather" if GR4J can run on it, and "known" if any driver is known ahead. Names decide, never values."""
    holds = {"weather": has_daily_weather(record), "known": bool(record.known)}
    return [trait for trait in _OF_DRIVERS if holds[trait]]


def is_for(member: JsonObject, traits: Collection[str]) -> bool:
    """A member's table is for records with all the traits in `only`, unless they also have all those in `unless`."""
    only, unless = _listed(member, "only"), _listed(member, "unless")
    return only <= set(traits) and not (unless and unless <= set(traits))


def depends_on_drivers(member: JsonObject) -> bool:
    return bool(_listed(member, "only") & set(_OF_DRIVERS))


def _listed(member: JsonObject, key: str) -> set[str]:
    given = member.get(key, [])
    traits = given if isinstance(given, list) else [given]
    refuse_unknown("kind of record", traits, _TRAITS)
    return set(traits)
