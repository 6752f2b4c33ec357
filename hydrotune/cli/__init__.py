"""The command line: parsing and printing only. Related commands share a file.

They load the library only when they run, so that `--help` stays quick.
"""

import io
import re
import shlex
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Literal

from cyclopts import App, CycloptsError, Parameter

from hydrotune._support.checks import OUR_NAMES
from hydrotune._version import __version__
from hydrotune.cli import evaluate, forecast, inspect_, list_, optimize, tune
from hydrotune.cli.flags import Json
from hydrotune.cli.output import DONE, INTERRUPTED, REFUSED, note, print_json, warnings_as_notes
from hydrotune.errors import HydrotuneError
from hydrotune.runs.names import DEMO_STEPS, FORMAT, SUMMARY
from hydrotune.runs.provenance import COMMAND_LINE

#: The demo's commands: what it shows, and its arguments.
_DEMO = {
    "compare": (
        "IAO, WOA, sparrow search and TPE each tune VMD on the example river.",
        "vmd-entropy --data example --algos iao,woa,sparrow,tpe --budget 60 --repeats 7",
    ),
    "tune": ("A study tunes a VMD and LSTM forecaster, and saves the model.", "example --recipe vmd-lstm --quick"),
    "evaluate": ("That forecaster is scored beside auto and the baselines.", "example --recipes vmd-lstm,auto --quick"),
}

app = App(
    name="hydrotune",
    help="Tune hyperparameters with metaheuristics, and forecast river flow without seeing the future.",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=False),
    suppress_keyboard_interrupt=False,
    result_action="return_value",
)


def report(folder: Path, /, *, json: Json = False) -> None:
    """Draw a run's report and figures again, even if the run has not finished. After update, it shows the new forecast.

    Args:
        folder: The --out of tune, optimize, compare, evaluate or audit; or a model's folder.
    """
    from hydrotune.reports import redraw

    pages = redraw(folder)
    if json:
        return print_json({"reports": pages})
    return print(*pages, sep="\n")


def demo(*, out: Path = Path("runs/demo"), seed: int = 0, overwrite: bool = False) -> int:
    """Compare optimizers, tune a forecaster and score it, all on the example river. It takes a minute or two.

    Args:
        out: The folder for the three runs and their page. Repeating the command resumes it. Default: runs/demo.
        seed: Of every step. Default: 0.
        overwrite: Replace the demo that --out holds.
    """
    from hydrotune._support.files import read_versioned_json
    from hydrotune.reports.pages.demo import write_demo_report
    from hydrotune.reports.tune_inputs import record_of_run
    from hydrotune.runs.opening import open_run

    with open_run(out, {"command": "demo"}, seed, overwrite=overwrite) as run:
        assert run.folder is not None
        for number, step in enumerate(DEMO_STEPS, start=1):
            purpose, own = _DEMO[step]
            folder = run.folder.inner_folder(step)
            arguments = [step, *own.split(), "--seed", str(seed), "--out", str(folder)]
            print(f"{number}. {purpose}\n   $ hydrotune {shlex.join(arguments)}", flush=True)
            with redirect_stdout(io.StringIO()):  # its tables are on its page
                status = main(arguments)
            if status != DONE:
                return status
            print(f"   {read_versioned_json(folder / SUMMARY, FORMAT)['verdict']}\n", flush=True)
        page = write_demo_report(run.folder, record_of_run(out / "tune"))
    print(f"Open {page}")
    return DONE


def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a shell's completion script. For bash: source <(hydrotune completion bash)

    Args:
        shell: Your shell.
    """
    print(app.generate_completion(prog_name="hydrotune", shell=shell))


_COMMANDS: list[Callable[..., object]] = [
    tune.tune,
    forecast.forecast,
    forecast.update,
    inspect_.inspect,
    inspect_.decompose,
    evaluate.evaluate,
    evaluate.audit,
    optimize.optimize,
    optimize.compare,
    report,
    list_.list_,
    demo,
    completion,
]
for position, command in enumerate(_COMMANDS):
    app.command(command, sort_key=position)


def _our_flag(message: str) -> str:
    """For a flag that is named as another library would name it."""
    unknown = re.search(r"Unknown option\W+?--([\w-]+)", message)
    ours = unknown and OUR_NAMES.get(unknown[1].replace("-", "_"))
    return f" Here that is --{ours}." if ours in ("budget", "jobs", "algo", "seed") else ""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 2 for a mistake that the user can put right."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")  # a legacy console may lack a column name's letters
    with warnings_as_notes():
        COMMAND_LINE.set(tuple(sys.argv[1:] if arguments is None else arguments))
        try:
            return app(arguments, exit_on_error=False, print_error=False) or DONE
        except CycloptsError as error:
            from hydrotune._support.text import without_password

            note(f"error: {' '.join(map(without_password, str(error).split()))}{_our_flag(str(error))} See --help.")
        except HydrotuneError as error:
            note(f"error: {error}")
        except BrokenPipeError:
            return 1
        except OSError as error:
            where = f": {error.filename}" if error.filename else ""
            note(f"error: {error.strerror or error}{where}.")
        except KeyboardInterrupt:
            return INTERRUPTED
        finally:
            COMMAND_LINE.set(None)
    return REFUSED
