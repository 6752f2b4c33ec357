"""The options of every command, each declared once.

A class lists keywords with their types, and under each its help. `declared` gives them to a Python function,
`cli/flags.py` makes flags of them, and a study file is checked against them.

- The default is False for a plain `bool`, and otherwise None, unless a `Default` gives it.
- `--help` shows the first line of the help, with a name in backticks as a flag. Further lines are only for Python.

This module loads no numerical library, so that `--help` stays quick.
"""

import ast
import datetime
import functools
import inspect
import itertools
import linecache
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ParamSpec, TypeVar, get_args, get_origin

from typing_extensions import TypedDict  # on Python 3.11, the one that knows its bases and that pydantic takes

from hydrotune._support.checks import hints_at_our_names
from hydrotune._support.files import JsonObject, PathLike

P = ParamSpec("P")
R = TypeVar("R")

Numbers = str | float | Iterable[float] | None
Names = str | Sequence[str] | None
#: On the command line these are KEY=VALUE, and ALGO.KEY=VALUE.
Settings = Mapping[str, object] | None
SettingsByAlgo = Mapping[str, Mapping[str, object]] | None
#: Names with commas between them, a list of whatever `algo` takes, or the same by label.
Algos = str | Sequence[object] | Mapping[str, object] | None


@dataclass(frozen=True)
class Default:
    value: object


@dataclass(frozen=True)
class Flag:
    """How a flag differs from its keyword."""

    #: With spaces between them. One that starts with --no- gives False.
    names: str = ""
    help: str = ""
    #: Whether it takes a list.
    repeats: bool = False
    #: Whether it may be given twice, so that a remedy can be added to the end of a command.
    last_wins: bool = False


class JoinKeywords(TypedDict, total=False):
    """What can be added to a record that has been read."""

    unit: str | None
    """The flow's unit, such as m3/s or cfs, if the data do not say it or say it wrongly."""
    drivers_from: Annotated[object, Flag(repeats=True)]
    """A file whose columns join the drivers by date.
    It may be a table, or a list of files and tables."""
    known: Names
    """Drivers whose coming values you will supply, such as precip,tmean.
    They come in rows after the last flow, and need not be in `drivers`. Without `outlooks`, scores are an upper bound."""
    outlooks: object
    """A file of weather forecasts, with the columns issued, date and the known drivers.
    It may be a table."""


class ReadKeywords(JoinKeywords, total=False):
    column: str | int | None
    """The flow's column, by name or by position from 1."""
    drivers: Names
    """Other columns to use as inputs, such as precip,tmean; or all."""
    where: Annotated[Settings | Names, Flag(help="COLUMN=VALUE keeps one station's rows.", repeats=True)]
    """Keeps the rows with these values, such as {"station": "A"}, in a file of several series."""
    sheet: str | int | None
    """A workbook's sheet, by name or by position from 1. Default: the first that holds a record."""
    step: str | None
    """daily, monthly, ...: with `start`, for numbers without dates."""
    start: object
    """The first date. It also gives the century of two-digit years."""
    resample: str | None
    """Average to a longer step, such as monthly. Depths of precipitation and evaporation are summed."""
    date_order: str | None
    """day-first, month-first or year-first."""
    decimal: str | None
    """The decimal mark: . or ,"""
    encoding: str | None
    """Such as gbk."""


class WorkerKeywords(TypedDict, total=False):
    jobs: Annotated[int | None, Flag(help="Worker processes. Default: every core.")]
    """Worker processes, or -1 for every core. The default, 1, runs in the caller unless `timeout` is set."""
    devices: Names
    """Slots to run on, such as cpu:2,cuda:0,cuda:1, in place of `jobs`."""
    cluster: str | None
    """A Dask scheduler's address, such as tcp://host:8786."""
    timeout: float | None
    """Seconds after which a trial is killed, and recorded as failed."""
    progress: bool | None
    """Whether to show a progress bar. Default: on a terminal."""


class StorageKeywords(TypedDict, total=False):
    storage: str | None
    """An Optuna database URL, to hold the trials in place of a journal file."""


class StudyKeywords(TypedDict, total=False):
    """Of one study, and of each in a comparison."""

    seed: int | None
    """Fixes the trials, for any number of workers. Default: drawn and recorded."""
    direction: Names
    """minimize (the default) or maximize. For several objectives, one each, such as minimize,maximize."""
    vectorized: bool | None
    """The function takes many points at once, and returns a value for each.
    It gets an (n, d) array or a dict of arrays, and returns n values, or (n, k) for k objectives. The trials are the same.
    By default, its attribute of this name decides."""
    cache: Annotated[bool | None, Flag("--cache --no-cache")]
    """Whether the objective repeats its values. If not, it is noisy. Default: one trial finds out.
    Under noise the last trials repeat the leaders, and the best is a mean, with `best_standard_error`."""
    pruner: object
    """median, halving or optuna:HyperbandPruner and the like, to end hopeless trials early.
    It may be an Optuna pruner itself. It judges what `trial.report` is given."""
    retry_failed: bool
    """Run each failed trial once more: the stored ones first, and new ones at the end."""
    keep_going: bool
    """Never stop for failures. By default ten errors at the start, or a long streak later, stop a study."""


class OptimizeKeywords(StudyKeywords, WorkerKeywords, StorageKeywords, total=False):
    out: Annotated[PathLike | None, Flag(last_wins=True)]
    """A folder for the study. Trials are stored as they finish, and running it again resumes it."""
    algo: object
    """The optimizer: a name from hydrotune list, assisted:NAME or mealpy:Name. Default: surrogate.
    It may be an Optuna sampler. "assisted:iao" and the like give a metaheuristic a model, which pays when evaluations are few."""
    budget: int | None
    """Evaluations. A larger budget continues a stored study. Default: 100."""
    batch: Annotated[int | None, Flag("--batch --population")]
    """Configurations proposed at a time: the population, for population algorithms."""
    options: Annotated[Settings, Flag("--option", "KEY=VALUE sets an option of the optimizer.", repeats=True)]
    """The optimizer's own settings. "population" is another name for `batch`."""
    initial: Annotated[object, Flag("--from", last_wins=True)]
    """An earlier study's folder. Its trials are taken over with their values, also in a wider space.
    They are outside the budget. It may be a result or an Optuna study, or else configurations to evaluate first."""
    same_objective: Annotated[bool | None, Flag("--same-objective --no-same-objective")]
    """Whether a change to the objective is harmless. If it is not, an earlier study's best points run again.
    That study is `initial`. By default, stored or inherited values are refused if the objective has changed."""
    patience: int | None
    """Stop at the end of a batch once this many trials have brought no improvement."""
    time_limit: float | None
    """Seconds after which no trial starts. Without `budget`, a new study runs until then."""
    asynchronous: bool | None
    """Give a free worker a trial at once. The trials then depend on timing.
    So the seed alone does not repeat them. A killed study still resumes."""
    name: str | None
    """The study's name in the database of `storage`. Default: `out`, or else the objective's name."""


class CompareKeywords(StudyKeywords, WorkerKeywords, total=False):
    out: PathLike | None
    """A folder for the studies, figures and report. Running it again resumes it.
    That may add optimizers, repeats or budget."""
    suite: str | None
    """In place of objectives: bbob, cec2022 or cec2013. It needs the extra suites."""
    functions: int | str | Iterable[int] | None
    """Of the suite, such as 1-5,8. Default: all."""
    instances: int | str | Iterable[int] | None
    """Of each bbob function, such as 1-5. Default: 1."""
    dimension: Annotated[
        int | None, Flag(help="Of the built-in test functions or the suite. Default: 5, or 10 for cec2022.")
    ]
    """Of the suite's functions. Default: 5 for bbob, 10 for cec2022, and each one's own for cec2013."""
    algos: Algos
    """Optimizers, such as iao,woa,tpe. Random search is always added.
    It may be a list of whatever `optimize` takes as `algo`, or a dict of them by label."""
    control: str | None
    """One of the optimizers. The others' wins, ties and losses are counted against it."""
    budget: int | None
    """Evaluations for each study. Default: 100."""
    repeats: Annotated[int, Default(10)]
    """Studies of each optimizer on each objective. Whole ones are spread over the workers."""
    population: int | None
    """For the population algorithms, plugins included. A warning names those that run without it."""
    iterations: int | None
    """In place of `budget`, as papers compare. The evaluations are then unequal."""
    options: Annotated[
        SettingsByAlgo, Flag("--option", "ALGO.KEY=VALUE sets an option of one optimizer.", repeats=True)
    ]
    """Each optimizer's own settings, by its name or label."""
    origin_bias: bool
    """Also run each built-in test function with its optimum at the centre."""
    same_objective: bool
    """States that a change to the objective is harmless, so that `out` resumes."""
    keep_trials: bool
    """Store every trial, even of long, cheap studies.
    Otherwise one of over 1,000 trials that take under a millisecond each keeps only its curve, its counts and its best
    trials, and resumes from its start."""
    overwrite: bool
    """Replace the run that `out` holds."""


class RunKeywords(JoinKeywords, WorkerKeywords, StorageKeywords, total=False):
    """Of every run of a recipe: in `tune`, `evaluate` and `audit`."""

    lead: int | None
    """Forecast 1 to this many steps ahead."""
    test: Annotated[float | str | datetime.date, Default(0.2)]
    """The test period, as a share of the record or a first date."""
    quick: bool
    """Shrink budgets, epochs and folds."""
    algo: object
    """The optimizer for every stage.
    Anything that `optimize` takes will do."""
    budget: int | None
    """Evaluations for each stage."""
    pruner: str | None
    """For every stage: median or halving, to end hopeless trials early; or none."""
    seed: int | None
    """Makes the run repeatable. Default: drawn and recorded."""
    params: Annotated[Settings, Flag("--set", "KEY=VALUE fixes a setting, such as modes=6.", repeats=True)]
    """Settings to fix, such as a study's `best_params`. Only the rest are searched."""
    params_from: Annotated[PathLike | None, Flag("--from")]
    """A study's or a model's folder, whose tuned parameters are fixed."""
    levels: Numbers
    """Intervals to add to the 90% one, such as 80,95."""
    exceed: Numbers
    """Flows, such as 500,800, whose chances of being exceeded are scored. Default: a high and a low flow."""
    below: Numbers
    """The same for falling below."""
    keep_suspects: bool
    """Use the values that look like errors, which are otherwise named and treated as missing."""
    ignore_break: bool
    """Also train on what precedes a change of regime."""
    protocol: Annotated[str, Default("causal")]
    """causal, or whole-series to reproduce a paper. That one sees the future, and saves no model."""
    overwrite: bool
    """Replace the run that `out` holds."""


class TuneKeywords(RunKeywords, total=False):
    out: PathLike | None
    """The folder for the model, scores and report. Running it again resumes it."""
    recipe: PathLike | None
    """A recipe's name (see hydrotune list) or TOML file. Default: auto."""
    refit: Annotated[
        bool,
        Default(True),
        Flag("--no-refit", "Save the model that was scored, not one retrained on the whole record."),
    ]
    """After scoring, train the saved model again on the whole record."""


class EvaluateKeywords(RunKeywords, total=False):
    recipes: str | Sequence[PathLike] | None
    """Names or TOML files, with commas between them. Default: auto, or none beside `predictions`.
    It may be a list."""
    predictions: object
    """Your own forecasts: a file with the columns date and forecast, and lead if there are several.
    It may be a table."""
    ablations: bool
    """Also run the variants that each recipe names, and compare the four interval methods."""
    algos: Algos
    """Tune each recipe with each of these optimizers, such as iao,woa, on the same budget.
    It may be a list of whatever `optimize` takes as `algo`, or a dict of them by label."""
    options: Annotated[SettingsByAlgo, Flag("--option", "ALGO.KEY=VALUE sets an option of one of them.", repeats=True)]
    """By name or label, the options of an optimizer in `algos`, such as {"woa": {"population": 10}}."""
    repeats: Annotated[int, Default(1)]
    """Runs of each recipe, with different seeds."""
    out: PathLike | None
    """A folder for the runs, tables and report. Running it again resumes it."""


class AuditKeywords(RunKeywords, total=False):
    recipe: Annotated[PathLike, Default("vmd-lstm")]
    """A recipe's name or TOML file."""
    out: PathLike | None
    """A folder for the three runs and the report. Running it again resumes it."""


class IssueKeywords(TypedDict, total=False):
    """What a saved model's forecast holds."""

    levels: Numbers
    """Further intervals, in percent, such as 80,95."""
    exceed: Numbers
    """Flows, such as 500,800, whose chance of being exceeded is wanted."""
    below: Numbers
    """The same for falling below."""
    total: str | Sequence[int] | None
    """FIRST:LAST, such as 1:4: the volume over those leads."""
    traces: int | None
    """So many equally likely paths."""
    seed: Annotated[int, Default(0)]
    """Of the traces, and of what comes from them."""
    as_of: object
    """The last date observed, if the gauge is down. Later rows are coming weather."""
    out: PathLike | None
    """A .csv, .json or .nc file to write."""


class ForecastKeywords(IssueKeywords, ReadKeywords, total=False):
    jobs: Annotated[int | None, Flag(help="Worker processes for several gauges. Default: every core.")]
    """The worker processes that several gauges are spread over. -1 is every core."""


class UpdateKeywords(ForecastKeywords, total=False):
    refit: bool
    """Train again on the longer record, with the same hyperparameters."""
    force: bool
    """Store the data unchecked. Without `data`, store the rows that were held back last."""
    release: str | Sequence[object] | None
    """Store the held rows of these dates, such as 2026-03-01,2026-03-02."""
    undo: bool
    """Take back the last update, and nothing else. Each use goes one further."""


@dataclass(frozen=True, kw_only=True)
class Option:
    """One keyword, as its class declares it."""

    declared_in: type
    hint: Any
    default: object
    help: str
    flag: Flag


@functools.cache
def options_of(keywords: Any) -> dict[str, Option]:
    """By name: the class's own, and then those of its bases."""
    inherited = {
        name: each
        for base in keywords.__orig_bases__
        if base is not TypedDict
        for name, each in options_of(base).items()
    }
    own = {}
    for name, annotation in keywords.__annotations__.items():
        if name not in inherited:
            hint, *marks = get_args(annotation) if get_origin(annotation) is Annotated else [annotation]
            own[name] = Option(
                declared_in=keywords,
                hint=hint,
                default=next(
                    (mark.value for mark in marks if isinstance(mark, Default)), False if hint is bool else None
                ),
                help=_helps().get((keywords.__name__, name), ""),
                flag=next((mark for mark in marks if isinstance(mark, Flag)), Flag()),
            )
    return own | inherited


@functools.cache
def _helps() -> dict[tuple[str, str], str]:
    """By class and keyword. Python keeps no attribute's docstring, so they are read from this file."""
    module = ast.parse("".join(linecache.getlines(__file__, globals())))
    helps = {}
    for keywords in (node for node in module.body if isinstance(node, ast.ClassDef)):
        for pair in itertools.pairwise(keywords.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    helps[keywords.name, name] = inspect.cleandoc(text)
    return helps


def with_defaults(keywords: Any, values: Mapping[str, object]) -> JsonObject:
    return {name: option.default for name, option in options_of(keywords).items()} | dict(values)


def only(keywords: Any, values: Mapping[str, object]) -> JsonObject:
    """Those of `values` that the class declares, and that are not None."""
    return {name: values[name] for name in options_of(keywords) if values.get(name) is not None}


def declared(function: Callable[P, R]) -> Callable[P, R]:
    """For a function that ends in `**keywords: Unpack[...]`, and whose docstring ends in its other arguments.

    It gets every keyword, with defaults filled in. Its signature and docstring list them, and others are refused.
    """
    signature = inspect.signature(function)
    *own, rest = signature.parameters.values()
    (kind,) = get_args(rest.annotation)
    options = options_of(kind)

    @functools.wraps(function)
    def filled(*arguments: Any, **keywords: Any) -> R:
        return function(*arguments, **with_defaults(kind, keywords))

    listed = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default, annotation=option.hint)
        for name, option in options.items()
    ]
    filled.__dict__["__signature__"] = signature.replace(parameters=[*own, *listed])
    entries = [f"{name}: {option.help}".replace("\n", "\n    ") for name, option in options.items()]
    filled.__doc__ = f"{inspect.getdoc(function)}\n" + textwrap.indent("\n".join(entries), "    ")
    return hints_at_our_names(filled)
