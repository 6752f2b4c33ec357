"""Networks in a program that has set torch up in its own way."""

import builtins
import copy
import itertools
import os
import sys
from contextlib import contextmanager

import numpy as np
import pytest
import torch
from torch.nn import functional

import hydrotune as ht
from hydrotune.errors import HydrotuneError
from hydrotune.forecasting.learners import Samples
from hydrotune.forecasting.learners.base import Shape
from hydrotune.forecasting.learners.networks import CnnLstm
from hydrotune.forecasting.learners.torch_modules import Temporal
from hydrotune.forecasting.learners.torch_training import AdamW, isolated
from tests.support import river, run_python

CPU = torch.device("cpu")


def forecasts():
    components = np.random.default_rng(0).standard_normal((64, 2, 6))
    samples = Samples(components, np.empty((64, 0, 6)), np.empty((64, 0, 6)), np.empty((64, 0)))
    learner = CnnLstm(epochs=3, dropout=0.2)
    return learner.predict(learner.fit(samples, samples.latest(), seed=0, device="cpu"), samples)


@contextmanager
def default_dtype(dtype):
    torch.set_default_dtype(dtype)
    try:
        yield
        assert torch.get_default_dtype() == dtype
    finally:
        torch.set_default_dtype(torch.float32)


@pytest.mark.parametrize(
    "setting",
    [torch.no_grad, torch.inference_mode, lambda: default_dtype(torch.float64), lambda: torch.autocast("cpu")],
)
def test_a_callers_mode_changes_no_forecast_and_is_put_back(setting):
    expected = forecasts()
    with setting():
        before = torch.is_grad_enabled(), torch.is_inference_mode_enabled()
        assert np.array_equal(forecasts(), expected)
        assert before == (torch.is_grad_enabled(), torch.is_inference_mode_enabled())


@pytest.mark.parametrize("precision", ["ieee", "tf32", "bf16"])
def test_a_callers_fp32_precision_changes_no_forecast_and_is_put_back(precision, monkeypatch):
    expected, operation = forecasts(), torch.backends.mkldnn.matmul
    with monkeypatch.context() as patch:
        patch.setattr(torch.backends, "fp32_precision", precision)
        assert np.array_equal(forecasts(), expected)
        assert operation.fp32_precision == precision
    assert operation.fp32_precision == "none"


@pytest.fixture
def gpu(monkeypatch):
    """Stands in for the only part of CUDA that `isolated` touches."""
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(torch.cuda, "get_rng_state", lambda _: None)
    monkeypatch.setattr(torch.cuda, "set_rng_state", lambda *_: None)
    monkeypatch.setattr(torch.cuda, "default_generators", [torch.Generator()])
    return torch.device("cuda:0")


def test_tf32_is_off_in_training_and_torchs_older_setting_still_works_afterwards(gpu):
    cudnn = torch.backends.cudnn
    with isolated(0, gpu):
        assert {each.fp32_precision for each in (cudnn.conv, cudnn.rnn, torch.backends.cuda.matmul)} == {"ieee"}
        assert cudnn.deterministic
    assert cudnn.allow_tf32
    assert not cudnn.deterministic


@pytest.mark.parametrize("flushes", [True, False])
def test_denormals_are_flushed_only_in_training(flushes):
    smallest = sys.float_info.min
    if not torch.set_flush_denormal(flushes):
        pytest.skip("this processor cannot flush denormals")
    with isolated(0, CPU):
        within = smallest / 2 == 0
    after = smallest / 2 == 0
    torch.set_flush_denormal(False)
    assert (within, after) == (True, flushes)


def test_apples_generator_is_seeded_and_put_back(monkeypatch):
    generator = torch.Generator().manual_seed(1)
    monkeypatch.setattr(torch.mps, "get_rng_state", generator.get_state)
    monkeypatch.setattr(torch.mps, "set_rng_state", generator.set_state)
    monkeypatch.setattr(torch.mps, "manual_seed", generator.manual_seed)
    with isolated(7, torch.device("mps")):
        assert generator.initial_seed() == 7
    assert generator.initial_seed() == 1


def test_cublas_is_made_repeatable_unless_the_user_has_chosen(gpu):
    with isolated(0, gpu):
        assert os.environ["CUBLAS_WORKSPACE_CONFIG"] == ":4096:8"
    assert "CUBLAS_WORKSPACE_CONFIG" not in os.environ
    os.environ["CUBLAS_WORKSPACE_CONFIG"] = ":16:8"
    with isolated(0, gpu):
        assert os.environ["CUBLAS_WORKSPACE_CONFIG"] == ":16:8"


@pytest.mark.slow  # torch's optimizer imports its compiler
def test_our_adamw_steps_as_torchs_optimizer_does():
    ours = torch.nn.Linear(5, 3)
    theirs, inputs = copy.deepcopy(ours), torch.randn(8, 5)
    optimizer = AdamW(ours.parameters(), 0.3)
    groups = [{"params": [theirs.weight]}, {"params": [theirs.bias], "weight_decay": 0}]
    oracle = torch.optim.AdamW(groups, lr=0.05, weight_decay=0.3, fused=True)
    for _ in range(5):
        for module, each in ((ours, optimizer), (theirs, oracle)):
            each.zero_grad()
            module(inputs).square().mean().backward()
        optimizer.step(0.05)
        oracle.step()
    assert torch.equal(ours.weight, theirs.weight)
    assert torch.equal(ours.bias, theirs.bias)


@isolated(0, CPU)
def test_the_tcn_is_the_last_position_of_the_dilated_network():
    def dilated(weights, name, x, dilation):
        kernel = weights[f"{name}.weight"]
        padded = functional.pad(x, ((kernel.shape[2] - 1) * dilation, 0))
        return functional.conv1d(padded, kernel, weights[f"{name}.bias"], dilation=dilation)

    for lags, width, blocks in itertools.product((1, 2, 7, 12), (1, 3, 8), (1, 2, 4)):
        network = Temporal(Shape(2, 2, lags, 2), 4, width, blocks, 0.0).double()
        weights, x = network.state_dict(), torch.randn(3, 2, lags).double()
        expected = network(x)
        for block in range(blocks):
            assert weights[f"blocks.{block}.1.weight"].shape[2] == min(width, (lags - 1) // 2**block + 1)
            y = dilated(weights, f"blocks.{block}.1", x, 2**block).relu()
            y = dilated(weights, f"blocks.{block}.5", y, 2**block).relu()
            x = (y + (x if block else dilated(weights, "skips.0", x, 1))).relu()
        assert torch.allclose(network.head(x[:, :, -1]), expected, atol=1e-12)


@pytest.mark.parametrize("announce", [None, print])
def test_lightgbm_without_openmp_says_what_to_install(announce, monkeypatch):
    real_import = builtins.__import__

    def without_libomp(name, *arguments, **options):
        if name == "lightgbm":
            raise OSError("dlopen(lib_lightgbm.dylib): Library not loaded: @rpath/libomp.dylib\n  Referenced from")
        return real_import(name, *arguments, **options)

    monkeypatch.setattr(builtins, "__import__", without_libomp)
    monkeypatch.setattr("hydrotune.forecasting.learners.boosting.platform", "darwin")
    with pytest.raises(HydrotuneError, match=r"brew install libomp.*Library not loaded") as raised:
        ht.tune(river(100), quick=True, announce=announce)
    assert "\n" not in str(raised.value)


@pytest.mark.slow
def test_torch_is_imported_on_warming_up_and_training_leaves_the_environment_and_tf32_as_they_were():
    """In a process of its own, as torch's first settings cannot be had again once they are written."""
    script = """
import os, sys
before = dict(os.environ)
from hydrotune.forecasting.learners import LEARNERS
learners = {name: kind() for name, kind in LEARNERS.items()}
assert "torch" not in sys.modules
learners["lstm"].warm_up()
torch = sys.modules["torch"]
backends, defaults = torch.backends, ["tf32", "tf32", "none"]
from hydrotune.forecasting.learners.torch_training import isolated
torch.cuda.get_rng_state = torch.cuda.set_rng_state = lambda *_: None
torch.cuda.default_generators = [torch.Generator()]
with isolated(0, torch.device("cuda:0")):
    pass
assert dict(os.environ) == before, os.environ.keys() ^ before.keys()
operations = backends.cudnn.conv, backends.cudnn.rnn, backends.cuda.matmul
assert [each.fp32_precision for each in operations] == defaults
backends.fp32_precision = "ieee"
print({each.fp32_precision for each in operations})
"""
    clean = {name: value for name, value in os.environ.items() if "CACHE_CAPACITY" not in name}
    assert run_python("-c", script, env=clean).strip() == "{'ieee'}"
