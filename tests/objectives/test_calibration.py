import json

import numpy as np
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.forecasting import point_scores
from hydrotune.hydrology import cemaneige, gr4j, oudin
from tests.support import basin

TRUE = {"x1": 220.0, "x2": -1.5, "x3": 60.0, "x4": 2.3, "inertia": 0.3, "melt": 3.5}
WEATHER = basin(1500)[["precip", "tmean"]] - [0, 7]


def made_by_gr4j():
    """In m³/s, from 432 km²."""
    water = cemaneige(WEATHER["precip"], WEATHER["tmean"], TRUE["inertia"], TRUE["melt"]).rain_and_melt
    pet = oudin(WEATHER["tmean"], WEATHER.index.day_of_year, 50)
    return WEATHER.assign(flow=5 * gr4j(water, pet, *list(TRUE.values())[:4]))


@pytest.mark.slow
def test_calibration_finds_the_model_that_made_the_flows():
    objective = ht.objectives.Gr4jCalibration(made_by_gr4j(), latitude=50, flow_per_mm=5)
    assert objective(TRUE) > 0.999
    result = ht.optimize(objective, algo="sceua", budget=900, seed=0)
    assert result.best_value > 0.99
    assert result.best_params["x4"] == pytest.approx(TRUE["x4"], rel=0.1)


def test_several_metrics_are_several_objectives_and_none_sees_the_test_period():
    table = made_by_gr4j()
    changed = table.mul(np.where(np.arange(1500) < 1200, 1, 3), axis=0)
    first, second = (ht.objectives.Gr4jCalibration(each, metric="nse,kge,log-nse") for each in (table, changed))
    wrong = TRUE | {"x1": 900}
    scores = point_scores(*first._error.flows(wrong))
    assert first(wrong) == second(wrong) == (scores["nse"], scores["kge"], scores["log_nse"])
    assert len(ht.optimize(first, algo="random", budget=20, seed=0).pareto.filter(like="value_").columns) == 3


@pytest.mark.parametrize(
    "spelling",
    [
        lambda t: t.rename(columns={"precip": "PRCP (mm/day)", "tmean": "air_temperature"}),
        lambda t: t.assign(tmin=t["tmean"] - 4, tmax=t["tmean"] + 4).drop(columns="tmean"),
        lambda t: t.assign(tmean=t["tmean"] + 273.15),
        lambda t: t.assign(tmean=t["tmean"] * 1.8 + 32),
    ],
    ids=["names", "extremes", "kelvin", "fahrenheit"],
)
def test_the_weather_is_found_however_it_is_given(spelling):
    table = made_by_gr4j()
    plain, other = (ht.objectives.Gr4jCalibration(each)(TRUE) for each in (table, spelling(table)))
    assert other == pytest.approx(plain, abs=1e-4)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="Did you mean 'kge'"):
        ht.objectives.Gr4jCalibration(made_by_gr4j(), metric="kg")
    with pytest.raises(InputError, match="--set precip="):
        ht.objectives.Gr4jCalibration(made_by_gr4j().rename(columns={"precip": "gauge_7"}))


@pytest.mark.parametrize(
    ("flags", "per_mm"),
    [
        ("--unit mm/day", 1),
        ("--unit in/day", 1 / 25.4),
        ("--unit m3/s --area 432", 5),
        ("--unit ML/day --area 7", 7),
        ("", None),
    ],
)
def test_the_printed_parameters_and_factor_give_the_printed_score(flags, per_mm, cli):
    """The command reads the weather without being told."""
    table = made_by_gr4j()
    table["flow"] *= (per_mm or 3) / 5
    table.to_csv("basin.csv")
    command = (
        f"optimize gr4j --data basin.csv --set metric=kge --set latitude=50 --algo dds --budget 8 --jobs 1 {flags}"
    )
    found = json.loads(cli(*command.split(), "--seed", 0, "--json")[1])
    p, factor = found["best_params"], found["best_notes"]["flow_per_mm"]
    assert factor == pytest.approx(per_mm or factor)
    water = cemaneige(WEATHER["precip"], WEATHER["tmean"], p["inertia"], p["melt"]).rain_and_melt
    simulated = gr4j(water, oudin(WEATHER["tmean"], WEATHER.index.day_of_year, 50), p["x1"], p["x2"], p["x3"], p["x4"])
    by_hand = point_scores(table["flow"].to_numpy()[300:1200], factor * simulated[300:1200])["kge"]
    assert found["best_value"] == pytest.approx(by_hand, abs=0.03)
    status, printed, _ = cli(*command.split())
    assert (status, "x4=" in printed, "flow_per_mm=" in printed) == (0, True, True)


def test_an_area_needs_a_unit():
    with pytest.raises(InputError, match="area needs the flow's unit"):
        ht.objectives.Gr4jCalibration(made_by_gr4j(), area=432)
