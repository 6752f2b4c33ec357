"""hydrotune tune"""

from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from hydrotune._text import assignments
from hydrotune.cli.options import Data, Json, Reading, Workers, parse_assignments
from hydrotune.cli.output import print_forecast, print_json, print_table, stdout_kept_clean


def tune(
    data: Data,
    /,
    *,
    out: Path,
    recipe: str | None = None,
    algo: str | None = None,
    budget: int | None = None,
    pruner: str | None = None,
    seed: int | None = None,
    lead: int | None = None,
    test: str = "0.2",
    set_: Annotated[list[str] | None, Parameter(name="--set")] = None,
    from_: Annotated[str | None, Parameter(name="--from")] = None,
    no_refit: bool = False,
    overwrite: bool = False,
    json: Json = False,
    reading: Reading | None = None,
    workers: Workers | None = None,
) -> None:
    """Tune a river forecaster, score it beside simple baselines, and save it.

    Args:
        out: The folder for the model, scores and report. Repeating the command resumes it.
        recipe: A recipe's name (see hydrotune list) or TOML file.
        algo: The optimizer for every stage.
        budget: Evaluations for each stage.
        pruner: median or halving, to end hopeless trials early.
        seed: Makes the run repeatable. Default: drawn and recorded.
        lead: Forecast 1 to this many steps ahead.
        test: The test period, as a share or a first date. Default: 0.2.
        set_: KEY=VALUE fixes a setting, such as modes=6. May be repeated.
        from_: A study or model whose tuned parameters are fixed.
        no_refit: Save the model that was scored, not one retrained on the whole record.
        overwrite: Replace the run that --out holds.
    """
    from hydrotune.api import tuning

    settings = parse_assignments("--set", set_)
    record = (reading or Reading()).read(data)
    with stdout_kept_clean(json):
        run = tuning.tune(
            record,
            recipe=recipe,
            out=out,
            params=settings,
            params_from=from_,
            algo=algo,
            budget=budget,
            pruner=pruner,
            seed=seed,
            lead=lead,
            test=test,
            refit=not no_refit,
            overwrite=overwrite,
            **(workers or Workers()).arguments(),
        )
    if json:
        print_json(run.summary)
    else:
        print(record.announcement())
        _print_summary(run.summary, out)


def _print_summary(summary: dict[str, Any], out: Path) -> None:
    data = summary["data"]
    print(f"\nBest parameters ({summary['recipe']}, seed {summary['seed']})\n  {assignments(summary['params'])}")
    for stage in summary["stages"]:
        if (share := stage["best_notes"].get("residual_share")) is not None:
            print(f"  The decomposition leaves {share:.1%} of the variance in its residual.")
    print(f"\nScores on the test period, {data['test_start']} to {data['end']}")
    headings = {"nse": "NSE", "kge": "KGE", "rmse": "RMSE", "mae": "MAE", "mape": "MAPE %", "picp": "in 90% band"}
    print_table(summary["scores"], {"forecaster": "forecaster", "lead": "lead", **headings})
    print(f"{summary['verdict']}\n\nNext forecast")
    print_forecast(summary["forecast"])
    print(f"\nFiles in {out}: report.html, summary.json, predictions.csv, model/, studies/")
    print(f"Forecast again with: hydrotune forecast {out / 'model'}")
