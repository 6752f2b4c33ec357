"""An answer for any parameter that a trial may ask for."""

import random
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from hydrotune.errors import InputError
from hydrotune.search_spaces.parameter import Parameter, key_of, matching_key
from hydrotune.studies.record import Suggestion, TrialRecord

_MOST_DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """Its answers depend on nothing but the question, so the study can foresee them and a worker need not ask back."""

    #: Seeds the draws for the parameters that have no plan.
    draws: str
    #: The optimizer's choice for each parameter that it knows.
    planned: Mapping[str, Suggestion] = field(default_factory=dict)
    #: Those of them whose ranges have been the same in every trial.
    steady: Sequence[str] = ()
    #: By name, the only values to draw from: those of a starting point or of a grid.
    allowed: Mapping[str, Sequence[object]] = field(default_factory=dict)
    #: By name, values to draw only if there seem to be no others.
    avoided: Mapping[str, Collection[object]] = field(default_factory=dict)
    #: Whether a planned value stands in any range that holds it.
    keeps_values: bool = False
    #: Whether the trial is to end as soon as it has asked for the planned parameters.
    only_asks: bool = False

    @classmethod
    def again(cls, record: TrialRecord) -> "Proposal":
        before = record.suggestions
        return cls(draws=f"{record.seed} again", planned=before, steady=tuple(before), keeps_values=True)

    def expected(self) -> dict[str, Suggestion]:
        """What a trial that could not report back has probably asked for."""
        return {name: self.planned[name] for name in self.steady}

    def answer(self, name: str, asked: Parameter) -> Suggestion:
        if (plan := self.planned.get(name)) is not None:
            if plan.parameter == asked:
                return plan
            if self.keeps_values and (key := matching_key(asked, plan.value)) is not None:
                return Suggestion(asked, key)
            return _at(asked, plan.parameter.encode(plan.value))  # the same share of the way along it
        rng = random.Random(f"{self.draws} {name}")
        if allowed := self.allowed.get(name):
            value = allowed[int(rng.random() * len(allowed))]
            if (key := matching_key(asked, value)) is None:
                raise InputError(f"{name} = {value!r} is not in {asked!r}.")
            return Suggestion(asked, key)
        for _ in range(_MOST_DRAWS):
            drawn = _at(asked, 2 * rng.random() - 1)
            if drawn.value not in self.avoided.get(name, ()):
                break
        return drawn


def _at(parameter: Parameter, coordinate: float) -> Suggestion:
    return Suggestion(parameter, key_of(parameter, parameter.decode(coordinate)))
