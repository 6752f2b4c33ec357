"""`audit`: how much of a recipe's published score is leakage."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from hydrotune._support.checks import warn_ignored
from hydrotune._support.files import JsonObject
from hydrotune._support.tables import json_rows
from hydrotune.forecasting.protocols import CAUSAL, IN_SAMPLE, OBSERVED_WEATHER, SHUFFLED, WHOLE_SERIES
from hydrotune.options import AuditKeywords, declared
from hydrotune.reports.tables import AUDIT_COLUMNS
from hydrotune.runs import names
from hydrotune.runs.provenance import records_its_call
from hydrotune.runs.summary import MODEL_NAME
from hydrotune.series import Record
from hydrotune.workflows.evaluate.several_runs import several_runs
from hydrotune.workflows.tune.outputs import Run, for_notebook
from hydrotune.workflows.tune.tuning import Announce, record_of, tune_request

_MEANINGS = {
    CAUSAL: "real forecast skill",
    OBSERVED_WEATHER: "observed weather: an upper bound on forecast skill",
    IN_SAMPLE: "seen in tuning or pretraining: may flatter",
    WHOLE_SERIES: "saw the future: not forecast skill",
    SHUFFLED: "nothing to forecast: not forecast skill",
}
#: Below these NSEs, the verdict says that there is none to speak of.
_NOTABLE_LEAKAGE = 0.02
_NOTABLE_SKILL = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Audit:
    """What `audit` returns: one recipe, run causally, on the whole series, and on a shuffled record."""

    #: The runs "causal", "whole-series" and "whole-series-shuffled".
    runs: Mapping[str, Run]

    def __repr__(self) -> str:
        return f"{self._warning} {self.verdict}".strip()

    def _repr_html_(self) -> str:
        return for_notebook(repr(self), self.scores[list(AUDIT_COLUMNS)])

    @property
    def scores(self) -> pd.DataFrame:
        """The model's test scores in each run, then the baselines' on the real record."""
        tested = {name: run.scores[run.scores["period"] == "test"] for name, run in self.runs.items()}
        models = [
            rows[rows["forecaster"] == MODEL_NAME].assign(run=name, meaning=self._meaning(name))
            for name, rows in tested.items()
        ]
        baselines = tested[CAUSAL][tested[CAUSAL]["forecaster"] != MODEL_NAME]
        table = pd.concat([*models, baselines.assign(run=baselines["forecaster"], meaning="baseline")])
        return table[[*AUDIT_COLUMNS, "mae", "mape", "protocol"]].sort_values("lead", kind="stable", ignore_index=True)

    def _meaning(self, run: str) -> str:
        return _MEANINGS[run if run == SHUFFLED else self.runs[run].summary["protocol"]]

    @property
    def leakage(self) -> float:
        """The NSE, one step ahead, that the recipe gains from seeing the future."""
        return float(self._nse[WHOLE_SERIES] - self._nse[CAUSAL])

    @property
    def _warning(self) -> str:
        """Why even the causal run's score may not be forecast skill."""
        return self.runs[CAUSAL].summary["warning"]

    @property
    def _nse(self) -> pd.Series:
        return self.scores.query("lead == 1").set_index("run")["nse"]

    @property
    def verdict(self) -> str:
        """The finding in words."""
        nse = self._nse
        if np.isnan(nse[CAUSAL]):
            return "The flow never varies in the test period, so NSE is undefined. Choose another with --test."
        rival = nse.drop(list(self.runs)).fillna(-np.inf).idxmax()
        sentences = [
            f"The real score is an NSE of {nse[CAUSAL]:.3f}, from the past alone, which is "
            f"{'above' if nse[CAUSAL] > nse[rival] else 'below'} the best simple baseline, {rival} ({nse[rival]:.3f}).",
            f"Decomposing the whole record first, as many papers do, the same recipe scores {nse[WHOLE_SERIES]:.3f}.",
        ]
        if self.leakage > _NOTABLE_LEAKAGE:
            higher = nse[WHOLE_SERIES]
            share = f", {min(self.leakage / higher, 1):.0%} of the higher score," if higher > 0 else ""
            sentences.append(f"The difference of {self.leakage:.3f}{share} is leakage from the future.")
        else:
            sentences.append("So it gains little or nothing from leakage.")
        shuffled = (
            f"On a shuffled copy of the record, which cannot be forecast, the whole-series score is {nse[SHUFFLED]:.3f}"
        )
        sentences.append(
            f"{shuffled}, all of it leakage."
            if nse[SHUFFLED] > _NOTABLE_SKILL
            else f"{shuffled}: no skill is invented there."
        )
        return " ".join(sentences)

    def summary(self) -> JsonObject:
        nse = {name.replace("-", "_"): self._nse[name] for name in self.runs}
        return {
            "warning": self._warning,
            "verdict": self.verdict,
            "nse": nse,
            "leakage": self.leakage,
            "scores": json_rows(self.scores),
        }


@records_its_call
@declared
def audit(data: object, *, announce: Announce = None, **keywords: Unpack[AuditKeywords]) -> Audit:
    """Run a recipe causally, whole-series, and whole-series on a shuffled record, to see how much of its score is leakage.

    Args:
        data, announce: As for `tune`.
    """
    warn_ignored({"protocol": keywords["protocol"] != CAUSAL}, "on an audit, which runs both")
    request = tune_request(record_of(data, keywords), keywords, keywords["recipe"])
    request.checked()
    with several_runs("audit", request.task, keywords, {"recipe": request.recipe.name}) as several:
        leaky = replace(request.task, protocol=WHOLE_SERIES)
        tasks = {
            CAUSAL: replace(request.task, protocol=CAUSAL),
            WHOLE_SERIES: leaky,
            SHUFFLED: replace(leaky, record=_shuffled(leaky.record, several.seed)),
        }
        requests = {name: replace(request, task=task, seed=several.seed) for name, task in tasks.items()}
        found = Audit({name: outcome.run for name, outcome in several.run(requests, announce).items()})
        if several.folder is not None:
            predictions = pd.concat([run.predictions.assign(run=name) for name, run in found.runs.items()])
            several.write(found.summary(), {names.SCORES: found.scores, names.PREDICTIONS: predictions})
    return found


def _shuffled(record: Record, seed: int) -> Record:
    """The same flows in random order, with the gaps and the drivers where they were."""
    values = record.values.copy()
    present = ~np.isnan(values)
    values[present] = np.random.default_rng(seed).permutation(values[present])
    return replace(record, values=values, source=f"{record.source}, shuffled")
