"""The options of `tune`, which `tune_gauges`, `evaluate` and `audit` take too."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields

from hydrotune._support.checks import refuse_unknown
from hydrotune._support.files import JsonObject, PathLike
from hydrotune.forecasting.intervals.base import Numbers
from hydrotune.forecasting.protocols import CAUSAL
from hydrotune.readers import as_record
from hydrotune.series import Record
from hydrotune.series.split import DEFAULT_TEST, TestPeriod
from hydrotune.workers.execution import Execution

#: Is told how the data were read and how long the work will take.
Announce = Callable[[str], None] | None

_EXECUTION_KEYWORDS = ("jobs", "devices", "cluster", "timeout", "progress")


@dataclass(frozen=True, kw_only=True)
class TuneOptions:
    """As the user gave them. `tune` describes each."""

    recipe: PathLike | None = None
    #: One of the variants that the recipe names.
    ablation: str | None = None
    params: Mapping[str, object] | None = None
    params_from: PathLike | None = None
    algo: object = None
    budget: int | None = None
    pruner: str | None = None
    quick: bool = False
    seed: int | None = None
    lead: int | None = None
    test: TestPeriod = DEFAULT_TEST
    levels: Numbers = None
    exceed: Numbers = None
    below: Numbers = None
    known: str | Sequence[str] | None = None
    outlooks: object = None
    drivers_from: object = None
    unit: str | None = None
    keep_suspects: bool = False
    ignore_break: bool = False
    protocol: str = CAUSAL
    refit: bool = True
    overwrite: bool = False
    storage: str | None = field(default=None, repr=False)
    execution: Execution = field(default_factory=Execution)

    def record_of(self, data: object) -> Record:
        return as_record(data, known=self.known, outlooks=self.outlooks, drivers_from=self.drivers_from, unit=self.unit)

    @classmethod
    def from_keywords(cls, function: str, keywords: JsonObject, *, without: Collection[str] = ()) -> "TuneOptions":
        """From the further keywords of `function`, which does not take those in `without`."""
        own = [option.name for option in fields(cls) if option.name not in ("execution", *without)]
        refuse_unknown(f"option of {function}", keywords, [*own, *_EXECUTION_KEYWORDS])
        execution = Execution(**{name: keywords[name] for name in _EXECUTION_KEYWORDS if name in keywords})
        return cls(**{name: keywords[name] for name in own if name in keywords}, execution=execution)
