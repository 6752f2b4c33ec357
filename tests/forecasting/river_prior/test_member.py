"""The shipped prior, against rivers whose best forecast is known."""

import numpy as np
import pandas as pd
import pytest

from hydrotune.forecasting import point_scores
from hydrotune.forecasting.river_prior.description import flows_before
from hydrotune.forecasting.river_prior.member import WEIGHTS_FILE, forecasts_from, shipped_weights
from tests.support import river

FLOW = river(600).to_numpy()


def forecast(values, origins, lead=1):
    return forecasts_from(shipped_weights(), flows_before(values, np.asarray(origins)), [lead])[0]


def true_means(origins, lead):
    """Of `river`, whose log anomaly is an autoregression."""
    seasons = 50 * np.exp(0.7 * np.sin(2 * np.pi * np.arange(len(FLOW)) / 12))
    memory = 0.7**lead
    return seasons[origins + lead] * (FLOW / seasons)[origins] ** memory * np.exp(0.16 * (1 - memory**2) / 2)


@pytest.mark.parametrize("lead", [1, 3, 12, 18])
def test_it_comes_close_to_the_true_process_and_its_intervals_hold(lead):
    origins = np.arange(120, len(FLOW) - lead)
    found, observed = forecast(FLOW, origins, lead), FLOW[origins + lead]
    best = point_scores(observed, true_means(origins, lead))["nse"]
    assert best - 0.04 < point_scores(observed, found.mean)["nse"] < best + 0.01
    lower, upper = found.quantiles([0.05, 0.95])
    assert 0.86 < np.mean((lower <= observed) & (observed <= upper)) < 0.95


@pytest.mark.parametrize("mean", [0, 100])
def test_it_finds_nothing_in_noise(mean):
    noise, origins = mean + np.random.default_rng(0).standard_normal(600), np.arange(120, 599)
    found = forecast(noise, origins)
    assert -0.12 < point_scores(noise[origins + 1], found.mean)["nse"] < 0.01
    lower, upper = found.quantiles([0.05, 0.95])
    assert 0.84 < np.mean((lower <= noise[origins + 1]) & (noise[origins + 1] <= upper)) < 0.96


def test_a_forecast_depends_on_neither_later_flows_nor_the_origins_beside_it():
    changed = np.concatenate([FLOW[:301], 1000 * FLOW[301:]])
    among_others, alone = forecast(changed, np.arange(283, 340), 2), forecast(FLOW[:301], [300], 2)
    assert among_others.mean[17] == alone.mean[0]
    assert np.array_equal(among_others.quantiles([0.01, 0.9])[:, 17:18], alone.quantiles([0.01, 0.9]))


@pytest.mark.parametrize("unit", [1e-9, 35.3, 1e12])
def test_the_unit_makes_no_difference(unit):
    assert forecast(unit * FLOW, [40, 500]).mean == pytest.approx(unit * forecast(FLOW, [40, 500]).mean, rel=1e-6)


def test_the_chance_of_no_flow_is_reliable_and_only_for_a_river_that_has_run_dry():
    dry, origins = np.maximum(FLOW - np.quantile(FLOW, 0.6), 0), np.arange(60, 599)
    found, is_dry = forecast(dry, origins), dry[origins + 1] == 0
    for rows in (found.dry_chance < 0.3, found.dry_chance > 0.7):
        assert found.dry_chance[rows].mean() == pytest.approx(is_dry[rows].mean(), abs=0.07)
    assert not found.quantiles([0.5])[0, found.dry_chance >= 0.5].any()
    assert not forecast(FLOW, origins).dry_chance.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "values",
    [np.zeros(40), np.full(40, 7.0), np.append(FLOW[:20], np.full(500, np.nan)), FLOW[:2], FLOW[:40] - 60],
    ids=["dry", "constant", "nothing recent", "two flows", "negative"],
)
def test_any_history_gives_finite_and_rising_quantiles(values):
    found = forecast(values, [len(values) - 1])
    quantiles = found.quantiles([1e-9, 0.05, 0.5, 0.95, 1 - 1e-9])
    assert np.isfinite([*quantiles, found.mean]).all()
    assert (np.diff(quantiles, axis=0) >= 0).all()


def test_the_weights_are_small_and_their_donors_are_credited():
    assert WEIGHTS_FILE.stat().st_size < 2_000_000
    donors = pd.read_csv(WEIGHTS_FILE.with_name("donors.csv"), dtype=str)
    assert len(donors) > 300
    assert donors["credit"].str.contains("USGS|Bureau of Reclamation|Operador Nacional").all()
