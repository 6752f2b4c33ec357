import gc
from unittest import mock

import pytest
from hypothesis import settings

from tests import support

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")
# With every library loaded, the default of 700 spends much of the time looking for garbage.
gc.set_threshold(50_000)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command in this process, in an empty folder. Returns its status, stdout and stderr."""
    from hydrotune.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capfd.readouterr()
        status = main([str(argument) for argument in arguments])
        return status, *capfd.readouterr()

    return run


@pytest.fixture(scope="session", autouse=True)
def sketched_figures():
    """A page's plots are made and labelled, so any fault in them shows, but they become no pictures, which is slow."""
    from hydrotune.reports.figures import rendering
    from hydrotune.reports.figures.readouts import has_readout, readout_of

    def sketch(layout, title):
        axes = layout(narrow=False).axes
        labels = [label.get_text() for ax in axes for label in (*ax.get_xticklabels(), *ax.get_yticklabels())]
        readouts = [readout_of(ax) for ax in axes if has_readout(ax)]
        text = f"Matplotlib v {title} {labels}".encode()  # a folder without a ledger looks for that mark
        picture = rendering.Picture(text, 9, 3, [{}] * len(readouts))
        return rendering.Rendered(wide=picture, narrow=picture, png=text, svg=text, readouts=readouts)

    render = rendering.render
    with mock.patch.object(rendering, "render", sketch):
        yield render


@pytest.fixture(scope="session")
def real_render(sketched_figures):
    """For the tests that put it back, to look at pictures."""
    return sketched_figures


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing a run's figures takes longer than a small run."""
    monkeypatch.setattr("hydrotune.reports.pages.tune.write_tune_report", lambda *_, **__: None)


@pytest.fixture
def spawn(tmp_path):
    """Start Python scripts as processes of their own, and make sure that none outlives the test."""
    started = []

    def start(code, *arguments):
        script = tmp_path / f"script_{len(started)}.py"
        script.write_text(code)
        started.append(support.start_python(script, *arguments, cwd=tmp_path))
        return started[-1]

    yield start
    for process in started:
        support.kill_tree(process)


@pytest.fixture(scope="session")
def shared_data():
    folder = support.ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the folder of real gauge records is absent")
    return folder
