"""A sample of mealpy's algorithms. `python -m benchmarks.mealpy_contract` runs them all."""

import threading

import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.optimizers import contract
from hydrotune.optimizers.adapters.mealpy import algorithms
from tests.support import bowl, wait_until

#: Importing mealpy alone takes seconds.
pytestmark = pytest.mark.slow

BOUNDS = [(-5, 5)] * 3
# Batched; with its own agents; using the global generator; leaving the bounds; and every fortieth of the rest.
SAMPLE = ["OriginalGWO", "OriginalPSO", "JADE", "OriginalFOA", *sorted(algorithms())[3::40]]


@pytest.mark.parametrize("name", SAMPLE)
@pytest.mark.parametrize("check", contract.CHECKS)
def test_contract(name, check):
    check(f"mealpy:{name}")


@pytest.mark.parametrize("name", SAMPLE[:3])
def test_it_makes_progress_resumes_exactly_and_leaves_no_thread(name, tmp_path):
    threads = threading.active_count()
    options = {"algo": f"mealpy:{name}", "budget": 203, "seed": 0}
    whole = ht.optimize(bowl, BOUNDS, **options)
    ht.optimize(bowl, BOUNDS, out=tmp_path, callback=lambda trial: trial.number == 77, **options)
    assert ht.optimize(bowl, BOUNDS, out=tmp_path).trials.equals(whole.trials)
    assert len(whole.trials) == 203
    assert whole.trials["value"][-40:].median() < whole.trials["value"][:10].median() / 3
    wait_until(lambda: threading.active_count() <= threads, 10)


def test_a_population_is_one_batch_and_options_reach_mealpy():
    with ht.Study(BOUNDS, algo="mealpy:gwo", options={"population": 12}) as study:
        assert len(study.ask()) == 12
    plain, changed = (ht.optimize(bowl, BOUNDS, algo="mealpy:DE", seed=0, options={"wf": wf}) for wf in (0.1, 0.9))
    assert not plain.trials.equals(changed.trials)


@pytest.mark.parametrize(
    ("algo", "options", "named"),
    [
        ("mealpy:OriginalGW0", {}, "Did you mean 'OriginalGWO'"),
        ("mealpy:DE", {"wf": 99}, "cannot run.*wf"),
        ("mealpy:DE", {"fw": 1}, "Unknown optimizer option"),
        ("mealpy:OriginalPSS", {}, "does not repeat"),
    ],
)
def test_refusals_give_the_reason(algo, options, named):
    with pytest.raises(InputError, match=named):
        ht.optimize(bowl, BOUNDS, algo=algo, options=options)
