import re
import runpy

import pytest

from hydrotune.cli import app
from tests.support import ROOT, run_python

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
#: The pages that users follow. The architecture is for those who change the code.
MANUAL = [page for page in PAGES if page.parent != ROOT and page.stem != "architecture"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


#: What each page's snippets must have achieved, as code that runs after them.
ACHIEVED = {
    "README.md": """
assert best.best_value < best.trials['value'].median() and run.params['modes'] == best.best_params['modes']
assert run.scores['nse'][0] > 0.15 and run.model.forecast()['date'][0] > flow.dates[-1]
""",
    "api.md": "",
    "forecasting.md": """
first = ht.load_model('runs/river/model').forecast().iloc[0]
assert first['date'] > flow.dates[-1] and 0 < first['lower_90'] < first['forecast'] < first['upper_90']
assert [each['member'] for each in short.summary['members']] == ['river-prior'] and len(short.model.forecast()) == 3
assert 'can show little' in short.summary['verdict']
assert hybrid.params['alpha'] == best.best_params['alpha']
""",
    "input.md": """
assert (len(record), record.step, record.unit) == (964, 'monthly', 'm³/s')
assert [each['date'] for each in run.summary['suspects']] == ['2010-06-01'] and run.scores['nse'][0] > 0
""",
    "migrating.md": """
blind = ht.optimize(lambda x: ((x - 1) ** 2).sum(), [(-5, 5)] * 4, algo='random', budget=20, seed=0)
assert len(result.trials) == 200 and result.best_value < blind.best_value
assert tuned.best_params['layers'] == 2 and tuned.summary()['pruned'] > 0 and len(study.trials) == 60
assert search.best_score_ > 0.95
assert found.modes.shape == (5, 964) and abs(found.components.sum(axis=0) - flow.values).max() < 1e-6
""",
    "operating.md": """
import json, pathlib
assert (outcome.status, outcome.added) == ('done', 3)
assert json.loads(pathlib.Path('forecast.json').read_bytes())['unit'] == 'm³/s'
assert model.total('1:3')['volume'].min() > 0 and 'p_any_exceed_400' in model.forecast(exceed=400)
assert runoff.argmax() == 11 and runoff[11] > 3 * runoff[9]
""",
    "optimizers.md": """
assert comparison.table['algo'][0] == 'surrogate' and 'surrogate' in comparison.verdict
plain = ht.optimize(ht.objectives.Rosenbrock(3), algo='iao', budget=80, seed=0)
assert result.best_value < plain.best_value and 0 < (result.trials['trial_origin'] == 'model').mean() <= 0.5
""",
    "optimizing.md": """
assert result.best_params['cell'] == 'lstm' and abs(result.best_params['units'] - 64) < 10
assert len(ht.load_study('runs/by-hand').trials) == 40 and shortened.summary()['pruned'] > 0
assert models.best_params == {'model': 'forest', 'depth': 9} and abs(calibrated.best_params['k'] - 0.3) < 0.01
assert 0 <= cheapest.best_value - 2 * 6**0.5 < 0.01 and len(both.pareto) > 20
truth = (noisy.best_params['x'] - 2) ** 2
assert truth < 0.05 and noisy.best_repeats > 4 and abs(noisy.best_value - truth) < 3 * noisy.best_standard_error
assert fast.best_value < 0.01
""",
    "plugins.md": """
ours, blind = (ht.optimize(ht.objectives.Sphere(2), algo=algo, seed=0).best_value for algo in ('shrink', 'random'))
assert ours < blind and run.scores['nse'][0] > 0.15
""",
    "recipes.md": "assert run.params['modes'] == 4 and 2 <= run.params['lags'] <= 12 and run.scores['nse'][0] > 0.15",
    "reports.md": "import pathlib; assert pathlib.Path('runs/valley/report.html').is_file()",
    "studies.md": """
assert len(narrow.trials) == 40 and narrow.best_params['x'] == 1
assert len(wider.trials) == 60 and abs(wider.best_params['x'] - 3) < 0.01
assert sorted(busy.trials['trial_arrival']) == list(range(60)) and 'timing' in busy.message
""",
}


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_snippets_do_what_their_page_says(page, tmp_path, monkeypatch):
    script = tmp_path / "snippets.py"
    script.write_text("\n".join([*blocks(page, "python"), ACHIEVED[page.name]]), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    if page.name == "plugins.md":  # what it registers must not reach other tests
        run_python(script)
    else:
        runpy.run_path(str(script), run_name="__main__")


@pytest.mark.slow
def test_the_api_page_is_up_to_date_and_every_public_name_has_a_docstring():
    tool = runpy.run_path(str(ROOT / "tools" / "api_reference.py"))
    page = tool["page"]()
    assert re.findall(f"{tool['NO_DOCSTRING']}: (.*)", page) == []
    assert page == tool["PAGE"].read_text(encoding="utf-8"), "Run python tools/api_reference.py"


def test_the_architecture_names_modules_that_exist():
    modules = [path.as_posix() for path in (ROOT / "hydrotune").rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8"))
    assert len(named) > 30
    assert [name for name in named if not any(module.endswith(f"/{name}") for module in modules)] == []


def test_the_commands_parse():
    lines = [line for page in PAGES for block in blocks(page, "sh") for line in block.replace("\\\n", " ").splitlines()]
    commands = [re.split(r" +[#>]", line)[0].split()[1:] for line in lines if line.startswith("hydrotune ")]
    assert len(commands) > 15
    for command in commands:
        function = app.parse_args(command, exit_on_error=False, print_error=False)[0]
        assert function.__name__.rstrip("_") == command[0] or "--help" in command


def anchors_of(page):
    headings = re.findall(r"^#+ (.+)$", prose(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        linked = page.parent / target if target else page
        assert linked.exists()
        assert not anchor or anchor in anchors_of(linked), f"{target}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in prose(ROOT / "README.md")] == []


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_a_page_opens_with_an_example_and_its_tables_hold_no_paragraphs(page):
    assert "```" in page.read_text(encoding="utf-8").partition("\n## ")[0]
    assert re.findall(r"^.*\| +\|.*(?=\n\| ?---)", prose(page), re.MULTILINE) == [], "a blank heading"
    cells = [cell for row in re.findall(r"^\|.*", prose(page), re.MULTILINE) for cell in row.split("|")]
    assert [cell for cell in cells if len(cell.split()) > 15] == []
