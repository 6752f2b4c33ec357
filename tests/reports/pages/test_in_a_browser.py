"""Every kind of page, with its figures drawn in full, as a reader meets it."""

import io
import itertools
import json
import re
import shutil
import warnings
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from matplotlib.text import Text

import hydrotune as ht
from hydrotune.cli import main
from hydrotune.migrations.run_folders import adopted_files
from hydrotune.reports.figures import rendering
from hydrotune.reports.figures.style import ORANGE
from hydrotune.runs.names import OUTPUTS
from tests.support import river, wait_until

pytestmark = pytest.mark.slow

KINDS = ["tune", "optimize", "compare", "evaluate", "audit"]
AWKWARD = "径流 <img src=x onerror=alert(1)> $x_{"
PHONE, DESKTOP = 390, 1280
OPEN_FOLDS = "document.querySelectorAll('details').forEach(fold => fold.open = true)"


def faults_of(figure):
    """What is cut off or overprinted in a figure that has just been drawn."""
    drawn = figure.get_tightbbox().padded(-0.01)
    width, height = figure.get_size_inches()
    faults = ["cut off"] if min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) < 0 else []
    for ax in figure.axes:
        low, high = sorted(ax.get_xlim())
        labels = [
            each for each in ax.get_xticklabels() if low <= each.get_position()[0] <= high and not each.get_rotation()
        ]
        boxes = [label.get_window_extent() for label in labels if label.get_text()]
        faults += ["ticks overlap" for left, right in itertools.pairwise(boxes) if left.x1 > right.x0]
    sizes = [text.get_fontsize() for text in figure.findobj(Text) if text.get_text() and text.get_visible()]
    return faults + (["small text"] if min(sizes) < 8 else [])


@pytest.fixture(scope="module")
def faults():
    return []


@pytest.fixture(scope="module")
def runs(tmp_path_factory, faults, real_render):
    folder = tmp_path_factory.mktemp("runs")
    river().rename(AWKWARD).to_csv(data := folder / "a&b.csv")
    (own := folder / "own.py").write_text(
        "space = {'<b>率': (0, 1), 'y': (0, 1)}\ndef f(p): return p['y'] if p['y'] < 0.8 else 1 / 0"
    )
    small = "--set learner.name=ridge --set window=30 --set modes=3 --set alpha=500 --budget 8 --quick"
    commands = {
        "tune": f"{data} --recipe vmd-lstm --lead 2 --levels 50,80,99 --exceed 90,120 --below 25 {small}",
        "optimize": f"{own}:f --algo random --budget 30",
        "compare": "sphere --dimension 2 --algos woa --budget 20 --repeats 2",
        "evaluate": f"{data} --recipes vmd-lstm --lead 2 {small}",
        "audit": f"{data} {small}",
    }
    picture = rendering._picture

    def inspected(figure):
        drawn = picture(figure)
        faults.extend((kind, figure.get_figwidth(), figure.axes[0].get_ylabel(), each) for each in faults_of(figure))
        return drawn

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.filterwarnings("error", "Glyph")
        patch.setattr(rendering, "render", real_render)
        patch.setattr(rendering, "_picture", inspected)
        for kind, arguments in commands.items():
            assert main([kind, *arguments.split(), "--jobs", "1", "--seed", "0", "--out", str(folder / kind)]) == 0
    return folder


@pytest.fixture(scope="module")
def tab():
    """One for all tests, since starting each takes longer than loading a page."""
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("needs chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()


@pytest.fixture
def visit(runs, tab):
    """Opens a page. Any error, dialog or request for anything else fails the test."""
    urls, trouble = [], []

    def open_page(kind, width=DESKTOP, color_scheme="light"):
        urls.append((runs / kind / "report.html").as_uri())
        tab.goto("about:blank")  # or a page that is open already would keep its scrolling and its anchor
        tab.set_viewport_size({"width": width, "height": 800})
        tab.emulate_media(media="null", color_scheme=color_scheme)
        tab.goto(urls[-1])
        return tab

    listeners = {event: lambda happened: trouble.append(happened) for event in ("console", "pageerror", "dialog")}
    listeners["request"] = lambda sent: sent.url.startswith(("data:", *urls)) or trouble.append(sent.url)
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert trouble == []


def settle(page):
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))")


def test_no_figure_is_cut_off_overprinted_or_too_small_at_either_width(runs, faults):
    assert faults == []


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
@pytest.mark.parametrize("kind", KINDS)
def test_a_page_fits_the_screen_with_whole_and_legible_figures(visit, kind, width):
    page = visit(kind, width)
    page.evaluate(OPEN_FOLDS)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    images = page.evaluate(
        "[...document.images].map(image => [image.naturalWidth, image.width, image.getBoundingClientRect().right])"
    )
    assert len(images) > 1
    for pixels, shown, right in images:
        assert right <= width
        smallest_text = 8 / 72 * 200 * shown / pixels  # 8 points, in a picture of 200 dots to the inch
        assert smallest_text >= 10
    text = page.inner_text("body")
    assert (AWKWARD in text) == (kind in ("tune", "evaluate", "audit"))
    assert "could not be drawn" not in text


@pytest.mark.parametrize("kind", KINDS)
def test_the_contents_and_each_figures_links_lead_somewhere(visit, runs, kind):
    page = visit(kind)
    assert page.locator("nav a").all_inner_texts() == page.locator("h2").all_inner_texts()
    page.locator("nav a").last.click()
    assert page.locator(":target").inner_text() == "To repeat this"
    links = page.evaluate("[...document.links].map(link => link.getAttribute('href'))")
    assert [link for link in links if link[0] != "#" and not (runs / kind / unquote(link)).is_file()] == []
    for figure in page.locator("figure.image").all():
        assert figure.locator("a").all_text_contents() == ["SVG", "PNG", "CSV"]


def test_a_wide_table_says_that_it_scrolls_and_does_so_by_keyboard(visit):
    page = visit("tune", PHONE)
    settle(page)
    table = page.locator("figure.table").first
    assert table.get_by_text("Scroll sideways").is_visible()
    page.locator("figure.image a").first.focus()
    for _ in range(3):
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    assert wait_until(lambda: table.locator(".scroll").evaluate("frame => frame.scrollLeft"), seconds=20) > 0
    page.set_viewport_size({"width": DESKTOP, "height": 800})
    settle(page)
    assert not page.locator("figure.table").nth(2).get_by_text("Scroll sideways").is_visible()


def test_a_scrolled_table_keeps_the_names_of_its_rows_in_view(visit):
    page = visit("tune", PHONE)
    page.evaluate(OPEN_FOLDS)
    settle(page)
    frame = page.locator("figure.table", has_text="Training scores show fit").locator(".scroll")
    names = frame.locator("tbody tr").first.locator("td").all()[:3]
    before = [cell.bounding_box()["x"] for cell in names]
    assert frame.evaluate("frame => (frame.scrollLeft = 999, frame.scrollLeft)") > 50
    assert [cell.bounding_box()["x"] for cell in names] == pytest.approx(before, abs=1)


def test_the_value_of_a_tapped_chart_is_on_the_screen(visit):
    page = visit("tune", PHONE)
    plot = page.locator(".plot").first
    plot.evaluate("plot => scrollBy(0, plot.getBoundingClientRect().top - 600)")
    page.mouse.click(200, 680)
    box = page.locator("output.read").bounding_box()
    assert 680 < box["y"] < box["y"] + box["height"] <= 801


def test_details_are_folded_until_a_key_opens_them(visit):
    page = visit("tune")
    taylor = page.get_by_alt_text("Taylor diagram")
    assert not taylor.is_visible()
    page.get_by_text("Scatter, spread and Taylor diagram").press("Enter")
    assert taylor.is_visible()


def test_the_keys_read_every_point_of_a_hydrograph(visit, runs):
    rows = pd.read_csv(runs / "tune" / "predictions.csv").query("lead == 1").reset_index()
    figure = visit("tune").locator("figure", has_text="The test period, forecast")
    for key, position in (("Home", 0), ("ArrowRight", 1), ("End", -1), ("ArrowLeft", -2)):
        figure.locator(".plot").press(key)
        row = rows.iloc[position]
        said = figure.locator("output").inner_text()
        assert said.startswith(f"{row.date[:7]}: observed {row.observed:.4g}, forecast {row.forecast:.4g}, ")
        assert f"90% interval {row.lower_90:.4g} to {row.upper_90:.4g}" in said


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_pointing_at_the_drawn_forecast_gives_its_date(visit, runs, width):
    """The orange marker is found in the picture itself, so the readout must agree with what is drawn."""
    page = visit("tune", width)
    plot = page.locator(".plot").first
    plot.scroll_into_view_if_needed()
    pixels = imread(io.BytesIO(plot.screenshot()))[..., :3]
    _, columns = np.nonzero(np.abs(pixels - to_rgb(ORANGE)).sum(axis=2) < 0.1)
    plot.hover(position={"x": int(columns.max()) - 3, "y": len(pixels) // 2})
    last = json.loads((runs / "tune" / "summary.json").read_text())["forecast"][-1]
    assert page.locator("output").first.inner_text().startswith(f"{last['date'][:7]}: forecast {last['forecast']:.4g}")
    cursor = page.locator(".cursor").first.bounding_box()["x"] - plot.bounding_box()["x"]
    assert cursor == pytest.approx(columns.max() - 3, abs=3)


def test_the_keys_read_each_optimizers_convergence(visit, runs):
    ends = pd.read_csv(runs / "compare" / "figures" / "convergence.csv").groupby("algo")["median"].last()
    page = visit("compare")
    page.locator(".plot").first.press("End")
    assert (
        page.locator("output").first.inner_text()
        == f"evaluation 20: woa {ends['woa']:.6g}, random {ends['random']:.6g}"
    )


def test_the_dark_theme_darkens_the_page_and_its_figures(visit):
    def brightness(scheme):
        page = visit("optimize", color_scheme=scheme)
        return [np.median(imread(io.BytesIO(part.screenshot()))[..., :3]) for part in (page, page.locator("img").first)]

    assert max(brightness("dark")) < 0.2 < 0.9 < min(brightness("light"))


@pytest.mark.parametrize("kind", KINDS)
def test_print_has_every_column_and_fold_and_strands_no_heading(visit, kind):
    pdfium = pytest.importorskip("pypdfium2")
    page = visit(kind)
    headings = page.locator("h2, summary").all_text_contents()
    rows = page.evaluate("[...document.querySelectorAll('tbody tr')].map(row => row.textContent)")
    sheets = list(pdfium.PdfDocument(page.pdf(format="A4")))
    # The browser shrinks a page whose content is too wide, and cuts off what is wider still.
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    assert page.evaluate("[...document.querySelectorAll('table')].every(t => t.getBoundingClientRect().right <= 700)")
    printed = "".join("".join(sheet.get_textpage().get_text_bounded().split()) for sheet in sheets)
    assert [row for row in rows if row.isascii() and " " not in row and row not in printed] == []
    assert all("".join(heading.split()) in printed for heading in headings)
    for sheet in sheets:
        text = sheet.get_textpage()
        boxes = [text.get_rect(index) for index in range(text.count_rects())]
        _, lowest, _, top = min(boxes, key=lambda box: box[1])
        assert text.get_text_bounded(bottom=lowest, top=top).strip() not in headings


def test_what_is_not_skill_says_so_in_its_caption_and_in_its_own_title(visit, runs):
    captions = visit("audit").locator("figure.image figcaption").all_inner_texts()
    names = ["scores", "hydrograph-causal", "hydrograph-whole-series", "hydrograph-whole-series-shuffled"]
    for name, caption in zip(names, captions, strict=True):
        picture = (runs / "audit" / "figures" / f"{name}.svg").read_text(encoding="utf-8")
        drawn = " ".join(re.findall(r"<!-- (.*?) -->", picture))  # Matplotlib notes each line of text
        assert ("not forecast skill" in caption) == ("not forecast skill" in drawn) == (name != "hydrograph-causal")
        assert ("shuffled" in caption.lower()) == ("shuffled" in drawn) == (name in (names[0], names[3]))


@pytest.mark.parametrize("kind", KINDS)
def test_without_the_ledger_every_output_would_still_be_known_as_ours(runs, kind):
    files = {*(runs / kind).glob("[!.]*.*"), *(runs / kind / "figures").iterdir()} - {runs / kind / "run.json"}
    assert set(adopted_files(runs / kind, OUTPUTS[kind])) == files


@pytest.mark.parametrize("kind", KINDS)
def test_report_draws_the_same_page_from_the_runs_files_and_fits_nothing(
    runs, kind, tmp_path, monkeypatch, real_render
):
    """One page is drawn in full. The others are the same but for their pictures, and have the same numbers behind those."""
    is_in_full = kind == "optimize"

    def contents(folder):
        page = (folder / "report.html").read_text(encoding="utf-8")
        if not is_in_full:
            page = re.sub(r'base64,[^>]*height="\d+"|&#34;(wide|narrow)&#34;:{.*?}', "", page)
        return page, {
            path.name: (is_in_full or path.suffix == ".csv") and path.read_bytes() for path in folder.glob("figures/*")
        }

    shutil.copytree(runs / kind, tmp_path / "copy", ignore=shutil.ignore_patterns("figures", "report.html", "model"))
    monkeypatch.setattr(ht.forecasting.Learner, "__post_init__", lambda _: pytest.fail("a learner was made"))
    if is_in_full:
        monkeypatch.setattr(rendering, "render", real_render)
    ht.reports.redraw(tmp_path / "copy")
    is_same = contents(tmp_path / "copy") == contents(runs / kind)  # pytest would take minutes to show how they differ
    assert is_same


def test_an_unfinished_run_has_a_report(runs, cli, charts):
    shutil.copytree(runs / "tune", "copy", ignore=shutil.ignore_patterns("summary.json", "model", "predictions.csv"))
    assert "has not finished" in ht.reports.redraw("copy")[0].read_text(encoding="utf-8")
    assert {name.rpartition("-")[2] for name in charts} == {"record", "convergence", "landscape", "paths"}
    assert cli("report", "nowhere")[0] == 2
