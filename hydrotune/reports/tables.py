"""The tables that pages and commands show: their columns, how their numbers are written, and what is said of them."""

import math
import re
import statistics
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from hydrotune._support.files import JsonObject
from hydrotune._support.text import ahead, duration, number, time_unit, with_plain_dates
from hydrotune.runs.summary import RunSummary

#: By key, the heading that a column has in any table, where that is not the key itself.
_HEADINGS = {
    **{key: key.upper() for key in "nse kge rmse mae crps pinaw f emae ermse".split()},
    "algo": "optimizer",
    "baseline_nse": "its NSE",
    "baseline_rmse": "its RMSE",
    "best_baseline": "best baseline",
    "best_value": "best",
    "brier": "Brier score",
    "brier_skill": "Brier skill",
    "crps_skill": "CRPS skill",
    "er2": "ER²",
    "exceeded": "chance of more, %",
    "forecast_date": "next date",
    "kge_alpha": "KGE α",
    "kge_beta": "KGE β",
    "kge_r": "KGE r",
    "log_nse": "log-NSE",
    "mape": "MAPE %",
    "mean_flow": "mean flow",
    "mean_rank": "mean rank",
    "nse_spread": "± over seeds",
    "p_holm": "corrected p",
    "pbias": "bias %",
    "peak_error": "peak error %",
    "permutation_entropy": "permutation entropy",
    "picp": "in 90% band",
    "picp_high": "when high",
    "qr": "within 20%",
    "r2": "R²",
    "sample_entropy": "sample entropy",
    "starting_weight": "starting weight",
    "training_nse": "training NSE",
    "variance_share": "share of variance",
    "winkler": "Winkler",
}


class Table(NamedTuple):
    rows: Sequence[JsonObject]
    #: By key, the heading.
    columns: Mapping[str, str]
    caption: str


def columns_of(keys: str, **own_headings: str) -> dict[str, str]:
    """By key, the heading, for `keys` that are separated by spaces."""
    return {key: own_headings.get(key) or _HEADINGS.get(key, key) for key in keys.split()}


SCORE_COLUMNS = columns_of("forecaster period lead nse kge rmse mae mape picp")
SETTLED_SCORE_COLUMNS = columns_of("lead count mae rmse nse picp")
TOTAL_COLUMNS = columns_of("exceeded volume mean_flow percent_of_normal", percent_of_normal="% of normal (mean)")
MEMBER_COLUMNS = columns_of(
    "member weight starting_weight validation_rmse decomposition dropped", validation_rmse="validation RMSE, all leads"
)
EVALUATION_COLUMNS = columns_of(
    "forecaster lead nse nse_spread training_nse kge r2 rmse mae mape qr peak_error seconds"
)
INTERVAL_COLUMNS = columns_of(
    "forecaster method level picp pinaw f winkler emae ermse er2", method="interval method", picp="PICP"
)
SEARCH_COLUMNS = columns_of(
    "forecaster stage optimizer batch evaluations measure best_value nse nse_spread", nse="test NSE"
)
AUDIT_COLUMNS = columns_of("run lead nse kge rmse meaning")
GAUGE_COLUMNS = columns_of(
    "gauge status nse best_baseline baseline_nse forecast_date forecast lower_90 upper_90 unit protocol"
)
BIAS_COLUMNS = columns_of(
    "problem algo shifted centred orders biased", problem="function", orders="orders of magnitude"
)
COMPONENT_COLUMNS = columns_of(
    "component period variance_share sample_entropy permutation_entropy", period="period (steps)"
)

SCORE_MEANINGS = {
    "NSE": "Nash-Sutcliffe efficiency: 1 is perfect, and 0 is no better than the test period's mean flow.",
    "KGE": "Kling-Gupta efficiency, which weighs timing, spread and bias alike: 1 is perfect.",
    "RMSE, MAE": "The root mean square error, which stresses large misses, and the mean absolute error.",
    "MAPE": "The mean error as a percentage of the flow.",
    "miss, bias, peak error": "The forecast less the flow, so negative where the forecast was too low.",
    "in 90% band": "The share of flows inside the 90% interval, which should be about 90%.",
    "R²": "The squared correlation of forecasts and flows. It overlooks bias.",
    "within 20%": "The share of forecasts that were within a fifth of the flow.",
}
BASELINE_MEANINGS = {
    "persistence": "Repeats the last flow.",
    "climatology": "The training period's mean flow for the time of year.",
    "periodic-ar": "A simple seasonal method: a regression on the last flows, whose weights change through the year.",
}
PROBABILITY_MEANINGS = {
    "Brier score": "The mean squared error of the stated chances. Lower is better.",
    "skill": "The share of climatology's error that is gone: above 0 beats it, and 1 is perfect.",
    "when high": "The share of flows in the 90% band on the tenth of dates with the highest forecasts.",
    "log-NSE": "The NSE of the logarithms, which stresses low flows.",
    "KGE r, α, β": "Correlation, and the ratios of spread and of mean. Each is 1 at best.",
}


Format = Callable[[float], str]
#: Each matches the keys of some columns.
_SHARES = re.compile(r"picp(_high)?|(starting_)?weight|importance|\w+_share|p_(exceed|below|no_flow|any).*")
_PERCENTAGES = re.compile(r"mape|qr|pbias|peak_error")
_WHOLE_PERCENTAGES = re.compile(r"level|exceeded|percent_\w+")
_SCORES = re.compile(r"(\w+_)?nse(_spread)?|kge\w*|e?r2|\w+_skill|brier|effect|pinaw|f")
_P_VALUES = re.compile(r"p|p_holm")
#: The columns of one group are in one unit, and share their decimals.
_FLOWS = re.compile(r"forecast|observed|normal|miss|(lower|upper)_[\d.]+|mean_flow|threshold")
_ERRORS = re.compile(r"(\w+_)?rmse|mae")
_VOLUMES = re.compile(r"volume")
_IN_FLOW_UNIT = re.compile(f"{_FLOWS.pattern}|{_ERRORS.pattern}|crps|winkler")
_VALUES = re.compile(r"best|median|mean|worst|std|spread|alike_.+")
_DIGITS = 4
#: In letters.
_LONGEST_PLAIN = 8


def with_unit(columns: Mapping[str, str], unit: str, step: str = "") -> dict[str, str]:
    """Flows get `unit`, and counts of steps the unit of time."""

    def heading(key: str, text: str) -> str:
        if step and (key == "lead" or text.endswith(" (steps)")):
            return f"{text.removesuffix(' (steps)')} ({time_unit(step)})"
        return f"{text} ({unit})" if unit and _IN_FLOW_UNIT.fullmatch(key) else text

    return {key: heading(key, text) for key, text in columns.items()}


def levels_in(keys: Iterable[str]) -> list[str]:
    """Those of the intervals in a row or table of forecasts, narrowest first."""
    return sorted((key.removeprefix("lower_") for key in keys if key.startswith("lower_")), key=float)


def forecast_columns(row: Mapping[str, object]) -> dict[str, str]:
    """For a table of forecasts, from any of its rows."""
    plain = {key: key for key in ("date", "lead", "observed", "forecast") if key in row}
    bounds = {f"{side}_{level}": f"{side} {level}%" for level in levels_in(row) for side in ("lower", "upper")}
    normal = {"normal": "normal", "percent_of_normal": "of normal (median)"} if "normal" in row else {}
    chances = {key: _chance_heading(key) for key in row if key.startswith("p_")}
    return plain | bounds | normal | chances | ({"weather": "weather"} if "weather" in row else {})


def _chance_heading(key: str) -> str:
    """Such as "chance above 500 by then", for p_any_exceed_500."""
    event = key.removeprefix("p_").removeprefix("any_").replace("exceed", "above").replace("no_", "of no_")
    return f"chance {event.replace('_', ' ')}{' by then' if key.startswith('p_any_') else ''}"


def filled_columns(columns: Mapping[str, str], rows: Sequence[Mapping[str, object]]) -> dict[str, str]:
    """Those of `columns` in which some row has a value."""
    return {key: heading for key, heading in columns.items() if any(row.get(key) is not None for row in rows)}


def table_cells(rows: Sequence[Mapping[str, object]], keys: Collection[str]) -> list[list[str]]:
    """Numbers are written alike down a column, and every share as a percentage."""
    shown = [{key: row.get(key) for key in keys} for row in rows]
    formats = {key: _format_of(key, shown) for key in keys}
    return [[_cell(row[key], own) for key, own in formats.items()] for row in shown]


def is_percentage(key: str) -> bool:
    return any(pattern.fullmatch(key) for pattern in (_SHARES, _PERCENTAGES, _WHOLE_PERCENTAGES))


def flow_format(flows: Iterable[float], digits: int = _DIGITS) -> Format:
    """So many digits of a typical flow. A trickle beside it may show as zero."""
    sizes = _sizes(flows)
    decimals = _decimals(statistics.median(sizes), digits) if sizes else 0
    return f"{{:z.{decimals}f}}".format


def _value_format(values: Iterable[float]) -> Format:
    """Four digits of the largest and two of the smallest, with exponents if they lie too far apart."""
    sizes = _sizes(values)
    if all(size.is_integer() and size < 10**_LONGEST_PLAIN for size in sizes):
        return "{:z.0f}".format
    decimals = max(_decimals(max(sizes), _DIGITS), _decimals(min(sizes), 2))
    plain = f"{{:z.{decimals}f}}".format
    return plain if len(plain(max(sizes))) <= _LONGEST_PLAIN else "{:z.3e}".format


def _format_of(key: str, rows: Sequence[Mapping[str, object]]) -> Format:
    if _SHARES.fullmatch(key):
        return "{:z.1%}".format
    if _PERCENTAGES.fullmatch(key):
        return "{:z.1f}%".format
    if _WHOLE_PERCENTAGES.fullmatch(key):
        return lambda value: f"{value:z.{1 if key == 'level' and value % 1 else 0}f}%"
    if _SCORES.fullmatch(key):
        return "{:z.3f}".format
    if _P_VALUES.fullmatch(key):
        return lambda p: "<0.001" if p < 0.001 else f"{p:.3f}"
    if key in ("mean_rank", "seconds"):
        return "{:.2f}".format
    for group in (_FLOWS, _ERRORS, _VOLUMES, _VALUES):
        if group.fullmatch(key):
            format_of = _value_format if group is _VALUES else flow_format
            return format_of(_numbers(row[other] for row in rows for other in row if group.fullmatch(other)))
    return _value_format(_numbers(row.get(key) for row in rows))


def _cell(value: object, own_format: Format) -> str:
    finite = _numbers([value])
    return own_format(finite[0]) if finite else number(value)


def _numbers(values: Iterable[object]) -> list[float]:
    reals = [float(value) for value in values if isinstance(value, Real) and not isinstance(value, bool)]
    return [value for value in reals if math.isfinite(value)]


def _sizes(values: Iterable[float]) -> list[float]:
    return [abs(float(value)) for value in values if value and math.isfinite(value)]


def _decimals(size: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(size)))


def about_probabilities(summary: RunSummary) -> list[str]:
    """Its scores of chances and totals, in words. Empty for a run whose chances were not scored."""
    if not summary.risks:
        return []
    score = summary.own_score
    sentences = [
        f"{ahead(summary.data.step).capitalize()}, {_crps_against_climatology(score['crps_skill'])}, "
        f"and the 90% interval held {score['picp_high']:.0%} of the flows when the forecast was in its highest tenth."
    ]
    if total := summary.total_scores:
        sentences.append(
            f"For the total of {duration(summary.data.step, total.last)}, {_crps_against_climatology(total.crps_skill)}, "
            f"and the interval held {total.picp:.0%} of all totals."
        )
    return sentences


def total_span(row: Mapping[str, Any], step: str) -> str:
    """From any row of a total's table, such as "the 4 months from April 2000"."""
    return f"the {duration(step, row['last_lead'] - row['first_lead'] + 1)} from {with_plain_dates(row['start'], step)}"


def total_caption(row: Mapping[str, Any], step: str = "") -> str:
    normal = f"whose normal, the mean for that time of year, is {number(row['normal'])}"
    return f"Total of {total_span(row, step)} ({row['unit']}), {normal}"


def _crps_against_climatology(skill: float | None) -> str:
    if skill is None:
        return "climatology was exact"
    return f"the CRPS was {abs(skill):.0%} {'below' if skill >= 0 else 'above'} climatology's"
