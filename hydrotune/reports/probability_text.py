"""What pages and commands say of a run's probabilities and totals."""

from collections.abc import Mapping
from typing import Any

from hydrotune._support.text import ahead, duration, number, with_plain_dates
from hydrotune.runs.summary import RunSummary


def about_probabilities(summary: RunSummary) -> list[str]:
    """Empty for a run whose chances were not scored."""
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
