"""Support and relevance vector regression, on the lags or on a CNN's features."""

import math
from abc import ABC
from dataclasses import dataclass, fields
from typing import ClassVar, Literal

import numpy as np
import scipy.linalg

from hydrotune._support.arrays import Array
from hydrotune._support.parts import NonNegative, Positive, Ranges, State, nest, unnest
from hydrotune.forecasting.learners.base import Samples, TableLearner
from hydrotune.forecasting.learners.networks import Cnn

#: The relevance vector machine's first iterations cost the cube of this.
_MOST_CANDIDATES = 500
_CEILING, _FLOOR, _MOST_ITERATIONS = 1e9, 1e-8, 500
_Kernel = Literal["linear", "poly", "rbf", "sigmoid"]


@dataclass(frozen=True, kw_only=True)
class _KernelMachine(TableLearner, ABC):
    kernel: _Kernel = "rbf"
    #: 0 takes 1 / (features × their variance).
    gamma: NonNegative = 0.0

    def gamma_for(self, features: Array) -> float:
        return self.gamma or 1 / (features.shape[1] * float(features.var()) or 1.0)

    def gram(self, a: Array, b: Array, gamma: float) -> Array:
        products = a @ b.T
        if self.kernel == "rbf":
            return np.exp(-gamma * np.maximum((a**2).sum(axis=1)[:, None] + (b**2).sum(axis=1) - 2 * products, 0))
        if self.kernel == "poly":
            return (gamma * products) ** 3
        if self.kernel == "sigmoid":
            return np.tanh(gamma * products)
        return products

    def predict_table(self, state: State, features: Array) -> Array:
        blocks = np.array_split(features, 1 + len(features) // 1000)
        sums = [self.gram(block, state["vectors"], float(state["gamma"])) @ state["weights"] for block in blocks]
        return np.concatenate(sums) + state["bias"]


@dataclass(frozen=True, kw_only=True)
class Svr(_KernelMachine):
    """Support vector regression, with a linear, poly, rbf or sigmoid kernel."""

    name: ClassVar[str] = "svr"
    ranges: ClassVar[Ranges] = {
        "cost": {"low": 0.01, "high": 100, "log": True},
        "gamma": {"low": 1e-3, "high": 3, "log": True},
    }
    #: The usual C.
    cost: Positive = 1.0
    epsilon: NonNegative = 0.02

    def warm_up(self) -> None:
        import sklearn.svm  # noqa: F401

    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State:
        from sklearn.svm import SVR

        gamma = self.gamma_for(features)
        fitted = SVR(kernel=self.kernel, C=self.cost, gamma=gamma, epsilon=self.epsilon).fit(features, target, weights)
        vectors, weights = fitted.support_vectors_, fitted.dual_coef_[0]
        if self.kernel == "linear":  # one vector says the same
            vectors, weights = (weights @ vectors)[None], np.ones(1)
        return {"vectors": vectors, "weights": weights, "bias": fitted.intercept_, "gamma": np.array(gamma)}


@dataclass(frozen=True, kw_only=True)
class Rvm(_KernelMachine):
    """Relevance vector regression. Up to 500 evenly spaced samples are candidates for its vectors."""

    name: ClassVar[str] = "rvm"
    ignores: ClassVar[tuple[str, ...]] = ("training.emphasis",)
    ranges: ClassVar[Ranges] = {"gamma": {"low": 1e-3, "high": 3, "log": True}}

    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State:
        gamma = self.gamma_for(features)
        candidates = features[:: math.ceil(len(features) / _MOST_CANDIDATES)]
        basis = np.column_stack([np.ones(len(features)), self.gram(features, candidates, gamma)])
        weights = relevance_vectors(basis, target)
        kept = np.flatnonzero(weights[1:])
        return {
            "vectors": candidates[kept],
            "weights": weights[1:][kept],
            "bias": weights[:1],
            "gamma": np.array(gamma),
        }


@dataclass(frozen=True, kw_only=True)
class _OnCnnFeatures(Cnn, ABC):
    """The CNN is trained first. Its last pooling layer then feeds a kernel machine in place of its dense layers."""

    machine_class: ClassVar[type[_KernelMachine]]
    kernel: _Kernel = "rbf"
    gamma: NonNegative = 0.0

    def machine(self) -> _KernelMachine:
        return self.machine_class(**{option.name: getattr(self, option.name) for option in fields(self.machine_class)})

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        network = super().fit(samples, targets, seed=seed, device=device)
        rest = targets - network["slopes"] * samples.latest()
        features = self.outputs(network, samples, layer="features")
        machine = self.machine().fit_leads(lambda _: features, rest, samples.weights, seed)
        return network | nest("machine", machine)

    def predict(self, state: State, samples: Samples) -> Array:
        features = self.outputs(state, samples, layer="features")
        rest = self.machine().predict_leads(unnest("machine", state), lambda _: features)
        return rest + state["slopes"] * samples.latest()


@dataclass(frozen=True, kw_only=True)
class CnnSvr(_OnCnnFeatures):
    """A CNN's features into support vector regression."""

    name: ClassVar[str] = "cnn-svr"
    machine_class: ClassVar[type[_KernelMachine]] = Svr
    ignores: ClassVar[tuple[str, ...]] = ("inputs.memory",)
    ranges: ClassVar[Ranges] = {**Cnn.ranges, "cost": {"low": 1e-3, "high": 1, "log": True}}
    kernel: _Kernel = "linear"
    cost: Positive = 0.01
    epsilon: NonNegative = 0.02


@dataclass(frozen=True, kw_only=True)
class CnnRvm(_OnCnnFeatures):
    """A CNN's features into relevance vector regression."""

    name: ClassVar[str] = "cnn-rvm"
    machine_class: ClassVar[type[_KernelMachine]] = Rvm


def posterior(gram: Array, projection: Array, alpha: Array, beta: float) -> tuple[Array, Array]:
    """The weights' mean and covariance, from ΦᵀΦ, Φᵀy, the priors' precisions and the noise's."""
    precision, jitter = beta * gram + np.diag(alpha), 0.0
    while True:
        try:
            factor = scipy.linalg.cho_factor(precision + jitter * np.eye(len(alpha)))
            break
        except scipy.linalg.LinAlgError:
            jitter = max(10 * jitter, 1e-12 * precision.diagonal().max())
    covariance = scipy.linalg.cho_solve(factor, np.eye(len(alpha)))
    return beta * covariance @ projection, covariance


def relevance_vectors(basis: Array, target: Array) -> Array:
    """A weight for each column of `basis`, most of them 0. The first column is the constant.

    This is the recursion of Tipping (2001, JMLR 1, 211-244), which no kept library offers.
    """
    weights = np.zeros(basis.shape[1])
    weights[0] = target.mean()
    deviation = target.std()
    if deviation == 0:
        return weights
    # The ceiling is absolute, so the target and the columns are scaled.
    y = (target - target.mean()) / deviation
    sizes = np.maximum(np.sqrt((basis**2).mean(axis=0)), 1e-12)
    basis = basis / sizes
    gram, projection = basis.T @ basis, basis.T @ y
    kept = np.arange(len(weights))
    alpha = np.full(len(weights), 1 / len(weights) ** 2)
    beta = 100.0
    for _ in range(_MOST_ITERATIONS):
        mean, covariance = posterior(gram[np.ix_(kept, kept)], projection[kept], alpha, beta)
        determined = np.maximum(1 - alpha * covariance.diagonal(), _FLOOR)
        updated = determined / np.maximum(mean**2, 1e-300)
        beta = max(len(y) - determined.sum(), _FLOOR) / max(((y - basis[:, kept] @ mean) ** 2).sum(), 1e-10)
        staying = (updated < _CEILING) | (updated == updated.min())
        settled = np.abs(np.log(updated / alpha)[staying]).max() < 1e-3
        kept, alpha = kept[staying], np.minimum(updated[staying], _CEILING)
        if settled:
            break
    weights[kept] += deviation * posterior(gram[np.ix_(kept, kept)], projection[kept], alpha, beta)[0] / sizes[kept]
    return weights
