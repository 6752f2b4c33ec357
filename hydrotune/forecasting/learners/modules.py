"""The networks' architectures. Each maps (samples, channels, lags) to (samples, leads)."""

from torch import Tensor, nn

from hydrotune.forecasting.learners.networks import Shape


class Recurrent(nn.Module):
    def __init__(self, shape: Shape, units: int, layers: int, dropout: float) -> None:
        super().__init__()
        self.cell = nn.LSTM(shape.channels, units, layers, batch_first=True)
        self.head = nn.Sequential(nn.Dropout(dropout), nn.Linear(units, shape.leads))

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.cell(x.transpose(1, 2))[0][:, -1])
