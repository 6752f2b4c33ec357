"""Finished trials, and the table that holds a study's."""

import array
import bisect
import copy
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hydrotune._support.files import JsonObject
from hydrotune.optimizers.base import Origin
from hydrotune.optimizers.penalty import violation
from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.parameter import Parameter, parameter_from_json, value_of
from hydrotune.search_spaces.space import Key
from hydrotune.studies.settings import trial_seed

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
class FinishedTrial:
    """What became of one evaluation."""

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
    #: What the objective received. Set on the trials that a callback or a result hands out.
    params: Any = field(default=None, compare=False)

    @property
    def feasible(self) -> bool:
        """Whether it met all the constraints that it set. A failed trial is not feasible."""
        return self.state != "failed" and not violation(self.constraints)

    @property
    def is_eligible(self) -> bool:
        """Whether it may be the best."""
        return self.state == "complete" and self.feasible

    @property
    def numbers(self) -> Sequence[int]:
        """As a `Block` has them."""
        return [self.number]


class Timing(NamedTuple):
    """Of one call of an objective on many points."""

    device: str
    started: float
    #: Each point's equal share of the call.
    seconds: float


class Block(NamedTuple):
    """Completed trials that have nothing but a key and a value, in columns. An object for each would cost more than they did."""

    #: With no gap, so that blocks and single trials can be put in order by their first numbers.
    numbers: range
    packed_keys: Sequence[bytes]
    values: Sequence[float]
    timing: Timing
    unpack: Callable[[bytes], Key]
    study_seed: int

    @property
    def seconds(self) -> float:
        return len(self.numbers) * self.timing.seconds

    def trial(self, number: int) -> FinishedTrial:
        row, seed = number - self.numbers[0], trial_seed(self.study_seed, number)
        key, value = self.unpack(self.packed_keys[row]), self.values[row]
        return FinishedTrial(number=number, seed=seed, key=key, state="complete", value=value, **self.timing._asdict())


#: What finishes at one time.
Finished = FinishedTrial | Block


def first_number(finished: Finished) -> int:
    return finished.numbers[0]


def each_trial(finished: Finished) -> Iterable[FinishedTrial]:
    return map(finished.trial, finished.numbers) if isinstance(finished, Block) else [finished]


class TrialTable:
    """The latest attempt at each finished trial, by its number. One in a block is made when it is read, so read few."""

    def __init__(self, trials: Iterable[FinishedTrial] = ()) -> None:
        #: Those that are in no block.
        self.single: dict[int, FinishedTrial] = {}
        self.blocks: list[Block] = []
        #: By number, the value of each trial that is in a block, and NaN for any other.
        self.block_values = array.array("d")
        self.count_in_blocks = 0
        #: The first attempts at retried trials, for as long as the search goes by them.
        self._failures: dict[int, FinishedTrial] = {}
        for trial in trials:
            self.add(trial)

    def add(self, finished: Finished) -> None:
        if isinstance(finished, Block):
            self.blocks.append(finished)
            if len(self.blocks) > 1 and self.blocks[-2].numbers[0] > finished.numbers[0]:  # a worker overtook another
                self.blocks.sort(key=first_number)
            numbers, values = finished.numbers, self.block_values
            values.extend(itertools.repeat(math.nan, numbers.start - len(values)))
            values[numbers.start : numbers.stop] = array.array("d", finished.values)
            self.count_in_blocks += len(numbers)
            return
        if finished.retried_after is not None and finished.number in self.single:
            self._failures.setdefault(finished.number, self.single[finished.number])
        self.single[finished.number] = finished

    def __len__(self) -> int:
        return len(self.single) + self.count_in_blocks

    def __contains__(self, number: int) -> bool:
        return number in self.single or self._is_in_a_block(number)

    def __getitem__(self, number: int) -> FinishedTrial:
        if self._is_in_a_block(number):
            return self.blocks[bisect.bisect(self.blocks, number, key=first_number) - 1].trial(number)
        return self.single[number]

    def __iter__(self) -> Iterator[FinishedTrial]:
        return map(self.__getitem__, self.numbers())

    def numbers(self) -> list[int]:
        """In order. There are gaps where trials are running or were lost."""
        return sorted(itertools.chain(self.single, *(block.numbers for block in self.blocks)))

    def failures(self) -> list[FinishedTrial]:
        return [trial for _, trial in sorted(self.single.items()) if trial.state == "failed"]

    def heeded(self, number: int) -> FinishedTrial:
        """The attempt that the search goes by. It went by a failure until the retry ran, so a replay must do the same."""
        return self._failures.get(number) or self[number]

    def heed_retries(self, trials: float) -> bool:
        """Those that succeeded within the first so many trials. Returns whether there were any."""
        if not self._failures:
            return False
        retries = [self.single[number] for number in self._failures]
        due = [each.number for each in retries if each.state != "failed" and (each.retried_after or 0) <= trials]
        for number in due:
            del self._failures[number]
        return bool(due)

    def snapshot(self) -> "TrialTable":
        other = TrialTable()
        vars(other).update({name: copy.copy(column) for name, column in vars(self).items()})
        return other

    def _is_in_a_block(self, number: int) -> bool:
        return number < len(self.block_values) and not math.isnan(self.block_values[number])


def value_or_values(given: Sequence[float]) -> tuple[float, tuple[float, ...]]:
    """A trial's `value` and `values`, of which at most one is set."""
    return (given[0], ()) if len(given) == 1 else (math.nan, tuple(given))


def trial_in_space(trial: FinishedTrial, declared: Space) -> tuple[Space, Config]:
    """A trial's parameters, with the declared space or else the one that it asked for."""
    if len(declared):
        return declared, declared.config(trial.key)
    asked = Space.revealed({name: suggestion.parameter for name, suggestion in trial.suggestions.items()})
    return asked, {name: suggestion.value for name, suggestion in trial.suggestions.items()}


def suggestions_to_json(trial: FinishedTrial) -> list[list[object]]:
    return [[name, each.parameter.to_json(), each.key] for name, each in trial.suggestions.items()]


def suggestions_from_json(rows: Iterable[Sequence[Any]]) -> dict[str, Suggestion]:
    return {name: Suggestion(parameter_from_json(asked), key) for name, asked, key in rows}


def returned_nan(trial: FinishedTrial) -> bool:
    """Such a failure says that there is no value at that point, where any other suggests a fault."""
    return trial.error == RETURNED_NAN


def losses_of(trial: FinishedTrial, signs: Sequence[int]) -> tuple[float, ...]:
    """Lower is better. They are infinite where there is no value."""
    if trial.values:
        return tuple(sign * value for sign, value in zip(signs, trial.values, strict=True))
    if len(signs) > 1 or math.isnan(trial.value):
        return (math.inf,) * len(signs)
    return (signs[0] * trial.value,)


def best_first(trials: Iterable[FinishedTrial], signs: Sequence[int]) -> list[FinishedTrial]:
    """The completed ones, the nearest to feasible first, and then by their losses."""
    complete = (trial for trial in trials if trial.state == "complete")
    return sorted(complete, key=lambda trial: (violation(trial.constraints), losses_of(trial, signs), trial.number))


def have_same_values(first: FinishedTrial, second: FinishedTrial, rounding: float) -> bool:
    """Constraints too, but for those named by number, which a sampler adds after the trial."""

    def numbers(trial: FinishedTrial) -> dict[object, float]:
        own = {name: value for name, value in trial.constraints.items() if not name.isdecimal()}
        return dict([*enumerate(trial.values or [trial.value]), *own.items()])

    one, other = numbers(first), numbers(second)
    are_alike = first.state == second.state and one.keys() == other.keys()
    return are_alike and all(math.isclose(one[key], other[key], rel_tol=rounding) for key in one)
