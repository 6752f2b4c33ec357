"""hydrotune evaluate"""

from pathlib import Path

from hydrotune._support.time_text import ahead
from hydrotune.cli.flags import Data, Json, Reading, Tuning, Workers, options_by_algo
from hydrotune.cli.output import in_unit, note, print_json, print_report_hint, print_table, stdout_kept_clean


def evaluate(
    data: Data,
    /,
    *,
    recipes: str | None = None,
    predictions: str | None = None,
    ablations: bool = False,
    algos: str | None = None,
    option: list[str] | None = None,
    repeats: int = 1,
    protocol: str = "causal",
    out: Path | None = None,
    json: Json = False,
    tuning: Tuning | None = None,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> None:
    """Score several recipes and the baselines on one split, and say which differences are significant.

    Args:
        recipes: Names or TOML files, with commas between them. Default: auto.
        predictions: Your own forecasts: a file with the columns date and forecast, and lead if there are several.
        ablations: Also run the variants that each recipe names, and compare the interval methods.
        algos: Tune each recipe with each of these optimizers, such as iao,woa, on the same budget.
        option: ALGO.KEY=VALUE sets an option of one of them. May be repeated.
        repeats: Runs of each recipe, with different seeds.
        protocol: causal, or whole-series to reproduce a paper. That one sees the future.
        out: A folder for the runs, tables and report. Repeating the command resumes it.
    """
    from hydrotune.forecasting.protocols import WHOLE_SERIES
    from hydrotune.reports.columns import EVALUATION_COLUMNS, INTERVAL_COLUMNS, SEARCH_COLUMNS, filled_columns
    from hydrotune.workflows.evaluate import evaluating

    record, tuning = (reading or Reading()).read(data), tuning or Tuning()
    with stdout_kept_clean(json):
        summary = evaluating.evaluate(
            record,
            recipes=recipes,
            predictions=predictions,
            ablations=ablations,
            algos=algos,
            options=options_by_algo(option),
            repeats=repeats,
            protocol=protocol,
            out=out,
            announce=note,
            **tuning.arguments(),
            **(workers or Workers()).arguments(),
        ).summary()
    if json:
        return print_json({"protocol": protocol, "quick": tuning.quick, "data": record.summary(), **summary})
    title = "Test scores of quick runs" if tuning.quick else "Test scores"
    print(f"{title}{in_unit(record.unit, 'errors')}. {summary['warning']}".rstrip())
    print_table(summary["scores"], filled_columns(EVALUATION_COLUMNS, summary["scores"]))
    leak = summary["warning"] if protocol == WHOLE_SERIES else ""  # only that is repeated over every table
    if summary["searches"]:
        print(f"\nThe optimizers, and the skill {ahead(record.step)}. {leak}".rstrip())
        print_table(summary["searches"], filled_columns(SEARCH_COLUMNS, summary["searches"]))
    if summary["intervals"]:
        unit = in_unit(record.unit, "the Winkler score")
        print(f"\nInterval methods, {ahead(record.step)}{unit}. {leak}".rstrip())
        print_table(summary["intervals"], INTERVAL_COLUMNS)
    print(f"\n{summary['verdict']}")
    return print_report_hint(out)


def audit(
    data: Data,
    /,
    *,
    recipe: str = "vmd-lstm",
    out: Path | None = None,
    json: Json = False,
    tuning: Tuning | None = None,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> None:
    """Measure how much of a recipe's score comes from leaking the future.

    Args:
        recipe: A recipe's name or TOML file. Default: vmd-lstm.
        out: A folder for the three runs and the report. Repeating the command resumes it.
    """
    from hydrotune.reports.columns import AUDIT_COLUMNS
    from hydrotune.workflows.evaluate.audit import audit as run_audit

    record, tuning = (reading or Reading()).read(data), tuning or Tuning()
    with stdout_kept_clean(json):
        found = run_audit(
            record, recipe=recipe, out=out, announce=note, **tuning.arguments(), **(workers or Workers()).arguments()
        )
    if json:
        return print_json({"recipe": recipe, "quick": tuning.quick, "data": record.summary(), **found.summary()})
    title = f"Test scores of {recipe}, quick" if tuning.quick else f"Test scores of {recipe}"
    print(f"{title}{in_unit(record.unit, 'errors')}")
    print_table(found.summary()["scores"], AUDIT_COLUMNS)
    print(f"\n{found!r}")
    return print_report_hint(out)
