"""The space of an objective that declares none, as far as its trials have revealed it."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

from hydrotune.search_spaces import Config, Space
from hydrotune.search_spaces.choice import unpack
from hydrotune.search_spaces.parameter import key_of, value_of
from hydrotune.search_spaces.space import Key
from hydrotune.studies.dynamic_space.proposal import Paths, Proposal
from hydrotune.studies.dynamic_space.ranges import SearchedRanges, Shape, is_position, may_switch, with_conditions
from hydrotune.studies.scheduling.configurations import Configurations
from hydrotune.studies.settings import StudySettings
from hydrotune.studies.table import FinishedTrial, Suggestion, returned_nan

#: The searched space may be far larger than what the objective can do with it.
_MOST_LISTED = 5000


class DynamicConfigurations(Configurations):
    """A candidate is a `Proposal`, and `space` is replaced whenever the trials show it to be wrong."""

    def __init__(self, settings: StudySettings, allowed: Mapping[str, Sequence[object]]) -> None:
        super().__init__(settings)
        self._settings, self._allowed = settings, allowed
        self._proposals = 0
        self._offered: set[str] = set()
        self.forget()

    def forget(self) -> None:
        self._trials: list[FinishedTrial] = []
        self._ranges = SearchedRanges()
        self._shapes: set[Shape] = set()
        self._paths = Paths()
        self._claimed: set[Hashable] = set()
        self._running: dict[int, Proposal] = {}
        #: The trials that `_paths` cannot tell: those cut short, and those of an earlier form of the objective.
        self._by_key: dict[Key, int] = {}

    @property
    def is_exhausted(self) -> bool:
        return False  # only the search for unseen configurations can tell

    @property
    def least_count(self) -> float:
        return self._paths.least_leaves

    def starting_points(self) -> list[Proposal]:
        points = [{name: [unpack(packed)] for name, packed in point.items()} for point in self._settings.initial_values]
        return [Proposal(draws=self._new_draws(), allowed={**self._allowed, **point}) for point in points]

    def probe(self) -> Proposal | None:
        if self._ranges.has_own:
            return None
        tried: dict[str, list[object]] = {}
        for trial in self._trials:
            for name, suggestion in trial.suggestions.items():
                tried.setdefault(name, []).append(suggestion.value)
        return Proposal(draws=self._new_draws(), allowed=self._allowed, avoided=tried)

    def candidate(self, config: Config) -> Proposal:
        searched = self._ranges.parameters
        planned = {
            name: Suggestion(searched[name], key_of(self.space.parameters[name], value))
            for name, value in self.space.without_inactive(config).items()
        }
        steady = tuple(name for name in planned if not is_position(searched[name]))
        return Proposal(draws=self._new_draws(), planned=planned, steady=steady, allowed=self._allowed)

    def every_candidate(self) -> Iterator[Proposal]:
        if (self.space.size or math.inf) <= _MOST_LISTED:
            yield from map(self.candidate, self.space.configs())
            return
        for answers in self._paths.untried():
            # Each is offered once, since a trial that fails there leaves it untried.
            if repr(answers) not in self._offered:
                self._offered.add(repr(answers))
                yield Proposal(draws=self._new_draws(), planned=answers, steady=tuple(answers), allowed=self._allowed)

    def candidate_again(self, trial: FinishedTrial) -> Proposal:
        return replace(Proposal.again(trial), allowed=self._allowed)

    def repeated_number(self, proposal: Proposal) -> int | None:
        number, planned = self._paths.walk(proposal).number, proposal.planned
        if number is not None or not planned:
            return number
        if self._by_key and all(self._ranges.parameters[name] == each.parameter for name, each in planned.items()):
            number = self._by_key.get(self._key(planned))
        if number is None and self._settings.asynchronous:
            # It cannot wait to see, so the same choices count as a repeat.
            return next((running for running, other in self._running.items() if other.planned == planned), None)
        return number

    def must_wait(self, proposal: Proposal) -> bool:
        return not self._settings.asynchronous and self._paths.walk(proposal).exit in self._claimed

    def claim(self, proposal: Proposal, number: int) -> None:
        self._claimed.add(self._paths.walk(proposal).exit)
        self._running[number] = proposal

    def explains(self, proposal: Proposal, trial: FinishedTrial) -> bool:
        return all(proposal.answer(name, given.parameter).key == given.key for name, given in trial.suggestions.items())

    def learn(self, trials: Sequence[FinishedTrial]) -> None:
        self._claimed.clear()
        self._trials += trials
        for trial in trials:
            self._running.pop(trial.number, None)
        before = self.space
        if self._ranges.add(trials):
            self._shapes = set()
            self._infer_conditions(self._trials, force=True)
        else:
            self._infer_conditions(trials, force=False)
        if self.space is not before:
            self._paths, self._by_key, trials = Paths(), {}, self._trials
        for trial in trials:
            if not self._note_path(trial):
                self._note_key(trial)

    def config_of(self, trial: FinishedTrial) -> Config | None:
        searched = self._ranges.as_searched(trial)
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

    def _note_path(self, trial: FinishedTrial) -> bool:
        """Returns whether the paths now know it. A failed trial may be a lost worker's, whose questions are a guess."""
        is_whole = _is_whole(trial)
        if not (trial.suggestions and self._ranges.is_current(trial) and (is_whole or trial.state == "pruned")):
            return False
        return self._paths.add(trial.suggestions, trial.number if is_whole else None) and is_whole

    def _infer_conditions(self, trials: Sequence[FinishedTrial], *, force: bool) -> None:
        """Only a trial that contradicts them changes them, since each change restarts the optimizer."""
        for trial in trials:
            searched = self._ranges.as_searched(trial)
            if searched is None:
                continue
            switches = frozenset((name, given.key) for name, given in searched.items() if may_switch(given.parameter))
            shape = Shape(frozenset(searched), switches, _is_whole(trial))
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

    def _note_key(self, trial: FinishedTrial) -> None:
        searched = self._ranges.as_searched(trial) or {}
        active = self.space.conditions.active({name: given.key for name, given in searched.items()})
        if searched and active <= searched.keys():
            self._by_key[self._key(searched)] = trial.number

    def _key(self, searched: Mapping[str, Suggestion]) -> Key:
        return tuple(searched[name].key if name in searched else None for name in self._ranges.parameters)


def _is_whole(trial: FinishedTrial) -> bool:
    """Whether the objective returned, and so asked for all that it needs."""
    return trial.state == "complete" or returned_nan(trial)
