"""Which of a study's parameters mattered.

A swarm moves all its coordinates together, so a forest, as in fANOVA, credits those that merely moved along. A Gaussian
process with a length scale for each parameter learns to ignore them.
"""

import math

import numpy as np
import pandas as pd

from hydrotune._support.reproducibility import one_thread
from hydrotune._support.statistics import bounded
from hydrotune.optimizers.surrogate.embedding import SpaceEmbedding
from hydrotune.optimizers.surrogate.output_model import OutputModel
from hydrotune.studies.results.result import Result

#: The model's cost grows with the cube of its trials, so it gets evenly spaced ones.
_MOST_TRIALS = 250
_SAMPLES = 400
#: A search's model is kept from ruling a parameter out. This one has to, and takes more steps to get there.
_SPREAD_OF_SCALES, _STEPS = 2.0, 60


def parameter_importance(result: Result) -> pd.DataFrame:
    """Each parameter's share of the total effects (Sobol's) on a model of the values, least important first.

    It describes the region that was searched, not the whole space. The columns are `parameter` and `importance`.
    """
    space, embedding = result.space, SpaceEmbedding(result.space)
    valued = (trial for trial in result.records if trial.state == "complete" and math.isfinite(trial.value))
    scored = list({trial.key: trial for trial in valued}.values())
    scored = scored[:: math.ceil(len(scored) / _MOST_TRIALS)]
    features = embedding.masked(embedding.of(np.array([space.encode(space.config(each.key)) for each in scored])))
    losses = bounded(np.array([result.settings.sign * trial.value for trial in scored]))
    # In turn, each parameter of a trial gets another of the values that it had. So does an inactive one, should it open.
    rng, active = np.random.default_rng(0), np.array([[key is not None for key in each.key] for each in scored])
    trials = np.resize(np.arange(len(scored)), _SAMPLES)
    base, other = np.empty((2, _SAMPLES, embedding.count))
    owned = [np.flatnonzero(np.equal(embedding.axis_of, axis)) for axis in range(len(space))]
    for axis, columns in enumerate(owned):
        rows = rng.choice(np.flatnonzero(active[:, axis] | ~active[:, axis].any()), (2, _SAMPLES))
        rows[0] = np.where(active[trials, axis], trials, rows[0])
        base[:, columns], other[:, columns] = features[:, columns][rows]
    # From equal scales, the fit may settle on several parameters that happen to explain what one does alone.
    ranks = pd.Series(losses).rank().to_numpy()
    roughness = [np.abs(np.diff(ranks[np.lexsort((rng.random(len(ranks)), column))])).sum() for column in features.T]
    with one_thread(), np.errstate(all="ignore"):
        model = OutputModel(embedding.count, spread_of_scales=_SPREAD_OF_SCALES, steps=_STEPS)
        model.favour(int(np.argmin(roughness)))
        process = model.fit(features, losses, losses.min()).process
        before, effects = process.predict(embedding.masked(base)), []
        for columns in owned:
            changed = base.copy()
            changed[:, columns] = other[:, columns]
            effects.append(np.mean((process.predict(embedding.masked(changed)) - before) ** 2))
    shares = np.array(effects) / (sum(effects) or 1)
    return pd.DataFrame({"parameter": list(space.parameters), "importance": shares}).sort_values("importance")
