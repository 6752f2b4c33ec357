import numpy as np
import pandas as pd
import pytest
import safetensors.numpy
import torch

import hydrotune as ht
from hydrotune.forecasting.river_prior import member as network
from prior_training import __main__ as command
from prior_training import gauges as choosing
from prior_training.fitting import Network, Settings
from prior_training.judging import judged
from tests.support import river


@pytest.fixture
def folder(tmp_path):
    """Two rivers of their own, one in whole numbers, a follower of the example, and one that is too short."""
    example = ht.read_series("example").to_pandas()["flow"]["1980":"1999"]
    table = {"a": river(seed=1), "b": river(seed=2).round().astype(int), "follower": 3 * example, "short": river(60)}
    (tmp_path / "many").mkdir()
    pd.DataFrame(table).rename_axis("date").to_csv(tmp_path / "many" / "mine.csv")
    (tmp_path / "many" / "mine_gauges.csv").write_text("gauge,area\na,1\n")
    return tmp_path / "many"


@pytest.mark.slow
def test_the_weights_rebuild_from_a_folder_and_never_see_the_last_fifth(folder, tmp_path):
    command.build(folder, out=tmp_path / "first", steps=30)
    donors = pd.read_csv(tmp_path / "first" / "donors.csv")
    assert donors[["gauge", "last"]].values.tolist() == [["a", "1995-12"], ["b", "1995-12"]]

    table = pd.read_csv(folder / "mine.csv", index_col="date")
    table.loc["1996-01-01":, ["a", "b"]] *= 2
    table.to_csv(folder / "mine.csv")
    command.build(folder, out=tmp_path / "second", steps=30)
    first, second = ((tmp_path / name / "weights.safetensors").read_bytes() for name in ("first", "second"))
    assert first == second
    assert judged(safetensors.numpy.load(first), choosing.read_gauges(folder)[:2])["nse"].min() > 0.2


def test_numpy_runs_the_network_that_torch_trained():
    weights = network.shipped_weights()
    trained = Network(weights["first/weight"].shape[1], Settings()).double()
    trained.load_state_dict({name.replace("/", "."): torch.tensor(array) for name, array in weights.items()})
    inputs = np.random.default_rng(0).standard_normal((5, trained.first.in_features))
    assert np.allclose(network._outputs(weights, inputs), trained(torch.tensor(inputs)).detach().numpy())


@pytest.mark.slow
def test_the_shipped_donors_are_those_of_the_rules_and_none_is_set_aside(shared_data):
    gauges = choosing.read_gauges(shared_data / "many")
    rivers = choosing.read_rivers([shared_data / "monthly", shared_data / "daily"])
    shipped = pd.read_csv(network.WEIGHTS_FILE.with_name("donors.csv"), dtype=str)
    assert list(shipped["gauge"]) == [gauge.name for gauge in choosing.choose_donors(gauges, rivers)]
    tested = choosing.choose_tested(gauges, choosing.SET_ASIDE, rivers)
    assert len(tested) >= 100
    assert not {gauge.region for gauge in tested} & set(shipped["region"])
    # The Rappahannock, the Neches, Furnas, and a branch of the example's Delaware.
    assert not {"01668000", "08033500", "ons_006", "01421000"} & set(shipped["gauge"])
