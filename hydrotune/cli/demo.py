"""hydrotune demo"""

import io
import shlex
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from pathlib import Path

from hydrotune.cli.output import DONE
from hydrotune.runs.names import DEMO_STEPS, FORMAT, SUMMARY

#: Runs a command, given its arguments, and returns its exit status.
RunCommand = Callable[[Sequence[str]], int]

#: By command: what it shows, and its arguments.
_STEPS = {
    "compare": (
        "IAO, WOA, sparrow search and TPE each tune VMD on the example river.",
        "vmd-entropy --data example --algos iao,woa,sparrow,tpe --budget 60 --repeats 7",
    ),
    "tune": ("A study tunes a VMD and LSTM forecaster, and saves the model.", "example --recipe vmd-lstm --quick"),
    "evaluate": ("That forecaster is scored beside auto and the baselines.", "example --recipes vmd-lstm,auto --quick"),
}


def demo_command(run_command: RunCommand) -> Callable[..., int]:
    """The demo runs the other commands as a user would type them."""

    def demo(*, out: Path = Path("runs/demo"), seed: int = 0, overwrite: bool = False) -> int:
        """Compare optimizers, tune a forecaster and score it, all on the example river. It takes a minute or two.

        Args:
            out: The folder for the three runs and their page. Repeating the command resumes it. Default: runs/demo.
            seed: Of every step. Default: 0.
            overwrite: Replace the demo that --out holds.
        """
        from hydrotune._support.files import read_versioned_json
        from hydrotune.reports.pages.demo import write_demo_report
        from hydrotune.runs.opening import open_run

        with open_run(out, {"command": "demo"}, seed, overwrite=overwrite) as run:
            assert run.folder is not None
            for number, step in enumerate(DEMO_STEPS, start=1):
                purpose, own = _STEPS[step]
                folder = run.folder.inner_folder(step)
                arguments = [step, *own.split(), "--seed", str(seed), "--out", str(folder)]
                print(f"{number}. {purpose}\n   $ hydrotune {shlex.join(arguments)}", flush=True)
                with redirect_stdout(io.StringIO()):  # its tables are on its page
                    status = run_command(arguments)
                if status != DONE:
                    return status
                print(f"   {read_versioned_json(folder / SUMMARY, FORMAT)['verdict']}\n", flush=True)
            page = write_demo_report(run.folder)
        print(f"Open {page}")
        return DONE

    return demo
