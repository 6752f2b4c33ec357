import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
import pytest
from annotated_types import Ge, Gt, Le
from typing_extensions import TypedDict

from hydrotune._support.documents import from_stored, from_user
from hydrotune.errors import InputError, StorageError


class Savings(TypedDict, total=False):
    folds: int


@dataclass(frozen=True)
class Stage:
    name: str
    budget: Annotated[int, Ge(1)] = 40
    rate: Annotated[float, Gt(0), Le(1)] = 0.5
    loss: Literal["mse", "rmse"] = "mse"
    shuffles: bool = False
    tunes: Sequence[str] = ()
    savings: Savings | str | None = None
    algo: object = None

    def __post_init__(self):
        if self.name == "bad":
            raise InputError("Choose another name.")


@dataclass(frozen=True)
class Recipe:
    stages: tuple[Stage, ...]
    spare: Savings = field(default_factory=dict)
    best: float = 0.0


def test_a_users_document_is_built_with_numbers_of_the_declared_types():
    sampler = object()
    stages = [{"name": "a", "budget": 3.0, "rate": 1, "algo": sampler}, {"name": "b", "budget": np.int64(2)}]
    first, second = from_user(Recipe, {"stages": stages}).stages
    assert (first, second) == (Stage("a", 3, 1.0, algo=sampler), Stage("b", 2))
    assert (type(first.budget), type(first.rate), type(second.budget)) == (int, float, int)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"budget": "3"}, "stages[0].budget must be a whole number, not '3'."),
        ({"budget": True}, "stages[0].budget must be a whole number, not True."),
        ({"budget": 2.5}, "stages[0].budget must be a whole number, not 2.5."),
        ({"budget": 0}, "stages[0].budget must be at least 1, not 0."),
        ({"rate": 0}, "stages[0].rate must be above 0, not 0."),
        ({"rate": 2}, "stages[0].rate must be at most 1, not 2."),
        ({"rate": math.nan}, "stages[0].rate must be a finite number, not nan."),
        ({"shuffles": 1}, "stages[0].shuffles must be true or false, not 1."),
        ({"name": 3}, "stages[0].name must be text, not 3."),
        ({"tunes": "all"}, "stages[0].tunes must be a list, not 'all'."),
        ({"tunes": 3}, "stages[0].tunes must be a list, not 3."),
        ({"loss": "rmes"}, "Unknown stages[0].loss 'rmes'. Did you mean 'rmse'?"),
        ({"budgte": 3}, "In stages[0]: Unknown key 'budgte'. Did you mean 'budget'?"),
        ({"savings": 3}, "stages[0].savings must be a table or text, not 3."),
        ({"savings": {"fold": 3}}, "In stages[0].savings: Unknown key 'fold'. Did you mean 'folds'?"),
        ({"savings": {"folds": "x"}}, "stages[0].savings.folds must be a whole number, not 'x'."),
        ({"name": "bad"}, "In stages[0]: Choose another name."),
    ],
)
def test_a_users_mistake_is_told_with_its_file_key_and_cause(wrong, message):
    with pytest.raises(InputError, match=f"^{re.escape(f'mine.toml: {message}')}"):
        from_user(Recipe, {"stages": [{"name": "a"} | wrong]}, "mine.toml")


def test_a_stored_document_may_have_more_keys_and_infinities():
    assert from_stored(Recipe, {"stages": [], "best": "inf", "later": 1}, "run.json") == Recipe((), best=math.inf)


def test_a_stored_document_that_does_not_fit_is_damaged():
    with pytest.raises(StorageError, match=re.escape("run.json is damaged (stages[0].name is missing). Restore")):
        from_stored(Recipe, {"stages": [{}]}, "run.json")
