"""The space of an objective that declares none, as far as its trials have revealed it."""

import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.parameter import key_of, value_of
from hydrotune.search_spaces.space import Key
from hydrotune.search_spaces.values import unpack
from hydrotune.studies.dynamic_space.proposal import Paths, Proposal
from hydrotune.studies.dynamic_space.ranges import SearchedRanges, Shape, is_position, may_switch, with_conditions
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import Suggestion, TrialRecord, returned_nan
from hydrotune.studies.trial import Task

#: The searched space may be far larger than what the objective can do with it.
_MOST_LISTED = 5000


class RevealedConfigurations:
    """The `Configurations` of such an objective."""

    def __init__(self, settings: StudySettings, allowed: Mapping[str, Sequence[object]]) -> None:
        self.space = Space.revealed({})
        self._settings, self._allowed = settings, allowed
        self._proposals = 0
        self._offered: set[str] = set()
        self.forget()

    def forget(self) -> None:
        self._records: list[TrialRecord] = []
        self._ranges = SearchedRanges()
        self._shapes: set[Shape] = set()
        self._paths = Paths()
        self._claimed: set[Hashable] = set()
        #: The trials that `_paths` cannot tell: those cut short, and those of an earlier form of the objective.
        self._by_key: dict[Key, int] = {}

    @property
    def is_exhausted(self) -> bool:
        return False  # only the search for unseen configurations can tell

    @property
    def least_count(self) -> float:
        return self._paths.least_leaves

    def starting_plans(self) -> list[Proposal]:
        points = [{name: [unpack(packed)] for name, packed in point.items()} for point in self._settings.initial_values]
        return [Proposal(draws=self._new_draws(), allowed={**self._allowed, **point}) for point in points]

    def probe(self) -> Proposal | None:
        if self._ranges.has_own:
            return None
        tried: dict[str, list[object]] = {}
        for record in self._records:
            for name, suggestion in record.suggestions.items():
                tried.setdefault(name, []).append(suggestion.value)
        return Proposal(draws=self._new_draws(), allowed=self._allowed, avoided=tried)

    def plan(self, config: Config) -> Proposal:
        searched = self._ranges.parameters
        planned = {
            name: Suggestion(searched[name], key_of(self.space.parameters[name], value))
            for name, value in self.space.without_inactive(config).items()
        }
        steady = tuple(name for name in planned if not is_position(searched[name]))
        return Proposal(draws=self._new_draws(), planned=planned, steady=steady, allowed=self._allowed)

    def every_plan(self) -> Iterator[Proposal]:
        if (self.space.size or math.inf) <= _MOST_LISTED:
            yield from map(self.plan, self.space.configs())
            return
        for answers in self._paths.untried():
            # Each is offered once, since a trial that fails there leaves it untried.
            if repr(answers) not in self._offered:
                self._offered.add(repr(answers))
                yield Proposal(draws=self._new_draws(), planned=answers, steady=tuple(answers), allowed=self._allowed)

    def plan_again(self, record: TrialRecord) -> Proposal:
        return replace(Proposal.again(record), allowed=self._allowed)

    def repeated_number(self, plan: Proposal) -> int | None:
        number = self._paths.walk(plan).number
        if number is None and self._by_key and plan.planned:
            is_current = all(
                self._ranges.parameters[name] == planned.parameter for name, planned in plan.planned.items()
            )
            return self._by_key.get(self._key(plan.planned)) if is_current else None
        return number

    def running_number(self, plan: Proposal, running: Iterable[Task]) -> int | None:
        alike = (task for task in running if isinstance(task.plan, Proposal) and task.plan.planned == plan.planned)
        return next((task.number for task in alike), None) if plan.planned else None

    def must_wait(self, plan: Proposal) -> bool:
        return self._paths.walk(plan).exit in self._claimed

    def claim(self, plan: Proposal, number: int) -> None:
        self._claimed.add(self._paths.walk(plan).exit)

    def explains(self, plan: Proposal, record: TrialRecord) -> bool:
        return all(plan.answer(name, given.parameter).key == given.key for name, given in record.suggestions.items())

    def learn(self, records: Sequence[TrialRecord]) -> None:
        self._claimed.clear()
        self._records += records
        before = self.space
        if self._ranges.add(records):
            self._shapes = set()
            self._infer_conditions(self._records, force=True)
        else:
            self._infer_conditions(records, force=False)
        if self.space is not before:
            self._paths, self._by_key, records = Paths(), {}, self._records
        for record in records:
            if not self._note_path(record):
                self._note_key(record)

    def config_of(self, record: TrialRecord) -> Config | None:
        searched = self._ranges.as_searched(record)
        if searched is None:
            return None
        values = {
            name: value_of(parameter, searched[name].key) if name in searched else parameter.decode(0.0)
            for name, parameter in self.space.parameters.items()
        }
        return self.space.without_inactive(values)

    def _new_draws(self) -> str:
        self._proposals += 1
        return f"{self._settings.seed} {self._settings.inherited} {self._proposals}"

    def _note_path(self, record: TrialRecord) -> bool:
        """Returns whether the paths now know it. A failed trial may be a lost worker's, whose questions are a guess."""
        is_whole = _is_whole(record)
        if not (record.suggestions and self._ranges.is_current(record) and (is_whole or record.state == "pruned")):
            return False
        return self._paths.add(record.suggestions, record.number if is_whole else None) and is_whole

    def _infer_conditions(self, records: Sequence[TrialRecord], *, force: bool) -> None:
        """Only a trial that contradicts them changes them, since each change restarts the optimizer."""
        for record in records:
            searched = self._ranges.as_searched(record)
            if searched is None:
                continue
            switches = frozenset((name, given.key) for name, given in searched.items() if may_switch(given.parameter))
            shape = Shape(frozenset(searched), switches, _is_whole(record))
            if shape not in self._shapes:
                self._shapes.add(shape)
                force = force or self._contradicts(shape)
        if force:
            space = Space.revealed(with_conditions(self._ranges.parameters, self._shapes))
            if space.to_json() != self.space.to_json():
                self.space = space

    def _contradicts(self, shape: Shape) -> bool:
        active = self.space.conditions.active(dict(shape.switches))
        return shape.names != active if shape.is_whole else not shape.names <= active

    def _note_key(self, record: TrialRecord) -> None:
        searched = self._ranges.as_searched(record) or {}
        active = self.space.conditions.active({name: given.key for name, given in searched.items()})
        if searched and active <= searched.keys():
            self._by_key[self._key(searched)] = record.number

    def _key(self, searched: Mapping[str, Suggestion]) -> Key:
        return tuple(searched[name].key if name in searched else None for name in self._ranges.parameters)


def _is_whole(record: TrialRecord) -> bool:
    """Whether the objective returned, and so asked for all that it needs."""
    return record.state == "complete" or returned_nan(record)
