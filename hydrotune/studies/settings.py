"""What a study records about itself."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

from hydrotune._support.documents import from_document
from hydrotune._support.files import JsonObject
from hydrotune.search_spaces import Space
from hydrotune.studies.directions import Direction, as_direction, signs_of

#: The newest format. A study that needs nothing of it is stored in format 1, which earlier releases read.
FORMAT = 2
_STORED_ONLY_IF_SET = {"only_if_set": True}


@dataclass(frozen=True, kw_only=True)
class StudySettings:
    """Everything that decides a study's trials.

    A new field needs a default that means what studies did without it, since stored studies lack it.
    """

    objective: str
    #: What else makes this objective this one, such as the checksum of its data.
    identity: JsonObject = field(default_factory=dict)
    #: Digests of the objective's bound arguments. None if the study was stored without them.
    arguments: Mapping[str, str] | None = None
    #: Empty if the objective asks for its parameters itself.
    space: Space
    direction: Direction
    #: What each of several objectives measures, if the objective says.
    measures: Sequence[str] = field(default_factory=list, metadata=_STORED_ONLY_IF_SET)
    algo: str
    #: The settings of an Optuna sampler that was given as an object.
    sampler: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)
    batch: int
    seed: int
    cache: bool = True
    #: Whether the optimizer repeats its leaders, and the best is named by its mean. The cache is then off.
    noisy: bool = field(default=False, metadata=_STORED_ONLY_IF_SET)
    pruner: str | None = None
    pruner_settings: Mapping[str, str] = field(default_factory=dict, metadata=_STORED_ONLY_IF_SET)
    #: Whether the built-in objectives report within a fold. Without it, their step is a whole fold.
    early_reports: bool = field(default=False, metadata=_STORED_ONLY_IF_SET)
    #: The keys of the starting points.
    initial: Sequence[Sequence[float | None]] = field(default_factory=list)
    #: In their place when there is no space: values by name, packed as those of a choice are.
    initial_values: Sequence[JsonObject] = field(default_factory=list, metadata=_STORED_ONLY_IF_SET)
    #: How many trials came from an earlier study. They have the first numbers, and are outside the budget.
    inherited: int = field(default=0, metadata=_STORED_ONLY_IF_SET)
    inherited_digest: str = field(default="", metadata=_STORED_ONLY_IF_SET)
    #: The first budget, then each extension. Schedules depend on the budget, so a replay needs them all.
    budgets: Sequence[int]
    #: Whether it began with a time limit in place of a budget.
    open_ended: bool = field(default=False, metadata=_STORED_ONLY_IF_SET)
    #: Whether a trial starts whenever a slot is free, so that the trials depend on the order in which they finish.
    asynchronous: bool = field(default=False, metadata=_STORED_ONLY_IF_SET)
    #: How often an asynchronous ask/tell study was asked for a trial. Its caller may tell another process the values.
    asks: int = field(default=0, metadata=_STORED_ONLY_IF_SET)
    versions: Mapping[str, str] = field(default_factory=dict)
    #: Stored trials to pass over: those of attempts in which everything failed.
    discarded: int = 0
    #: Whether any trial has constraints, an origin or a second run, which a reader of format 1 would miss.
    has_newer_trials: bool = field(default=False, metadata=_STORED_ONLY_IF_SET)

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

    @property
    def format(self) -> int:
        is_flat = not (self.is_define_by_run or self.space.conditions or len(self.signs) > 1)
        has_own_pruner = self.pruner is None or ":" not in self.pruner
        has_plain_trials = not (self.inherited or self.has_newer_trials or self.asynchronous or self.noisy)
        return 1 if is_flat and has_own_pruner and has_plain_trials else 2

    def budget_after(self, trials: int) -> int:
        """The budget that holds once so many have run. Beyond the last one, which only a clock allows, it doubles."""
        budget = next((budget for budget in self.budgets if budget > trials), self.budgets[-1])
        while budget <= trials:
            budget *= 2
        return budget

    def to_json(self) -> JsonObject:
        stored = [f.name for f in fields(self) if getattr(self, f.name) or f.metadata != _STORED_ONLY_IF_SET]
        return {"format": self.format, **{name: getattr(self, name) for name in stored}, "space": self.space.to_json()}

    @classmethod
    def from_json(cls, document: JsonObject) -> "StudySettings":
        typed = {"space": Space.from_json(document["space"]), "direction": as_direction(document["direction"])}
        return from_document(cls, document | typed)
