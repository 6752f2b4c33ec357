import pytest
from hypothesis import settings

from tests import support

settings.register_profile("quick", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("quick")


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


@pytest.fixture(autouse=True)
def rough_figures(monkeypatch):
    """A page's figures are drawn coarsely, and not for a phone. tests/reports/pages has them in full."""
    from hydrotune.reports.figures import rendering

    def render_roughly(layout, title):
        figure = layout(narrow=False)
        figure.set_layout_engine("none")
        return rendering.render(lambda narrow: figure, title)

    monkeypatch.setattr(rendering, "_DPI", 40)
    monkeypatch.setattr(rendering, "_is_well_laid_out", lambda _: True)
    monkeypatch.setattr("hydrotune.reports.pages.page.render", render_roughly)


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
