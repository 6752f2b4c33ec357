"""A study, as a report of its own or as a section of another."""

import itertools
import math
from functools import partial
from pathlib import Path

import pandas as pd

from hydrotune._support.files import json_text
from hydrotune._support.tables import csv_text
from hydrotune._support.text import assignments, counted, number
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.front import plot_front
from hydrotune.reports.figures.search import plot_convergence, plot_importance, plot_landscape, plot_parameter_path
from hydrotune.reports.figures.style import GRID, new_figure, styled
from hydrotune.reports.front_table import front_table, measures_of
from hydrotune.reports.pages.page import Page
from hydrotune.reports.pages.provenance import add_provenance
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies import Result
from hydrotune.studies.remarks import about_origins, uncertainty

_MOST_PATHS = 9
_MOST_PAIRS = 3
_FEWEST_FOR_PATHS = 8
_FEWEST_FOR_IMPORTANCE = 10


def write_study_report(result: Result, folder: OutputFolder, provenance: Provenance) -> Path:
    summary = {"format": names.FORMAT, "kind": "optimize", **result.summary(), **provenance.to_json()}
    folder.write(names.SUMMARY, json_text(summary))
    folder.write(names.TRIALS, csv_text(result.trials.drop(columns="trial_traceback")))
    page = Page(f"{result.settings.objective}, tuned by {result.algo}", in_words(result))
    page.heading("The search")
    with styled():
        add_study(page, result, "", "value")
    add_provenance(page, provenance, seed=result.seed, checksum=data_checksum(result))
    return page.write(folder)


def data_checksum(result: Result) -> str | None:
    """Of the record that a built-in objective was given."""
    data = result.settings.identity.get("data")
    return data.get("checksum") if isinstance(data, dict) else None


def in_words(result: Result) -> list[str]:
    origins = " ".join(about_origins(result))
    return [*_findings_in_words(result), origins] if origins else _findings_in_words(result)


def _findings_in_words(result: Result) -> list[str]:
    done = _trials_in_words(result)
    if result.infeasibility:
        return [result.message, f"{done}."]
    if not result.pareto_trials:
        return [f"No trial has completed yet: {done}."]
    if result.has_several_objectives:
        return [_front_in_words(result), f"{done}. {result.message}"]
    extreme = "lowest" if result.direction == "minimize" else "highest"
    kind = "feasible value" if "infeasible" in result.summary() else "value"
    bounds = ""
    if result.on_bounds:
        bounds = f" The best {' and '.join(result.on_bounds)} is at an end of its range, so a wider one may do better."
    when = f"came at evaluation {result.best_trial.number + 1 - result.settings.inherited}"
    if result.best_trial.inherited:
        when = "is an inherited one"
    if result.best_repeats > 1:
        when = "is named by the mean of its repeats, so a single trial may look better by luck"
    value = number(result.best_value) + uncertainty(result)
    return [
        f"The {extreme} {kind} found is {value}, at {assignments(result.best_config)}.",
        f"{done}, and the best {when}. {result.message}{bounds}",
    ]


def _trials_in_words(result: Result) -> str:
    found = result.summary()
    planned = "" if found["budget"] is None else f" of {found['budget']}"
    done = f"{found['evaluations']}{planned} trials ran"
    if "inherited" in found:
        done += f", after {found['inherited']} inherited from an earlier study"
    for kind, words in (("failed", "failed"), ("pruned", "ended early"), ("infeasible", "broke a constraint")):
        if found.get(kind):
            done += f"; {found[kind]} {words}"
    return done


def _front_in_words(result: Result) -> str:
    by_objective = zip(*(record.values for record in result.pareto_trials), strict=True)
    spans = [
        f"{measure} from {number(min(values))} to {number(max(values))}"
        for measure, values in zip(measures_of(result), by_objective, strict=True)
    ]
    count = counted(len(result.pareto_trials), "trial")
    return f"The Pareto front has {count}, which no other beats on every objective. It spans {', and '.join(spans)}."


def add_study(page: Page, result: Result, prefix: str, measure: str) -> None:
    """`prefix` leads the names of its figures' files."""
    trials = numbers.visited(result)
    if result.has_several_objectives and result.pareto_trials:
        add_fronts(page, result, f"{prefix}front", "The Pareto front. Trials far behind it may be out of view.")
        page.table(*front_table(result))
    if trials["trial_feasible"].any():
        with page.drawing(f"{prefix}convergence"):
            _add_convergence(page, result, trials, f"{prefix}convergence", measure)
    if len(trials) >= _FEWEST_FOR_PATHS:
        with page.drawing(f"{prefix}paths"):
            _add_paths(page, result, trials, f"{prefix}paths")
    if len(trials) >= _FEWEST_FOR_PATHS and numbers.has_landscape(result):
        crosses = "" if trials["trial_feasible"].all() else " Crosses are infeasible."
        star = f" The star is the best{' single trial' if result.settings.noisy else ''}." if result.has_best else ""
        caption = f"The {measure}, interpolated between the trials.{star}{crosses}"
        page.plots(f"{prefix}landscape", caption, partial(plot_landscape, result), size=(6.5, 4.2))
    if undrawn := sum(record.state == "complete" for record in result.records) - len(trials):
        page.text(f"The figures leave out {counted(undrawn, 'trial')} with a value beyond ±{numbers.LARGEST_DRAWN:g}.")
    _add_constraints(page, result)
    if failures := result.failures:
        shown = [
            {"number": r.number, "at": assignments(result.space.config(r.key))[:80], "error": r.error[:160]}
            for r in failures[:10]
        ]
        columns = {"number": "trial", "at": "parameters", "error": "reason"}
        page.table(shown, columns, f"Failed trials: {len(failures)} in all.")


def add_fronts(page: Page, studies: numbers.Studies, name: str, caption: str) -> None:
    pairs = list(itertools.combinations(range(len(numbers.any_of(studies).settings.signs)), 2))
    for pair in pairs[:_MOST_PAIRS]:
        own_name = name if len(pairs) == 1 else f"{name}-{pair[0]}-{pair[1]}"
        plot = partial(plot_front, studies, objectives=pair)
        page.plots(own_name, caption, plot, size=(7.5, 4.4), numbers=partial(numbers.fronts, studies))


def _add_constraints(page: Page, result: Result) -> None:
    names = sorted({name for record in result.records for name in record.constraints})
    rows = [
        {
            "name": name,
            "broken": sum(record.constraints.get(name, 0) > 0 for record in result.records),
            "best": result.best_trial.constraints.get(name) if result.has_best else None,
        }
        for name in names
    ]
    columns = {"name": "constraint", "broken": "trials that broke it"}
    if result.has_best:
        columns["best"] = "at the best trial"
    if rows:
        page.table(rows, columns, "A constraint is met at or below 0.")


def _add_convergence(page: Page, result: Result, trials: pd.DataFrame, name: str, measure: str) -> None:
    caption = "The best single value so far" if result.settings.noisy else "The best value so far"
    if result.has_several_objectives:
        caption = (
            f"The hypervolume of the front so far, up to ({', '.join(map(number, result.reference_point.tolist()))})"
        )
    has_ranks = result.has_best and trials["value"].nunique() > 1
    if has_ranks and len(trials) >= _FEWEST_FOR_IMPORTANCE and len(result.space) > 1:
        figure = new_figure(9, 2.8)
        ax, beside = figure.subplots(1, 2)
        plot_importance(result, beside)
        caption += ", and each parameter's share in explaining the ranks of the trials"
    else:
        figure = new_figure(6.5, 2.2)
        ax = figure.subplots()
    plot_convergence(result, ax)
    if result.has_best:
        ax.set_ylabel(f"best {measure}")
    if result.settings.inherited:
        ax.axvspan(0.5, result.settings.inherited + 0.5, color=GRID, alpha=0.6, zorder=0)
        caption += ". The shaded trials are inherited"
    page.figure(name, figure, f"{caption}.", numbers.convergence(result))


def _add_paths(page: Page, result: Result, trials: pd.DataFrame, name: str) -> None:
    parameters = list(result.space.parameters)[:_MOST_PATHS]
    columns = 2 if len(parameters) == 4 else min(len(parameters), 3)
    rows = math.ceil(len(parameters) / columns)
    figure = new_figure(9, 2.2 * rows)
    for position, parameter in enumerate(parameters, start=1):
        plot_parameter_path(result, parameter, figure.add_subplot(rows, columns, position))
    caption = "Each trial's parameters."
    if result.has_best:
        caption += " The line follows the best trial so far."
    elif result.pareto_trials:
        caption += " Those on the front are blue."
    if any(None in record.key for record in result.records):
        caption += " An inactive one is not drawn."
    page.figure(name, figure, caption, trials)
