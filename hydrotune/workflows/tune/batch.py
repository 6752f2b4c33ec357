"""Many runs at once, each whole on one worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hydrotune._support.checks import failure_reason
from hydrotune.errors import BoundWarning
from hydrotune.workers.execution import Execution
from hydrotune.workers.map_jobs import map_jobs, takes_whole_jobs
from hydrotune.workers.serialization import WorkerLost
from hydrotune.workflows.tune.estimate import plan_of, seconds_together
from hydrotune.workflows.tune.options import Announce
from hydrotune.workflows.tune.plan import GaugePlans, in_words
from hydrotune.workflows.tune.request import TuneRequest
from hydrotune.workflows.tune.run import TuneOutcome
from hydrotune.workflows.tune.running import run_tuning
from hydrotune.workflows.tune.timing import Timer


def run_all(requests: Mapping[str, TuneRequest], announce: Announce, *, reports: bool) -> dict[str, TuneOutcome | str]:
    """Each request's outcome, or why it failed. The requests share one execution."""
    if not requests:
        return {}
    execution = next(iter(requests.values())).execution
    if announce is not None:
        announce(f"Estimated time: {in_words(plan_all(requests, execution).seconds)}.")
    jobs = [_RunJob(label, request, reports) for label, request in requests.items()]
    outcomes = map_jobs(jobs, execution, title="runs", muted=(BoundWarning,))
    return {
        label: outcome.reason if isinstance(outcome, WorkerLost) else outcome
        for label, outcome in zip(requests, outcomes, strict=True)
    }


def plan_all(requests: Mapping[str, TuneRequest], execution: Execution) -> GaugePlans:
    """What `run_all` would do."""
    of_each = execution.on("cpu") if takes_whole_jobs(execution, len(requests)) else execution
    timer = Timer()
    plans, failures = {}, {}
    for label, request in requests.items():
        try:
            request.check()
            plans[label] = plan_of(replace(request, execution=of_each), timer)
        except Exception as error:
            failures[label] = failure_reason(error)
    return GaugePlans(plans=plans, failures=failures, seconds=seconds_together(plans.values(), execution))


@dataclass(frozen=True)
class _RunJob:
    label: str
    request: TuneRequest
    report: bool

    def run(self, execution: Execution) -> TuneOutcome | str:
        try:
            return run_tuning(replace(self.request, execution=execution), report=self.report)
        except Exception as error:
            return failure_reason(error)
