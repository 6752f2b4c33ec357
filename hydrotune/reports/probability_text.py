"""What pages and commands say of a run's probabilities and totals."""

from collections.abc import Mapping
from typing import Any

from hydrotune._support.text import number
from hydrotune.runs.summary import MODEL_NAME, RunSummary


def about_probabilities(summary: RunSummary) -> list[str]:
    """Empty for a run that was stored without those scores."""
    score = next(row for row in summary.scores if row["forecaster"] == MODEL_NAME)
    if "crps" not in score:
        return []
    sentences = [
        f"One step ahead, {_crps_against_climatology(score['crps_skill'])}, and the 90% interval held "
        f"{score['picp_high']:.0%} of the flows when the forecast was in its highest tenth."
    ]
    if total := summary.total_scores:
        sentences.append(
            f"For the total of {total.last} steps, {_crps_against_climatology(total.crps_skill)}, "
            f"and the interval held {total.picp:.0%} of all totals."
        )
    return sentences


def total_caption(row: Mapping[str, Any]) -> str:
    """From any row of a total's table."""
    return f"Total of {row['start']} to {row['end']} ({row['unit']}), whose normal is {number(row['normal'])}"


def _crps_against_climatology(skill: float | None) -> str:
    if skill is None:
        return "climatology was exact"
    return f"the CRPS was {abs(skill):.0%} {'below' if skill >= 0 else 'above'} climatology's"
