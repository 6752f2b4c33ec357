import shutil

import pytest

from tests.workflows.update.service import DAYS, FLOW, WEATHER, tuned


@pytest.fixture(scope="session")
def daily_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daily") / "model"
    tuned(WEATHER[:DAYS], folder, column=FLOW, drivers=["precip"])
    return folder


@pytest.fixture
def model(daily_model, tmp_path):
    """A daily model in ft³/s, with rain as its driver, in the folder `model`."""
    return shutil.copytree(daily_model, tmp_path / "model")
