import numpy as np
import pytest

from hydrotune.optimizers.registry import OPTIMIZERS
from tests.optimizers.driving import marked
from tests.releases.seeded_trials import ASSISTED, PROBLEMS, SHAPED, TRIALS, noisy_trials, pinned, shaped_trials, trials

BUILT_IN = [name for name, kind in OPTIMIZERS.items() if kind.__module__.startswith("hydrotune.")]
#: These fit a model by iteration, which magnifies another processor's rounding. A reordered draw moves a point by units.
TOLERANCES = dict.fromkeys(["surrogate", "gp", *ASSISTED], 1e-3)
#: Among whole numbers and choices, Optuna's candidates nearly tie, and without fused multiply-add another one wins
#: from trial 23 on. All 40 trials of these two are still compared on the box.
COMPARED = {("tpe", "mixed"): 20, ("gp", "mixed"): 20}


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize("algo", marked(BUILT_IN + ASSISTED))
def test_a_seed_gives_the_pinned_trials(algo, problem):
    expected = pinned()[f"{algo} on {problem}"]
    tolerance = TOLERANCES.get(algo, 1e-7)
    count = COMPARED.get((algo, problem), TRIALS)
    assert len(expected) == TRIALS
    np.testing.assert_allclose(trials(algo, problem, count), expected[:count], rtol=tolerance, atol=tolerance)


@pytest.mark.parametrize(("algo", "shape"), SHAPED)
def test_a_seed_keeps_its_trials_in_the_other_shapes_too(algo, shape):
    tolerance = TOLERANCES.get(algo, 1e-7)
    np.testing.assert_allclose(
        shaped_trials(algo, shape), pinned()[f"{algo} on {shape}"], rtol=tolerance, atol=tolerance
    )


def test_a_seed_keeps_its_trials_under_noise():
    tolerance = TOLERANCES["surrogate"]
    np.testing.assert_allclose(noisy_trials(), pinned()["surrogate on noise"], rtol=tolerance, atol=tolerance)
