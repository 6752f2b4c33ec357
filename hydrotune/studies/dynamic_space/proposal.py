"""An answer for any parameter that a trial may ask for, and the tree of earlier answers that tells a repeat."""

import math
import random
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hydrotune.errors import InputError
from hydrotune.search_spaces.parameter import Parameter, key_of, matching_key
from hydrotune.studies.table import FinishedTrial, Suggestion

_MOST_DRAWS = 20


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """Its answers depend on nothing but the question, so the study can foresee them and a worker need not ask back."""

    #: Seeds the draws for the parameters that are not planned.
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
    def again(cls, trial: FinishedTrial) -> "Proposal":
        before = trial.suggestions
        return cls(draws=f"{trial.seed} again", planned=before, steady=tuple(before), keeps_values=True)

    def expected(self) -> dict[str, Suggestion]:
        """What a trial that could not report back has probably asked for."""
        return {name: self.planned[name] for name in self.steady}

    def answer(self, name: str, asked: Parameter) -> Suggestion:
        if (chosen := self.planned.get(name)) is not None:
            if chosen.parameter == asked:
                return chosen
            if self.keeps_values and (key := matching_key(asked, chosen.value)) is not None:
                return Suggestion(asked, key)
            return _at(asked, chosen.parameter.encode(chosen.value))  # the same share of the way along it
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


@dataclass(eq=False)
class _Node:
    #: What the objective asks for here, if any trial has got further.
    question: tuple[str, Parameter] | None = None
    by_answer: dict[float, "_Node"] = field(default_factory=dict)
    #: The trial that ran to its end here.
    number: int | None = None


class Walk(NamedTuple):
    #: The trial that a proposal would repeat, if any.
    number: int | None
    #: Where it leaves the known paths. Two proposals that leave at different places give different trials.
    exit: Hashable


class Paths:
    """An objective is taken to ask the same next question whenever it has had the same answers."""

    def __init__(self) -> None:
        self._root = _Node()
        #: Each answer that has not been tried leads to one at least.
        self.least_leaves = 1.0

    def add(self, suggestions: Mapping[str, Suggestion], number: int | None) -> bool:
        """`number` is None for a trial that might have asked for more. Returns whether it agrees with the earlier ones."""
        node = self._root
        for name, suggestion in suggestions.items():
            if node.question is None:
                node.question = name, suggestion.parameter
                self.least_leaves += (suggestion.parameter.size or math.inf) - 1
            if node.question != (name, suggestion.parameter):
                return False
            node = node.by_answer.setdefault(suggestion.key, _Node())
        node.number = number
        return node.question is None

    def walk(self, proposal: Proposal) -> Walk:
        node = self._root
        while node.question is not None:
            key = proposal.answer(*node.question).key
            if key not in node.by_answer:
                return Walk(None, (node, key))
            node = node.by_answer[key]
        return Walk(node.number, node)

    def untried(self) -> Iterator[dict[str, Suggestion]]:
        """For each answer that a finite question has never had: the answers that lead there, and that one."""
        stack: list[tuple[_Node, dict[str, Suggestion]]] = [(self._root, {})]
        while stack:
            node, answers = stack.pop()
            if node.question is None:
                continue
            name, parameter = node.question
            for index in range(parameter.size or 0):
                key = key_of(parameter, parameter.value_at(index))
                further = {**answers, name: Suggestion(parameter, key)}
                if key in node.by_answer:
                    stack.append((node.by_answer[key], further))
                else:
                    yield further
