"""Other people's monthly forecasters, one month ahead. Each gives its means and its quantiles for the test period."""

import importlib.util
import warnings

import numpy as np

from hydrotune.forecasting.learners.chronos import Chronos, _load, _locate

LEVELS = (np.arange(200) + 0.5) / 200
_CONTEXT = 320


def installed():
    wanted = {"statsforecast": ["AutoETS", "AutoARIMA"], "chronos": ["Chronos-2"]}
    return [name for package, names in wanted.items() if importlib.util.find_spec(package) for name in names]


def forecasts(name, flows, split):
    """(test steps,) and (test steps, levels), from the flows before each step."""
    warnings.simplefilter("ignore")
    means, quantiles = _chronos(flows, split) if name == "Chronos-2" else _statistical(name, flows, split)
    return np.maximum(means, 0), np.maximum(quantiles, 0)


def _statistical(name, flows, split):
    """Fitted once, then rolled through the test period. The quantiles are those of the training errors."""
    from statsforecast import models

    months = np.arange(len(flows)) % 12
    normals = np.array([np.nanmean(flows[:split][months[:split] == month]) for month in range(12)])
    filled = np.where(np.isnan(flows), normals[months], flows)
    options = {"approximation": True} if name == "AutoARIMA" else {}
    model = getattr(models, name)(season_length=12, **options).fit(filled[:split])
    means = np.array([model.forward(filled[:end], h=1)["mean"][0] for end in range(split, len(flows))])
    errors = flows[:split] - model.predict_in_sample()["fitted"]
    return means, means[:, None] + np.nanquantile(errors, LEVELS)


def _chronos(flows, split):
    """Zero-shot. Beyond its outermost quantiles, the distribution is cut off."""
    import torch

    pipeline = _load(_locate(Chronos.source, "")[0])
    padded = np.append(np.full(_CONTEXT, np.nan), flows)
    contexts = np.array([padded[end : end + _CONTEXT] for end in range(split, len(flows))])
    own = pipeline.predict(torch.tensor(contexts[:, None]), prediction_length=1, batch_size=32)
    quantiles = np.array([np.interp(LEVELS, pipeline.quantiles, np.sort(each[0, :, 0])) for each in own])
    return quantiles.mean(axis=1), quantiles
