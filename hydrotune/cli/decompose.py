"""hydrotune decompose"""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from hydrotune._support.checks import warn_ignored
from hydrotune._support.text import assignments
from hydrotune.cli.flags import Data, Json, Reading, parse_assignments
from hydrotune.cli.output import print_json, print_table


def decompose(
    data: Data,
    /,
    *,
    method: str = "vmd",
    set_: Annotated[list[str] | None, Parameter(name="--set")] = None,
    tune: bool = False,
    algo: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    out: Path | None = None,
    json: Json = False,
    reading: Reading | None = None,
) -> None:
    """Split a whole record into components, and describe them.

    Args:
        method: A decomposition (see hydrotune list). Default: vmd.
        set_: KEY=VALUE sets one of its parameters, such as modes=6. May be repeated.
        tune: Choose the other parameters by the components' entropy.
        algo: The optimizer for --tune.
        budget: Evaluations for --tune. Default: 100.
        seed: Makes --tune repeatable.
        out: A folder for components.csv, a table and a figure; or the CSV file's name.
    """
    from hydrotune.reports.columns import COMPONENT_COLUMNS, with_unit
    from hydrotune.studies.request import StudyRequest
    from hydrotune.workflows.decompose import NOT_CAUSAL, components_file, decompose_record, write_components

    if not tune:
        warn_ignored({"--algo": algo, "--budget": budget, "--seed": seed}, "without --tune")
    main = None if out is None else components_file(out)
    record = (reading or Reading()).read(data)
    search = StudyRequest.of(algo=algo, budget=budget, seed=seed) if tune else None
    decomposed = decompose_record(record, method, parse_assignments("--set", set_), search)
    files = [] if main is None else write_components(decomposed, main)
    if json:
        print_json(decomposed.summary() | {"files": files})
        return
    title = f"{decomposed.decomposer.name}, tuned" if tune else decomposed.decomposer.name
    print(f"{record.announcement()}\n\n{title}: {assignments(decomposed.params)}")
    print_table(decomposed.rows, with_unit(COMPONENT_COLUMNS, "", record.step))
    print(f"\n{NOT_CAUSAL}")
    print(f"Files: {', '.join(map(str, files))}" if files else "Add --out DIR for the components as CSV, and a figure.")
