"""How a call differs from a stored study, as phrases for an error message."""

from collections.abc import Mapping

from hydrotune._support.checks import differences
from hydrotune.search_spaces import Space
from hydrotune.studies.problem import Problem
from hydrotune.studies.settings import StudySettings


def setting_changes(owner: str, stored: Mapping[str, str], asked: Mapping[str, str]) -> list[str]:
    changed = [name for name, setting in asked.items() if stored.get(name, setting) != setting]
    return [f"the {owner}'s {name} was {stored[name]} and is now {asked[name]}" for name in changed]


def problem_changes(stored: StudySettings, problem: Problem) -> list[str]:
    return space_changes(stored.space, problem.space) + differences(
        stored.direction, problem.direction, "the direction"
    )


def space_changes(before: Space, after: Space) -> list[str]:
    found = differences(_declared(before), _declared(after), "space")
    if not found and (list(before.parameters), before.is_array) != (list(after.parameters), after.is_array):
        found.append("the order or form of the space changed")
    return found


def _declared(space: Space) -> dict[str, object]:
    """Each parameter's keys that are set, so that a key which a later release adds changes no stored space."""
    return {
        name: {key: value for key, value in parameter.items() if not _is_unset(value)}
        for name, parameter in space.to_json()["parameters"].items()
    }


def _is_unset(value: object) -> bool:
    return value is None or value is False or value in ({}, [], ())
