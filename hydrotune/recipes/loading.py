"""Recipe files: their layout, and what applies to a record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path

from hydrotune._support.checks import refuse_unknown, unknown_name, whole_number
from hydrotune._support.documents import from_user
from hydrotune._support.files import JsonObject, PathLike, read_settings_text, read_toml
from hydrotune._support.parts import Count, Positive
from hydrotune.errors import InputError
from hydrotune.forecasting.members.base import pretrained_kinds
from hydrotune.forecasting.rainfall_runoff import has_daily_weather
from hydrotune.recipes.recipe import SOLE_MEMBER, Ablation, MemberRecipe, PretrainedRecipe, Recipe
from hydrotune.recipes.stage import OptimizerChange, Stage, StageTable, checked_name
from hydrotune.series import Record

FORMAT = 1
DEFAULT_RECIPE = "auto"
_BUILT_IN = Path(__file__).with_name("built_in")
#: By step, a part's name, or a table of its name and settings.
_Steps = dict[str, str | dict[str, object]]
#: A record has "weather" if GR4J can run on it, and "known" if any driver is known ahead.
_TRAITS = ("monthly", "daily", "weather", "known")


@dataclass(kw_only=True)
class _PipelineTables:
    pipeline: _Steps = field(default_factory=dict)
    monthly: _Steps = field(default_factory=dict)
    daily: _Steps = field(default_factory=dict)
    quick: _Steps = field(default_factory=dict)
    stages: Sequence[StageTable] = ()


@dataclass(kw_only=True)
class _MemberTable(_PipelineTables):
    weight: Positive = 1.0
    #: It is for records with all the traits in `only`, unless they also have all those in `unless`.
    only: str | Sequence[str] = ()
    unless: str | Sequence[str] = ()

    def is_for(self, traits: set[str]) -> bool:
        only, unless = ({each} if isinstance(each, str) else set(each) for each in (self.only, self.unless))
        refuse_unknown("kind of record", only | unless, _TRAITS)
        return only <= traits and not (unless and unless <= traits)


@dataclass(kw_only=True)
class _File(_PipelineTables):
    """It has either one pipeline's tables, or members. Each pretrained kind may have a table too."""

    format: int = FORMAT
    description: object = ""
    paper: object = ""
    lead: Count = 1
    ablations: dict[str, JsonObject] = field(default_factory=dict)
    extends: str = ""
    members: dict[str, _MemberTable] = field(default_factory=dict)


@dataclass(kw_only=True)
class _OptimizerTable:
    """The keys of an ablation that are no pipeline steps."""

    algo: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    stages: Sequence[str] = ()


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


def load_recipe(name_or_path: PathLike, record: Record, *, quick: bool = False) -> Recipe:
    """A recipe as it applies to `record`. Its step and its drivers' names decide, never its values."""
    path = recipe_file(name_or_path)
    document = read_toml(path)
    try:
        recipe = _parse(path, document, record, quick)
    except InputError as error:
        raise InputError(f"In the recipe {path.name}: {error}") from None
    return recipe.changed(MemberRecipe.quick) if quick else recipe


def _parse(path: Path, document: JsonObject, record: Record, quick: bool) -> Recipe:
    file, tables, pretrained = _tables(document)
    variant = "monthly" if record.spacing.months else "daily"
    holds = {variant: True, "weather": has_daily_weather(record), "known": bool(record.known)}
    traits = {trait for trait in holds if holds[trait]}
    members = {}
    for name, table in tables.items():
        if table.is_for(traits):
            settings = _flattened([table.pipeline, getattr(table, variant), table.quick if quick else {}])
            stages = [Stage.from_table(stage, f"stage-{number}") for number, stage in enumerate(table.stages, 1)]
            is_users = path.parent != _BUILT_IN and (name in file.members or not file.extends)
            members[name] = MemberRecipe.of(settings, stages, weight=table.weight, is_users=is_users)
    if not members:
        raise InputError(f"it has no member for {variant} records with these drivers.")
    unsuited = {name for name, kind in pretrained_kinds().items() if not kind.suits(record)}
    return Recipe(
        name=path.stem,
        lead=file.lead,
        members=members,
        pretrained={kind: table for kind, table in pretrained.items() if kind not in unsuited},
        ablations={label: _ablation(label, table) for label, table in file.ablations.items()},
        quick=quick,
        left_out=frozenset(tables.keys() - members.keys() | unsuited),
    )


def _tables(document: JsonObject) -> tuple[_File, dict[str, _MemberTable], dict[str, PretrainedRecipe]]:
    """The file, with the members and the pretrained kinds that it has or inherits."""
    if whole_number("format", document.get("format", FORMAT)) > FORMAT:
        raise InputError(f"its format is newer than {FORMAT}. Upgrade hydrotune.")
    kinds, of_pipeline = list(pretrained_kinds()), [each.name for each in fields(_PipelineTables)]
    has_members = bool(document.keys() & {"extends", "members", *kinds})
    keys = [each.name for each in fields(_File) if not (has_members and each.name in of_pipeline)]
    refuse_unknown("key", document, [*keys, *kinds])
    file = from_user(_File, {key: table for key, table in document.items() if key not in kinds})
    if not has_members:
        return file, {SOLE_MEMBER: _MemberTable(**{key: getattr(file, key) for key in of_pipeline})}, {}

    members = file.members
    pretrained: dict[str, PretrainedRecipe] = {}
    for name in members:
        if checked_name(name) in kinds:
            raise InputError(f"{name} is a table of its own, and cannot name a member.")
    if file.extends:
        refuse_unknown("built-in recipe", [file.extends], recipe_names())
        base = read_toml(recipe_file(file.extends))
        _, inherited, pretrained = _tables(base)
        members = (inherited if "members" in base else {}) | members
        for kind, table in pretrained.items():  # a member that is redefined keeps the weight that it is given
            pretrained[kind] = replace(table, weights={k: w for k, w in table.weights.items() if k not in file.members})
    for kind, table in from_user(dict[str, PretrainedRecipe], {k: document[k] for k in kinds if k in document}).items():
        refuse_unknown("member", table.weights, members)
        pretrained[kind] = table
    return file, members, pretrained


def _ablation(label: str, table: JsonObject) -> Ablation:
    of_optimizer = {each.name: table[each.name] for each in fields(_OptimizerTable) if each.name in table}
    try:
        if "budget" in table:
            raise InputError("it cannot change the budget, which is the same for every variant.")
        steps = from_user(_Steps, {key: value for key, value in table.items() if key not in of_optimizer})
        change = from_user(_OptimizerTable, of_optimizer)
        if of_optimizer and not change.algo:
            raise InputError('to change the optimizer, name one, like algo = "woa".')
    except InputError as error:
        raise InputError(f"in the ablation {label!r}, {error}") from None
    optimizer = OptimizerChange(**vars(change), is_from_file=True) if of_optimizer else None
    return Ablation(settings=_flattened([steps]), optimizer=optimizer)


def _flattened(layers: list[_Steps]) -> JsonObject:
    """Tables by step as settings by field. A later layer overrides an earlier one."""
    settings: JsonObject = {}
    for tables in layers:
        for step, table in tables.items():
            own = {"name": table} if isinstance(table, str) else table
            settings |= {f"{step}.{key}": value for key, value in own.items()}
    return settings
