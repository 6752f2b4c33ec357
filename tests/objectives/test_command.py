import json
import signal
import sys

import pytest

import hydrotune as ht
from hydrotune.errors import InputError, MissingFileError
from hydrotune.objectives import Command
from tests.support import is_alive, kill_tree, lines_of, start_python, wait_until

PYTHON = [sys.executable, "-S"]


def script(folder, text):
    (folder / "model.py").write_text(f"import json, os, subprocess, sys, time\n{text}")
    return [*PYTHON, "model.py"]


def one_trial(command, **options):
    return ht.optimize(command, {"k": ht.Int(3, 3)}, algo="random", budget=1, keep_going=True, **options).records[0]


@pytest.mark.slow
def test_a_program_found_here_runs_in_its_trials_folder_and_its_output_is_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "model").write_text('#!/bin/sh\necho "in $PWD"; echo careful >&2; echo "$2" > k.txt; echo "$2"; echo\n')
    (tmp_path / "model").chmod(0o755)
    result = ht.optimize(Command(["./model", "--k", "{k}"]), {"k": (0, 1)}, budget=6, seed=0, jobs=2, out="study")
    assert list(result.trials["value"]) == list(result.trials["k"])
    assert lines_of(result.best_folder / "stdout.txt")[0] == f"in {result.best_folder}"
    assert lines_of(result.best_folder / "stderr.txt") == ["careful"]
    assert float((result.best_folder / "k.txt").read_text()) == result.best_value


def test_a_choice_stays_one_argument_whatever_it_holds(tmp_path):
    texts = ["a; rm b", "$(touch c) `touch d`", "{k} 'x\" *", ""]
    command = Command(
        [*script(tmp_path, "json.dump(sys.argv[1:], open('argv', 'w')); print(1)"), "{text}"], here=tmp_path
    )
    result = ht.optimize(command, {"text": ht.Choice(texts)}, budget=4, out=tmp_path / "study")
    for record in result.records:
        folder = result.folder_of(record)
        assert json.loads((folder / "argv").read_text()) == [record.params["text"]]
        assert {path.name for path in folder.iterdir()} == {"argv", "params.json", "stdout.txt", "stderr.txt"}


def test_templates_keep_their_other_bytes_and_inactive_parameters_vanish(tmp_path):
    (tmp_path / "in.tpl").write_bytes(b'{"k": {k:03d}} \xb5 ${HOME} {{k}} {a: 1}\r\ndepth={depth}\r\n#{trial_number}')
    arguments = [*script(tmp_path, "print(sys.argv[1:]); print(1)"), "-v", "--depth", "{depth}", "--d={depth}", "{k}"]
    space = {"k": ht.Int(1, 2), "depth": ht.Int(7, 7, when={"k": 2})}
    command = Command(arguments, templates={"input/a.json": "in.tpl"}, here=tmp_path)
    result = ht.optimize(command, space, initial=[{"k": 1}], budget=2, out=tmp_path / "study")
    without, with_depth = map(result.folder_of, result.records)
    assert (without / "input/a.json").read_bytes() == b'{"k": 001} \xb5 ${HOME} {k} {a: 1}\r\n#0'
    assert b"\r\ndepth=7\r\n#1" in (with_depth / "input/a.json").read_bytes()
    assert lines_of(without / "stdout.txt")[0] == "['-v', '1']"
    assert lines_of(with_depth / "stdout.txt")[0] == "['-v', '--depth', '7', '--d=7', '2']"


@pytest.mark.parametrize(
    ("content", "values"),
    [
        (b"log\r\n  1.5D-03\t2 \r\n\r\n", (0.0015, 2)),
        (b'a,b\n"0.5","2",\n', (0.5, 2)),
        (b"\xef\xbb\xbf-1.0,2e3", (-1, 2000)),
        ("50%\r[1, 2]\n".encode("utf-16"), (1, 2)),
        (b'{\n "values": [1, 2],\n "constraints": {"mass": -1}, "notes": {"runs": 3}\n}', (1, 2)),
    ],
)
def test_a_result_file_gives_the_values(content, values, tmp_path):
    command = Command(
        script(tmp_path, f"open('out', 'wb').write({content!r}); print(9)"), result_file="out", here=tmp_path
    )
    record = one_trial(command, direction=["minimize", "minimize"])
    assert record.values == values
    assert (record.constraints, record.notes) == (({"mass": -1}, {"runs": 3}) if b"mass" in content else ({}, {}))


@pytest.mark.parametrize(
    ("text", "options", "named"),
    [
        ("print(1); sys.exit('no soil data')", {}, "model.py exited with status 1: no soil data"),
        ("os.kill(os.getpid(), 9)", {}, "killed by signal 9"),
        ("print('Error: 404')", {}, "not a number: 'Error: 404'"),
        ("", {}, "not a number: ''"),
        ("print('nan')", {}, "NaN"),
        ("print(1)", {"result_file": "out"}, "did not write"),
    ],
)
def test_a_failure_names_its_cause(text, options, named, tmp_path):
    assert named in one_trial(Command(script(tmp_path, text), here=tmp_path, **options)).error


def test_mistakes_are_refused_before_any_trial(tmp_path):
    for make, kind, named in (
        (lambda: Command("./model --k {k}"), InputError, "no shell"),
        (lambda: Command(["./absent"]), MissingFileError, "no program ./absent"),
        (lambda: Command(PYTHON, templates="absent.ini"), MissingFileError, "no template"),
        (lambda: Command(PYTHON, templates=["soil/in.txt", "snow/in.txt"]), InputError, "would both be in.txt"),
        (lambda: Command(PYTHON, templates=5), InputError, "must be a path"),
        (lambda: Command(PYTHON, templates={"in.txt": 5}), InputError, "must be a path"),
        (lambda: Command(PYTHON, result_file=5), InputError, "must be a path"),
        (lambda: Command(PYTHON, result_file="../shared.txt"), InputError, "within the trial's folder"),
        (lambda: one_trial(Command([*PYTHON, "{kk}"])), InputError, "placeholder 'kk'. Did you mean 'k'"),
        (lambda: ht.optimize(Command(PYTHON)), InputError, "no search space"),
    ):
        with pytest.raises(kind, match=named):
            make()
    one_trial(Command([*PYTHON, "-c", "print({k})"]), out=tmp_path)
    with pytest.raises(InputError, match=r"another objective: identity\.command"):
        one_trial(Command([*PYTHON, "-c", "print(-{k})"]), out=tmp_path)


#: It has a child, a child in a session of its own, and a grandchild whose parent has ended.
FAMILY = """
nap = [sys.executable, "-S", "-c", "import time; time.sleep(100)"]
ids = [os.getpid(), subprocess.Popen(nap).pid]
ids.append(int(subprocess.check_output(["sh", "-c", "sleep 100 > /dev/null & echo $!"])))
if sys.argv[2] != "kill":
    ids.append(subprocess.Popen(nap, start_new_session=True).pid)
open(sys.argv[1], "w").write(" ".join(map(str, ids)) + "\\n")
time.sleep(100)
"""


@pytest.mark.parametrize(
    ("ending", "options"), [("timeout", "timeout=2"), ("interrupt", ""), ("interrupt", "jobs=2"), ("kill", "")]
)
@pytest.mark.slow
def test_the_program_and_its_children_end_with_the_trial(ending, options, tmp_path):
    arguments = [*script(tmp_path, FAMILY), "{here}/ids", ending]
    call = f"ht.optimize(ht.objectives.Command({arguments!r}), [(0, 1)], algo='random', budget=1, keep_going=True, {options})"
    process = start_python("-c", f"import hydrotune as ht, time; {call}; time.sleep(100)", cwd=tmp_path)
    try:
        ids = list(map(int, wait_until(lambda: lines_of(tmp_path / "ids"))[0].split()))
        assert all(map(is_alive, ids))
        if ending != "timeout":
            process.send_signal(signal.SIGINT if ending == "interrupt" else signal.SIGKILL)
        wait_until(lambda: not any(map(is_alive, ids)), seconds=20)
    finally:
        kill_tree(process)


@pytest.mark.slow
def test_a_program_without_an_environment_ends_with_a_killed_caller_in_its_second_study_too(spawn, tmp_path):
    caller = spawn("""
import hydrotune as ht
for arguments in (["echo", "1"], ["env", "-i", "/bin/sh", "-c", "echo $$ > {here}/id; exec sleep 100"]):
    ht.optimize(ht.objectives.Command(arguments), [(0, 1)], algo="random", budget=1)
""")
    program = int(wait_until(lambda: lines_of(tmp_path / "id"))[0])
    caller.kill()
    wait_until(lambda: not is_alive(program), seconds=20)


@pytest.mark.parametrize(("argument", "devices"), [("{trial_device}", {"cuda:0"}), ("{{trial_device}}", {"cpu"})])
@pytest.mark.slow
def test_every_core_means_the_gpus_only_for_a_program_that_is_told_its_device(argument, devices, monkeypatch):
    monkeypatch.setattr("hydrotune.workers.execution.usable_gpus", lambda: ["cuda:0"])
    result = ht.optimize(Command(["sh", "-c", "echo 1", argument]), [(0, 1)], algo="random", budget=1, jobs=-1)
    assert {record.device for record in result.records} == devices


BRANCHING = {"k": (0, 1), "model": ht.Choice(["line", "tree"]), "depth": ht.Int(1, 9, when={"model": "tree"})}


@pytest.mark.parametrize(("template", "argument"), [("{model}\n{k} {depth}\n", "-v"), ("{model}", "--at={k},{depth}")])
def test_a_line_that_would_take_an_active_parameter_along_is_refused(template, argument, tmp_path):
    (tmp_path / "in.txt").write_text(template)
    command = Command([*script(tmp_path, "print(1)"), argument], templates="in.txt", here=tmp_path)
    with pytest.raises(InputError, match="left out when depth is inactive, and the program would then not get k"):
        ht.optimize(command, BRANCHING, out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def test_each_branch_may_have_a_line_of_its_own(tmp_path):
    (tmp_path / "in.txt").write_text("{model}\n{k} {depth}\n{k} {slope}\n")
    command = Command(script(tmp_path, "print(open('in.txt').read().split()[1])"), templates="in.txt", here=tmp_path)
    trials = ht.optimize(command, BRANCHING | {"slope": ht.Float(0, 1, when={"model": "line"})}, budget=6).trials
    assert list(trials["value"]) == list(trials["k"])


@pytest.mark.parametrize(
    ("line", "values"),
    [
        ("0,8", ()),
        ("-1,5e-3", ()),
        ("1,234.5", ()),
        ("1.234,5", ()),
        ("0.5,8", (0.5, 8)),
        ("0, 8", (0, 8)),
        ("[0,8]", (0, 8)),
    ],
)
def test_a_comma_that_may_lie_within_a_number_fails_the_trial(line, values, tmp_path):
    record = one_trial(Command(script(tmp_path, f"print({line!r})"), here=tmp_path), direction=["minimize"] * 2)
    assert (record.values, "ambiguous" in record.error) == (values, not values)


def test_a_trial_that_runs_again_finds_its_checkpoint_and_not_its_old_result(tmp_path):
    code = "if not os.path.exists('checkpoint'):\n    open('checkpoint', 'w'); open('out', 'w').write('1'); sys.exit(1)"
    command = Command(script(tmp_path, code), result_file="out", here=tmp_path)
    assert "did not write" in one_trial(command, retry_failed=True, out=tmp_path / "study").error
