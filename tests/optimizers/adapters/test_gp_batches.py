from scipy.spatial.distance import pdist

import hydrotune as ht
from tests.support import bowl


def test_a_batch_of_gp_is_not_one_point_four_times():
    """Before Optuna 4.8, its sampler ignored running trials."""
    trials = ht.optimize(bowl, [(-5, 5)] * 2, algo="gp", batch=4, budget=18, seed=0, cache=False).trials
    assert pdist(trials.filter(regex=r"^x\d")[trials["trial_repeat_of"].isna()][8:12]).min() > 0.01
