"""Running an optimizer on an objective: its schedule, storage and results."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names

if TYPE_CHECKING:
    from hydrotune.studies.loading import load_study
    from hydrotune.studies.optimization import optimize
    from hydrotune.studies.record import TrialRecord
    from hydrotune.studies.result import Result
    from hydrotune.studies.study import Study
    from hydrotune.studies.trial import Trial, TrialPruned

__all__ = ["Result", "Study", "Trial", "TrialPruned", "TrialRecord", "load_study", "optimize"]

# Every worker imports this package, and needs neither its schedules nor its storage.
if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "studies.loading": ["load_study"],
            "studies.optimization": ["optimize"],
            "studies.record": ["TrialRecord"],
            "studies.result": ["Result"],
            "studies.study": ["Study"],
            "studies.trial": ["Trial", "TrialPruned"],
        },
    )


def __dir__() -> list[str]:
    return __all__
