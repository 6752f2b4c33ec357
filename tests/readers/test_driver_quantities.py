"""A driver's kind and unit: how it is read, joined and converted."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.readers import read_like
from hydrotune.series.quantities import Quantity
from tests.support import basin, outlooks_of

TABLE = basin(400)[["flow", "precip", "tmean"]]
DAILY = TABLE[:20]
HOURLY = DAILY.reindex(pd.date_range(DAILY.index[0], periods=24 * len(DAILY), freq="h", name="date"), method="ffill")


@pytest.mark.parametrize(
    ("name", "factor"), [("precip (mm)", 24), ("rain", 24), ("pet", 24), ("precip (mm/h)", 1), ("snow depth (mm)", 1)]
)
def test_depths_of_shorter_steps_are_summed_and_anything_else_is_averaged(name, factor):
    hourly = HOURLY[["flow", "precip"]].rename(columns={"precip": name})
    joined = ht.read_series(DAILY["flow"], drivers_from=hourly[[name]])
    resampled = ht.read_series(hourly, drivers="all", resample="daily")
    for record in (joined, resampled):
        assert np.allclose(record.drivers[name], factor * DAILY["precip"])


@pytest.mark.parametrize(("cell", "rain"), [("T", 0), ("trace", 0), ("-0.001", 0), ("-9.9", np.nan), ("-1", np.nan)])
def test_a_trace_is_no_rain_and_no_rain_is_negative(cell, rain):
    text = f"date,flow,precip,tmean\n2001-01-01,5,2.5,-9.9\n2001-01-02,6,{cell},-1\n2001-01-03,7,0.5,3\n"
    record = ht.read_series(io.StringIO(text), drivers="precip,tmean")
    np.testing.assert_equal(record.drivers["precip"], [2.5, rain, 0.5])
    assert list(record.drivers["tmean"]) == [-9.9, -1, 3]


def test_anomalies_of_rain_keep_their_sign():
    anomalies = TABLE.assign(precip=TABLE["precip"] - TABLE["tmean"])
    assert np.allclose(ht.read_series(anomalies, drivers="all").drivers["precip"], anomalies["precip"])


CONVERSIONS = {
    "tmean (degF)": lambda celsius: 1.8 * celsius + 32,
    "tmean [K]": lambda celsius: celsius + 273.15,
    "precip (in)": lambda mm: mm / 25.4,
    "precip (m)": lambda mm: mm / 1000,
    "precip (kg m-2 s-1)": lambda mm: mm / 86_400,
}


@pytest.mark.parametrize("trained", [{}, {"precip": "precip (mm)", "tmean": "tmean (°C)"}], ids=["bare", "stated"])
@pytest.mark.parametrize("name", CONVERSIONS)
def test_observed_coming_joined_and_forecast_weather_is_converted(trained, name):
    def in_other_unit(table):
        plain = name.split()[0]
        return table.assign(**{plain: CONVERSIONS[name](table[plain])}).rename(columns={plain: name})

    earlier = ht.read_series(TABLE[:380].rename(columns=trained), known="all")
    newer = in_other_unit(TABLE[380:].assign(flow=TABLE["flow"][:390]))
    archive = in_other_unit(outlooks_of(TABLE[380:], error=0))
    for source, options in ((newer, {}), (newer["flow"], {"drivers_from": newer.drop(columns="flow")})):
        record = read_like(earlier, source, outlooks=archive, **options)
        for driver, plain in zip(earlier.drivers, ("precip", "tmean"), strict=True):
            assert np.allclose([*record.drivers[driver], *record.coming[driver][:10]], TABLE[plain][380:])
            assert np.allclose(record.outlooks.values[driver], TABLE[plain][record.outlooks.dates])


@pytest.mark.parametrize(
    ("trained", "given"), [("flow", "flow (m3/s)"), ("flow (cfs)", "flow (sfd)"), ("wind", "wind (kn)")]
)
def test_a_unit_that_cannot_be_converted_must_be_shown_the_same_by_stored_rows(trained, given):
    table, plain = basin(400)[["flow", "wind"]], trained.split()[0]
    earlier = ht.read_series(table[:380].rename(columns={plain: trained}), drivers="all")
    newer = table.rename(columns={plain: given})
    assert np.allclose(read_like(earlier, newer[375:]).to_pandas(), table[375:])
    for unproven in (newer[380:], newer[375:].assign(**{given: 2 * newer[given]})):
        with pytest.raises(InputError, match="rows that the model has"):
            read_like(earlier, unproven)


@pytest.mark.parametrize("given", ["precip", "precip (mm)", "precip (mm/day)"])
@pytest.mark.parametrize(("trained", "way"), [("precip (mm/day)", "mean"), ("precip (mm)", "sum")])
def test_newer_rain_is_summed_or_averaged_as_the_models_was(trained, way, given):
    days = TABLE[["flow", "precip"]]
    earlier = ht.read_series(days[:365].rename(columns={"precip": trained}), drivers="all", resample="monthly")
    newer = days[365:396].rename(columns={"precip": given})
    for source, options in ((newer, {}), (newer["flow"], {"drivers_from": newer[[given]]})):
        record = read_like(earlier, source, **options)
        for each in (record, read_like(earlier, record)):
            assert each.drivers[trained] == pytest.approx([newer[given].agg(way)])


def test_a_record_of_mean_depths_goes_on_getting_means():
    means = replace(
        ht.read_series(TABLE[:365].resample("MS").mean(), drivers="precip"),
        read_options={"resample": "monthly", "source_step": "daily"},
        quantities={"precip": Quantity("precipitation", is_averaged=True)},
    )
    assert read_like(means, TABLE[365:396]).drivers["precip"] == pytest.approx([TABLE["precip"][365:396].mean()])


@pytest.mark.slow
def test_gr4j_takes_rain_in_inches():
    def nse(table):
        return ht.objectives.Gr4jCalibration(table)(
            {"x1": 200, "x2": 0, "x3": 50, "x4": 1.2, "inertia": 0.5, "melt": 3}
        )

    table = basin(700)
    assert nse(table.assign(precip=table["precip"] / 25.4).rename(columns={"precip": "precip (in)"})) == pytest.approx(
        nse(table)
    )
