"""The columns that pages and commands show of each table: by key, the heading."""

import re
from collections.abc import Mapping, Sequence

from hydrotune._support.time_text import time_unit

SCORE_COLUMNS = {
    "forecaster": "forecaster",
    "period": "period",
    "lead": "lead",
    "nse": "NSE",
    "kge": "KGE",
    "rmse": "RMSE",
    "mae": "MAE",
    "mape": "MAPE %",
    "picp": "in 90% band",
}
SETTLED_SCORE_COLUMNS = {
    "lead": "lead",
    "count": "count",
    "mae": "MAE",
    "rmse": "RMSE",
    "nse": "NSE",
    "picp": "in 90% band",
}
DETAIL_COLUMNS = {
    "lead": "lead",
    "log_nse": "log-NSE",
    "pbias": "bias %",
    "kge_r": "KGE r",
    "kge_alpha": "KGE α",
    "kge_beta": "KGE β",
    "crps": "CRPS",
    "crps_skill": "CRPS skill",
    "picp": "in 90% band",
    "picp_high": "when high",
}
RISK_COLUMNS = {
    "event": "event",
    "threshold": "flow",
    "lead": "lead",
    "events": "times",
    "brier": "Brier score",
    "brier_skill": "Brier skill",
}
TOTAL_COLUMNS = {
    "exceeded": "chance of more, %",
    "volume": "volume",
    "mean_flow": "mean flow",
    "percent_of_normal": "% of normal (mean)",
}
MEMBER_COLUMNS = {
    "member": "member",
    "weight": "weight",
    "starting_weight": "starting weight",
    "validation_rmse": "validation RMSE, all leads",
    "decomposition": "decomposition",
    "dropped": "dropped",
}
EVALUATION_COLUMNS = {
    "forecaster": "forecaster",
    "lead": "lead",
    "nse": "NSE",
    "nse_spread": "± over seeds",
    "training_nse": "training NSE",
    "kge": "KGE",
    "r2": "R²",
    "rmse": "RMSE",
    "mae": "MAE",
    "mape": "MAPE %",
    "qr": "within 20%",
    "peak_error": "peak error %",
    "seconds": "seconds",
}
INTERVAL_COLUMNS = {
    "forecaster": "forecaster",
    "method": "interval method",
    "level": "level",
    "picp": "PICP",
    "pinaw": "PINAW",
    "f": "F",
    "winkler": "Winkler",
    "emae": "EMAE",
    "ermse": "ERMSE",
    "er2": "ER²",
}
COMPARISON_COLUMNS = {
    "algo": "optimizer",
    "evaluations": "evaluations",
    "repeats": "repeats",
    "best": "best",
    "median": "median",
    "mean": "mean",
    "std": "std",
    "worst": "worst",
    "spread": "spread",
    "mean_rank": "rank of repeats",
    "batch": "batch",
    "seconds": "seconds",
}
RANK_COLUMNS = {"algo": "optimizer", "mean_rank": "mean rank"}
TALLY_COLUMNS = {"wins": "wins", "ties": "ties", "losses": "losses", "effect": "mean A"}
CONTROL_COLUMNS = {"algo": "optimizer", "outcome": "outcome", "effect": "A", "p": "p", "p_holm": "corrected p"}
BIAS_COLUMNS = {
    "problem": "function",
    "algo": "optimizer",
    "shifted": "shifted",
    "centred": "centred",
    "orders": "orders of magnitude",
    "biased": "biased",
}
COMPONENT_COLUMNS = {
    "component": "component",
    "period": "period (steps)",
    "variance_share": "share of variance",
    "sample_entropy": "sample entropy",
    "permutation_entropy": "permutation entropy",
}
AUDIT_COLUMNS = {"run": "run", "lead": "lead", "nse": "NSE", "kge": "KGE", "rmse": "RMSE", "meaning": "meaning"}
GAUGE_COLUMNS = {
    "gauge": "gauge",
    "status": "status",
    "nse": "NSE",
    "best_baseline": "best baseline",
    "baseline_nse": "its NSE",
    "forecast_date": "next date",
    "forecast": "forecast",
    "lower_90": "lower_90",
    "upper_90": "upper_90",
    "unit": "unit",
    "protocol": "protocol",
}
STAGE_COLUMNS = {
    "stage": "stage",
    "evaluations": "trials",
    "failed": "failed",
    "best_value": "best",
    "best_params": "at",
}
SEARCH_COLUMNS = {
    "forecaster": "forecaster",
    "stage": "stage",
    "optimizer": "optimizer",
    "batch": "batch",
    "evaluations": "evaluations",
    "measure": "measure",
    "best_value": "best",
    "nse": "test NSE",
    "nse_spread": "± over seeds",
}
MISS_COLUMNS = {
    "date": "date",
    "observed": "observed",
    "forecast": "forecast",
    "miss": "miss",
    "percent_miss": "of the flow",
    "held": "in 90% band",
}
#: The keys whose values are in the flow's unit.
_IN_FLOW_UNIT = re.compile(
    r"forecast|observed|normal|miss|(lower|upper)_[\d.]+|mean_flow|threshold|(\w+_)?rmse|mae|crps|winkler"
)


def with_unit(columns: Mapping[str, str], unit: str, step: str = "") -> dict[str, str]:
    """Flows get `unit`, and counts of steps the unit of time."""

    def heading(key: str, text: str) -> str:
        if step and (key == "lead" or text.endswith(" (steps)")):
            return f"{text.removesuffix(' (steps)')} ({time_unit(step)})"
        return f"{text} ({unit})" if unit and _IN_FLOW_UNIT.fullmatch(key) else text

    return {key: heading(key, text) for key, text in columns.items()}


def forecast_columns(row: Mapping[str, object]) -> dict[str, str]:
    """For a table of forecasts, from any of its rows."""
    plain = {key: key for key in ("date", "lead", "observed", "forecast") if key in row}
    levels = sorted((key.removeprefix("lower_") for key in row if key.startswith("lower_")), key=float)
    bounds = {f"{side}_{level}": f"{side} {level}%" for level in levels for side in ("lower", "upper")}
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
