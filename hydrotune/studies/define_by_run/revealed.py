"""The space of an objective that declares none, as far as its trials have revealed it."""

import math
from collections.abc import Hashable, Mapping, Sequence

from hydrotune.search_spaces import Config, Float, Parameter, Space
from hydrotune.search_spaces.parameter import key_of, matching_key, value_of
from hydrotune.search_spaces.space import Key
from hydrotune.search_spaces.values import unpack
from hydrotune.studies.define_by_run.covering import covering_parameters
from hydrotune.studies.define_by_run.inferred import Shape, may_switch, with_conditions
from hydrotune.studies.define_by_run.paths import Paths
from hydrotune.studies.proposal import Proposal
from hydrotune.studies.record import Suggestion, TrialRecord, returned_nan
from hydrotune.studies.settings import StudySettings

#: What is searched in place of a parameter whose range differs between trials: the position in its range.
_POSITION = Float(-1, 1)
#: The same in steps, while every range has only a few values, so that a finite space stays finite.
_STEPPED_POSITION, _FEW_VALUES = Float(-1, 1, step=1 / 64), 16


class RevealedConfigurations:
    """The `Configurations` of such an objective. Inherited trials lend their ranges until the objective shows its own."""

    def __init__(self, settings: StudySettings, allowed: Mapping[str, Sequence[object]]) -> None:
        self.space = Space.revealed({})
        self._settings, self._allowed = settings, allowed
        self._proposals = 0
        self.forget()

    def forget(self) -> None:
        self._records: list[TrialRecord] = []
        self._own: dict[str, Parameter] = {}
        self._searched: dict[str, Parameter] = {}
        self._shapes: set[Shape] = set()
        self._paths = Paths()
        self._claimed: set[Hashable] = set()
        #: The trials that `_paths` cannot tell: those cut short, and those inherited.
        self._by_key: dict[Key, int] = {}

    @property
    def is_exhausted(self) -> bool:
        return False  # only the search for unseen configurations can tell

    def starting_plans(self) -> list[Proposal]:
        points = [{name: [unpack(packed)] for name, packed in point.items()} for point in self._settings.initial_values]
        return [Proposal(draws=self._new_draws(), allowed={**self._allowed, **point}) for point in points]

    def probe(self) -> Proposal | None:
        if self._own:
            return None
        tried: dict[str, list[object]] = {}
        for record in self._records:
            for name, suggestion in record.suggestions.items():
                tried.setdefault(name, []).append(suggestion.value)
        return Proposal(draws=self._new_draws(), allowed=self._allowed, avoided=tried)

    def plan(self, config: Config) -> Proposal:
        planned = {}
        for name, value in self.space.without_inactive(config).items():
            planned[name] = Suggestion(self._searched[name], key_of(self.space.parameters[name], value))
        steady = tuple(name for name in planned if not _is_position(self._searched[name]))
        return Proposal(draws=self._new_draws(), planned=planned, steady=steady, allowed=self._allowed)

    def plan_again(self, record: TrialRecord) -> Proposal:
        before = record.suggestions
        return Proposal(draws=f"{record.seed} again", planned=before, steady=tuple(before), allowed=self._allowed)

    def repeated_number(self, plan: Proposal) -> int | None:
        number = self._paths.walk(plan).number
        if number is None and self._by_key and plan.planned:
            is_current = all(self._searched[name] == planned.parameter for name, planned in plan.planned.items())
            return self._by_key.get(self._key(plan.planned)) if is_current else None
        return number

    def must_wait(self, plan: Proposal) -> bool:
        return self._paths.walk(plan).exit in self._claimed

    def claim(self, plan: Proposal, number: int) -> None:
        self._claimed.add(self._paths.walk(plan).exit)

    def explains(self, plan: Proposal, record: TrialRecord) -> bool:
        return all(plan.answer(name, given.parameter).key == given.key for name, given in record.suggestions.items())

    def learn(self, records: Sequence[TrialRecord]) -> None:
        self._claimed.clear()
        self._records += records
        for record in records:
            self._note_path(record)
        before = self.space
        if self._note_ranges(records):
            self._shapes = set()
            self._infer_conditions(self._records, force=True)
        else:
            self._infer_conditions(records, force=False)
        if self.space is not before:
            self._by_key = {}
        for record in records if self.space is before else self._records:
            self._note_key(record)

    def config_of(self, record: TrialRecord) -> Config | None:
        searched = self._as_searched(record)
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

    def _note_path(self, record: TrialRecord) -> None:
        """An inherited trial's order of questions is unknown, as is that of one whose worker was lost."""
        if record.inherited or not record.suggestions:
            return
        if _is_whole(record):
            self._paths.add(record.suggestions, record.number)
        elif record.state == "pruned":
            self._paths.add(record.suggestions, None)

    def _note_ranges(self, records: Sequence[TrialRecord]) -> bool:
        """Returns whether what is searched has changed."""
        inherited = covering_parameters(record for record in records if record.inherited)
        for record in (record for record in records if not record.inherited):
            for name, suggestion in record.suggestions.items():
                self._own[name] = _searched_for(self._own.get(name), suggestion.parameter)
        before, self._searched = self._searched, self._searched | inherited | self._own
        return self._searched != before

    def _infer_conditions(self, records: Sequence[TrialRecord], *, force: bool) -> None:
        """Only a trial that contradicts them changes them, since each change restarts the optimizer."""
        for record in records:
            searched = self._as_searched(record)
            if searched is None:
                continue
            switches = frozenset((name, given.key) for name, given in searched.items() if may_switch(given.parameter))
            shape = Shape(frozenset(searched), switches, _is_whole(record))
            if shape not in self._shapes:
                self._shapes.add(shape)
                force = force or self._contradicts(shape)
        if force:
            space = Space.revealed(with_conditions(self._searched, self._shapes))
            if space.to_json() != self.space.to_json():
                self.space = space

    def _contradicts(self, shape: Shape) -> bool:
        active = self.space.conditions.active(dict(shape.switches))
        return shape.names != active if shape.is_whole else not shape.names <= active

    def _note_key(self, record: TrialRecord) -> None:
        if _is_whole(record) and not record.inherited:
            return
        searched = self._as_searched(record)
        if (
            searched
            and self.space.conditions.active({name: given.key for name, given in searched.items()}) <= searched.keys()
        ):
            self._by_key[self._key(searched)] = record.number

    def _key(self, searched: Mapping[str, Suggestion]) -> Key:
        return tuple(searched[name].key if name in searched else None for name in self._searched)

    def _as_searched(self, record: TrialRecord) -> dict[str, Suggestion] | None:
        """None for an inherited trial that lies outside the present ranges."""
        searched = {}
        for name, given in record.suggestions.items():
            parameter = self._searched[name]
            if _is_position(parameter):
                key: float | None = parameter.decode(given.parameter.encode(given.value))
            else:
                key = given.key if parameter == given.parameter else matching_key(parameter, given.value)
            if key is None:
                return None
            searched[name] = Suggestion(parameter, key)
        return searched


def _searched_for(so_far: Parameter | None, asked: Parameter) -> Parameter:
    if so_far is None or so_far == asked:
        return so_far or asked
    has_few = so_far is _STEPPED_POSITION or (so_far.size or math.inf) <= _FEW_VALUES
    return _STEPPED_POSITION if has_few and (asked.size or math.inf) <= _FEW_VALUES else _POSITION


def _is_position(parameter: Parameter) -> bool:
    return parameter is _POSITION or parameter is _STEPPED_POSITION


def _is_whole(record: TrialRecord) -> bool:
    """Whether the objective returned, and so asked for all that it needs."""
    return record.state == "complete" or returned_nan(record)
