"""hydrotune audit"""

from pathlib import Path

from hydrotune.cli.flags import Data, Json, Reading, Tuning, Workers
from hydrotune.cli.output import in_unit, note, print_json, print_report_hint, print_table, stdout_kept_clean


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
