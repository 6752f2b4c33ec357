import shutil

import pytest

from tests.workflows.update.service import DAYS, FLOW, WEATHER, tuned, with_rain_ahead


@pytest.fixture(scope="session")
def daily_model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("daily") / "model"
    tuned(WEATHER[:DAYS], folder, column=FLOW, drivers=["precip"])
    return folder


@pytest.fixture(scope="session")
def known_model(tmp_path_factory):
    """The same river, with its rain known ahead."""
    folder = tmp_path_factory.mktemp("known") / "model"
    tuned(with_rain_ahead(WEATHER[:DAYS], 40.0), folder, column=FLOW, known=["precip"])
    return folder


@pytest.fixture
def model(daily_model, tmp_path):
    """A daily model in ft³/s, with rain as its driver, in the folder `model`."""
    return shutil.copytree(daily_model, tmp_path / "model")
