"""The values of two functions are never mixed, and an edit that changes nothing stops no study."""

import re
import shlex
import sys
import types
from functools import partial

import numpy as np
import optuna
import pandas as pd
import pytest
import torch

import hydrotune as ht
from hydrotune.errors import InputError, TrialsFailedError
from hydrotune.objectives import Command
from hydrotune.studies.fingerprint import Fingerprint, changed_parts
from tests.support import run_python

LINE = {"x": (0, 10)}
SOURCE = '''
import argparse, dataclasses, functools, logging, pathlib, threading
import numpy as np, pandas as pd, torch
from sklearn.linear_model import Ridge

CENTRE = 1
WEIGHTS = np.array([1.0, 2.0])
TABLE = pd.DataFrame({"flow": [3.0, 4.0], "site": ["a", "b"]})
TENSOR = torch.tensor([5.0])
SETTINGS = {"power": 2, "folder": "here"}
ROWS = [(row, "text") for row in range(700)]
ARGUMENTS = argparse.Namespace(offset=6, budget=8)
MODEL = Ridge(tol=0.25)
LOG, LOCK, RNG = [], threading.Lock(), np.random.default_rng()

def helper(x, scale=7):
    """How far off."""
    distance = x - CENTRE  # either way
    return scale * abs(distance) ** SETTINGS["power"]

@functools.lru_cache
def cached():
    return 9

@dataclasses.dataclass
class Penalty:
    size: float
    calls: int = 0

    @property
    def twice(self):
        return 2 * self.size

    def __call__(self):
        self.calls += 1
        return self.twice + 11

def make(shift):
    penalty = Penalty(12)

    def loss(p):
        with LOCK:
            LOG.append(RNG.random())
        logging.getLogger().debug("a trial")
        MODEL.set_params(alpha=p["x"])
        extra = float(pathlib.Path("extra.txt").read_text()) + sum(row[0] for row in ROWS) + MODEL.tol
        extra += WEIGHTS.sum() + TABLE["flow"].sum() + TENSOR.item() + ARGUMENTS.offset
        return helper(p["x"]) + shift + cached() + penalty() + extra

    return loss

loss = make(13)
'''
HELPER = SOURCE[SOURCE.index("def helper") : SOURCE.index("@functools")]


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "extra.txt").write_text("14")


@pytest.fixture(params=["quick", "slow"])
def any_speed(request, monkeypatch):
    """Slow trials are not run again, so the fingerprint alone decides."""
    if request.param == "slow":
        monkeypatch.setattr("hydrotune.studies.sameness._MOST_SECONDS", -1, raising=False)


@pytest.fixture
def load(monkeypatch):
    def loss_of(source):
        module = types.ModuleType("users_script")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(source, "users_script.py", "exec"), vars(module))
        return module.loss

    return loss_of


def study(objective, budget=8, space=LINE, **options):
    return ht.optimize(objective, space, **{"algo": "random", "budget": budget, "seed": 0, "out": "a"} | options)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("+ shift", "- shift"),
        ("x - CENTRE", "x + CENTRE"),
        ("CENTRE = 1", "CENTRE = 8"),
        ("[1.0, 2.0]", "[1.0, 2.5]"),
        ("[3.0, 4.0]", "[3.0, 4.5]"),
        ("[5.0]", "[5.5]"),
        ('"power": 2', '"power": 1'),
        ("range(700)", "range(1, 701)"),
        ("offset=6", "offset=0"),
        ("tol=0.25", "tol=0.5"),
        ("scale=7", "scale=3"),
        ("return 9", "return 0"),
        ("2 * self.size", "3 * self.size"),
        ("+ 11", "+ 0"),
        ("Penalty(12)", "Penalty(0)"),
        ("make(13)", "make(0)"),
    ],
)
@pytest.mark.slow
def test_an_edit_of_anything_that_it_reaches_is_refused(old, new, load, any_speed):
    first = study(load(SOURCE))
    for call in ({}, {"out": None, "initial": first}, {"out": "b", "initial": "a"}):
        with pytest.raises(InputError, match=r"values of another objective: .* changed\.") as raised:
            study(load(SOURCE.replace(old, new)), 12, **call)
        assert "\n" not in str(raised.value)
    assert ht.load_study("a").trials.equals(first.trials)


@pytest.mark.parametrize(
    "edited",
    [
        SOURCE,
        SOURCE.replace("# either way", "\n\n    # in both directions").replace("How far off.", "The error."),
        SOURCE.replace('    """How far off."""\n', ""),
        SOURCE.replace(HELPER, "") + HELPER,
        SOURCE.replace("distance", "gap"),
        SOURCE.replace("budget=8", "budget=12").replace('"here"', '"there"'),
        SOURCE + "\ndef unused():\n    return CENTRE\n",
    ],
    ids=["nothing", "comments", "docstring", "moved", "local name", "unread settings", "new function"],
)
def test_an_edit_that_it_does_not_reach_resumes(edited, load, any_speed):
    first = study(load(SOURCE))
    assert study(load(edited), 12).trials[:8].equals(first.trials)


def test_what_the_trials_change_does_not_stop_a_resume_in_the_same_process(load, any_speed):
    loss = load(SOURCE)
    first = study(loss)
    loss({"x": 3})
    assert len(study(loss, 12).trials) == 12
    assert len(study(loss, 4, out=None, initial=first).trials) == 12


def test_a_changed_data_file_is_refused_and_a_log_is_not(load, tmp_path, any_speed):
    logging = SOURCE.replace("with LOCK:", 'with open("log.txt", "a") as log:\n            log.write("x")')
    (tmp_path / "log.txt").write_text("before")
    study(load(logging))
    study(load(logging), 10)
    (tmp_path / "extra.txt").write_text("15")
    with pytest.raises(InputError, match=r"the file extra\.txt changed"):
        study(load(logging), 12)


def test_a_changed_object_in_a_choice_is_refused(load, any_speed):
    def run(source, budget):
        return study(lambda p: p["loss"](p), budget, LINE | {"loss": ht.Choice([load(source)])})

    run(SOURCE, 8)
    run(SOURCE, 10)
    with pytest.raises(InputError, match="CENTRE changed"):
        run(SOURCE.replace("CENTRE = 1", "CENTRE = 8"), 12)


def test_a_quick_objective_shows_by_itself_what_no_fingerprint_can(load, monkeypatch):
    source = "import os\ndef loss(p):\n    return (p['x'] - float(os.environ['CENTRE'])) ** 2"
    monkeypatch.setenv("CENTRE", "1")
    study(load(source))
    assert len(study(load(source.replace("    return", "    print(p)\n    return")), 10).trials) == 10
    monkeypatch.setenv("CENTRE", "8")
    with pytest.raises(InputError, match=r"trial \d gave .* and now gives"):
        study(load(source.replace("    return", "    print(p)\n    return")), 12)


def test_an_edit_that_spares_the_best_is_refused_too():
    study(lambda p: p["x"])
    with pytest.raises(InputError, match="another objective"):
        study(lambda p: p["x"] if p["x"] < 5 else -1, 12)


@pytest.mark.parametrize("budget", [8, 30])
def test_noise_is_not_taken_for_a_change(budget):
    rng = np.random.default_rng(0)
    for more in range(4):
        assert len(study(lambda p: p["x"] + rng.normal(), budget + more).trials) == budget + more


def test_a_new_key_of_an_identity_is_refused():
    def loss(p):
        return p["x"]

    loss.identity = {"version": 1}
    study(loss)
    loss.identity = {"version": 1, "data": "b.csv"}
    with pytest.raises(InputError, match=r"identity\.data was added"):
        study(loss, 12)
    study(loss, 12, same_objective=True)
    assert len(study(loss, 14).trials) == 14


def around(centre, p):
    return (p["x"] - centre) ** 2


@pytest.mark.parametrize(
    "stored", [{}, {"out": None, "storage": "sqlite:///a.db", "name": "a"}], ids=["folder", "database"]
)
@pytest.mark.slow
def test_both_calls_of_the_refusal_work(stored):
    first = study(partial(around, 1), **stored)
    with pytest.raises(InputError) as raised:
        study(partial(around, 8), **stored)
    afresh, harmless = (eval(f"dict({words})") for words in re.findall(r"pass (.*?)\.(?: If|$)", str(raised.value)))
    for _ in range(2):
        new = study(partial(around, 8), **stored | afresh)
    assert list(new.trials["x"][:5]) == list(first.trials.sort_values("value")["x"][:5])
    assert list(new.trials["value"]) == [around(8, record.params) for record in new.records]
    assert len(study(partial(around, 8), 10, **stored | harmless).trials) == 10


@pytest.mark.slow
def test_both_commands_of_the_refusal_work(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    command = ["optimize", "f.py:loss", "--budget", 8, "--jobs", 1, "--out", "my runs/a"]
    (tmp_path / "f.py").write_text("space = {'x': (0, 10)}\ndef loss(p):\n    return (p['x'] - 1) ** 2\n")
    assert cli(*command)[0] == 0
    (tmp_path / "f.py").write_text("space = {'x': (0, 10)}\ndef loss(p):\n    return (p['x'] - 8) ** 2 + 5\n")
    status, _, errors = cli(*command)
    assert (status, errors.count("\n")) == (2, 1)
    for flags in re.findall(r"add (.*?)\.(?: If|$)", errors.strip()):
        assert cli(*command, *shlex.split(flags))[0] == 0
    assert ht.load_study("my runs/a-2").best_value >= 5


def test_a_mended_objective_resumes_and_gets_no_file_of_the_broken_one(load, any_speed):
    source = "def loss(p, trial):\n    (trial.folder / 'new').mkdir()\n    return p['y']"
    study(load(source), callback=lambda record: record.number == 2)
    assert not study(load(source.replace("'y'", "'x'"))).failures


def test_a_comparison_refuses_an_edit_before_any_new_study_joins(tmp_path, monkeypatch, any_speed):
    monkeypatch.setattr("hydrotune.reports.pages.comparison.write_comparison", lambda *_: None)
    options = {"space": LINE, "budget": 6, "repeats": 1, "out": "c"}
    ht.compare(partial(around, 1), algos=["woa"], **options)
    with pytest.raises(InputError, match=r"another objective.*--overwrite"):
        ht.compare(partial(around, 8), algos=["pso"], **options)
    assert not list(tmp_path.glob("c/studies/*/pso*"))
    assert len(ht.compare(partial(around, 8), algos=["pso"], same_objective=True, **options).runs) == 2


@pytest.mark.slow
def test_a_commands_script_and_inputs_count_and_its_comments_do_not(tmp_path, any_speed):
    script = (
        "import sys\ndef off(x):\n    return x - 1\nprint(off(float(sys.argv[1])) + len(open(sys.argv[2]).read()))\n"
    )

    def run(text, budget):
        (tmp_path / "model.py").write_text(text)
        return study(Command([sys.executable, "-S", "model.py", "{x}", "{here}/extra.txt"]), budget)

    run(script, 2)
    assert len(run(f'"""A model."""\n# Calibrated.\n{script}', 3).trials) == 3
    with pytest.raises(InputError, match=r"model\.py changed"):
        run(script.replace("- 1", "- 8"), 4)
    (tmp_path / "extra.txt").write_text("longer")
    with pytest.raises(InputError, match=r"extra\.txt changed"):
        run(script, 4)


@pytest.mark.slow
def test_a_script_that_is_edited_while_its_study_runs_is_refused_afterwards(tmp_path, any_speed):
    script = tmp_path / "model.py"
    script.write_text("print(1)")
    study(Command([sys.executable, "-S", "model.py"]), 2, callback=lambda _: script.write_text("print(2)"))
    with pytest.raises(InputError, match=r"model\.py changed"):
        study(Command([sys.executable, "-S", "model.py"]), 3)


RANGED = "def loss(trial):\n    return (trial.suggest_float('x', 0, 20) - 1) ** 2 + trial.suggest_int('n', 0, 3)"


@pytest.mark.parametrize("more", [0, 15])
def test_the_best_lies_in_todays_ranges(more, load, any_speed):
    first = study(load(RANGED), 40, None)
    inside = first.trials[first.trials["x"] >= 5]["value"].min()
    narrowed = load(RANGED.replace("0, 20", "5, 20"))
    optunas = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    optunas.optimize(load(RANGED), 40)
    results = [study(narrowed, 1 + more, None, initial=earlier, out=None) for earlier in (optunas, first)]
    results += [study(narrowed, 40 + more, None), ht.load_study("a")]
    assert first.best_params["x"] < 5 <= min(result.best_params["x"] for result in results)
    assert all(result.best_value == result.curve[-1] <= inside for result in results[1:])
    assert study(load(RANGED), 40 + more, None).best_value == first.best_value


def test_a_range_that_depends_on_another_parameter_is_not_taken_for_an_edit():
    def loss(trial):
        return trial.suggest_int("b", 1, trial.suggest_int("a", 1, 9)) * -1.0

    first = study(loss, 15, None)
    assert study(loss, 16, None, same_objective=True).trials["value"][:15].min() == first.best_value
    assert "infeasible" not in ht.load_study("a").summary()


def test_an_ask_tell_study_learns_a_narrowed_range_from_its_next_trial():
    for low, budget in ((0, 15), (5, 18)):
        with ht.Study(algo="random", budget=budget, seed=0, out="a") as asked:
            while trials := asked.ask(1):
                asked.tell(trials, trials[0].suggest_float("x", low, 10))
    assert asked.result().trials["x"].min() < 5 <= ht.load_study("a").best_params["x"]


@pytest.mark.slow
def test_a_fingerprint_is_the_same_in_every_process(tmp_path):
    light = re.sub(r", torch|from sklearn.*|TENSOR = .*|MODEL = .*", "", SOURCE)  # quicker to import
    (tmp_path / "helpers.py").write_text(light)
    script = """
import helpers
from hydrotune.studies.fingerprint import Fingerprint
NAMES = {"a", "b", "c"}
print(Fingerprint.of(lambda p: helpers.loss(p) + len(NAMES) + (p in {"d", "e", "f"})).parts)
"""
    first, second = (run_python("-c", script) for _ in range(2))
    assert first == second and "CENTRE" in first


@pytest.mark.parametrize(
    "make",
    [
        lambda values: values,
        lambda values: values[::2],
        lambda values: np.asfortranarray(values.reshape(2, -1)),
        lambda values: np.ma.masked_less(values, 0.5),
        lambda values: values.astype("M8[s]"),
        lambda values: values.astype(object),
        lambda values: pd.DataFrame({"flow": values, "site": "a"}),
        lambda values: values.tobytes(),
        lambda values: torch.from_numpy(values).bfloat16(),
        lambda values: re.compile(str(values.max())),
        lambda values: dict(enumerate(values.tolist())),
    ],
)
def test_one_number_of_a_large_holder_counts(make):
    values = np.random.default_rng(0).random(300_000)
    other = values.copy()
    other[200_000] = 7
    before, same, after = (Fingerprint.of(partial(around, make(each))).parts for each in (values, values.copy(), other))
    assert not changed_parts(before, same)
    assert changed_parts(before, after)


def test_an_objective_that_raises_when_it_is_looked_at_still_runs():
    class Shy:
        def __getattribute__(self, name):
            raise RuntimeError

    shy, huge = Shy(), 10**5000
    assert study(lambda p: p["x"] + (shy is huge)).has_best
    with pytest.raises(TrialsFailedError):
        study(lambda p: shy.value, out=None)
