"""What every learner must do, as checks that a plugin's own tests can run.

    @pytest.mark.parametrize("check", hydrotune.forecasting.contract.CHECKS)
    def test_contract(check):
        check("my-learner")

A check also takes a learner with other settings, or a decomposition. It raises AssertionError.
"""

import json
from collections.abc import Callable, Sequence

import numpy as np
import safetensors.numpy

from hydrotune._support.arrays import Array
from hydrotune.decomposition.methods import Decomposer
from hydrotune.forecasting.learners.base import Checkpoint, Learner
from hydrotune.forecasting.members.base import FitOptions, Member, StoredMember, load_member
from hydrotune.forecasting.members.features import ComponentSource, FittedFeatures
from hydrotune.forecasting.members.pipeline_member import PipelineMember
from hydrotune.forecasting.pipeline import Inputs, Pipeline, part_of
from hydrotune.series.record import Record
from hydrotune.series.step import MONTHLY

__all__ = ["CHECKS"]

_STEPS, _TRAINED_ON, _CHANGED_FROM, _LEAD = 90, 80, 86, 2
_ORIGINS = np.arange(_TRAINED_ON - 1, _STEPS)
Checked = str | Learner | Decomposer


def _river(changed: str = "") -> Record:
    """With gaps, and rain that is known ahead. The `changed` column is far larger near its end."""
    rain = np.random.default_rng(0).gamma(2, 9, _STEPS)
    flow = np.convolve(rain, [1, 0.6, 0.3])[:_STEPS] * (2 + np.sin(np.arange(_STEPS) * np.pi / 6))
    flow[[40, 83]] = np.nan
    for name, values in {"flow": flow, "rain": rain}.items():
        values[_CHANGED_FROM:] *= 5 if name == changed else 1
    start = np.datetime64("1980-01-01", "s")
    return Record(values=flow, start=start, spacing=MONTHLY, drivers={"rain": rain}, known=("rain",), hindsight=True)


def _fitted(part: Checked, checkpoints: Sequence[Checkpoint] = ()) -> PipelineMember:
    step = "decomposition" if isinstance(part, Decomposer) else "learner"
    pipeline = Pipeline(inputs=Inputs(lags=4)).with_part(step, part_of(step, part) if isinstance(part, str) else part)
    training = _river().head(_TRAINED_ON)
    features = FittedFeatures.fit(pipeline.quick(), training, ComponentSource())
    return PipelineMember.fit(
        features, training, FitOptions(lead=_LEAD, seed=1), checkpoints if pipeline.can_pause else ()
    )


def _forecasts(member: Member, changed: str = "") -> Array:
    return member.predict(_river(changed), _ORIGINS)


def _require(holds: bool | np.bool_, complaint: str) -> None:
    if not holds:
        raise AssertionError(complaint)


def never_sees_the_future(part: Checked) -> None:
    """A forecast reads no flow after its origin, and no coming weather after its date."""
    member = _fitted(part)
    usual, origins = _forecasts(member), _ORIGINS[:, None].repeat(_LEAD, axis=1)
    by_flow, by_rain = (_forecasts(member, column) != usual for column in ("flow", "rain"))
    _require(not by_flow[origins < _CHANGED_FROM].any(), "a later flow moves an earlier forecast")
    _require(
        not by_rain[origins + np.arange(1, _LEAD + 1) < _CHANGED_FROM].any(), "later rain moves an earlier forecast"
    )
    _require(by_flow.any(), "no flow moves any forecast")


def forecasts_alike_once_saved(part: Checked) -> None:
    member = _fitted(part)
    document, arrays, _ = member.to_stored()
    content = safetensors.numpy.save({name: np.array(array, order="C") for name, array in arrays.items()})
    loaded = load_member(StoredMember(json.loads(json.dumps(document)), safetensors.numpy.load(content), {}), _LEAD)
    alone = loaded.predict(_river(), _ORIGINS[5:6])
    _require(
        np.allclose(alone, _forecasts(member)[5], rtol=1e-6), "a saved model's one forecast differs from the run's"
    )


def repeats_for_a_seed(part: Checked) -> None:
    """Also with a pause, if it says that it can make one."""
    pauses: list[object] = []
    first, second = _fitted(part), _fitted(part, [Checkpoint(0.5, pauses.append)])
    _require(np.array_equal(_forecasts(first), _forecasts(second)), "two fits from one seed differ")
    _require(len(pauses) == first.pipeline.can_pause, "it can pause, but did not do so once")


#: Each takes a learner's name.
CHECKS: tuple[Callable[[Checked], None], ...] = (never_sees_the_future, forecasts_alike_once_saved, repeats_for_a_seed)
