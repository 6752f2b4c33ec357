import shutil
import subprocess
import sys
import zipfile

import pytest

import hydrotune as ht
from hydrotune.errors import InputError
from tests.support import ROOT, run_python


@pytest.mark.slow
def test_the_wheel_holds_every_file_of_the_package(tmp_path):
    run_python("-m", "pip", "wheel", "--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, ROOT)
    shipped = set(zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist())
    files = [path for path in (ROOT / "hydrotune").rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    assert {path.relative_to(ROOT).as_posix() for path in files} | {"hydrotune/py.typed"} <= shipped


@pytest.mark.parametrize("package", [ht, ht.objectives, ht.integrations, ht.errors], ids=lambda each: each.__name__)
def test_every_public_name_loads(package):
    assert package.__all__ and all(getattr(package, name) for name in package.__all__)


def test_version_and_completion(cli):
    assert cli("--version")[1].strip() == ht.__version__
    if (bash := shutil.which("bash")) is not None:
        script = (
            cli("completion", "bash")[1]
            + '\nCOMP_WORDS=(hydrotune ev); COMP_CWORD=1; _hydrotune; echo "${COMPREPLY[@]}"'
        )
        assert subprocess.run([bash], input=script, capture_output=True, text=True).stdout.split() == ["evaluate"]


def test_a_missing_extra_names_its_command(monkeypatch, tmp_path):
    for module in ("distributed", "pyarrow.parquet"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, "hydrotune.workers.cluster", raising=False)
    (tmp_path / "t.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        ht.optimize(sum, [(0, 1)], cluster="tcp://127.0.0.1:1")
    with pytest.raises(InputError, match=r'pip install "\.\[parquet\]"'):
        ht.read_series(tmp_path / "t.parquet")
