"""Rolling-origin validation: forecasts of the training period's second half, each made from its own past."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hydrotune.forecasting.hindcast import Hindcast
from hydrotune.forecasting.members.base import FitOptions, Member, MemberSpec
from hydrotune.series.record import Record


@dataclass(frozen=True)
class Fold:
    """A member that was fitted on the steps before `start`, to forecast those up to `end`."""

    member: Member
    start: int
    end: int

    def hindcast(self, training: Record) -> Hindcast:
        return Hindcast.of(self.member, training.head(self.end), self.start)


def fold_spans(training: Record, folds: int) -> list[tuple[int, int]]:
    """Folds hold equal numbers of flows, so that a long gap cannot empty one."""
    present = np.flatnonzero(~np.isnan(training.values))
    edges = present[np.linspace(len(present) // 2, len(present), folds + 1).astype(int) - 1] + 1
    return list(itertools.pairwise(edges.tolist()))


def fitted_folds(spec: MemberSpec, training: Record, options: FitOptions) -> Iterator[Fold]:
    fit = spec.trainer(training, options)
    for start, end in fold_spans(training, spec.folds):
        yield Fold(fit(training.head(start)), start, end)


def validations_of(folds: Mapping[str, Iterable[Fold]], training: Record) -> dict[str, Hindcast]:
    """Of several members, on the flows that they all forecast. Each leaves out some at its folds' ends.

    `training` may have other coming weather than the folds were fitted with.
    """
    validations = {name: Hindcast.joined(fold.hindcast(training) for fold in own) for name, own in folds.items()}
    unknown = np.any([np.isnan(each.observed) for each in validations.values()], axis=0)
    return {
        name: replace(each, observed=np.where(unknown, np.nan, each.observed)) for name, each in validations.items()
    }


def validate(spec: MemberSpec, training: Record, options: FitOptions) -> Hindcast:
    return Hindcast.joined(fold.hindcast(training) for fold in fitted_folds(spec, training, options))
