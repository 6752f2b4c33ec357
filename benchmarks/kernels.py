"""The compiled kernels against the usual packages: python -m benchmarks.kernels"""

import subprocess
import sys
import time
import warnings

import antropy
import numpy as np
import pandas as pd
import PyEMD
import pytvfemd
import vmdpy
from numpy.lib.stride_tricks import sliding_window_view

import hydrotune as ht
from benchmarks.common import Verdicts, river, side_by_side
from hydrotune.decomposition import emd, iceemdan, sample_entropy, tvf_emd, vmd
from hydrotune.decomposition.methods import Iceemdan, TvfEmd

MEMORY_PROBE = """
import resource, sys
from benchmarks.common import river
from hydrotune.decomposition import vmd
vmd(river(350_000), 8, 2000)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def entropy_study(verdicts):
    """A whole study, overheads included, against only the evaluations of the same points with vmdpy and antropy."""
    flow = pd.Series(river(750), pd.date_range("1950-01-01", periods=750, freq="MS"))
    logs = np.log(flow[:600]).groupby(flow.index.month[:600])
    training = logs.transform(lambda month: (month - month.mean()) / month.std()).to_numpy()

    def ours():
        return ht.optimize(ht.objectives.VmdEntropy(flow), algo="iao", budget=100, seed=0)

    def peer():
        for params in points:
            modes = vmdpy.VMD(training, params["alpha"], 0, params["modes"], 0, 1, 1e-7)[0]
            components = np.vstack([modes, training - modes.sum(axis=0)])
            np.average([antropy.sample_entropy(row) for row in components], weights=components.var(axis=1))

    points = [record.params for record in ours().records]
    verdicts.speedup("entropy study, 100 evaluations, against vmdpy and antropy", *side_by_side(ours, peer, 2, 1), 40)


def empirical(verdicts, x):
    z = (x - x.mean()) / x.std()
    verdicts.speedup("EMD, against PyEMD", *side_by_side(lambda: emd(z), lambda: PyEMD.EMD().emd(z)), 100)
    peer = PyEMD.CEEMDAN(trials=10, epsilon=0.4, parallel=False, seed=1)
    times = side_by_side(lambda: iceemdan(x, trials=10, noise=0.4), lambda: peer.ceemdan(x), 4)
    verdicts.speedup("ICEEMDAN, against PyEMD's CEEMDAN, 10 realisations each", *times, 100)
    times = side_by_side(
        lambda: tvf_emd(x, bandwidth=0.25), lambda: pytvfemd.tvfemd(x, thresh_bwr=0.25, bsp_order=26, max_imf=50), 2
    )
    verdicts.speedup("TVF-EMD, order 26, against pytvfemd", *times, 50)


def causal_windows(verdicts, x):
    """Windows of 120 steps, as forecasts decompose them. pytvfemd is unsound at the published order of 50."""
    x = x[:123]
    windows, peer = sliding_window_view(x, 120), PyEMD.CEEMDAN(trials=100, epsilon=0.2, parallel=False, seed=1)
    times = side_by_side(
        lambda: Iceemdan(modes=6).tails(x, 12), lambda: [peer.ceemdan(window, max_imf=6) for window in windows], 1
    )
    verdicts.speedup("ICEEMDAN of 4 windows, against PyEMD's CEEMDAN, 100 realisations each", *times, 100)
    times = side_by_side(
        lambda: TvfEmd(modes=16, bandwidth=0.25, order=26).tails(x, 12),
        lambda: [pytvfemd.tvfemd(window, thresh_bwr=0.25, bsp_order=26, max_imf=17) for window in windows],
        2,
    )
    verdicts.speedup("TVF-EMD of 4 windows, order 26, against pytvfemd", *times, 50)


def help_seconds():
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "hydrotune", "--help"], capture_output=True, check=True)
    return time.perf_counter() - start


def main():
    warnings.simplefilter("ignore")
    # First, because a child's peak counts the memory of the parent that forked it.
    peak = int(subprocess.run([sys.executable, "-c", MEMORY_PROBE], capture_output=True, check=True).stdout) / 1e9
    verdicts, x = Verdicts(), river()
    sweeps = len(vmdpy.VMD(x, 2000, 0, 8, 0, 1, 1e-7)[2])
    times = side_by_side(
        lambda: vmd(x, 8, 2000, tol=0, max_sweeps=sweeps), lambda: vmdpy.VMD(x, 2000, 0, 8, 0, 1, 1e-7)
    )
    verdicts.speedup(f"VMD, K = 8, {sweeps} sweeps each, against vmdpy", *times, 150)
    times = side_by_side(lambda: sample_entropy(x), lambda: antropy.sample_entropy(x))
    verdicts.speedup("sample entropy, against antropy", *times, 15)
    entropy_study(verdicts)
    empirical(verdicts, x)
    causal_windows(verdicts, x)
    verdicts.row("peak memory, VMD of 350,000 points into 8 modes", f"{peak:.2f} GB", "", "", "1 GB", peak < 1)
    seconds = np.median([help_seconds() for _ in range(7)])
    verdicts.row("`hydrotune --help`", f"{seconds:.2f} s", "", "", "0.5 s", seconds < 0.5)
    return verdicts.missed


if __name__ == "__main__":
    sys.exit(main())
