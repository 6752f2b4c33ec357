"""A trial that has yet to run."""

from dataclasses import dataclass

from hydrotune.search_spaces.space import Key
from hydrotune.studies.proposal import Proposal
from hydrotune.studies.pruning import Rule

#: What a trial's parameters come from: a key in a declared space, or else a proposal.
Plan = Key | Proposal


@dataclass(frozen=True, kw_only=True)
class Task:
    """All that a worker needs, besides the objective, to run a trial."""

    number: int
    seed: int
    plan: Plan
    #: The study's folder of trial folders.
    folders: str
    #: One for each objective. They multiply values into losses.
    signs: tuple[int, ...]
    pruning: Rule | None
    early_reports: bool = False
    repeat_of: int | None = None
    #: The study's `starts`. None for a retry, which gets the files of whatever failed in its place.
    start: int | None = 0

    @property
    def key(self) -> Key:
        return () if isinstance(self.plan, Proposal) else self.plan
