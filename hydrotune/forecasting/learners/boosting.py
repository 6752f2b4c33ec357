"""Gradient-boosted trees. LightGBM grows them; they are saved and evaluated as plain arrays."""

from dataclasses import dataclass
from sys import platform
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import numpy as np
from annotated_types import Ge, Le

from hydrotune._support.arrays import Array
from hydrotune._support.parts import Count, Positive, Ranges, State, nest, unnest
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.learners.base import Samples, TableLearner
from hydrotune.forecasting.learners.linear import Ridge

if TYPE_CHECKING:
    import lightgbm

_OPENMP_REMEDIES = {
    "darwin": "run `brew install libomp`",
    "win32": "install the Microsoft Visual C++ Redistributable",
    "linux": "install libgomp, as with `apt install libgomp1`",
}


@dataclass(frozen=True, kw_only=True)
class LightGbm(TableLearner):
    """Gradient-boosted trees (LightGBM)."""

    name: ClassVar[str] = "lightgbm"
    ranges: ClassVar[Ranges] = {
        "learning_rate": {"low": 0.005, "high": 0.1, "log": True},
        "leaves": {"type": "int", "low": 3, "high": 32, "log": True},
        "leaf_size": {"type": "int", "low": 5, "high": 100, "log": True},
    }
    trees: Count = 200
    learning_rate: Positive = 0.03
    leaves: Annotated[int, Ge(2)] = 8
    leaf_size: Count = 20
    feature_share: Annotated[float, Ge(0.01), Le(1)] = 0.5
    #: Draw each split's threshold at random, which smooths the fit.
    random_splits: bool = False
    #: Learn the change from the latest flow. Trees cannot forecast beyond the range that they have seen.
    change: bool = False

    def warm_up(self) -> None:
        _lightgbm()

    def features(self, samples: Samples) -> Array:
        # A tree cannot subtract one lag from another, so it is given the latest changes.
        return np.hstack([samples.latest(), np.diff(samples.components.sum(axis=1)[:, -4:]), samples.flat()])

    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State:
        booster = train_booster(
            features,
            target - self.change * features[:, 0],
            weights=weights,
            trees=self.trees,
            seed=seed,
            learning_rate=self.learning_rate,
            num_leaves=self.leaves,
            min_data_in_leaf=self.leaf_size,
            feature_fraction=self.feature_share,
            extra_trees=self.random_splits,
            bagging_fraction=0.7,
            bagging_freq=1,
        )
        return _as_arrays([tree["tree_structure"] for tree in booster.dump_model()["tree_info"]])

    def predict_table(self, state: State, features: Array) -> Array:
        nodes = np.tile(state["roots"], (len(features), 1))
        # Flat indices of the native size are several times faster than pairs of them.
        columns, children = state["feature"].astype(np.intp), state["children"].astype(np.intp).ravel()
        cells, row_starts = features.ravel(), features.shape[1] * np.arange(len(features))[:, None]
        for _ in range(self.leaves - 1):
            goes_right = cells.take(row_starts + columns.take(nodes)) > state["number"].take(nodes)
            nodes, before = children.take(2 * nodes + goes_right), nodes
            if np.array_equal(nodes, before):
                break
        return state["number"][nodes].sum(axis=1) + self.change * features[:, 0]


@dataclass(frozen=True, kw_only=True)
class RidgeLightGbm(LightGbm):
    """Boosted trees on what a ridge regression leaves. Unlike trees alone, it can answer more rain than it has seen."""

    name: ClassVar[str] = "ridge-lightgbm"

    def warm_up(self) -> None:
        super().warm_up()
        Ridge().warm_up()

    def fit_table(self, features: Array, target: Array, weights: Array, seed: int) -> State:
        linear = Ridge().fit_table(features, target - self.change * features[:, 0], weights, seed)
        rest = target - Ridge().predict_table(linear, features)
        return super().fit_table(features, rest, weights, seed) | nest("linear", linear)

    def predict_table(self, state: State, features: Array) -> Array:
        return Ridge().predict_table(unnest("linear", state), features) + super().predict_table(state, features)


def train_booster(
    features: Array, target: Array, *, trees: int, seed: int, weights: Array | None = None, **settings: object
) -> "lightgbm.Booster":
    library = _lightgbm()
    fixed = {
        "num_threads": 1,
        "deterministic": True,
        "force_col_wise": True,
        "verbose": -1,
        "max_bin": 63,
        "use_missing": False,
    }
    return library.train(
        {"objective": "l2", "seed": seed % 2**31, **fixed, **settings},
        library.Dataset(features, target, weight=weights),
        trees,
    )


def _lightgbm() -> ModuleType:
    """Its wheels leave out the OpenMP library that they need."""
    try:
        import lightgbm
    except OSError as error:
        remedy = _OPENMP_REMEDIES.get(platform, _OPENMP_REMEDIES["linux"])
        cause = str(error).strip().partition("\n")[0]
        raise HydrotuneError(f"LightGBM cannot be loaded. It needs OpenMP: {remedy}. ({cause})") from error
    return lightgbm


def _as_arrays(trees: list[dict[str, Any]]) -> State:
    """A node's number is its threshold, or a leaf's value. A leaf is its own child."""
    nodes, children = list(trees), []
    for index, node in enumerate(nodes):
        if "leaf_value" in node:
            children.append((index, index))
        else:
            children.append((len(nodes), len(nodes) + 1))
            nodes += [node["left_child"], node["right_child"]]
    return {
        "roots": np.arange(len(trees)),
        "children": np.array(children, dtype=np.int32),
        "feature": np.array([node.get("split_feature", 0) for node in nodes], dtype=np.int32),
        "number": np.array([node.get("leaf_value", node.get("threshold")) for node in nodes], dtype=float),
    }
