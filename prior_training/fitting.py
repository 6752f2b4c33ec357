"""Training the network that `hydrotune.forecasting.river_prior.member` runs."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from hydrotune._support.parts import State
from hydrotune.forecasting.river_prior.member import DRY, LEVELS, MEAN, MEDIAN, SHARPNESS, STEPS
from prior_training.examples import Examples

_BATCH = 512
#: A flood counts as at most so many standard deviations above its forecast, so that one cannot throw a step.
_LARGEST_MISS = 12


@dataclass(frozen=True, kw_only=True)
class Settings:
    steps: int = 60_000
    width: int = 224
    blocks: int = 3
    learning_rate: float = 1.2e-3
    weight_decay: float = 0.08
    #: The share of each batch that comes from simulated rivers.
    simulated_share: float = 0.8


class Network(nn.Module):
    def __init__(self, inputs: int, settings: Settings) -> None:
        super().__init__()
        outputs = len(LEVELS) + 2
        self.first = nn.Linear(inputs, settings.width)
        self.blocks = nn.ModuleList(nn.Linear(settings.width, settings.width) for _ in range(settings.blocks))
        self.last = nn.Linear(settings.width, outputs)
        self.shortcut = nn.Linear(inputs, outputs)
        # It starts as a climatology that seldom runs dry.
        with torch.no_grad():
            for parameter in (*self.last.parameters(), *self.shortcut.parameters()):
                parameter.zero_()
            self.last.bias[DRY], self.last.bias[MEAN], self.last.bias[STEPS] = -3.0, 0.2, -1.0

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        hidden = functional.silu(self.first(inputs))
        for block in self.blocks:
            hidden = hidden + functional.silu(block(hidden))
        return self.last(hidden) + self.shortcut(inputs)

    def weights(self) -> State:
        """As they are shipped."""
        return {name.replace(".", "/"): each.numpy().astype(np.float16) for name, each in self.state_dict().items()}


def fit(real: Examples, simulated: Examples, settings: Settings, seed: int) -> Network:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # unused weights decay into numbers that are very slow to multiply
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    network = Network(real.inputs.shape[1], settings)
    groups = [
        {"params": [each for each in network.parameters() if each.ndim > 1], "weight_decay": settings.weight_decay},
        {"params": [each for each in network.parameters() if each.ndim == 1], "weight_decay": 0.0},
    ]
    optimizer = torch.optim.AdamW(groups, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer,
        settings.learning_rate,
        settings.steps,
        pct_start=0.05,
        anneal_strategy="linear",
        cycle_momentum=False,
    )
    invented = round(_BATCH * settings.simulated_share)
    for _ in range(settings.steps):
        parts = ((real, _BATCH - invented), (simulated, invented))
        batch = Examples.joined([source.rows(rng.integers(len(source), size=count)) for source, count in parts])
        optimizer.zero_grad()
        _loss(network, batch).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimizer.step()
        schedule.step()
    return network


def _loss(network: Network, batch: Examples) -> torch.Tensor:
    inputs, observed, centre, spread, mean, deviation = (torch.from_numpy(each).float() for each in batch.columns())
    outputs = network(inputs)
    is_dry = (observed == 0).float()
    of_dryness = functional.binary_cross_entropy_with_logits(outputs[:, DRY], is_dry)

    heights = functional.pad(functional.softplus(outputs[:, STEPS]), (1, 0)).cumsum(dim=1)
    knots = outputs[:, MEDIAN, None] + heights - heights[:, LEVELS.index(0.5), None]
    misses = ((observed**0.25 - centre) / spread).clamp(-30, 30)[:, None] - knots
    levels = torch.tensor(LEVELS)
    pinball = torch.maximum(levels * misses, (levels - 1) * misses).mean(dim=1)
    # Seasons of large spread count for more, as they do in every score.
    season_weights = (spread * mean**0.75 / deviation * 4).clamp(0.05, 2).sqrt()
    of_quantiles = (pinball * season_weights * (1 - is_dry)).mean()

    root = functional.softplus(centre + spread * (outputs[:, MEDIAN] + outputs[:, MEAN]), beta=SHARPNESS)
    return 3 * of_quantiles + 0.3 * of_dryness + 0.3 * _loss_of_mean(root**4 + 1e-4, observed, mean, deviation)


def _loss_of_mean(
    forecast: torch.Tensor, observed: torch.Tensor, mean: torch.Tensor, deviation: torch.Tensor
) -> torch.Tensor:
    """The squared error that NSE counts, and Poisson's deviance, which is also least at the mean but less noisy."""
    observed = torch.minimum(observed, forecast + _LARGEST_MISS * deviation)
    squared = 2 * functional.huber_loss(forecast / deviation, observed / deviation, delta=5.0)
    deviance = 2 * (torch.xlogy(observed, observed) - observed * forecast.log() - observed + forecast)
    return squared + (deviance * mean / deviation**2).clamp(max=200).mean()
