"""The command: build the weights, check them, or tune their settings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import cyclopts
import numpy as np
import safetensors.numpy

import hydrotune as ht
from hydrotune._support.parts import State
from hydrotune.forecasting.river_prior.member import DONORS_FILE, WEIGHTS_FILE
from prior_training.examples import Examples, make_examples
from prior_training.fitting import Settings, fit
from prior_training.gauges import (
    DESIGN,
    Gauge,
    choose_donors,
    choose_tested,
    donor_table,
    draw_chances,
    read_gauges,
    read_rivers,
)
from prior_training.judging import judged
from prior_training.simulation import simulated_rivers

#: For each step of training, so many examples are made from real rivers, and from simulated ones.
_REAL_A_STEP, _SIMULATED_A_STEP = 50, 150
_EXAMPLES_A_RIVER = 250
_SPACE = {
    "learning_rate": ht.Float(7e-4, 6e-3, log=True),
    "weight_decay": ht.Float(0.05, 1.5, log=True),
    "simulated_share": ht.Float(0.3, 0.95),
}

app = cyclopts.App(name="python -m prior_training", help="Train the river prior on a folder of monthly flows.")


@dataclass(frozen=True)
class _Lessons:
    real: Examples
    simulated: Examples
    seed: int

    @classmethod
    def of(cls, donors: Sequence[Gauge], steps: int, seed: int) -> "_Lessons":
        if not donors:
            raise SystemExit("No gauge can be a donor. Each needs 120 flows before its test period.")
        flows = [gauge.early.clip(lower=0).to_numpy() for gauge in donors]
        real = make_examples(
            [each / np.nanmean(each) for each in flows], draw_chances(donors), steps * _REAL_A_STEP, seed
        )
        count = steps * _SIMULATED_A_STEP
        rivers = simulated_rivers(count // _EXAMPLES_A_RIVER + 10, np.random.default_rng(seed))
        return cls(real, make_examples(rivers, None, count, seed + 1), seed)

    def weights(self, settings: Settings) -> State:
        return fit(self.real, self.simulated, settings, self.seed).weights()


@app.command
def build(
    folder: Path, *avoid: Path, out: Path = WEIGHTS_FILE.parent, steps: int = Settings.steps, seed: int = 0
) -> None:
    """Write the weights and the list of donors.

    Args:
        folder: CSV files with a column `date`, and a column of monthly flows for each gauge.
        avoid: Folders with a file for each benchmark river. No donor may follow one of those, or the example.
        out: By default, the package's own folder.
    """
    donors = choose_donors(read_gauges(folder), read_rivers(avoid))
    weights = _Lessons.of(donors, steps, seed).weights(Settings(steps=steps))
    out.mkdir(parents=True, exist_ok=True)
    (out / WEIGHTS_FILE.name).write_bytes(safetensors.numpy.save(weights))
    donor_table(donors).to_csv(out / DONORS_FILE.name, index=False)
    print(f"Trained on {len(donors)} donors. The weights and their list are in {out}.")


@app.command
def tune(folder: Path, *avoid: Path, budget: int = 12, steps: int = 10_000, seed: int = 0) -> None:
    """Search the settings. Each trial is trained without the design regions, and scored on their test periods.

    Args:
        folder: As for build.
        avoid: As for build.
    """
    gauges, rivers = read_gauges(folder), read_rivers(avoid)
    judges = choose_tested(gauges, DESIGN, rivers)
    if not judges:
        raise SystemExit("No gauge lies in a design region. Name some in sources.toml.")
    lessons = _Lessons.of([each for each in choose_donors(gauges, rivers) if each.use != DESIGN], steps, seed)

    def relative_crps(params: dict[str, float]) -> float:
        scores = judged(lessons.weights(replace(Settings(steps=steps), **params)), judges)
        print(params, scores.round(4), sep="\n", flush=True)
        return scores["crps"].mean()

    print(ht.optimize(relative_crps, _SPACE, budget=budget, seed=seed).best_params)


if __name__ == "__main__":
    app()
