"""The Yangtze paper's table of interval methods."""

from hydrotune.forecasting.intervals import Intervals
from hydrotune.forecasting.intervals.calibration import ErrorModel
from hydrotune.forecasting.intervals.constant import Bootstrap, Kde
from hydrotune.forecasting.intervals.distributions import Distributions
from hydrotune.forecasting.metrics import interval_scores
from hydrotune.workflows.tune.run import TuneOutcome

_METHODS: dict[str, Intervals] = {
    "rule-of-thumb": Kde(bandwidth="rule-of-thumb"),
    "lscv": Kde(bandwidth="lscv"),
    "lscv-b": Kde(bandwidth="lscv-b"),
    "bootstrap": Bootstrap(),
}
_LEVELS = (85, 90, 95)


def compare_interval_methods(outcome: TuneOutcome) -> list[dict[str, object]]:
    """A row for each method and level, one step ahead. Only the calibration differs, so nothing is trained again."""
    rows = []
    task, tested = outcome.task, outcome.tested
    for label, method in _METHODS.items():
        calibration = ErrorModel.fit(method, outcome.validation, task.training)
        fit_scores = method.fit_scores(calibration.state_at(1))
        for level in _LEVELS:
            lower, upper = Distributions(calibration, task.tested, tested).bounds(level)[:, :, 0]
            rows.append(
                {
                    "forecaster": outcome.summary.recipe,
                    "method": label,
                    "level": level,
                    **interval_scores(tested.observed[:, 0], lower, upper, level),
                    **fit_scores,
                    "protocol": task.label,
                }
            )
    return rows
