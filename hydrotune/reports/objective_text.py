"""What a stored study's value means. The built-in objectives are known by their names and their identities."""

from collections.abc import Sequence

from hydrotune.comparison.optimum import is_test_function, suite_of
from hydrotune.reports.front_table import measures_of
from hydrotune.studies import Result
from hydrotune.studies.settings import StudySettings

_ENTROPY = (
    "the entropy of the components into which the training period's flow is split. Lower means more regular components, "
    "which need not forecast better"
)
_ERROR = "the RMSE of forecasts of validation periods within the training period, in the flow's unit. Lower is better"
_CALIBRATION = "the efficiency of the flows that GR4J simulates from the training period's weather. 1 is perfect"
#: By the name of an objective on a record: its measure, and what that is.
_ON_RECORDS = {
    "vmd-entropy": ("entropy", _ENTROPY),
    "entropy": ("entropy", _ENTROPY),
    "lstm-error": ("validation RMSE", _ERROR),
    "validation-error": ("validation RMSE", _ERROR),
    "component-error": ("validation RMSE", "the RMSE of validation forecasts of one component. Lower is better"),
    "gr4j": ("efficiency", _CALIBRATION),
    "calibration": ("1 − efficiency", "one less the efficiency of the flows that GR4J simulates. 0 is perfect"),
}
_SHIFTED_SUITES = {"bbob", "cec2022"}


def measure_of(settings: StudySettings) -> str:
    """A word or two, for an axis."""
    if len(settings.measures) == 1:
        return settings.measures[0]
    return _ON_RECORDS[settings.objective][0] if _is_on_a_record(settings) else "value"


def about_value(result: Result) -> str:
    settings = result.settings
    if result.has_several_objectives:
        senses = [
            f"{name} ({_better(sign)} is better)"
            for name, sign in zip(measures_of(result), settings.signs, strict=True)
        ]
        return f"Each trial has several values: {', '.join(senses)}."
    if _is_on_a_record(settings):
        return f"The value is {_ON_RECORDS[settings.objective][1]}."
    if is_test_function(settings):
        return f"The value is that of the test function {settings.objective}, whose least is 0."
    source = "the program {} gave" if "command" in settings.identity else "{} returned"
    return f"The value is what {source.format(settings.objective)} for a trial, and {_better(settings.sign)} is better."


def about_shifts(problems: Sequence[StudySettings]) -> str:
    """Whether the optima of test functions lie off the centre. Empty for other problems."""
    why = "which is fair, as some optimizers are drawn to the centre and win only when the optimum is there"
    if suites := {str(suite_of(settings)) for settings in problems if suite_of(settings)}:
        how = f"shifted by the suite itself, {why}" if suites <= _SHIFTED_SUITES else "as the suite defines them"
        return f"The functions of {' and '.join(sorted(suites))} are {how}."
    shifts = {settings.identity["shift"] for settings in problems if is_test_function(settings)}
    if shifts == {True}:
        return f"The test functions are shifted, {why}. So these values do not compare with papers' unshifted ones."
    if shifts == {False}:
        return (
            "The test functions are not shifted, which flatters optimizers that are drawn to the centre of the space."
        )
    return f"The test functions are shifted, except where they are marked as centred, {why}." if shifts else ""


def _is_on_a_record(settings: StudySettings) -> bool:
    """A user's own function may have the same name."""
    return settings.objective in _ON_RECORDS and "data" in settings.identity


def _better(sign: int) -> str:
    return "lower" if sign > 0 else "higher"
