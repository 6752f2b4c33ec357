"""One declaration gives a function its keywords and help, and a command its flags."""

import inspect
import re
from pathlib import Path

import pytest

import hydrotune as ht
from hydrotune.cli import app
from hydrotune.errors import InputError
from hydrotune.forecasting.task import ForecastTask
from hydrotune.options import RunKeywords, options_of
from tests.support import river


@pytest.mark.parametrize("name", "optimize compare read_series tune tune_gauges evaluate audit forecast update".split())
def test_a_function_lists_and_documents_every_keyword(name):
    function = getattr(ht, name)
    keywords = [each for each in inspect.signature(function).parameters.values() if each.kind >= each.KEYWORD_ONLY]
    assert len(keywords) > 10
    for keyword in keywords:
        assert keyword.kind == keyword.KEYWORD_ONLY
        assert re.search(rf"^    (\w+, )*{keyword.name}(, \w+)*: \S", inspect.getdoc(function), re.MULTILINE), (
            keyword.name
        )


def test_the_defaults_are_those_of_the_task():
    task, declared = ForecastTask(record=ht.read_series(river())), options_of(RunKeywords)
    assert (declared["test"].default, declared["protocol"].default) == (task.test, task.protocol)


@pytest.mark.parametrize("function", [ht.tune, ht.tune_gauges, ht.evaluate, ht.audit])
def test_a_misspelt_keyword_gets_the_nearest_one(function):
    with pytest.raises(InputError, match="Did you mean 'lead'"):
        function("example", leed=2)


@pytest.mark.parametrize(
    ("command", "given"),
    [
        (
            "tune a --no-refit --from b --lead 2 --test 0.3",
            {"refit": False, "params_from": "b", "lead": 2, "test": "0.3"},
        ),
        ("optimize a --population 4 --no-cache --timeout 2", {"batch": 4, "cache": False, "timeout": 2.0}),
        ("optimize a --out b --out c --from d --from e", {"out": Path("c"), "initial": "e"}),
        ("inspect a --where b=1 --where c=2", {"where": ["b=1", "c=2"]}),
    ],
)
def test_a_flag_gives_its_keyword(command, given):
    assert app.parse_args(command, exit_on_error=False)[1].kwargs == given
