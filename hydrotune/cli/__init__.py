"""The command line: one file for each command, parsing and printing only.

Commands import the library inside their functions, so that `--help` stays quick.
"""

import re
import sys
from collections.abc import Callable, Sequence
from typing import Literal

from cyclopts import App, CycloptsError, Parameter

from hydrotune._support.checks import OUR_NAMES
from hydrotune._version import __version__
from hydrotune.cli import demo, evaluate, forecast, inspect_, list_, optimize, report, tune
from hydrotune.cli import evaluate as audit
from hydrotune.cli import forecast as update
from hydrotune.cli import inspect_ as decompose
from hydrotune.cli import optimize as compare
from hydrotune.cli.output import DONE, INTERRUPTED, REFUSED, note, warnings_as_notes
from hydrotune.errors import HydrotuneError
from hydrotune.runs.provenance import COMMAND_LINE

__all__ = ["main"]

app = App(
    name="hydrotune",
    help="Tune hyperparameters with metaheuristics, and forecast river flow without seeing the future.",
    help_format="plaintext",
    version=__version__,
    default_parameter=Parameter(negative=(), show_default=False),
    suppress_keyboard_interrupt=False,
    result_action="return_value",
)


def completion(shell: Literal["bash", "zsh", "fish"], /) -> None:
    """Print a shell's completion script. For bash: source <(hydrotune completion bash)

    Args:
        shell: Your shell.
    """
    print(app.generate_completion(prog_name="hydrotune", shell=shell))


_COMMANDS: list[Callable[..., object]] = [
    tune.tune,
    forecast.forecast,
    update.update,
    inspect_.inspect,
    decompose.decompose,
    evaluate.evaluate,
    audit.audit,
    optimize.optimize,
    compare.compare,
    report.report,
    list_.list_,
    demo.demo_command(lambda arguments: main(arguments)),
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
            from hydrotune._support.urls import without_password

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
