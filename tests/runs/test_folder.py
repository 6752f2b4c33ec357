"""A run never harms a file that it did not write, whatever its name."""

import json
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import optuna
import pytest
from matplotlib.figure import Figure

import hydrotune as ht
from hydrotune.errors import InputError
from hydrotune.reports.figures import rendering
from hydrotune.reports.pages import study as study_page
from tests.support import FORMAT_1, RELEASED_COMMANDS, bowl, river

COMMANDS = RELEASED_COMMANDS | {"audit": "audit flow.csv --recipe plain.toml"}
NAMES = """journal journal.lock storage.json run.json summary.json report.html record.json trials.csv table.csv runs.csv
tests.csv intervals.csv scores.csv predictions.csv gauges.csv baselines.csv training-components.csv .writer
.hydrotune-files .summary.json.draft figures/convergence.png figures/mine.png model/model.json model/weights.pt
model/arrays-0123456789abcdef.safetensors .model.draft/notes.txt studies/notes.txt runs-of-recipes/notes.txt
trials/00001/notes.txt flow/summary.json""".split()
#: Beside a run, these are in nobody's way.
BYSTANDERS = """notes.txt journal.lock figures/mine.png figures/mine.svg model/weights.pt studies/notes.txt
model/arrays-0123456789abcdef.safetensors studies/hybrid-penalty/notes.txt studies/sphere/random-0/notes.txt
runs-of-recipes/notes.txt flow/figures/mine.png""".split()
DIARY = "Monday: gauged the river.\nTuesday: rain, and no last line break"
BOUNDS = [(-5, 5)]


@pytest.fixture
def run(cli, monkeypatch):
    """Runs a command into `out`, beside its inputs and the folders that the first release wrote."""
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    sketch = rendering.render  # a figure with no plots is still written, and entered in the ledger
    monkeypatch.setattr(rendering, "render", lambda _, title: sketch(lambda narrow: Figure(), title))
    return lambda kind, out, *flags: cli(*COMMANDS[kind].split(), "--jobs", 1, "--out", out, *flags)


@pytest.fixture(scope="module")
def made_once():
    return {}


@pytest.fixture
def tuned(run, made_once, tmp_path_factory):
    """The folder `out` holds a run of `tune` by this release, with its report."""
    if not made_once:
        made_once["tune"] = tmp_path_factory.mktemp("tuned") / "out"
        assert run("tune", made_once["tune"], "--seed", 0)[0] == 0
    shutil.copytree(made_once["tune"], "out")


def plant(folder, names):
    paths = [Path(folder, name) for name in names]
    for path in paths:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(DIARY)
    return paths


def harmed(paths):
    return [str(path) for path in paths if not path.is_file() or path.read_bytes() != DIARY.encode()]


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def forcing(kind):
    return [] if kind == "optimize" else ["--overwrite"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", COMMANDS)
def test_whichever_name_a_users_file_has_it_is_refused_or_left_alone(run, kind, no_reports):
    """All the names at once; the one that is refused is then moved away, until the command runs."""
    left = list(NAMES)
    while True:
        paths = plant(out := f"out-{len(left)}", left)
        status, _, errors = run(kind, out, *forcing(kind))
        assert harmed(paths) == []
        if status == 0:
            break
        refusal = next(line for line in errors.splitlines() if line.startswith("error:"))
        in_the_way = [
            name for name in left if name.partition("/")[0] in refusal.replace("/", " ").replace(",", "").split()
        ]
        assert in_the_way, refusal
        left = [name for name in left if name not in in_the_way]
    assert len(left) >= 10


def test_a_file_called_journal_does_not_make_a_folder_a_run(run):
    plant("mine", ["journal", "figures/a.png", "model/weights.pt", "table.csv"])
    before = contents("mine")
    for kind in ("tune", "optimize", "compare"):
        status, _, errors = run(kind, "mine", *forcing(kind))
        assert (status, len(errors.splitlines())) == (2, 1)
    assert contents("mine") == before


@pytest.mark.parametrize("content", [DIARY, "one line", '{"entry": 1}\n{"entry": 2', ""])
def test_a_study_leaves_a_users_journal_whole(content, tmp_path):
    (tmp_path / "journal").write_text(content)
    for start in (partial(ht.optimize, bowl), ht.Study):
        with pytest.raises(InputError, match="did not write it"):
            start(BOUNDS, out=tmp_path)
    assert contents(tmp_path) == {tmp_path / "journal": content.encode()}


@pytest.mark.slow
def test_a_users_own_optuna_studies_are_left_whole(run):
    Path("mine").mkdir()
    journal = optuna.storages.JournalStorage(optuna.storages.journal.JournalFileBackend("mine/journal"))
    optuna.create_study(storage=journal, study_name="theirs")
    before = contents("mine")
    assert run("optimize", "mine")[0] == 2
    assert run("compare", "mine", "--overwrite")[0] == 0
    assert before.items() <= contents("mine").items()

    optuna.create_study(storage="sqlite:///db", study_name="planned", direction="maximize").set_user_attr("plan", "x")
    with pytest.raises(InputError, match="did not write"):
        ht.optimize(bowl, BOUNDS, storage="sqlite:///db", name="planned", budget=4)
    assert optuna.load_study(storage="sqlite:///db", study_name="planned").user_attrs == {"plan": "x"}


@pytest.mark.slow
@pytest.mark.parametrize("written_by", ["the first release", "this one"])
@pytest.mark.parametrize("kind", ["tune", "compare", "gauges", "evaluate"])
def test_overwriting_removes_the_run_and_nothing_that_was_put_beside_it(run, kind, written_by, no_reports):
    out = Path("runs", kind)
    if written_by == "this one":
        shutil.rmtree(out)
        assert run(kind, out, "--seed", 0)[0] == 0
    paths = plant(out, [*BYSTANDERS, "journal", "gauges.csv" if kind != "gauges" else "table.csv"])
    ht.optimize(bowl, BOUNDS, algo="random", budget=4, out=out / "studies" / "own")
    status, _, errors = run(kind, out, "--overwrite", "--seed", 5)
    assert status == 0, errors
    assert harmed(paths) == []
    assert len(ht.load_study(out / "studies" / "own").trials) == 4
    assert {json.loads(path.read_text())["seed"] for path in out.rglob("run.json")} == {5}


@pytest.mark.slow
@pytest.mark.parametrize("released", ["tune", "optimize", "compare", "evaluate"])
def test_overwriting_leaves_nothing_of_another_command(run, released, no_reports):
    for out in (f"runs/{released}", "fresh"):
        assert run("evaluate" if released == "compare" else "compare", out, "--overwrite")[0] == 0
    left, expected = ({path.relative_to(out) for path in Path(out).rglob("*")} for out in (f"runs/{released}", "fresh"))
    assert left == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", ["predictions.csv", "summary.json", "figures/record.png", "model/model.json"])
def test_a_file_that_was_replaced_is_no_longer_the_runs(run, tuned, cli, name):
    plant("out", [name])
    before = contents("out")
    for flags in ([], ["--overwrite"]):
        status, _, errors = run("tune", "out", *flags)
        assert status == 2
        assert str(Path("out", name)) in errors
    cli("report", "out")
    assert contents("out") == before
    Path("out", name).unlink()
    assert run("tune", "out")[0] == 0


def test_another_runs_model_is_not_this_runs_to_replace(run, no_reports):
    other = ht.load_model("runs/gauges/other")
    other.save("runs/tune/model")
    assert run("tune", "runs/tune", "--overwrite")[0] == 2
    assert ht.load_model("runs/tune").pipelines == other.pipelines


def test_links_and_what_they_lead_to_are_left_alone(run, tuned, no_reports):
    Path("out/model").rename("in-service")
    Path("out/model").symlink_to(Path("in-service").absolute())
    before = contents("in-service")
    assert run("tune", "out", "--overwrite", "--seed", 5)[0] == 2
    assert Path("out/model").is_symlink()
    assert contents("in-service") == before

    [diary] = plant(".", ["diary.txt"])
    for name in ("journal", "summary.json", ".writer"):
        Path(f"with{name}").mkdir()
        Path(f"with{name}", name).symlink_to(diary.absolute())
        assert run("optimize", f"with{name}")[0] == 2
    assert harmed([diary]) == []


@pytest.mark.slow
def test_a_folder_may_itself_be_a_link_or_be_moved(run, no_reports):
    Path("real").mkdir()
    Path("link").symlink_to("real")
    assert run("tune", "link", "--seed", 1)[0] == 0
    assert run("tune", "real/../link", "--overwrite", "--seed", 2)[0] == 0
    Path("real").rename("moved")
    assert run("tune", "moved", "--overwrite", "--seed", 3)[0] == 0
    assert ht.load_model("moved").about["seed"] == 3


def test_an_input_is_kept_even_if_the_run_wrote_it(run, cli):
    before = contents("runs/tune")
    command = "evaluate flow.csv --predictions runs/../runs/tune/predictions.csv --out runs/tune --overwrite"
    status, _, errors = cli(*command.split())
    assert (status, "also this command's input" in errors) == (2, True)
    assert contents("runs/tune") == before


def test_a_trials_folder_is_used_again_only_if_the_study_made_it(tmp_path):
    def objective(x, trial):
        assert bool(list(trial.folder.iterdir())) == trial.resumed
        (trial.folder / "checkpoint").touch()
        return bowl(x)

    ht.optimize(objective, BOUNDS, algo="random", budget=4, out=tmp_path)
    journal = (tmp_path / "journal").read_text().splitlines(keepends=True)
    (tmp_path / "journal").write_text("".join(journal[:-1]))  # as if killed in the last trial
    assert not ht.optimize(objective, BOUNDS, out=tmp_path).failures
    paths = plant(tmp_path, ["trials/00005/notes.txt"])
    with pytest.raises(InputError, match="00005"):
        ht.optimize(objective, BOUNDS, budget=8, out=tmp_path)
    assert harmed(paths) == []


@pytest.mark.slow
def test_a_ledger_that_is_torn_or_names_other_places_does_no_harm(run, tuned, no_reports):
    paths = plant("elsewhere", ["notes.txt"])
    with Path("out/.hydrotune-files").open("a") as ledger:
        for name in ("../elsewhere", str(Path("elsewhere").absolute())):
            print(json.dumps({"kind": "trial", "name": name}), file=ledger)
        ledger.write('{"kind": "fi')
    assert run("tune", "out", "--budget", 4)[0] == 0
    assert run("tune", "out", "--overwrite")[0] == 0
    assert harmed(paths) == []


def test_saving_a_model_replaces_only_a_model(tmp_path):
    model = ht.load_model(FORMAT_1 / "runs" / "tune")
    paths = plant(tmp_path, ["keras/model.json", "beside/arrays-0123456789abcdef.safetensors", ".new.draft/notes.txt"])
    with pytest.raises(InputError, match="not a hydrotune model"):
        model.save(tmp_path / "keras")
    model.save(tmp_path / "new")
    model.save(tmp_path / "beside")
    ht.tune(river(), recipe=FORMAT_1 / "plain.toml").model.save(tmp_path / "beside")
    assert harmed(paths) == []
    assert len(list((tmp_path / "beside").iterdir())) == 3


@pytest.mark.slow
def test_a_copy_without_its_hidden_files_is_recognised_with_its_figures(run, tuned):
    shutil.copytree("out", "copy", ignore=shutil.ignore_patterns(".*"))
    assert run("compare", "copy", "--overwrite")[0] == 0
    assert {path.name for path in Path("copy").iterdir()} & {path.name for path in Path("out").iterdir()} == {
        ".hydrotune-files",
        ".writer",
        "run.json",
        "summary.json",
        "report.html",
        "figures",
        "studies",
    }
    assert not Path("copy/figures/record.png").exists()


@pytest.mark.slow
def test_a_report_and_a_finishing_command_both_succeed_and_the_finished_study_is_shown(run, cli, monkeypatch):
    command = "optimize sphere --set dimension=2 --algo random --jobs 1 --out a --budget".split()
    cli(*command, 8)
    loaded, stored, write = threading.Event(), threading.Event(), study_page.write_study_report

    def slowly(result, *arguments):
        """The report has read the study, which then goes on to its end."""
        if threading.current_thread() is not threading.main_thread():
            loaded.set()
            stored.wait(1)
        path = write(result, *arguments)
        stored.set()
        return path

    monkeypatch.setattr(study_page, "write_study_report", slowly)
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(ht.reports.redraw, "a")
        assert loaded.wait(60)
        assert cli(*command, 16)[0] == 0
        assert report.result()
    assert json.loads(Path("a/summary.json").read_text())["evaluations"] == 16
