"""A finished trial."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hydrotune._support.files import JsonObject
from hydrotune.optimizers.base import Origin
from hydrotune.optimizers.penalty import violation
from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.parameter import Parameter, value_of
from hydrotune.search_spaces.space import Key

TrialState = Literal["complete", "failed", "pruned"]

RETURNED_NAN = "The objective returned NaN."
#: A result gives this constraint to a trial that the objective would no longer ask for.
OUTDATED = "outside today's ranges"


class Suggestion(NamedTuple):
    """A parameter that a trial asked for, and its answer as in `Space.key`."""

    parameter: Parameter
    key: float

    @property
    def value(self) -> Any:
        return value_of(self.parameter, self.key)


class Arrival(NamedTuple):
    """When a result reached an asynchronous study."""

    #: How many had arrived before it.
    position: int
    #: How often the study had been asked for a trial by then.
    asks: int


@dataclass(frozen=True, kw_only=True)
class TrialRecord:
    """A finished trial."""

    number: int
    seed: int
    #: The configuration as numbers; see `Space.key`.
    key: Key
    state: TrialState
    #: NaN for a failed trial, and with several objectives; the last reported value for a pruned one.
    value: float = math.nan
    #: With several objectives, those of a completed trial. Otherwise empty.
    values: tuple[float, ...] = ()
    #: By name. Each is met at or below 0.
    constraints: Mapping[str, float] = field(default_factory=dict)
    error: str = ""
    traceback: str = ""
    reports: Mapping[int, float] = field(default_factory=dict)
    notes: JsonObject = field(default_factory=dict)
    device: str = "cpu"
    started: float = 0.0
    seconds: float = 0.0
    #: Under `assisted:NAME`, whether the algorithm or its model proposed it. None for any other trial.
    origin: Origin | None = None
    #: Whether it came from an earlier study, through `initial`.
    inherited: bool = False
    #: Its `trial.folder` in that study.
    inherited_folder: str = ""
    #: If it ran again after a failure: how many trials the study had run by then.
    retried_after: int | None = None
    #: The trial that it repeats, if the study ran it to measure the noise.
    repeat_of: int | None = None
    #: None unless it ran asynchronously.
    arrival: Arrival | None = None
    #: What an objective without a space asked for, in order. Its `key` is then set only in a result.
    suggestions: Mapping[str, Suggestion] = field(default_factory=dict, repr=False)
    #: What an Optuna pruner keeps about a trial, such as the rungs that it passed.
    pruner_notes: JsonObject = field(default_factory=dict, repr=False)
    #: What the objective received. Set on the records that a callback or a result hands out.
    params: Any = field(default=None, compare=False)

    @property
    def feasible(self) -> bool:
        """Whether it met all the constraints that it set. A failed trial is not feasible."""
        return self.state != "failed" and not violation(self.constraints)


def value_or_values(given: Sequence[float]) -> tuple[float, tuple[float, ...]]:
    """A record's `value` and `values`, of which at most one is set."""
    return (given[0], ()) if len(given) == 1 else (math.nan, tuple(given))


def record_in_space(record: TrialRecord, declared: Space) -> tuple[Space, Config]:
    """A trial's parameters, with the declared space or else the one that it asked for."""
    if len(declared):
        return declared, declared.config(record.key)
    asked = Space.revealed({name: suggestion.parameter for name, suggestion in record.suggestions.items()})
    return asked, {name: suggestion.value for name, suggestion in record.suggestions.items()}


def counts(record: TrialRecord) -> bool:
    """Whether it may be the best."""
    return record.state == "complete" and record.feasible


def returned_nan(record: TrialRecord) -> bool:
    """Such a failure says that there is no value at that point, where any other suggests a fault."""
    return record.error == RETURNED_NAN


def losses_of(record: TrialRecord, signs: Sequence[int]) -> tuple[float, ...]:
    """Lower is better. They are infinite where there is no value."""
    if record.values:
        return tuple(sign * value for sign, value in zip(signs, record.values, strict=True))
    if len(signs) > 1 or math.isnan(record.value):
        return (math.inf,) * len(signs)
    return (signs[0] * record.value,)


def best_first(records: Iterable[TrialRecord], signs: Sequence[int]) -> list[TrialRecord]:
    """The completed ones, the nearest to feasible first, and then by their losses."""
    complete = (record for record in records if record.state == "complete")
    return sorted(complete, key=lambda record: (violation(record.constraints), losses_of(record, signs), record.number))


def have_same_values(first: TrialRecord, second: TrialRecord, rounding: float) -> bool:
    """Constraints too, but for those named by number, which a sampler adds after the trial."""

    def numbers(record: TrialRecord) -> dict[object, float]:
        own = {name: value for name, value in record.constraints.items() if not name.isdecimal()}
        return dict([*enumerate(record.values or [record.value]), *own.items()])

    one, other = numbers(first), numbers(second)
    are_alike = first.state == second.state and one.keys() == other.keys()
    return are_alike and all(math.isclose(one[key], other[key], rel_tol=rounding) for key in one)


# FOLD The attempts at a study's trials.
class Attempts:
    """A search went by a trial's failure until its retry ran, so a replay must do the same."""

    def __init__(self) -> None:
        #: By number, the latest attempt.
        self.latest: dict[int, TrialRecord] = {}
        #: By number, the attempt that the search goes by.
        self.heeded: dict[int, TrialRecord] = {}
        self._unheeded: list[tuple[int, TrialRecord]] = []

    def add(self, record: TrialRecord) -> None:
        self.latest[record.number] = record
        if record.retried_after is None:
            self.heeded[record.number] = record
        elif record.state != "failed":
            self._unheeded.append((record.retried_after, record))

    def heed_retries(self, trials: float) -> bool:
        """Those that succeeded within the first so many trials. Returns whether there were any."""
        due = {record.number: record for after, record in self._unheeded if after <= trials}
        self._unheeded = [(after, record) for after, record in self._unheeded if after > trials]
        self.heeded |= due
        return bool(due)
