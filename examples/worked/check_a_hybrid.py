"""You build on a published hybrid, and want to know how much of its score is real.

python examples/worked/check_a_hybrid.py

Each "# %%" starts a cell, for editors that run a script as a notebook.
"""

# %% A hybrid: VMD, and then a learner. A ridge regression keeps this short; `hydrotune list` shows the papers' recipes.
import hydrotune as ht

flow = ht.read_series("example")
settings = {"learner.name": "ridge", "modes": 8, "alpha": 2000, "lags": 6}

# %% Run it as a forecast must, then as many papers do, and then so again on shuffled flows.
audit = ht.audit(flow, recipe="vmd-lstm", params=settings, budget=8, seed=0, out="runs/audit")
print(audit.scores[["run", "nse", "meaning"]])
print(audit.verdict)

# %% Does the decomposition earn its place? Try the same learner without it.
plain = {"learner.name": "ridge", "decomposition.name": "none", "lags": 6}
undecomposed = ht.tune(flow, recipe="vmd-lstm", params=plain, budget=8, seed=0)
with_vmd, without = audit.runs["causal"].scores["nse"][0], undecomposed.scores["nse"][0]
print(f"The causal NSE is {with_vmd:.3f} with VMD, and {without:.3f} without.")

print("Open runs/audit/report.html")
