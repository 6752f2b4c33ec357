from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import hydrotune as ht
from hydrotune.series.suspects import find_suspects
from tests.series.rivers import development_rivers
from tests.support import basin, river


def verdicts(flow, judged_together=None):
    found = find_suspects(ht.read_series(flow), judged_together)
    return {position: suspect.is_likely_wrong for position, suspect in found.items()}


def changed(flow, factors):
    flow = flow.copy()
    for position, factor in factors.items():
        flow.iloc[position] *= factor
    return flow


@pytest.mark.parametrize("flow", [river(36), river(120) ** 2, basin(400)["flow"]], ids=["short", "flashy", "daily"])
def test_a_value_a_thousand_times_too_large_is_found_anywhere(flow):
    record = ht.read_series(flow)
    assert find_suspects(record) == {}
    for position in {*range(0, len(flow), len(flow) // 36), len(flow) - 1}:
        found = find_suspects(replace(record, values=changed(flow, {position: 1000}).to_numpy()))
        assert list(found) == [position] and found[position].is_likely_wrong


@pytest.mark.parametrize(
    "factors", [{50: 1e3, 130: 1e3, 200: 1e4}, {50: 1e3, 51: 1e3, 52: 1e3}, {50: 1e-3}, {50: -1e3}, {50: 1e3, 90: 1e-3}]
)
def test_several_wrong_values_and_low_ones_are_found_without_blaming_their_neighbours(factors):
    assert verdicts(changed(river(), factors)) == dict.fromkeys(factors, True)


def test_a_record_flood_that_recedes_is_named_and_believed():
    flow = river()
    flow.iloc[100:103] = flow.max() * np.array([5, 1.2, 0.6])
    assert verdicts(flow) == {100: False}
    assert verdicts(flow, 80) == {100: False}


@pytest.mark.parametrize("height", [2, 6, 25])
def test_lone_values_of_one_constant_are_wrong_however_many_they_are(height):
    flow, positions = river(), range(7, 240, 24)
    flow.iloc[positions] = height * round(flow.max())
    assert verdicts(flow) == dict.fromkeys(positions, True)


def test_many_slipped_decimal_points_do_not_vouch_for_each_other():
    factors = dict.fromkeys(range(7, 240, 21), 1000)
    assert verdicts(changed(river(), factors)) == dict.fromkeys(factors, True)


def test_the_floods_of_a_prairie_river_are_kept_in_every_window(shared_data):
    flows = pd.read_csv(shared_data / "many" / "mopex.csv", index_col=0)["05053000"].dropna()
    for end in [*range(120, len(flows), 11), flows.index.get_loc("1997-04-01") + 1]:
        assert not any(verdicts(flows[end - 120 : end], 96).values()), flows.index[end]


def test_floods_between_dry_months_are_no_errors():
    rng = np.random.default_rng(0)
    flow = (river() * rng.lognormal(0, 1, 240)).where(rng.random(240) < 0.2, 0)
    assert not any(verdicts(flow).values())


def test_a_later_value_is_judged_by_its_past_alone():
    flow = changed(river(), {200: 1000})
    assert verdicts(flow, 150) == verdicts(flow[:201], 150) == {200: True}
    new_unit = changed(river(), dict.fromkeys(range(200, 240), 1000))
    assert [position for position, is_wrong in verdicts(new_unit, 150).items() if is_wrong] == [200, 201, 202]


@pytest.mark.parametrize("step", ["monthly", "daily"])
def test_no_real_flow_of_the_development_rivers_is_taken_for_an_error(shared_data, step):
    for name, record in development_rivers(shared_data, step).items():
        assert not any(suspect.is_likely_wrong for suspect in find_suspects(record).values()), name
