"""A study, as a report of its own or as a section of another, and the figures that comparisons share with it."""

import itertools
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from hydrotune._support.files import json_text
from hydrotune._support.tables import csv_text
from hydrotune._support.text import assignments, counted, number
from hydrotune.reports import study_text as words
from hydrotune.reports.figures import search_numbers as numbers
from hydrotune.reports.figures.rendering import Grid, Row
from hydrotune.reports.figures.search import plot_convergence, plot_parameter_path
from hydrotune.reports.figures.search_numbers import Studies
from hydrotune.reports.figures.style import GRID, drawable
from hydrotune.reports.figures.trials import draw_parameter_values, plot_front, plot_landscape
from hydrotune.reports.pages.page import Page, add_files, add_provenance
from hydrotune.reports.study_tables import front_table, parameter_table
from hydrotune.reports.tables import filled_columns
from hydrotune.runs import names
from hydrotune.runs.folder import OutputFolder
from hydrotune.runs.provenance import Provenance
from hydrotune.studies.results.remarks import about_origins
from hydrotune.studies.results.result import Result

_MOST_PATHS = 9
_MOST_PAIRS = 3
_FEWEST_FOR_PATHS = 8
_MOST_PARAMETERS = 12
_MOST_OBJECTIVES = 3


def write_study_report(result: Result, folder: OutputFolder, provenance: Provenance) -> Path:
    summary = {"format": names.FORMAT, "kind": "optimize", **result.summary(), **provenance.to_json()}
    folder.write(names.SUMMARY, json_text(summary))
    folder.write(names.TRIALS, csv_text(result.trials.drop(columns="trial_traceback")))
    importance, measure = words.importance_of(result), words.measure_of(result.settings)
    answer = [
        words.about_best(result),
        words.about_value(result),
        f"{words.about_trials(result)} {words.about_convergence(result)}".strip(),
        f"{words.about_importance(importance)} {words.about_bounds(result)}".strip(),
        " ".join(about_origins(result)),
    ]
    page = Page(f"{result.settings.objective}, tuned by {result.algo}", answer)
    trials = numbers.visited(result)
    page.heading("The search")
    _add_progress(page, result, trials, "", measure)
    page.heading("The parameters")
    _add_parameters(page, result, importance)
    _add_landscape(page, result, trials, "", measure)
    with page.folded("Each parameter against the value"):
        add_parameter_values(page, result, "parameters")
    with page.folded("Each parameter over the course of the search"):
        _add_paths(page, result, trials, "")
    if result.failures or any(trial.constraints for trial in result.records):
        page.heading("Constraints and failures")
        _add_setbacks(page, result)
    checksum, caveat = data_checksum(result), words.why_a_repeat_may_differ([result])
    add_provenance(page, _as_stored(provenance, result), seed=result.seed, checksum=checksum, caveat=caveat)
    add_files(page, folder.path, "optimize")
    return page.write(folder)


def add_stage(page: Page, result: Result, stage: str, measure: str) -> None:
    """The study of a recipe's stage, folded. Its name leads those of its figures' files."""
    with page.folded(f"The search “{stage}”, by {result.algo} on {measure}"):
        importance = words.importance_of(result)
        sentences = [words.about_best(result, measure), words.about_value(result), words.about_trials(result)]
        sentences += [words.about_convergence(result), *about_origins(result)]
        page.text(" ".join(filter(None, sentences)))
        _add_parameters(page, result, importance)
        trials = numbers.visited(result)
        _add_progress(page, result, trials, f"{stage}-", measure)
        _add_landscape(page, result, trials, f"{stage}-", measure)
        _add_paths(page, result, trials, f"{stage}-")
        _add_setbacks(page, result)


def add_fronts(page: Page, studies: Studies, name: str, caption: str, title: str = "") -> None:
    pairs = list(itertools.combinations(range(len(numbers.any_of(studies).settings.signs)), 2))
    for pair in pairs[:_MOST_PAIRS]:
        layout = Row(partial(plot_front, studies, objectives=pair), width=7.5, height=4)
        own_name = name if len(pairs) == 1 else f"{name}-{pair[0]}-{pair[1]}"
        page.figure(own_name, layout, caption, partial(numbers.fronts, studies), title)


def data_checksum(result: Result) -> str | None:
    """Of the record that a built-in objective was given."""
    data = result.settings.identity.get("data")
    return data.get("checksum") if isinstance(data, dict) else None


def _as_stored(provenance: Provenance, result: Result) -> Provenance:
    """A command that resumed the study may have left out what the study had stored."""
    settings = result.settings
    if not settings.open_ended:
        provenance = provenance.with_flag("--budget", settings.budgets[-1])
    return provenance if settings.sampler else provenance.with_flag("--algo", result.algo)


def _add_progress(page: Page, result: Result, trials: pd.DataFrame, prefix: str, measure: str) -> None:
    if result.has_several_objectives and result.pareto_trials:
        add_fronts(page, result, f"{prefix}front", "The Pareto front. Trials far behind it may be out of view.")
        with page.folded("The trials on the front"):
            page.table(*front_table(result))
    if trials["trial_feasible"].any():
        _add_convergence(page, result, f"{prefix}convergence", measure)
    if undrawn := sum(trial.state == "complete" for trial in result.records) - len(trials):
        page.text(f"The figures leave out {counted(undrawn, 'trial')} with a value beyond ±{numbers.LARGEST_DRAWN:g}.")


def _add_convergence(page: Page, result: Result, name: str, measure: str) -> None:
    inherited = result.settings.inherited

    def plot(ax: Axes) -> None:
        plot_convergence(result, ax)
        if result.has_best:
            ax.set_ylabel(f"best {drawable(measure)}")
        if inherited:
            ax.axvspan(0.5, inherited + 0.5, color=GRID, alpha=0.6, zorder=0)

    caption = "The best single value so far." if result.settings.noisy else "The best value so far."
    if result.has_several_objectives:
        reference = ", ".join(map(number, result.reference_point.tolist()))
        caption = f"The hypervolume of the front so far, up to ({reference})."
    if inherited:
        caption += " The shaded trials are inherited."
    page.figure(name, Row(plot, height=2.6), caption, partial(numbers.convergence, result))


def _add_parameters(page: Page, result: Result, importance: pd.Series | None) -> None:
    if len(result.space):
        page.table(*parameter_table(result, importance))


def _add_landscape(page: Page, result: Result, trials: pd.DataFrame, prefix: str, measure: str) -> None:
    if len(trials) < _FEWEST_FOR_PATHS or not numbers.has_landscape(result):
        return
    caption = f"The {measure}, interpolated near the trials, which are the dots. Blank areas were not sampled."
    if result.has_best:
        caption += f" The star is the best{' single trial' if result.settings.noisy else ''}."
    if not trials["trial_feasible"].all():
        caption += " Crosses are infeasible."
    layout = Row(partial(plot_landscape, result), width=6.5, height=3.8)
    page.figure(f"{prefix}landscape", layout, caption, trials)


def _add_paths(page: Page, result: Result, trials: pd.DataFrame, prefix: str) -> None:
    parameters = list(result.space.parameters)[:_MOST_PATHS]
    if len(trials) < _FEWEST_FOR_PATHS or not parameters:
        return
    caption = "Each trial's parameters."
    if result.has_best:
        caption += " The line follows the best trial so far."
    elif result.pareto_trials:
        caption += " Those on the front are blue."
    if any(None in trial.key for trial in result.records):
        caption += " An inactive one is not drawn."
    layout = Grid([partial(plot_parameter_path, result, parameter) for parameter in parameters], height=2.2)
    page.figure(f"{prefix}paths", layout, caption, trials)


def _add_setbacks(page: Page, result: Result) -> None:
    constraints = [
        {
            "name": name,
            "broken": sum(trial.constraints.get(name, 0) > 0 for trial in result.records),
            "at_best": result.best_trial.constraints.get(name) if result.has_best else None,
        }
        for name in sorted({name for trial in result.records for name in trial.constraints})
    ]
    if constraints:
        columns = {"name": "constraint", "broken": "trials that broke it", "at_best": "at the best trial"}
        page.table(constraints, filled_columns(columns, constraints), "A constraint is met at or below 0.")
    if failures := result.failures:
        shown = [
            {"number": r.number, "at": assignments(result.space.config(r.key))[:80], "error": r.error[:160]}
            for r in failures[:10]
        ]
        columns = {"number": "trial", "at": "parameters", "error": "reason"}
        page.table(shown, columns, f"Failed trials: {len(failures)} in all.")


def add_parameter_values(page: Page, studies: Studies, name: str, title: str = "") -> None:
    """With several objectives, a figure for each."""
    first = numbers.any_of(studies)
    shown = list(first.space.parameters)[:_MOST_PARAMETERS]
    with page.drawing(name):
        trials = numbers.scattered_trials(studies)
        if not (shown and (trials["state"] == "complete").any()):
            return
        caption = f"Each parameter against the {'value' if numbers.optimum_of(studies) is None else 'error'}"
        caption += ", in a sample of the trials." if numbers.is_thinned(studies) else ", in every trial."
        if len(shown) < len(first.space):
            caption += f" These are the first {len(shown)} of {len(first.space)}, and the CSV file has them all."
        if (trials["state"] == "failed").any():
            caption += " Failed trials have no value, and are the red ticks along the top."
        if (trials["state"] == "pruned").any():
            caption += " Pruned trials are left out."
        if first.space.conditions or first.settings.is_define_by_run:
            caption += " A parameter is drawn only where it is active."
        for objective in range(min(len(first.settings.signs), _MOST_OBJECTIVES)):
            plots = [partial(draw_parameter_values, studies, trials, each, objective=objective) for each in shown]
            own_name = f"{name}-{objective}" if first.has_several_objectives else name
            page.figure(own_name, Grid(plots), caption, trials, title)
