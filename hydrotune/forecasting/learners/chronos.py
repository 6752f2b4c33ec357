"""Chronos-2, a pretrained forecaster that needs no training."""

import functools
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from hydrotune._support.arrays import Array
from hydrotune._support.checks import missing_extra
from hydrotune._support.parts import State
from hydrotune.errors import InputError
from hydrotune.forecasting.learners.base import Learner, Samples

if TYPE_CHECKING:
    from chronos import Chronos2Pipeline

_BATCH = 32


@dataclass(frozen=True, kw_only=True)
class Chronos(Learner):
    """Amazon's Chronos-2, given the lags as its context. `source` is a name on Hugging Face, or a folder."""

    name: ClassVar[str] = "chronos"
    learns: ClassVar[bool] = False
    ignores: ClassVar[tuple[str, ...]] = ("inputs.memory", "training.emphasis")
    source: str = "amazon/chronos-2"
    #: A commit on Hugging Face, or a folder's checksum. `tune` fills it in.
    revision: str = ""

    def pinned(self) -> Learner:
        folder, revision = _locate(self.source, self.revision)
        return replace(self, source=str(folder) if Path(self.source).is_dir() else self.source, revision=revision)

    def fit(self, samples: Samples, targets: Array, *, seed: int, device: str) -> State:
        return {"leads": np.array(targets.shape[1])}

    def predict(self, state: State, samples: Samples) -> Array:
        import torch

        from hydrotune.forecasting.learners.torch_training import isolated

        folder, _ = _locate(self.source, self.revision)
        pipeline = _load(folder)
        contexts = samples.components.sum(axis=1)
        # The mean of the quantiles, each weighted by the probability that it stands for.
        levels = np.array(pipeline.quantiles)
        weights = np.diff([0, *(levels[1:] + levels[:-1]) / 2, 1])
        with isolated(0, torch.device("cpu")):
            quantiles = pipeline.predict(
                torch.tensor(contexts[:, None]), prediction_length=int(state["leads"]), batch_size=_BATCH
            )
        return np.array([weights @ each[0].double().numpy() for each in quantiles])


@functools.lru_cache(4)
def _locate(source: str, revision: str) -> tuple[Path, str]:
    """The model's folder, downloaded if need be, and its revision."""
    try:
        import chronos  # noqa: F401
        import huggingface_hub
    except ImportError as error:
        raise missing_extra("Chronos-2", "pretrained") from error
    if (folder := Path(source).absolute()).is_dir():
        found = _checksum(folder)
        if revision not in ("", found):
            raise InputError(f"The weights in {source} are not those that this model was made with. Restore them.")
        return folder, found
    try:
        wanted = ["config.json", "*.safetensors"]
        # A pinned revision that is already here needs no network.
        folder = Path(huggingface_hub.snapshot_download(source, revision=revision or None, allow_patterns=wanted))
    except Exception as error:
        raise InputError(
            f"{source!r} is not a folder, and cannot be downloaded from Hugging Face ({type(error).__name__}). "
            "Check the network, or pass --set source=FOLDER."
        ) from error
    return folder, folder.name


def _checksum(folder: Path) -> str:
    import hashlib

    if not (weights := folder / "model.safetensors").is_file():
        raise InputError(f"There is no model.safetensors in {folder}. Give the folder of a Chronos-2 model.")
    with weights.open("rb") as file:
        return f"sha256:{hashlib.file_digest(file, 'sha256').hexdigest()}"


@functools.lru_cache(1)
def _load(folder: Path) -> "Chronos2Pipeline":
    import transformers
    from chronos import Chronos2Pipeline

    transformers.utils.logging.disable_progress_bar()
    # Only safetensors: a model folder names its source, and must not be able to point at a pickle.
    return Chronos2Pipeline.from_pretrained(folder, use_safetensors=True)
