import numpy as np
import pandas as pd
import pytest

from hydrotune.errors import InputError
from hydrotune.hydrology import cemaneige, gr4j, oudin
from hydrotune.hydrology.runoff import RunoffModel
from hydrotune.hydrology.weather import SnowModel, latitude_of_climate

SETS = {"a": (350, 0, 90, 1.7), "b": (120, -4, 25, 0.6), "c": (1500, 2.5, 400, 7.3)}
RNG = np.random.default_rng(0)
RAIN = RNG.gamma(0.4, 8, 400)
AIR = 3 - 12 * np.cos(np.arange(400) / 58.1) + RNG.normal(0, 3, 400)
PET = oudin(AIR, np.arange(400) % 365 + 1, 45)


@pytest.fixture(scope="module")
def oracle(shared_data):
    return pd.read_csv(shared_data / "oracles" / "gr4j_cemaneige_oudin_daily.csv", parse_dates=["date"])


@pytest.mark.parametrize("name", SETS)
def test_gr4j_matches_the_oracle(oracle, name):
    assert np.abs(gr4j(oracle["precip"], oracle["pet"], *SETS[name]) - oracle[f"gr4j_{name}"]).max() < 1e-5


def test_snow_and_evaporation_match_the_oracle(oracle):
    snow = cemaneige(oracle["precip"], oracle["tmean"], 0.5, 4)
    ours = {
        **snow._asdict(),
        "cemaneige_gr4j": gr4j(snow.rain_and_melt, oracle["pet"], *SETS["a"]),
        "oudin": oudin(oracle["tmean"], oracle["date"].dt.day_of_year, 44.55218),
    }
    for name, values in ours.items():
        assert np.abs(values - oracle[name]).max() < 1e-5, name


def test_without_evaporation_or_exchange_no_water_is_lost():
    snow = cemaneige(RAIN, AIR, 0.3, 4)
    assert snow.snowpack.max() > 50
    assert snow.rain_and_melt.sum() + snow.snowpack[-1] == pytest.approx(RAIN.sum())
    model = RunoffModel.checked(200, 0, 60, 0.5)  # at this x4, no rain is still on its way
    run = model.run(RAIN, 0 * PET)
    assert run.flow.sum() + run.soil[-1] + run.routing[-1] == pytest.approx(RAIN.sum() + 0.3 * 200 + 0.5 * 60)


@pytest.mark.parametrize("parameters", [*SETS.values(), (50, 1, 5, 0.5)])
def test_a_restart_goes_on_as_the_unbroken_run(parameters):
    starts = np.array([0, 3, 90, 390])
    days = starts[:, None] + np.arange(1, 8)
    snow, runoff = SnowModel(0.4, 3.0, 120.0), RunoffModel.checked(*parameters)
    melted = snow.run(RAIN, AIR)
    whole = runoff.run(melted.water, PET)
    water = snow.continued(melted, starts, RAIN[days], AIR[days]).water
    assert np.array_equal(runoff.continued(whole, starts, water, PET[days]).flow, whole.flow[days])


def test_the_guessed_latitude_has_the_side_of_the_warm_season():
    days = np.arange(1, 366)
    northern = 10 - 9 * np.cos(days / 58.1)
    assert 35 < latitude_of_climate(northern, days) < 55
    assert latitude_of_climate(20 - northern, days) == pytest.approx(-latitude_of_climate(northern, days), abs=0.1)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: gr4j([1, np.nan], [0, 0], *SETS["a"]), "precip has no value at position 1"),
        (lambda: gr4j([1, 2], [0], *SETS["a"]), "same length"),
        (lambda: gr4j([1], [0], 0, 0, 90, 1.7), "x1 must be above 0"),
        (lambda: gr4j([1], [0], 350, 0, 90, 0.1), "x4 must be at least 0.5"),
        (lambda: cemaneige([1], [0], 2, 4), "inertia must be at most 1"),
        (lambda: oudin([1], [1], 120), "latitude"),
    ],
)
def test_bad_input_is_named(call, named):
    with pytest.raises(InputError, match=named):
        call()
