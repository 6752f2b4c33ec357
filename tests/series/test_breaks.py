import numpy as np
import pytest

import hydrotune as ht
from hydrotune.series.breaks import find_break
from tests.series.rivers import development_rivers
from tests.support import dammed, river


def date_of(flow):
    found = find_break(ht.read_series(flow))
    return found and found.date


@pytest.mark.parametrize("months_after", [14, 40, 180])
def test_a_dam_is_dated_and_described(months_after):
    flow = dammed(river(), 240 - months_after)
    found = find_break(ht.read_series(flow))
    assert found.date == str(flow.index[-months_after].date())
    assert (found.mean_after, found.std_after) == pytest.approx(
        (flow[-months_after:].mean(), flow[-months_after:].std())
    )


def test_a_daily_record_breaks_at_the_first_whole_month():
    flow = river(3000, "D")
    assert date_of(dammed(flow, flow.index.get_loc("1985-03-12"))) == "1985-04-01"


def test_the_last_of_two_breaks_counts():
    flow = dammed(river(300), 100)
    flow.iloc[220:] *= 3
    assert date_of(flow) == str(flow.index[220].date())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_a_steady_river_has_none_even_with_gaps_a_drought_or_a_dry_spell(seed):
    flow = river(360, seed=seed)
    drought = flow * np.where(np.arange(360) >= 324, 0.5, 1)
    dry_spell = (flow - flow.median()).clip(lower=0) * (np.arange(360) < 330)
    with_gaps = flow.mask((np.arange(360) % 7 == 3) | (np.arange(360) // 50 == 3))
    assert [date_of(each) for each in (flow, flow[:40], drought, dry_spell, with_gaps, flow - flow.mean())] == [
        None
    ] * 6


def test_of_the_development_rivers_only_the_one_below_longyangxia_has_one(shared_data):
    breaks = {name: find_break(record) for name, record in development_rivers(shared_data, "monthly").items()}
    assert {name: found.date[:3] for name, found in breaks.items() if found} == {"yellow_guide": "198"}
