"""What a forecast must say of its own limits."""

import numpy as np

from hydrotune.errors import ExtrapolationWarning, HydrotuneWarning, RecordWarning, WeatherWarning
from hydrotune.forecasting.intervals.distributions import NO_JOINT_ERRORS, Distributions
from hydrotune.forecasting.weather import coming_values
from hydrotune.models.issued import Issued
from hydrotune.series.record import Record


def caveats_of(issued: Issued) -> list[HydrotuneWarning]:
    """A model gives them as warnings, and a run prints them under its next forecast."""
    caveats: list[HydrotuneWarning] = [WeatherWarning(text) for text in _of_weather(issued.distributions)]
    caveats += [RecordWarning(text) for text in _of_gap(issued.distributions.record)]
    if issued.thresholds and not issued.distributions.has_paths:
        caveats.append(HydrotuneWarning(NO_JOINT_ERRORS))
    return caveats + [ExtrapolationWarning(text) for text in _of_tails(issued)]


def _of_gap(record: Record) -> list[str]:
    if not np.isnan(record.values[-1]):
        return []
    flows = np.flatnonzero(~np.isnan(record.values))
    since = record.label(flows[-1] + 1 if len(flows) else 0)
    return [
        f"There is no usable flow from {since} on, so this forecast is issued across a gap, and its intervals are "
        "wider."
    ]


def _of_weather(distributions: Distributions) -> list[str]:
    """Of a forecast from one origin."""
    record, origins = distributions.record, distributions.hindcast.origins
    caveats = []
    missing = {name: np.isnan(coming_values(record, name, origins, distributions.lead)[0]) for name in record.known}
    if lacking := [name for name, steps in missing.items() if steps.any()]:
        lead = 1 + min(int(missing[name].argmax()) for name in lacking)
        caveats.append(
            f"Coming values of {', '.join(lacking)} are missing, first on {record.label(origins[0] + lead)}. "
            f"Climatology stands in for them, and the intervals are wider from that date on. "
            "Give them in rows after the last flow."
        )
    return caveats


def _of_tails(issued: Issued) -> list[str]:
    rarest = issued.distributions.calibration.rarest_chance
    beyond = [f"the {level:g}% interval" for level in issued.levels if (1 - level / 100) / 2 < rarest]
    for threshold in issued.thresholds:
        if threshold.means_no_flow:  # not a tail
            continue
        chances = issued.table[f"p_{threshold.name}"]
        if ((chances > 0) & (chances < rarest)).any():
            flow = f"{threshold.flow:g} {issued.distributions.record.unit}".rstrip()
            beyond.append(f"the chance of a flow {'above' if threshold.is_upper else 'below'} {flow}")
    if not beyond:
        return []
    return [
        f"The data support chances down to about 1 in {1 / rarest:,.0f}. These rest on an extrapolated tail, and "
        f"are only a rough guide: {', '.join(beyond)}."
    ]
