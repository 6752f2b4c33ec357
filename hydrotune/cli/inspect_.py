"""hydrotune inspect and hydrotune decompose: looking at a record."""

import calendar
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import hydrotune as ht
from hydrotune._support.checks import warn_ignored
from hydrotune._support.text import assignments, number, quantity
from hydrotune.cli.flags import Data, Json, Set, parse_assignments, with_flags
from hydrotune.cli.output import in_unit, print_json, print_table
from hydrotune.options import ReadKeywords

if TYPE_CHECKING:
    from hydrotune.series.diagnostics import Diagnosis


_MOST_SUSPECTS = 10


@with_flags()
def inspect(data: Data, /, *, out: Path | None = None, json: Json = False, reading: ReadKeywords) -> None:
    """Show how a file is read, and what its series is like.

    Args:
        out: A figure to write: a .png, .svg or .pdf file, or a folder.
    """
    from hydrotune.series.diagnostics import diagnose

    record = ht.read_series(data, **reading)
    diagnosis = diagnose(record)
    if out is not None:
        from hydrotune.reports.figures.rendering import figure_file
        from hydrotune.reports.figures.series import inspection_figure
        from hydrotune.reports.figures.style import styled
        from hydrotune.runs.single_files import write_single_files

        path = out / "inspect.png" if out.is_dir() or not out.suffix else out
        with styled():
            write_single_files([figure_file(inspection_figure(record, diagnosis), path)], record.paths)
        diagnosis["figure"] = path
    if json:
        return print_json(diagnosis)
    print(f"{record.announcement()}\n")
    for label, text in _findings(diagnosis):
        print(f"{label:12} {text}")
    return None


def _findings(found: "Diagnosis") -> Iterator[tuple[str, str]]:
    from hydrotune.series.breaks import Break
    from hydrotune.series.suspects import Suspect

    statistics = ("mean", "std", "min", "median", "max", "skewness", "zeros")
    yield "Values", assignments({name: found.get(name) for name in statistics}) + in_unit(found["unit"], "flows")

    if longest := ", ".join(f"{gap['steps']} from {gap['start']}" for gap in found["longest_gaps"][:3]):
        yield "Gaps", f"{found['gaps']}, with {found['missing']} steps missing; the longest: {longest}"
    else:
        yield "Gaps", "none"

    for suspect in (Suspect(**fields) for fields in found["suspects"][:_MOST_SUSPECTS]):
        judgement = "likely an error, and left out of the rows below" if suspect.is_likely_wrong else "it may be real"
        yield "Suspicious", f"{suspect}: {judgement}"
    if len(found["suspects"]) > _MOST_SUSPECTS:
        yield "Suspicious", f"{len(found['suspects']) - _MOST_SUSPECTS} more, which --json lists"
    if found["regime_break"]:
        yield "Break", f"the regime changes at {Break(**found['regime_break'])}"

    too_little = "the record is too short or too plain to tell"
    if season := found["seasonality"]:
        share = season["variance_share"]
        wet = calendar.month_name[season["wettest_month"]]
        dry = calendar.month_name[season["driest_month"]]
        yield "Seasonality", f"the month explains {share:.0%} of the variance; wettest {wet}, driest {dry}"
    else:
        yield "Seasonality", too_little

    if trend := found["trend"]:
        verdict = "significant" if trend["significant"] else "not significant"
        evidence = f"Mann-Kendall p = {trend['p']:.2g}, {trend['years']} years"
        yield "Trend", f"{quantity(10 * trend['slope_per_year'], found['unit'])} a decade, {verdict} ({evidence})"
    else:
        yield "Trend", too_little

    if memory := found["autocorrelation"]:
        for name, shown in (("ACF", memory["acf"][1:13]), ("PACF", memory["pacf"][1:13])):
            yield name, f"lags 1 to {len(shown)}: " + " ".join(f"{value:5.2f}" for value in shown)
        strongest = ", ".join(map(str, memory["strongest_lags"]))
        yield "Lags", f"suggested: 1 to {memory['suggested_lags']}; the strongest by PACF: {strongest}"

    unit_root = found["unit_root"]
    if "skipped" in unit_root:
        yield "ERS test", unit_root["skipped"]
    else:
        for test in (unit_root["constant"], unit_root["trend"]):
            verdict = "stationary" if test["stationary"] else "a unit root is not rejected"
            against = f"{number(test['statistic'])} against {test['critical_values']['5%']:.2f} at 5%"
            yield "ERS test", f"with a {test['model']}: {verdict} ({against}, {test['lags']} lags)"

    if "figure" in found:
        yield "Figure", str(found["figure"])


@with_flags()
def decompose(
    data: Data,
    /,
    *,
    method: str = "vmd",
    set_: Set = None,
    tune: bool = False,
    algo: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    out: Path | None = None,
    json: Json = False,
    reading: ReadKeywords,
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
    from hydrotune.reports.tables import COMPONENT_COLUMNS, with_unit
    from hydrotune.studies.request import StudyRequest
    from hydrotune.workflows.decompose import NOT_CAUSAL, components_file, decompose_record, write_components

    if not tune:
        warn_ignored({"--algo": algo, "--budget": budget, "--seed": seed}, "without --tune")
    main = None if out is None else components_file(out)
    record = ht.read_series(data, **reading)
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
