import json
import shutil
import warnings

import pytest

import hydrotune as ht
from hydrotune.cli import main
from hydrotune.reports.figures import style
from tests.support import river

KINDS = ["tune", "optimize", "compare", "evaluate", "audit"]
AWKWARD = "径流 <img src=x onerror=alert(1)> $x_{"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    river().rename(AWKWARD).to_csv(data := folder / "a&b.csv")
    (own := folder / "own.py").write_text(
        "space = {'<b>率': (0, 1), 'y': (0, 1)}\ndef f(p): return p['y'] if p['y'] < 0.8 else 1 / 0"
    )
    small = "--set learner.name=ridge --set window=30 --budget 8 --quick"
    commands = {
        "tune": f"{data} --recipe vmd-lstm --lead 2 --levels 80 {small}",
        "optimize": f"{own}:f --algo random --budget 30",
        "compare": "sphere --dimension 2 --algos woa --budget 20 --repeats 2",
        "evaluate": f"{data} --recipes vmd-lstm --lead 2 {small}",
        "audit": f"{data} {small}",
    }
    for kind, arguments in commands.items():
        assert main([kind, *arguments.split(), "--jobs", "1", "--seed", "0", "--out", str(folder / kind)]) == 0
    return folder


@pytest.fixture(scope="module")
def browser():
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_opens_offline_without_errors_and_fits_the_screen(runs, browser, kind, width):
    page, trouble, url = (
        browser.new_page(viewport={"width": width, "height": 800}),
        [],
        (runs / kind / "report.html").as_uri(),
    )
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happened: trouble.append(happened))
    page.on(
        "request", lambda request: request.url == url or request.url.startswith("data:") or trouble.append(request.url)
    )
    page.goto(url)
    assert trouble == []
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("document.images.length > 1 && [...document.images].every(image => image.naturalWidth > 0)")
    assert (AWKWARD in page.inner_text("body")) == (kind in ("tune", "evaluate", "audit"))
    assert "seed" in page.locator("dl").last.inner_text()
    page.close()


@pytest.mark.parametrize("kind", KINDS)
def test_report_redraws_every_figure_as_png_and_svg_with_no_missing_glyph(runs, kind, tmp_path):
    before = {path.name for path in (runs / kind / "figures").iterdir()}
    shutil.copytree(runs / kind, tmp_path / "copy", ignore=shutil.ignore_patterns("figures", "report.html"))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        ht.reports.redraw(tmp_path / "copy")
    assert {path.name for path in (tmp_path / "copy" / "figures").iterdir()} == before
    assert {name[:-4] for name in before if name.endswith(".png")} == {
        name[:-4] for name in before if name.endswith(".svg")
    }
    assert json.loads((tmp_path / "copy" / "summary.json").read_text())["command"].startswith(f"hydrotune {kind}")


def test_the_page_of_a_dry_test_period_gives_the_chance_of_no_flow_and_draws_no_nse(tmp_path):
    flow = river(60)
    flow.iloc[45:] = 0
    ht.tune(flow, lead=2, seed=0, out=tmp_path)
    assert "The chance of no flow is" in (tmp_path / "report.html").read_text(encoding="utf-8")
    drawn = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert drawn & {"hydrograph", "leads", "peaks", "taylor"} == {"hydrograph"}


def test_an_unfinished_run_has_a_report(runs, cli):
    shutil.copytree(
        runs / "tune", "copy", ignore=shutil.ignore_patterns("summary.json", "model", "predictions.csv", "learner-*")
    )
    assert "has not finished" in ht.reports.redraw("copy")[0].read_text()
    assert cli("report", "nowhere")[0] == 2


def test_a_report_is_drawn_from_the_runs_files_and_fits_nothing(runs, tmp_path, monkeypatch):
    shutil.copytree(runs / "tune", tmp_path / "copy", ignore=shutil.ignore_patterns("figures", "report.html", "model"))
    monkeypatch.setattr(ht.forecasting.Learner, "__post_init__", lambda _: pytest.fail("a learner was made"))
    [page] = ht.reports.redraw(tmp_path / "copy")
    assert page.read_text() == (runs / "tune" / "report.html").read_text()


def test_text_that_no_font_has_is_never_drawn_as_boxes(monkeypatch):
    monkeypatch.setattr(style, "_glyphs", lambda: frozenset(range(128)))
    assert (style.drawable("流量", "flow"), style.drawable("a率")) == ("flow", "a[U+7387]")
