"""The gauges of a folder, and which of them may be donors."""

import functools
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import hydrotune as ht
from hydrotune.forecasting.river_prior.member import signature

SOURCES_FILE = Path(__file__).with_name("sources.toml")
DONOR, DESIGN, SET_ASIDE = "donor", "design", "set_aside"
_FEWEST_EARLY, _FEWEST_LATE = 120, 60
#: Monthly anomalies that correlate more than this follow each other. A gauge that is set aside allows more, since no
#: donor has the years of its test period.
_FOLLOWS_RIVER, _FOLLOWS_SET_ASIDE = 0.8, 0.85
#: Above this, two gauges are as good as one.
_TWINS = 0.95
_FEWEST_SHARED = 48


@dataclass(frozen=True, eq=False, kw_only=True)
class Gauge:
    name: str
    region: str
    use: str
    credit: str
    flows: pd.Series
    test_from: pd.Timestamp

    @functools.cached_property
    def early(self) -> pd.Series:
        """The flows that may be trained on."""
        return _trimmed(self.flows[self.flows.index < self.test_from])

    @property
    def can_be_tested(self) -> bool:
        return self.early.count() >= _FEWEST_EARLY and self.flows[self.test_from :].count() >= _FEWEST_LATE


def read_gauges(folder: Path) -> list[Gauge]:
    """From each CSV file that has a first column `date`, and a column of monthly flows for each gauge."""
    sources = tomllib.loads(SOURCES_FILE.read_text(encoding="utf-8"))
    gauges = []
    for file in sorted(folder.glob("*.csv")):
        table = pd.read_csv(file, index_col=0)
        if table.index.name != "date":
            continue
        table.index = pd.to_datetime(table.index)
        if not table.index.is_month_start.all():
            raise SystemExit(f"{file} is not monthly: each date must be the first of a month.")
        gauges += _gauges_of(table.sort_index().astype(float).asfreq("MS"), file.stem, sources.get(file.stem, {}))
    if not gauges:
        raise SystemExit(f"{folder} has no CSV file with a column `date` and a column for each gauge.")
    return gauges


def read_rivers(folders: Iterable[Path]) -> list[pd.Series]:
    """The monthly flows of the example, and of each file in `folders` that has dates."""
    files = [file for folder in folders for file in sorted(folder.glob("*.csv"))]
    dated = [file for file in files if "date" in pd.read_csv(file, nrows=0)]
    return [ht.read_series(each).to_pandas().iloc[:, 0].resample("MS").mean() for each in ["example", *dated]]


def choose_donors(gauges: Sequence[Gauge], rivers: Sequence[pd.Series]) -> list[Gauge]:
    """Those that are long enough, and that follow neither one of `rivers` nor a gauge that is set aside."""
    set_aside = [gauge.flows for gauge in gauges if gauge.use == SET_ASIDE]
    candidates = [gauge for gauge in gauges if gauge.use != SET_ASIDE and gauge.early.count() >= _FEWEST_EARLY]
    return _apart_from(_apart_from(candidates, rivers, _FOLLOWS_RIVER), set_aside, _FOLLOWS_SET_ASIDE)


def choose_tested(gauges: Sequence[Gauge], use: str, rivers: Sequence[pd.Series]) -> list[Gauge]:
    """Those of one use that can be tested, less the followers of `rivers`, and with one gauge for each set of twins."""
    own = _apart_from([gauge for gauge in gauges if gauge.use == use and gauge.can_be_tested], rivers, _FOLLOWS_RIVER)
    twins = _correlations([gauge.flows for gauge in own], [gauge.flows for gauge in own]) > _TWINS
    kept: list[int] = []
    for position in range(len(own)):
        if not twins[position, kept].any():
            kept.append(position)
    return [own[position] for position in kept]


def draw_chances(donors: Sequence[Gauge]) -> np.ndarray:
    """Gauges on one river share its chance, and a crowded region counts for less than its number of gauges."""
    flows = [gauge.early for gauge in donors]
    weights = 1 / np.maximum((_correlations(flows, flows) > _TWINS).sum(axis=1), 1)
    in_region = pd.Series(weights).groupby([gauge.region for gauge in donors]).transform("sum").to_numpy()
    weights /= in_region ** (1 / 3)
    return weights / weights.sum()


def donor_table(donors: Sequence[Gauge]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "gauge": gauge.name,
            "region": gauge.region,
            "first": f"{gauge.early.index[0]:%Y-%m}",
            "last": f"{gauge.early.index[-1]:%Y-%m}",
            "credit": gauge.credit,
            "signature": signature(gauge.early.to_numpy(dtype=float)),
        }
        for gauge in donors
    )


def _gauges_of(table: pd.DataFrame, file: str, source: dict) -> list[Gauge]:
    starts = {
        source.get("prefix", "") + start: region for region, own in source.get("regions", {}).items() for start in own
    }
    test_from = pd.Timestamp(source.get("test_from", table.index[int(0.8 * len(table))]))
    gauges = []
    for name, flows in table.items():
        region = next((region for start, region in starts.items() if name.startswith(start)), file)
        use = next((use for use in (SET_ASIDE, DESIGN) if region in source.get(use, [])), DONOR)
        credit = source.get("credit", file)
        gauges.append(
            Gauge(name=name, region=region, use=use, credit=credit, flows=_trimmed(flows), test_from=test_from)
        )
    return gauges


def _trimmed(flows: pd.Series) -> pd.Series:
    return flows[flows.first_valid_index() : flows.last_valid_index()]


def _apart_from(gauges: Sequence[Gauge], others: Sequence[pd.Series], most: float) -> list[Gauge]:
    follows = (_correlations([gauge.flows for gauge in gauges], others) > most).any(axis=1)
    return [gauge for gauge, is_follower in zip(gauges, follows, strict=True) if not is_follower]


def _correlations(rows: Sequence[pd.Series], columns: Sequence[pd.Series]) -> np.ndarray:
    """Of the monthly anomalies, over the months that two series share."""
    if not (rows and columns):
        return np.zeros((len(rows), len(columns)))
    roots = pd.concat([*rows, *columns], axis=1, ignore_index=True, sort=True).clip(lower=0) ** 0.25
    months = roots.groupby(roots.index.month)
    anomalies = (roots - months.transform("mean")) / (months.transform("std") + 1e-9)
    # `DataFrame.corr` would also pair the rows with each other, one pair at a time.
    x, y = np.split(anomalies.fillna(0).to_numpy(), [len(rows)], axis=1)
    has_x, has_y = np.split(anomalies.notna().to_numpy(dtype=float), [len(rows)], axis=1)
    shared, sum_x, sum_y = has_x.T @ has_y, x.T @ has_y, has_x.T @ y
    spreads = (shared * (x.T**2 @ has_y) - sum_x**2) * (shared * (has_x.T @ y**2) - sum_y**2)
    usable = (shared >= _FEWEST_SHARED) & (spreads > 0)
    return (shared * (x.T @ y) - sum_x * sum_y) / np.sqrt(np.where(usable, spreads, np.nan))
