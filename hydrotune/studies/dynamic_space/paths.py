"""The questions and answers of earlier trials, as a tree."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from hydrotune.search_spaces import Parameter
from hydrotune.search_spaces.parameter import key_of
from hydrotune.studies.proposal import Proposal
from hydrotune.studies.record import Suggestion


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
