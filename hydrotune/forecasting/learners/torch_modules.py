"""The networks' architectures. Each maps (samples, channels, lags) to (samples, leads)."""

import math

import torch
from torch import Tensor, nn

from hydrotune.forecasting.learners.base import Shape


class Recurrent(nn.Module):
    def __init__(self, channels: int, leads: int, cell: str, units: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.directions = 2 if cell == "bilstm" else 1
        kind = nn.GRU if cell == "gru" else nn.LSTM
        self.cell = kind(channels, units, layers, batch_first=True, bidirectional=self.directions == 2)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(self.directions * units, leads))

    def forward(self, x: Tensor) -> Tensor:
        last = self.cell(x.transpose(1, 2))[1]
        hidden = last[0] if isinstance(last, tuple) else last
        return self.head(torch.cat(list(hidden[-self.directions :]), dim=1))


def convolution(channels: int, filters: int, width: int, pool_stride: int) -> nn.Sequential:
    """Convolution, batch norm, ReLU and a max pool of 2. The padding lets it take any number of lags."""
    return nn.Sequential(
        nn.ConstantPad1d((width - 1, 0), 0.0),
        nn.Conv1d(channels, filters, width),
        nn.BatchNorm1d(filters),
        nn.ReLU(),
        nn.ConstantPad1d((2 - pool_stride, 0), 0.0),
        nn.MaxPool1d(2, pool_stride, ceil_mode=True),
    )


class Convolutional(nn.Module):
    def __init__(self, shape: Shape, filters: int, units: int, dropout: float) -> None:
        super().__init__()
        self.features = nn.Sequential(
            convolution(shape.channels, filters, 3, 1), convolution(filters, 2 * filters, 2, 1), nn.Flatten()
        )
        self.head = nn.Sequential(
            nn.Dropout(dropout), nn.Linear(2 * filters * shape.lags, units), nn.Linear(units, shape.leads)
        )

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.features(x))


class Branches(nn.Module):
    """One convolution for the components, and another for the drivers and the calendar."""

    def __init__(self, shape: Shape, filters: int) -> None:
        super().__init__()
        self.sizes = [size for size in (shape.components, shape.channels - shape.components) if size]
        self.branches = nn.ModuleList(convolution(size, filters, 3, 1) for size in self.sizes)

    def forward(self, x: Tensor) -> Tensor:
        parts = x.split(self.sizes, dim=1)
        return torch.cat([branch(part) for branch, part in zip(self.branches, parts, strict=True)], dim=1)


class Temporal(nn.Module):
    """Residual blocks of two dilated causal convolutions (Bai, Kolter and Koltun 2018).

    Only the last position is forecast from, and it draws on every second position of the block before. So each block
    computes just those, and hands them on side by side, which takes the place of dilation.
    """

    def __init__(self, shape: Shape, filters: int, width: int, blocks: int, dropout: float) -> None:
        super().__init__()
        self.blocks, self.skips = nn.ModuleList(), nn.ModuleList()
        lags = shape.lags
        for block in range(blocks):
            channels = filters if block else shape.channels
            # Taps further back than the oldest lag would only ever see padding.
            taps = min(width, lags)
            stride = lags if block == blocks - 1 else 2
            first = _causal_layers(channels, filters, taps, lags, 1, dropout)
            self.blocks.append(nn.Sequential(*first, *_causal_layers(filters, filters, taps, lags, stride, dropout)))
            self.skips.append(nn.Identity() if block else nn.Conv1d(channels, filters, 1))
            lags = math.ceil(lags / 2)
        self.head = nn.Linear(filters, shape.leads)

    def forward(self, x: Tensor) -> Tensor:
        for block, skip in zip(self.blocks, self.skips, strict=True):
            y = block(x)
            x = (y + skip(x[:, :, 1 - 2 * y.shape[2] :: 2])).relu()
        return self.head(x[:, :, -1])


def _causal_layers(channels: int, filters: int, taps: int, lags: int, stride: int, dropout: float) -> list[nn.Module]:
    """A causal convolution at the last position, and at every `stride` positions before it."""
    padding = nn.ConstantPad1d((taps - 1 - (lags - 1) % stride, 0), 0.0)
    return [padding, nn.Conv1d(channels, filters, taps, stride), nn.ReLU(), nn.Dropout(dropout)]
