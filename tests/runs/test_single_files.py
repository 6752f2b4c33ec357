"""`forecast`, `decompose` and `inspect` replace their own earlier output, and nothing else."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.support import FORMAT_1, river


@pytest.fixture(autouse=True)
def blank_figures(monkeypatch):
    """Only whose a file is matters here, and drawing is slow."""
    save = Figure.savefig

    def save_blank(figure, *arguments, **options):
        figure.clear()
        figure.set_size_inches(0.1, 0.1)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", save_blank)


@pytest.fixture
def gauge(cli):
    shutil.copytree(FORMAT_1 / "runs" / "tune" / "model", "model")
    shutil.copy(FORMAT_1 / "flow.csv", "g.csv")
    Path("sub").mkdir()
    Path("link.csv").symlink_to("g.csv")
    Path("hard.csv").hardlink_to("g.csv")
    return Path("g.csv").read_bytes()


@pytest.mark.parametrize("out", ["g.csv", "./sub/../g.csv", "link.csv", "hard.csv"])
@pytest.mark.parametrize("command", ["forecast model --data link.csv", "forecast model", "decompose g.csv"])
def test_a_record_is_never_replaced(cli, gauge, command, out):
    status, _, errors = cli(*command.split(), "--out", out)
    assert status == 2
    assert errors.splitlines()[-1].startswith("error:")
    assert Path(out).read_bytes() == Path("g.csv").read_bytes() == gauge
    assert Path("link.csv").is_symlink()


@pytest.mark.slow
def test_decompose_keeps_an_input_that_it_once_wrote(cli, gauge):
    assert cli("decompose", "g.csv", "--out", "d")[0] == 0
    before = Path("d/components.csv").read_bytes()
    status, _, errors = cli("decompose", "d/components.csv", "--column", "mode_1", "--out", "d")
    assert (status, "also this command's input" in errors) == (2, True)
    assert Path("d/components.csv").read_bytes() == before
    assert cli("inspect", "g.csv", "--out", "d/components.png")[0] == 2  # a figure of another kind


@pytest.mark.parametrize("name", ["parts-table.csv", "parts.png", "parts.svg"])
def test_decompose_writes_all_its_files_or_none(cli, gauge, name):
    Path(name).write_text("mine")
    assert cli("decompose", "g.csv", "--out", "parts.csv")[0] == 2
    assert [path.name for path in Path().glob("parts*")] == [name]
    assert Path(name).read_text() == "mine"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("first", "second", "file"),
    [
        ("forecast model --out f.csv", "forecast model --levels 80 --exceed 50 --out f.csv", "f.csv"),
        ("forecast model --levels 80 --exceed 50 --out f.csv", "forecast model --out f.csv", "f.csv"),
        ("decompose g.csv --out d", "decompose new.csv --set modes=2 --out d", "d/components.png"),
        ("inspect g.csv --out d", "inspect new.csv --out d", "d/inspect.png"),
        ("inspect g.csv --out i.svg", "inspect new.csv --out i.svg", "i.svg"),
        ("inspect g.csv --out i.pdf", "inspect new.csv --out i.pdf", "i.pdf"),
    ],
)
def test_an_earlier_output_is_replaced(cli, gauge, first, second, file):
    river(100, seed=3).to_csv("new.csv")
    assert cli(*first.split())[0] == 0
    before = Path(file).stat().st_ino
    assert cli(*second.split())[0] == 0
    assert Path(file).stat().st_ino != before


def test_an_empty_file_is_filled_but_an_archive_of_forecasts_is_kept(cli, gauge):
    Path("f.csv").touch()
    assert cli("forecast", "model", "--out", "f.csv")[0] == 0
    header, row = Path("f.csv").read_text().splitlines(keepends=True)
    Path("f.csv").write_text(header + row + row)
    assert cli("forecast", "model", "--out", "f.csv")[0] == 2
    assert Path("f.csv").read_text() == header + row + row


@pytest.mark.parametrize("name", ["mine.png", "mine.svg", "mine.pdf"])
def test_a_users_own_matplotlib_figure_is_kept(cli, gauge, name):
    Figure().savefig(name, metadata={"Title": "my hydrotune results"})
    before = Path(name).read_bytes()
    assert cli("inspect", "g.csv", "--out", name)[0] == 2
    assert Path(name).read_bytes() == before
