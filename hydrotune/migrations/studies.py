"""A study's stored settings, from any format. Its trials are the same in all, but for fields that are optional.

A setting that a format lacks was not in use, which is what its default says.
"""

from hydrotune._support.files import JsonObject

FORMAT = 4

_TEST_FUNCTIONS = ("sphere", "ellipsoid", "rosenbrock", "rastrigin", "ackley", "griewank")
_ENTROPY = (
    "the entropy of the components into which the training period's flow is split. Lower means more regular components, "
    "which need not forecast better"
)
_ERROR = "the RMSE of forecasts of validation periods within the training period, in the flow's unit. Lower is better"
#: By the name of an objective on a record: its measure, and what that is.
_ON_RECORDS = {
    "vmd-entropy": ("entropy", _ENTROPY),
    "entropy": ("entropy", _ENTROPY),
    "lstm-error": ("validation RMSE", _ERROR),
    "validation-error": ("validation RMSE", _ERROR),
    "component-error": ("validation RMSE", "the RMSE of validation forecasts of one component. Lower is better"),
    "gr4j": (
        "efficiency",
        "the efficiency of the flows that GR4J simulates from the training period's weather. 1 is perfect",
    ),
    "calibration": ("1 − efficiency", "one less the efficiency of the flows that GR4J simulates. 0 is perfect"),
}


def upgraded_settings(stored: JsonObject) -> JsonObject:
    """Without the key of the format."""
    settings = dict(stored)
    version = settings.pop("format")
    if version < 3:
        settings.pop("has_newer_trials", None)
        settings["fingerprint"] = settings.pop("arguments", None) or {}  # only a `functools.partial`'s were digested
    if version < 4:
        settings["value_info"] = _value_info(settings["objective"], settings["identity"])
        for owner in ("sampler", "pruner_settings"):  # their digests have changed, and only shared keys are compared
            described = settings.get(owner, {})
            settings[owner] = {key: text for key, text in described.items() if not text.startswith("sha256:")}
    return settings


def _value_info(objective: str, identity: JsonObject) -> JsonObject:
    """A user's function may have the name of a built-in objective, so its identity must match too."""
    if identity.keys() == {"suite", "optimal_value", "precision"}:
        optimum = {"optimum": identity["optimal_value"], "precision": identity["precision"]}
        return optimum | {"suite": identity["suite"], "shifted": identity["suite"] != "cec2013"}
    if objective in _TEST_FUNCTIONS and identity.keys() == {"shift", "instance"}:
        meaning = f"that of the test function {objective}, whose least is 0"
        return {"meaning": meaning, "optimum": 0.0, "shifted": identity["shift"]}
    if objective in _ON_RECORDS and "data" in identity:
        return dict(zip(("measure", "meaning"), _ON_RECORDS[objective], strict=True))
    return {"source": f"the program {objective} gave"} if "command" in identity else {}
