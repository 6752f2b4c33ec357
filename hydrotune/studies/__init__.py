"""Running an optimizer on an objective: its schedule, storage and results."""

from hydrotune.studies.loading import load_study
from hydrotune.studies.optimization import optimize
from hydrotune.studies.record import TrialRecord
from hydrotune.studies.result import Result
from hydrotune.studies.study import Study
from hydrotune.studies.trial import Trial, TrialPruned

__all__ = ["Result", "Study", "Trial", "TrialPruned", "TrialRecord", "load_study", "optimize"]
