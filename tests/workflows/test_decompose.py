import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hydrotune.errors import HydrotuneWarning
from hydrotune.workflows.decompose import components_file


@pytest.mark.slow
def test_decompose_writes_components_that_sum_to_the_flow(cli):
    found = json.loads(
        cli(*"decompose example --method vmd --set modes=3 --tune --algo random --budget 3 --out d --json".split())[1]
    )
    table = pd.read_csv("d/components.csv")
    assert np.allclose(table[["mode_1", "mode_2", "mode_3", "residual"]].sum(axis=1), table["flow"])
    assert found["params"]["alpha"] != 2000
    assert Path("d/components.png").exists()
    seasonal = json.loads(cli(*"decompose example --method stl --json".split())[1])["components"][1]
    assert 6 < seasonal["period"] <= 12


def test_the_name_of_another_formats_file_becomes_a_folder_with_a_warning(tmp_path):
    with pytest.warns(HydrotuneWarning, match="becomes a folder"):
        assert components_file(tmp_path / "modes.json") == tmp_path / "modes.json" / "components.csv"
