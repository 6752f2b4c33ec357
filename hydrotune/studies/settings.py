"""What a study stores about itself: its directions, its seeds, and all else that decides its trials."""

import bisect
import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject
from hydrotune._support.reproducibility import derive_seed
from hydrotune.errors import InputError
from hydrotune.migrations.studies import FORMAT, upgraded_settings
from hydrotune.search_spaces import Space

#: A word for one objective, and a tuple of words for several.
Direction = str | tuple[str, ...]


def as_direction(given: object) -> Direction:
    """From a word, a list of words, words joined by commas, or Optuna's `StudyDirection`."""
    if isinstance(given, str):
        given = [word.strip() for word in given.split(",")]
    listed = given if isinstance(given, Sequence) else [given]
    words = [word.name.lower() if isinstance(word, Enum) else str(word) for word in listed]
    if not words:
        raise InputError("direction is empty. Give 'minimize' or 'maximize' for each objective.")
    refuse_unknown("direction", words, ["minimize", "maximize"])
    return words[0] if len(words) == 1 else tuple(words)


def each_direction(direction: Direction) -> tuple[str, ...]:
    return (direction,) if isinstance(direction, str) else direction


def signs_of(direction: Direction) -> tuple[int, ...]:
    """They multiply values into losses."""
    return tuple(-1 if word == "maximize" else 1 for word in each_direction(direction))


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """Everything that decides a study's trials."""

    objective: str
    #: What else makes this objective this one, such as the checksum of its data.
    identity: JsonObject = field(default_factory=dict)
    #: Digests of the code and data that the objective reaches. Empty if it is taken at its word, or is not known.
    fingerprint: Mapping[str, str] = field(default_factory=dict)
    #: Empty if the objective asks for its parameters itself.
    space: Space
    direction: Direction
    #: What each of several objectives measures, if the objective says.
    measures: Sequence[str] = field(default_factory=list)
    #: What the objective says of its value, for reports: its `measure` and `meaning`, its known `optimum`, and the like.
    value_info: JsonObject = field(default_factory=dict)
    algo: str
    #: The settings of an Optuna sampler that was given as an object.
    sampler: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    batch: int
    seed: int
    #: None keeps the cache on until a repeat shows noise.
    cache: bool | None = True
    #: Whether the leaders are repeated, and the best is named by its mean. The cache is then off.
    noisy: bool = False
    #: After how many trials `patience` or a time limit began those repeats, each time.
    early_ends: Sequence[int] = field(default_factory=list)
    pruner: str | None = None
    pruner_settings: Mapping[str, str] = field(default_factory=dict)
    #: Whether the built-in objectives report within a fold. Without it, their step is a whole fold.
    early_reports: bool = False
    #: The keys of the starting points.
    initial: Sequence[Sequence[float | None]] = field(default_factory=list)
    #: In their place when there is no space: values by name, packed as those of a choice are.
    initial_values: Sequence[JsonObject] = field(default_factory=list)
    #: How many trials came from an earlier study. They have the first numbers, and are outside the budget.
    inherited: int = 0
    inherited_digest: str = ""
    #: The first budget, then each extension. Schedules depend on the budget, so a replay needs them all.
    budgets: Sequence[int]
    #: Whether it began with a time limit in place of a budget.
    open_ended: bool = False
    #: Whether a trial starts whenever a slot is free, so that the trials depend on the order in which they finish.
    asynchronous: bool = False
    #: How often an asynchronous ask/tell study was asked for a trial. Its caller may tell another process the values.
    asks: int = 0
    versions: Mapping[str, str] = field(default_factory=dict)
    #: Stored trials to pass over: those of attempts in which everything failed.
    discarded: int = 0
    #: Counts the times that the trials began again, or their ranges changed. Files from before are no checkpoints.
    starts: int = 0
    #: The numbers of the trials that lie outside the ranges which the objective now asks for.
    outdated: Sequence[int] = field(default_factory=list)
    #: Where the trials keep their files, if the study is in a database and has no folder.
    trial_folders: str = ""
    #: Why the last call ended before the budget, if it did.
    ending: str = ""

    @functools.cached_property
    def signs(self) -> tuple[int, ...]:
        """One for each objective. They multiply values into losses."""
        return signs_of(self.direction)

    @property
    def sign(self) -> int:
        """Multiplies a result's curve into losses. With several objectives the curve is a hypervolume, which rises."""
        return self.signs[0] if len(self.signs) == 1 else -1

    @property
    def is_define_by_run(self) -> bool:
        return len(self.space) == 0

    def budget_after(self, trials: int) -> int:
        """The budget that holds once so many have run. Beyond the last one, which only a clock allows, it doubles."""
        budget = self.budgets[bisect.bisect(self.budgets, trials, hi=len(self.budgets) - 1)]
        while budget <= trials:
            budget *= 2
        return budget

    def to_json(self) -> JsonObject:
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        return {"format": FORMAT, **own, "space": self.space.to_json()}

    @classmethod
    def from_json(cls, document: JsonObject) -> "StudySettings":
        own = upgraded_settings(document)
        own |= {"space": Space.from_json(own["space"]), "direction": as_direction(own["direction"])}
        return cls(**own)


#: The separate streams of random numbers that come from a study's one seed.
_TRIAL_STREAM, _OPTIMIZER_STREAM, _FILL_STREAM = range(3)


def trial_seed(study_seed: int, number: int) -> int:
    return derive_seed(study_seed, _TRIAL_STREAM, number)


def optimizer_seed(study_seed: int, trials: int, idle_restarts: int) -> int:
    """For an optimizer that starts after so many trials."""
    return derive_seed(study_seed, _OPTIMIZER_STREAM, trials, idle_restarts)


def fill_seed(study_seed: int, trials: int) -> int:
    """For the draws that look for new configurations when the optimizer finds none."""
    return derive_seed(study_seed, _FILL_STREAM, trials)
