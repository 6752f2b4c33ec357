"""Running an optimizer on an objective: its schedule, storage and results."""

from typing import TYPE_CHECKING

from hydrotune._support.lazy import lazy_names

if TYPE_CHECKING:
    from hydrotune.studies.ask_tell import Study
    from hydrotune.studies.results.loading import load_study
    from hydrotune.studies.results.result import Result
    from hydrotune.studies.running import optimize
    from hydrotune.studies.table import FinishedTrial
    from hydrotune.studies.trial import Trial, TrialPruned

__all__ = ["FinishedTrial", "Result", "Study", "Trial", "TrialPruned", "load_study", "optimize"]

# Every worker imports this package, and needs neither its schedules nor its storage.
if not TYPE_CHECKING:
    __getattr__ = lazy_names(
        __name__,
        {
            "studies.results.loading": ["load_study"],
            "studies.running": ["optimize"],
            "studies.table": ["FinishedTrial"],
            "studies.results.result": ["Result"],
            "studies.ask_tell": ["Study"],
            "studies.trial": ["Trial", "TrialPruned"],
        },
    )


def __dir__() -> list[str]:
    return __all__
