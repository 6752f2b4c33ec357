"""A study described outside Python: a built-in objective's name, file.py:function, or a TOML file."""

import importlib.util
import inspect
import re
import sys
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from hydrotune._support.checks import refuse_unknown, unknown_name, warn_ignored
from hydrotune._support.documents import from_user
from hydrotune._support.files import JsonObject, read_toml
from hydrotune.errors import HydrotuneError, InputError, MissingFileError
from hydrotune.optimizers.registry import POPULATION
from hydrotune.options import OptimizeKeywords, ReadKeywords, only
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.opening import require_room
from hydrotune.runs.provenance import Provenance
from hydrotune.studies.problem import Problem, refuse_pruner
from hydrotune.studies.results.result import Result
from hydrotune.studies.running import optimize
from hydrotune.studies.settings import as_direction

if TYPE_CHECKING:
    from hydrotune.series import Record


_COMMAND_KEYS = ("templates", "result_file")
_WORKER_KEYS = {"jobs", "devices", "cluster"}


class _StudyFile(OptimizeKeywords, total=False):
    objective: str
    #: `Command` checks it, and says why it must be a list.
    command: Any
    templates: object
    result_file: str
    space: object
    population: object
    data: str
    reading: ReadKeywords
    objective_options: JsonObject


@dataclass(frozen=True)
class ObjectiveInputs:
    """What a built-in objective is made from."""

    data: str | None = None
    reading: ReadKeywords = field(default_factory=ReadKeywords)
    options: JsonObject = field(default_factory=dict)


@dataclass(frozen=True)
class DescribedStudy:
    problem: Problem
    #: Those of `optimize`.
    keywords: JsonObject = field(default_factory=dict)
    #: The record that a built-in objective was given.
    record: "Record | None" = None

    def overridden_by(self, flags: OptimizeKeywords) -> "DescribedStudy":
        keywords, options = dict(self.keywords), flags.get("options") or {}
        own_options = dict(keywords.get("options", {}))
        if _WORKER_KEYS & flags.keys():  # these go together, so one flag replaces them all
            keywords = {key: value for key, value in keywords.items() if key not in _WORKER_KEYS}
        if "batch" in flags:
            own_options.pop(POPULATION, None)
        if POPULATION in options:
            keywords.pop("batch", None)
        if not (flags.get("vectorized") or self.problem.vectorized):  # sending points costs more than most such calls
            keywords.setdefault("jobs", -1)
        return replace(self, keywords={**keywords, **flags, "options": {**own_options, **options}})

    def run(self) -> Result:
        if "out" in self.keywords:
            require_room(self._folder(), "optimize")
        return optimize(self.problem, **self.keywords)

    def write_report(self, result: Result) -> None:
        from hydrotune.reports.pages.study import write_study_report

        folder = self._folder()
        with folder.reporting():
            write_study_report(result, folder, Provenance.current())

    def _folder(self) -> OutputFolder:
        return OutputFolder(Path(self.keywords["out"]), [] if self.record is None else self.record.paths)


def describe_study(objective: str, inputs: ObjectiveInputs) -> DescribedStudy:
    if _is_toml(objective):
        return _from_toml(Path(objective), inputs)
    return _from_objective(objective, inputs, base=Path(), space=None)


def _is_toml(objective: str) -> bool:
    return objective.lower().endswith(".toml")


def _from_toml(path: Path, flags: ObjectiveInputs) -> DescribedStudy:
    """Its paths start from its own folder."""
    document = from_user(_StudyFile, read_toml(path), path.name)
    data = flags.data
    if data is None and "data" in document:
        data = "example" if document["data"] == "example" else str(path.parent / document["data"])
    inputs = ObjectiveInputs(
        data,
        reading=document.get("reading", {}) | flags.reading,
        options=document.get("objective_options", {}) | flags.options,
    )
    study = _from_document(document, path, inputs)

    keywords = study.keywords | only(OptimizeKeywords, document)
    if "population" in document:
        keywords["options"] = {**keywords.get("options", {}), POPULATION: document["population"]}
    if "out" in keywords:
        keywords["out"] = path.parent / keywords["out"]
    if isinstance(keywords.get("initial"), str) and "://" not in keywords["initial"]:
        keywords["initial"] = path.parent / keywords["initial"]
    direction, vectorized = keywords.pop("direction", None), keywords.pop("vectorized", None)
    refuse_pruner(vectorized, keywords.get("pruner"))
    problem = Problem.of(study.problem, direction=direction, vectorized=vectorized)
    return replace(study, problem=problem, keywords=keywords)


def _from_document(document: _StudyFile, path: Path, inputs: ObjectiveInputs) -> DescribedStudy:
    space = document.get("space")
    if isinstance(space, dict):
        space = {name: _space_entry(name, entry) for name, entry in space.items()}
    for_command: JsonObject = {key: value for key, value in document.items() if key in _COMMAND_KEYS}
    if "command" not in document:
        if "objective" not in document or _is_toml(document["objective"]):
            raise InputError(
                f'{path} must name its objective, like objective = "train.py:loss" or "vmd-entropy", '
                'or a program, like command = ["./model", "{k}"].'
            )
        warn_ignored(for_command, "without a command")
        return _from_objective(document["objective"], inputs, base=path.parent, space=space)

    from hydrotune.objectives import Command

    if "objective" in document:
        raise InputError(f"{path} has both an objective and a command. Keep one.")
    _refuse_built_in_inputs(inputs, "program")
    if space is None:
        raise InputError("A command needs a [space], such as k = [0, 1].")
    return DescribedStudy(Problem.of(Command(document["command"], here=path.parent, **for_command), space))


def _space_entry(name: str, entry: object) -> object:
    """As `Space` takes it. Its own errors would name Python's classes, which a file cannot use."""
    if isinstance(entry, dict):
        return entry
    if isinstance(entry, list) and len(entry) == 2 and all(type(end) in (int, float) for end in entry):
        return tuple(entry)
    if name in _StudyFile.__annotations__ and not isinstance(entry, list):
        raise InputError(f"{name} comes after [space], so it is read as a parameter. Move it above the first table.")
    raise InputError(
        f"Under [space], {name} is {entry!r}. Write a range of real numbers as {name} = [0, 1], "
        f'and a choice as {name} = {{ values = ["a", "b"] }}.'
    )


def _from_objective(objective: str, inputs: ObjectiveInputs, *, base: Path, space: object) -> DescribedStudy:
    """A relative path starts from `base`. A `space` replaces the objective's own."""
    found = re.fullmatch(r"(.+\.py)(?::(.+))?", objective)
    if found is None:
        return _built_in(objective, inputs, space)
    _refuse_built_in_inputs(inputs, "function")
    return _from_python(base / found[1], found[2], space)


def _refuse_built_in_inputs(inputs: ObjectiveInputs, kind: str) -> None:
    if inputs.data is not None or inputs.options:
        raise InputError(
            f"--data, --set, --test and --area are for built-in objectives. Your own {kind} reads its own data."
        )
    warn_ignored(inputs.reading, f"on your own {kind}, which reads its own data")


def _built_in(name: str, inputs: ObjectiveInputs, space: object) -> DescribedStudy:
    from hydrotune.objectives.base import OBJECTIVES
    from hydrotune.readers import read_series

    kind = OBJECTIVES.get(name)
    parameters = inspect.signature(kind).parameters
    refuse_unknown(f"option of {name}", inputs.options, [key for key in parameters if key != "data"])
    if "data" not in parameters:
        warn_ignored({"data": inputs.data, **inputs.reading}, f"on {name}, which needs no gauge record")
        return DescribedStudy(Problem.of(kind(**inputs.options), space))
    if inputs.data is None:
        raise InputError(f"The objective {name} needs a gauge record. Pass --data FILE, or --data example.")
    reading: ReadKeywords = {"drivers": getattr(kind, "default_drivers", None), **inputs.reading}
    record = read_series(inputs.data, **reading)
    return DescribedStudy(Problem.of(kind(record, **inputs.options), space), record=record)


def _from_python(path: Path, name: str | None, space: object) -> DescribedStudy:
    if name is None:
        raise InputError(f"Name the function to optimize, like {path}:objective.")
    module = _import_file(path)
    if not hasattr(module, name):
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        raise unknown_name(f"function of {path.name}", name, own)
    if space is None:
        space = getattr(module, "space", None)
    problem = Problem.of(getattr(module, name), space, _direction_in(module))
    pruner = getattr(module, "pruner", None)
    is_optunas = problem.is_define_by_run and hasattr(pruner, "prune")
    return DescribedStudy(problem, {"pruner": pruner} if is_optunas else {})


def _direction_in(module: ModuleType) -> object:
    """A variable of that name may also be something else, such as a list of compass points."""
    direction = getattr(module, "direction", None)
    if isinstance(direction, str):
        return direction
    for words in (direction, getattr(module, "directions", None)):
        with suppress(InputError):
            return as_direction(words)
    return None


def _import_file(path: Path) -> ModuleType:
    """Run a user's Python file as a module. Workers get its code by value, so they need not see the file."""
    if not path.is_file():
        raise MissingFileError(f"There is no file {path}. Check the path.")
    # Not under its own name, which may be that of another module, such as `select` or `random`.
    spec = importlib.util.spec_from_file_location(f"hydrotune_user_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.absolute().parent))
    try:
        spec.loader.exec_module(module)
    except HydrotuneError as error:
        raise InputError(f"In {path}: {error}") from error
    except Exception as error:
        raise InputError(f"{path} cannot be loaded: {type(error).__name__}: {error}") from error
    cloudpickle.register_pickle_by_value(module)
    return module
