"""Coming values, outlooks, and drivers from other files."""

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.forecasting.weather import coming_values
from hydrotune.models.record_files import read_record, record_to_document
from hydrotune.readers import read_like
from tests.support import basin, outlooks_of

TABLE = basin(90)
ARCHIVE = outlooks_of(TABLE)
KNOWN = "precip,tmean"


def with_last_flows_blank(count):
    return TABLE.assign(flow=TABLE["flow"].where(np.arange(90) < 90 - count))


def test_rows_after_the_last_flow_give_only_the_known_drivers():
    record = ht.read_series(with_last_flows_blank(2), drivers="wind", known="Precip")
    last = np.array([87])
    assert (len(record), record.known) == (88, ("precip",))
    assert np.array_equal(coming_values(record, "precip", last, 3)[0], [*TABLE["precip"][-2:], np.nan], equal_nan=True)
    assert np.isnan(coming_values(record, "wind", last, 3)).all()
    assert np.isnan(coming_values(record, "precip", last - 1, 3)).all()
    assert not record.head(87).coming


def test_coming_values_are_summed_like_the_rest():
    record = ht.read_series(with_last_flows_blank(25), known="precip", resample="monthly")
    assert len(record) == 2
    assert record.coming["precip"][0] == pytest.approx(TABLE.loc["2001-03", "precip"].sum())


def test_each_origin_gets_the_newest_outlook_issued_by_then():
    archive = ARCHIVE.sample(frac=0.5, random_state=0)
    archive["issued"] += pd.to_timedelta(np.random.default_rng(0).integers(24, size=len(archive)), "h")
    found = coming_values(ht.read_series(TABLE, known=KNOWN, outlooks=archive), "precip", np.arange(80), 3)
    newest_last = list(archive.sort_values("issued").itertuples())
    for origin, h in np.ndindex(found.shape):
        date, end = TABLE.index[origin + h + 1], TABLE.index[origin + 1]
        expected = [np.nan, *(row.precip for row in newest_last if row.date == date and row.issued < end)][-1]
        assert np.array_equal(found[origin, h], expected, equal_nan=True)


def test_an_archive_is_read_in_any_dialect_and_stored_whole(tmp_path):
    text = ARCHIVE[["date", "tmean", "issued", "precip"]].to_csv(
        sep=";", decimal=",", date_format="%d.%m.%Y", index=False
    )
    (tmp_path / "archive.csv").write_text(f"Forecasts\n\n{text}", encoding="utf-8-sig")
    plain, read = (
        ht.read_series(with_last_flows_blank(2), known=KNOWN, outlooks=each)
        for each in (ARCHIVE, tmp_path / "archive.csv")
    )
    described, arrays = record_to_document(read)
    stored = read_record(described | arrays, "record.json")
    assert (
        plain.checksum() == read.checksum() == stored.checksum() != ht.read_series(TABLE[:88], known=KNOWN).checksum()
    )
    assert np.array_equal(stored.coming["tmean"][:2], TABLE["tmean"][-2:])
    assert tmp_path / "archive.csv" in read.paths


def test_another_gauge_joins_by_date_as_a_flow_under_any_later_file_name(tmp_path):
    upstream = (2 * TABLE[["flow"]]).iloc[5:].drop(TABLE.index[20])
    for name in ("upstream.csv", "march.csv"):
        upstream[::-1].to_csv(tmp_path / name)
    record = ht.read_series(TABLE[["flow"]], drivers_from=[tmp_path / "upstream.csv", TABLE[["precip", "tmean"]]])
    assert (list(record.drivers), record.flow_drivers) == (["upstream_flow", "precip", "tmean"], ("upstream_flow",))
    assert np.array_equal(record.drivers["upstream_flow"], upstream["flow"].reindex(TABLE.index), equal_nan=True)
    newer = read_like(record, TABLE[-3:], drivers_from=[tmp_path / "march.csv", TABLE[["precip", "tmean"]] + 1])
    assert newer.drivers["upstream_flow"][-1] == upstream["flow"].iloc[-1]
    assert newer.drivers["precip"][-1] == TABLE["precip"].iloc[-1] + 1


def test_a_dry_weeks_rain_still_joins():
    record = ht.read_series(TABLE[["flow"]], drivers_from=TABLE[["precip", "tmean"]])
    newer = read_like(record, TABLE[["flow"]][-7:], drivers_from=TABLE[["precip", "tmean"]][-7:].assign(precip=0))
    assert list(newer.drivers["precip"]) == [0] * 7


def test_named_drivers_choose_among_a_joined_files_columns_and_finer_steps_are_averaged():
    record = ht.read_series(TABLE[["flow"]], resample="monthly", drivers="tmean", drivers_from=TABLE)
    assert list(record.drivers) == ["tmean"]
    assert record.drivers["tmean"] == pytest.approx(TABLE["tmean"].resample("MS").mean().to_numpy())


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"known": "flow"}, "is the flow"),
        ({"known": "precp"}, "Did you mean 'precip'"),
        ({"known": "joined1_flow", "drivers_from": TABLE[["flow"]]}, "copy of the flow"),
        ({"outlooks": ARCHIVE}, "--known"),
        ({"known": KNOWN, "outlooks": ARCHIVE.drop(columns="issued")}, "columns issued and date"),
        ({"known": KNOWN, "outlooks": ARCHIVE.drop(columns="tmean")}, "no column 'tmean'"),
        ({"known": KNOWN, "outlooks": ARCHIVE.rename(columns={"issued": "date", "date": "issued"})}, "swapped"),
        ({"known": KNOWN, "outlooks": pd.concat([ARCHIVE, ARCHIVE[:1].assign(tmean=99)])}, "line 2 has other values"),
        ({"drivers_from": TABLE[["wind"]].shift(400, "D")}, "no value from 2001-01-01"),
        ({"drivers_from": basin(400)[["wind"]].resample("MS").mean()}, "it is monthly, but the flows are daily"),
        ({"drivers": "snow", "drivers_from": TABLE[["wind"]]}, "no driver 'snow'"),
    ],
)
def test_mistakes_are_named(options, named):
    with pytest.raises(InputError, match=named):
        ht.read_series(TABLE, **options)
