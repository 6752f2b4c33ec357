"""A study in words: what it found, what its value means, whether it was still improving, and what mattered."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from hydrotune._support.text import assignments, counted, first_few, number
from hydrotune.studies.results.importance import parameter_importance
from hydrotune.studies.results.remarks import uncertainty
from hydrotune.studies.results.result import Result, value_columns
from hydrotune.studies.settings import StudySettings

#: Fewer trials with a value say nothing of convergence or importance.
_FEWEST_TRIALS = 10
#: A search has levelled off if its last third brought less than this share of its gain, and of its best value.
_SMALL_GAIN = 0.01
_SMALL_STEP = 0.1
#: A parameter leads if its share of importance is this many times the next one's.
_CLEAR_LEAD = 1.5
_SLIGHT_SHARE = 0.02
_MOST_NAMED = 10


def about_best(result: Result, measure: str = "") -> str:
    if result.infeasibility:
        return result.infeasibility
    if not result.pareto_trials:
        return "No trial has completed yet."
    if result.has_several_objectives:
        return _about_front(result)
    extreme = "lowest" if result.direction == "minimize" else "highest"
    feasible = "feasible " if "infeasible" in result.summary() else ""
    value = number(result.best_value) + uncertainty(result)
    measure = measure or measure_of(result.settings)
    settings = [assignments({name: setting}) for name, setting in result.best_config.items()]
    notes = [assignments({key: note}) for key, note in result.best_trial.notes.items() if isinstance(note, int | float)]
    noted = f" That trial noted {first_few(notes, _MOST_NAMED)}." if notes else ""
    return f"The {extreme} {feasible}{measure} found is {value}, at {first_few(settings, _MOST_NAMED)}.{noted}"


def about_trials(result: Result) -> str:
    found = result.summary()
    planned = "" if found["budget"] is None else f" of {found['budget']}"
    done = f"{found['evaluations']}{planned} trials ran"
    if "inherited" in found:
        done += f", after {found['inherited']} inherited from an earlier study"
    found["retried"] = sum(trial.retried_after is not None for trial in result.records)
    found["repeats"] = sum(trial.repeat_of is not None for trial in result.records)
    kinds = {"failed": "failed", "retried": "ran twice", "pruned": "ended early", "infeasible": "broke a constraint"}
    kinds["repeats"] = "repeated a leader, as the values are noisy" if result.settings.noisy else "checked for noise"
    done += "".join(f"; {found[kind]} {words}" for kind, words in kinds.items() if found.get(kind))
    why_it_ended = result.message.replace(result.infeasibility, "")
    return " ".join(f"{done}. {_when_best(result)} {why_it_ended}".split())


def about_bounds(result: Result) -> str:
    if not (result.has_best and result.on_bounds):
        return ""
    return f"The best {' and '.join(result.on_bounds)} is at an end of its range, so a wider one may do better."


def about_convergence(result: Result) -> str:
    if not result.pareto_trials:
        return ""
    values = [trial.value for trial in result.records if trial.state == "complete" and trial.feasible]
    tried = {trial.key for trial in result.records if trial.state == "complete"}
    if len(tried) == result.space.size and not result.settings.noisy:
        return "Every configuration was tried, so none is better."
    if len(values) < _FEWEST_TRIALS:
        return "With so few trials, there is no telling whether a larger budget would do better."
    if result.settings.noisy:
        return (
            "Under noise the best value so far is a lucky one, so it cannot show whether the search has levelled off."
        )
    if result.has_several_objectives:
        return _about_last_third(result, "the front's hypervolume", start=0)
    if len(set(values)) == 1:
        return "Every trial gave the same value, so the search had nothing to follow."
    return _about_last_third(result, "the best value", start=float(np.median(values[:_FEWEST_TRIALS])))


def _about_last_third(result: Result, subject: str, *, start: float) -> str:
    """What those trials gained, against all that the search has gained since `start`."""
    curve = result.curve
    late = len(curve) // 3
    before, best = curve[-late - 1], curve[-1]
    if not np.isfinite(before):
        return f"The search was still improving: its first usable value came in the last {late} trials."
    change = f"from {before:.6g} to {best:.6g}"
    if abs(before - best) > min(_SMALL_GAIN * abs(start - best), _SMALL_STEP * abs(before)):
        moved = f"the last {late} trials moved {subject} {change}"
        return f"The search was still improving: {moved}, so a larger budget may do better."
    moved = f"did not improve {subject}" if before == best else f"moved {subject} only {change}"
    # From within one search, an optimum and a dead end look alike.
    return (
        f"The search has levelled off: the last {late} trials {moved}. It may be at the optimum, or have stalled short of "
        "it. Another optimizer or seed would tell, as `compare` does."
    )


def importance_of(result: Result) -> pd.Series | None:
    """By parameter, highest first. None if the trials cannot tell."""
    values = {r.key: r.value for r in result.records if r.state == "complete" and np.isfinite(r.value)}.values()
    if not result.has_best or len(result.space) < 2 or len(values) < _FEWEST_TRIALS or len(set(values)) < 2:
        return None
    return parameter_importance(result).set_index("parameter")["importance"][::-1]


def about_importance(shares: pd.Series | None) -> str:
    if shares is None:
        return ""
    first, second = (f"{name} ({share:.0%})" for name, share in shares.head(2).items())
    opening = "In the region searched,"
    if shares.iloc[0] > 1 - _SLIGHT_SHARE:
        return f"{opening} {first} mattered most, and the others hardly at all."
    if shares.iloc[0] >= _CLEAR_LEAD * shares.iloc[1]:
        return f"{opening} {first} mattered most, and then {second}."
    if shares.iloc[0] >= _CLEAR_LEAD * shares.iloc[-1]:
        return f"{opening} {first} and {second} mattered most."
    return f"{opening} the parameters mattered about equally."


def why_a_repeat_may_differ(studies: Iterable[Result]) -> str:
    """Empty if the same command and seed give the same trials."""
    for settings in (result.settings for result in studies):
        if settings.asynchronous:
            return "It ran asynchronously, so a new study will have other trials."
        if settings.open_ended:
            return "It ran until a time limit, so a new study may have other trials."
        if len(settings.budgets) > 1:
            budgets = ", then ".join(map(str, settings.budgets))
            return (
                f"Its budget was raised along the way. For the same trials, give the same budgets in turn: {budgets}."
            )
    return ""


def _when_best(result: Result) -> str:
    if not result.has_best:
        return ""
    if result.best_repeats > 1:
        return "The best is named by the mean of its repeats, so a single trial may look better by luck."
    if result.best_trial.inherited:
        return "The best is an inherited one."
    return f"The best came at evaluation {result.best_trial.number + 1 - result.settings.inherited}."


def _about_front(result: Result) -> str:
    by_objective = zip(*(trial.values for trial in result.pareto_trials), strict=True)
    spans = [
        f"{measure} from {number(min(values))} to {number(max(values))}"
        for measure, values in zip(measures_of(result), by_objective, strict=True)
    ]
    count = counted(len(result.pareto_trials), "trial")
    return f"The Pareto front has {count}, which no other beats on every objective. It spans {', and '.join(spans)}."


def measures_of(result: Result) -> list[str]:
    return list(result.settings.measures or value_columns(result.settings))


def with_sense(measure: str, sign: int) -> str:
    return f"{measure} ({_better(sign)} is better)"


def measure_of(settings: StudySettings) -> str:
    """A word or two, for an axis."""
    if len(settings.measures) == 1:
        return settings.measures[0]
    return settings.value_info.get("measure", "value")


def about_value(result: Result) -> str:
    settings = result.settings
    if result.has_several_objectives:
        senses = map(with_sense, measures_of(result), settings.signs)
        return f"Each trial has several values: {', '.join(senses)}."
    if "meaning" in settings.value_info:
        return f"The value is {settings.value_info['meaning']}."
    source = settings.value_info.get("source", f"{settings.objective} returned")
    return f"The value is what {source} for a trial, and {_better(settings.sign)} is better."


def about_shifts(problems: Sequence[StudySettings]) -> str:
    """Whether the optima of test functions lie off the centre. Empty for other problems."""
    why = "which is fair, as some optimizers are drawn to the centre and win only when the optimum is there"
    infos = [settings.value_info for settings in problems]
    if suites := {info["suite"]: info["shifted"] for info in infos if "suite" in info}:
        how = f"shifted by the suite itself, {why}" if all(suites.values()) else "as the suite defines them"
        return f"The functions of {' and '.join(sorted(suites))} are {how}."
    shifts = {info["shifted"] for info in infos if "shifted" in info}
    if shifts == {True}:
        return f"The test functions are shifted, {why}. So these values do not compare with papers' unshifted ones."
    if shifts == {False}:
        return (
            "The test functions are not shifted, which flatters optimizers that are drawn to the centre of the space."
        )
    return f"The test functions are shifted, except where they are marked as centred, {why}." if shifts else ""


def _better(sign: int) -> str:
    return "lower" if sign > 0 else "higher"
